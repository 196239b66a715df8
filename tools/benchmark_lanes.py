"""Print what the hand-made vector type gains over plain numba loops, in a layer of the networks.

usage: python tools/benchmark_lanes.py
"""

import timeit
from collections.abc import Callable

import numpy as np

from satpy_ctha._numerics.dense import add_product
from satpy_ctha._numerics.jit import kernel
from satpy_ctha._numerics.lanes import aligned

PIXELS, INPUTS, OUTPUTS = 4096, 64, 64


@kernel
def plain_product(inputs: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """Do what ``add_product`` does."""
    for p in range(len(out)):
        row = out[p]
        row[:] = 0
        for k in range(len(weights)):
            value, line = inputs[p, k], weights[k]
            for j in range(len(row)):
                row[j] += value * line[j]


def least(function: Callable[[], object]) -> float:
    """Return the least time of many calls."""
    return min(timeit.repeat(function, number=1, repeat=200))


def main() -> None:
    """Print the ratio."""
    inputs, weights, out = (aligned(shape) for shape in ((PIXELS, INPUTS), (INPUTS, OUTPUTS), (PIXELS, OUTPUTS)))
    inputs[:], weights[:] = 1, 1
    plain = least(lambda: plain_product(inputs, weights, out))
    print(f"a layer: {plain / least(lambda: add_product(inputs, weights, weights[:1], 0.0, out)):.1f} times as fast")


if __name__ == "__main__":
    main()
