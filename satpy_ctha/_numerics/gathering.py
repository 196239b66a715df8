"""Tables on coarse grids, read at a list of pixels. Results are on (pixel, value)."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy import float32 as f32

from satpy_ctha._numerics.jit import inner, kernel, leaf
from satpy_ctha._numerics.lanes import LANES, load, store


class Pixels(NamedTuple):
    """Rows and columns, as contiguous int32 vectors."""

    y: np.ndarray
    x: np.ndarray

    @classmethod
    def at(cls, y: np.ndarray, x: np.ndarray) -> "Pixels":
        """Return the pixels at any integer indices."""
        return cls(*(np.ascontiguousarray(index, np.int32).ravel() for index in np.broadcast_arrays(y, x)))


class Table:
    """Vectors on (sheet, row, column, ...) of a grid with a point every ``spacing`` pixels, the first at ``offset``."""

    def __init__(self, values: np.ndarray, spacing: float, offset: float = 0.0) -> None:
        self.values = np.ascontiguousarray(values, f32).reshape(*values.shape[:3], -1)
        self.spacing, self.offset = spacing, offset

    @cached_property
    def _padded(self) -> np.ndarray:
        spare = -self.values.shape[-1] % LANES
        return np.pad(self.values, [(0, 0)] * 3 + [(0, spare)]) if spare else self.values

    def at(self, pixels: Pixels, sheet: np.ndarray | None = None) -> np.ndarray:
        """Return the bilinear vector at each pixel. Its ``sheet`` may be fractional, and is by default the first."""
        out = np.zeros((len(pixels.y), self._padded.shape[-1]), f32)
        self.add_to(out, pixels, sheet)
        return out[:, : self.values.shape[-1]]

    def add_to(self, out: np.ndarray, pixels: Pixels, sheet: np.ndarray | None = None) -> None:
        """Add :meth:`at` to an array whose width is rounded up to whole ``LANES``."""
        sheet = np.zeros(len(out), f32) if sheet is None else sheet.astype(f32, copy=False)
        _gather(self._padded, f32(1 / self.spacing), f32(self.offset), *pixels, sheet, out)


@inner
def _between(position: Any, size: int) -> tuple[np.uint32, np.uint32, f32]:
    """Return the points on both sides of a position, and the second one's weight."""
    position = min(max(f32(position), f32(0)), f32(size - 1))
    first = np.uint32(position)
    return first, np.uint32(first + (first < size - 1)), position - f32(first)


@leaf
def _gather(
    table: np.ndarray, per_pixel: f32, offset: f32, y: np.ndarray, x: np.ndarray, sheet: np.ndarray, out: np.ndarray
) -> None:
    for p in range(len(out)):
        top, bottom, down = _between((f32(y[p]) - offset) * per_pixel, table.shape[1])
        left, right, across = _between((f32(x[p]) - offset) * per_pixel, table.shape[2])
        near, far, further = _between(sheet[p], table.shape[0])
        for side in range(2 if further > 0 else 1):
            values, weight, row = table[far if side else near], further if side else f32(1) - further, out[p]
            a, b, c, d = values[top, left], values[top, right], values[bottom, left], values[bottom, right]
            lower, upper = weight * down, weight - weight * down
            wa, wb, wc, wd = upper - upper * across, upper * across, lower - lower * across, lower * across
            for k in range(0, len(row), LANES):
                store(row, k, load(row, k) + wa * load(a, k) + wb * load(b, k) + wc * load(c, k) + wd * load(d, k))


@inner
def _add_scaled(total: np.ndarray, values: np.ndarray, weight: f32) -> None:
    for k in range(len(total)):
        total[k] += weight * values[k]


@kernel
def _smoothed(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    rows, columns, width = values.shape
    reach, flat = len(weights) // 2, values.reshape(rows, -1)
    out, line = np.zeros((rows, columns * width), f32), np.empty((columns + 2 * reach) * width, f32)
    for i in range(rows):
        line[:] = 0
        for row in range(max(i - reach, 0), min(i + reach + 1, rows)):
            _add_scaled(line[reach * width : (reach + columns) * width], flat[row], weights[row - i + reach])
        for shift in range(len(weights)):
            _add_scaled(out[i], line[shift * width :], weights[shift])
    return out.reshape(rows, columns, width)


def smoothed(values: np.ndarray, reach: int) -> np.ndarray:
    """Return (row, column, ...) values under a bell that covers ``reach`` points each way. Beyond the edge is 0."""
    bell = (1 - (np.arange(-reach, reach + 1) / (reach + 1)) ** 2) ** 2
    flat = np.ascontiguousarray(values, f32).reshape(*values.shape[:2], -1)
    return _smoothed(flat, (bell / bell.sum()).astype(f32)).reshape(values.shape)
