"""Weighted sums and maxima over the neighbours of an image's points."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy import float32 as f32

from satpy_ctha._numerics.jit import leaf
from satpy_ctha._numerics.lanes import LANES, larger, load, splat, store

_SPARE = 2 * LANES  # the kernels read and write this far beyond the points that they are asked for


@leaf
def _sums(values: np.ndarray, weights: np.ndarray, offsets: np.ndarray, out: np.ndarray, count: int) -> None:
    for n in range(0, count, 2 * LANES):
        first = second = splat(0)
        for k in range(len(weights)):
            first += weights[k] * load(values, n + offsets[k])
            second += weights[k] * load(values, n + offsets[k] + LANES)
        store(out, n, first)
        store(out, n + LANES, second)


@leaf
def _maxima(values: np.ndarray, weights: np.ndarray, offsets: np.ndarray, out: np.ndarray, count: int) -> None:
    for n in range(0, count, LANES):
        most = splat(-np.inf)
        for k in range(len(weights)):
            most = larger(load(values, (0, n + offsets[k])) + weights[k] * load(values, (1, n + offsets[k])), most)
        store(out, n, most)


def _over_windows(kernel: Callable, flat: np.ndarray, shape: tuple[int, ...], weights: np.ndarray) -> np.ndarray:
    """Return a kernel's result for each place where the weights lie wholly within flattened images of this shape."""
    (rows, columns), (down, across) = shape[-2:], np.indices(weights.shape).reshape(2, -1)
    offsets, size = down * columns + across, flat.shape[-1]
    values, out = np.zeros((*flat.shape[:-1], size + _SPARE), f32), np.empty(size + _SPARE, f32)
    values[..., :size] = flat
    kernel(values, np.array(weights, f32).ravel(), offsets, out, size - offsets[-1])
    return out[:size].reshape(shape)[..., : rows - down[-1], : columns - across[-1]]


def window_sums(images: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the sum of ``weights * images`` in each window of the weights' shape. Images are on (..., row, column)."""
    return _over_windows(_sums, images.ravel(), images.shape, weights)


def window_maxima(base: np.ndarray, factor: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the greatest of ``base + weights * factor`` in each such window."""
    return _over_windows(_maxima, np.stack([base.ravel(), factor.ravel()]), base.shape, weights)


def smoothed(images: Sequence[np.ndarray] | np.ndarray, reach: int, where: np.ndarray | bool = True) -> np.ndarray:
    """Return images under a bell that covers ``reach`` points each way. They count as 0 outside ``where`` they hold."""
    bell = (1 - (np.arange(-reach, reach + 1) / (reach + 1)) ** 2) ** 2
    bell, steps = (bell / bell.sum()).astype(f32), np.arange(len(bell))
    rows, columns = images[0].shape
    width, where = columns + 2 * reach, True if np.all(where) else where
    framed, down, across = np.zeros((3, rows + 2 * reach + _SPARE, width), f32)
    out = np.empty((len(images), rows, columns), f32)
    for n, image in enumerate(images):
        np.copyto(framed[reach : reach + rows, reach : reach + columns], image, where=where)
        _sums(framed.ravel(), bell, steps * width, down.ravel(), rows * width)
        _sums(down.ravel(), bell, steps, across.ravel(), rows * width)
        out[n] = across[:rows, :columns]
    return out
