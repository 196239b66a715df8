"""A small, fully connected network with rectified hidden layers, and its file."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from satpy_ctha._numerics.dense import COLUMNS, add_product
from satpy_ctha._numerics.jit import kernel
from satpy_ctha._numerics.lanes import aligned
from satpy_ctha.retrieval.learnt.answers import Output

WEIGHTS = Path(__file__).parent / "weights"


@dataclass(frozen=True)
class Network:
    """Weights are on (input, output). The first layer has a matrix for each group of features."""

    first: Mapping[str, np.ndarray]
    later: list[np.ndarray]
    biases: list[np.ndarray]
    ranges: Mapping[str, np.ndarray]
    """The least and the greatest value of each feature that is like those in training."""

    def __call__(self, groups: Mapping[str, np.ndarray]) -> np.ndarray:
        """Return the outputs on (output, pixel)."""
        count = len(next(iter(groups.values())))
        values, start = aligned((count, self.biases[0].shape[1])), self.biases[0]
        for n, (name, features) in enumerate(groups.items(), 1):
            add_product(features, self.first[name], start, 0.0 if n == len(groups) else -np.inf, values)
            start = values
        for weights, bias in zip(self.later, self.biases[1:], strict=True):
            inputs, values = values, aligned((count, bias.shape[1]))
            add_product(inputs, weights, bias, -np.inf if weights is self.later[-1] else 0.0, values)
        return np.ascontiguousarray(values[:, : len(Output)].T)

    def is_unfamiliar(self, groups: Mapping[str, np.ndarray]) -> np.ndarray:
        """Return where any feature lies outside its range."""
        return np.logical_or.reduce([_outside(features, *self.ranges[name]) for name, features in groups.items()])

    def padded(self) -> "Network":
        """Return the network with its arrays laid out as the kernel needs them."""
        first = {name: _padded(weights) for name, weights in self.first.items()}
        return Network(first, [*map(_padded, self.later)], [*map(_padded, self.biases)], self.ranges)

    def save(self, path: Path) -> None:
        """Write plain arrays."""
        arrays = {f"first.{name}": weights for name, weights in self.first.items()}
        arrays |= {f"range.{name}": limits for name, limits in self.ranges.items()}
        arrays |= {f"later.{n}": weights for n, weights in enumerate(self.later)}
        arrays |= {f"bias.{n}": bias for n, bias in enumerate(self.biases)}
        np.savez_compressed(path, allow_pickle=False, **arrays)

    @classmethod
    def load(cls, path: Path) -> "Network":
        """Read what :meth:`save` wrote."""
        with np.load(path) as file:

            def part(kind: str) -> dict[str, np.ndarray]:
                return {key.partition(".")[2]: file[key] for key in file if key.startswith(f"{kind}.")}

            return cls(part("first"), [*part("later").values()], [*part("bias").values()], part("range")).padded()


@cache
def shipped(name: str) -> Network:
    """Return the network ``first_look``, ``mask`` or ``tops``."""
    return Network.load(WEIGHTS / f"{name}.npz")


def _padded(matrix: np.ndarray) -> np.ndarray:
    matrix = np.atleast_2d(matrix)
    out = aligned((len(matrix), -(-matrix.shape[1] // COLUMNS) * COLUMNS))
    out[:, : matrix.shape[1]], out[:, matrix.shape[1] :] = matrix, 0
    return out


@kernel
def _outside(features: np.ndarray, least: np.ndarray, greatest: np.ndarray) -> np.ndarray:
    out = np.empty(len(features), np.bool_)
    for p in range(len(features)):
        count = 0
        for k in range(len(least)):
            count += (features[p, k] < least[k]) | (features[p, k] > greatest[k])
        out[p] = count > 0
    return out
