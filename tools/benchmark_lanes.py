"""Print what the hand-made vector type gains over plain numba loops, in each kind of kernel that uses it.

usage: python tools/benchmark_lanes.py
"""

import timeit
from collections.abc import Callable

import numpy as np
from numpy import float32 as f32
from scipy.ndimage import correlate1d

from satpy_ctha._numerics.dense import product
from satpy_ctha._numerics.gathering import Table
from satpy_ctha._numerics.interpolation import to_pixels
from satpy_ctha._numerics.jit import kernel
from satpy_ctha._numerics.pixels import bands
from satpy_ctha._numerics.smoothing import smoothed

SIDE, SPACING, WIDTH = 1024, 32, 64


@kernel
def plain_product(inputs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Do what ``product`` does, from inputs on (pixel, value)."""
    out = np.zeros((len(inputs), weights.shape[1]), f32)
    for p in range(len(out)):
        for k in range(len(weights)):
            row, value, line = out[p], inputs[p, k], weights[k]
            for j in range(len(row)):
                row[j] += value * line[j]
    return out


@kernel
def plain_look_up(table: np.ndarray, y: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Do what ``Table.at`` does, on (pixel, value)."""
    out = np.empty((len(y), table.shape[2]), f32)
    for p in range(len(y)):
        i, j, down, across = (
            y[p] // SPACING,
            x[p] // SPACING,
            f32(y[p] % SPACING / SPACING),
            f32(x[p] % SPACING / SPACING),
        )
        for k in range(table.shape[2]):
            upper = table[i, j, k] + across * (table[i, j + 1, k] - table[i, j, k])
            lower = table[i + 1, j, k] + across * (table[i + 1, j + 1, k] - table[i + 1, j, k])
            out[p, k] = upper + down * (lower - upper)
    return out


@kernel
def plain_fill(table: np.ndarray) -> np.ndarray:
    """Do what ``to_pixels`` does."""
    out = np.empty((SIDE, SIDE), f32)
    for y in range(SIDE):
        i, down = y // SPACING, f32(y % SPACING / SPACING)
        for j in range(SIDE // SPACING):
            left = table[i, j] + down * (table[i + 1, j] - table[i, j])
            step = (table[i, j + 1] + down * (table[i + 1, j + 1] - table[i, j + 1]) - left) / f32(SPACING)
            for x in range(SPACING):
                out[y, j * SPACING + x] = left + f32(x) * step
    return out


def compare(label: str, plain: Callable[[], object], ours: Callable[[], object]) -> None:
    """Print the ratio of the least times of many calls."""
    slow, fast = (min(timeit.repeat(function, number=1, repeat=50)) for function in (plain, ours))
    print(f"{label:<36}{slow / fast:4.1f} times as fast")


def main() -> None:
    """Print the ratios."""
    np.empty(2**21)  # once it has freed a large array, as in any retrieval, glibc reuses the memory of smaller ones
    random = np.random.default_rng(0)
    inputs, weights = random.random((WIDTH, 2000), f32), random.random((WIDTH, WIDTH), f32)
    by_pixel = inputs.T.copy()
    compare("a network's layer", lambda: plain_product(by_pixel, weights), lambda: product([inputs], weights))
    nodes, pixels = random.random((SIDE // SPACING + 1,) * 2 + (4,), f32), next(bands(np.ones((SIDE, SIDE), bool)))
    table, image = Table.of(nodes[None], SPACING), nodes[..., 0].copy()
    compare("a table of four values at pixels", lambda: plain_look_up(nodes, *pixels), lambda: table.at(pixels))
    compare("an image from the nodes", lambda: plain_fill(image), lambda: to_pixels(image, SPACING, SIDE, SIDE))
    blocks, bell = random.random((5, SIDE // 4, SIDE // 4), f32), np.ones(9)
    compare(
        "smoothing, against scipy's",
        lambda: correlate1d(correlate1d(blocks, bell, 1), bell),
        lambda: smoothed(blocks, 4),
    )


if __name__ == "__main__":
    main()
