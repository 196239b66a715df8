"""Print what the hand-made vector type gains over plain numba loops, in the two kernels that the networks rest on.

usage: python tools/benchmark_lanes.py
"""

import timeit
from collections.abc import Callable

import numpy as np

from satpy_ctha._numerics.dense import add_product
from satpy_ctha._numerics.gathering import Pixels, Table
from satpy_ctha._numerics.jit import kernel
from satpy_ctha._numerics.lanes import aligned

PIXELS, INPUTS, OUTPUTS, SPACING, WIDTH = 4096, 64, 64, 32, 16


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


@kernel
def plain_gather(table: np.ndarray, y: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    """Do what ``Table.at`` does."""
    for p in range(len(out)):
        i, j = y[p] // SPACING, x[p] // SPACING
        down, across = np.float32(y[p] / SPACING - i), np.float32(x[p] / SPACING - j)
        a, b, c, d, row = table[i, j], table[i, j + 1], table[i + 1, j], table[i + 1, j + 1], out[p]
        for k in range(len(row)):
            upper, lower = a[k] + across * (b[k] - a[k]), c[k] + across * (d[k] - c[k])
            row[k] = upper + down * (lower - upper)


def least(function: Callable[[], object]) -> float:
    """Return the least time of many calls."""
    return min(timeit.repeat(function, number=1, repeat=200))


def main() -> None:
    """Print the ratios."""
    inputs, weights, out = (aligned(shape) for shape in ((PIXELS, INPUTS), (INPUTS, OUTPUTS), (PIXELS, OUTPUTS)))
    inputs[:], weights[:] = 1, 1
    plain = least(lambda: plain_product(inputs, weights, out))
    print(f"a layer: {plain / least(lambda: add_product(inputs, weights, weights[:1], 0.0, out)):.1f} times as fast")
    values, pixels = np.ones((34, 34, WIDTH), np.float32), Pixels.at(*np.divmod(np.arange(PIXELS), 1024))
    table, out = Table(values[None], SPACING), aligned((PIXELS, WIDTH))
    plain = least(lambda: plain_gather(values, *pixels, out))
    print(f"a table: {plain / least(lambda: table.at(pixels)):.1f} times as fast")


if __name__ == "__main__":
    main()
