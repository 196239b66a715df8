"""A small, fully connected network with rectified hidden layers, and its file. ``on_tile`` runs it on images."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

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
        """Return the outputs on (output, pixel), from groups on (value, pixel). A missing group counts as zero."""
        values = sum(groups[name].T @ weights for name, weights in self.first.items() if name in groups)
        for weights, bias in zip(self.later, self.biases, strict=False):
            values = np.maximum(values + bias, 0) @ weights
        return (values + self.biases[-1]).T

    def save(self, path: Path) -> None:
        """Write plain arrays."""
        arrays = {f"first.{name}": weights for name, weights in self.first.items()}
        arrays |= {f"range.{name}": limits for name, limits in self.ranges.items()}
        arrays |= {f"later.{n}": weights for n, weights in enumerate(self.later)}
        arrays |= {f"bias.{n}": bias for n, bias in enumerate(self.biases)}
        np.savez_compressed(path, allow_pickle=False, **{key: a.astype(np.float32) for key, a in arrays.items()})

    @classmethod
    def load(cls, path: Path) -> "Network":
        """Read what :meth:`save` wrote."""
        with np.load(path) as file:

            def part(kind: str) -> dict[str, np.ndarray]:
                return {key.partition(".")[2]: file[key] for key in file if key.startswith(f"{kind}.")}

            return cls(part("first"), [*part("later").values()], [*part("bias").values()], part("range"))


@cache
def shipped(name: str) -> Network:
    """Return the network ``first_look``, ``mask`` or ``tops``."""
    return Network.load(WEIGHTS / f"{name}.npz")
