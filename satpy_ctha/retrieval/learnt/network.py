"""A small, fully connected network with rectified hidden layers, and its file."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from satpy_ctha._numerics.dense import COLUMNS, add_product
from satpy_ctha._numerics.jit import leaf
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

    def __call__(self, groups: Mapping[str, np.ndarray], start: np.ndarray | None = None) -> np.ndarray:
        """Return the outputs on (output, pixel). ``start`` is the :meth:`first_layer` of any other groups."""
        values = self.first_layer(groups, self.biases[0] if start is None else start, floor=0.0)
        count = len(values)
        for weights, bias in zip(self.later, self.biases[1:], strict=True):
            inputs, values = values, aligned((count, bias.shape[1]))
            add_product(inputs, weights, bias, -np.inf if weights is self.later[-1] else 0.0, values)
        return np.ascontiguousarray(values[:, : len(Output)].T)

    def first_layer(self, groups: Mapping[str, np.ndarray], start: np.ndarray, floor: float = -np.inf) -> np.ndarray:
        """Return ``start`` plus the groups times their weights, on (pixel, unit)."""
        values = aligned((len(next(iter(groups.values()))), start.shape[1]))
        for n, (name, features) in enumerate(groups.items(), 1):
            add_product(features, self.first[name], start, floor if n == len(groups) else -np.inf, values)
            start = values
        return values

    def is_unfamiliar(self, groups: Mapping[str, np.ndarray]) -> np.ndarray:
        """Return where any feature lies outside its range."""
        found = np.zeros(len(next(iter(groups.values()))), bool)
        for name, features in groups.items():
            least, greatest = self.ranges[name]
            _mark_outside(features, least, greatest, found)
        return found

    def padded(self) -> "Network":
        """Return the network with its arrays laid out as the kernel needs them."""
        first = {name: _padded(weights) for name, weights in self.first.items()}
        ranges = {name: np.ascontiguousarray(limits, np.float32) for name, limits in self.ranges.items()}
        return Network(first, [*map(_padded, self.later)], [*map(_padded, self.biases)], ranges)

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


@leaf
def _mark_outside(features: np.ndarray, least: np.ndarray, greatest: np.ndarray, out: np.ndarray) -> None:
    for p in range(len(features)):
        outside = False
        for k in range(len(least)):
            outside |= (features[p, k] < least[k]) | (features[p, k] > greatest[k])
        out[p] |= outside
