"""Tables on coarse grids, read at a list of pixels. Results are on (pixel, value)."""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from satpy_ctha._numerics.jit import inner, kernel
from satpy_ctha._numerics.lanes import LANES, Lanes, aligned, load, store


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

    def __init__(self, values: np.ndarray, spacing: int, offset: float = 0.0) -> None:
        values = values.reshape(*values.shape[:3], -1)
        self._width, self._spacing, self._offset = values.shape[-1], f32(spacing), f32(offset)
        self._values = aligned((*values.shape[:3], -(-self._width // LANES) * LANES))
        self._values[..., : self._width], self._values[..., self._width :] = values, 0

    def at(self, pixels: Pixels, sheet: np.ndarray | None = None) -> np.ndarray:
        """Return the bilinear vector at each pixel. Its ``sheet`` may be fractional, and is by default the first."""
        out = aligned((len(pixels.y), self._values.shape[-1]))
        sheet = np.zeros(len(out), f32) if sheet is None else sheet.astype(f32)
        _gather(self._values, self._spacing, self._offset, pixels.y, pixels.x, sheet, out)
        return out[:, : self._width]


@inner
def _between(position: float, size: int) -> tuple[np.uint32, np.uint32, f32]:
    """Return the points on both sides of a position, and the second one's weight."""
    position = min(max(f32(position), f32(0)), f32(size - 1))
    first = np.uint32(position)
    return first, np.uint32(min(first + 1, size - 1)), position - f32(first)


@kernel
def _gather(
    table: np.ndarray, spacing: f32, offset: f32, y: np.ndarray, x: np.ndarray, sheet: np.ndarray, out: np.ndarray
) -> None:
    for p in range(len(out)):
        top, bottom, down = _between((f32(y[p]) - offset) / spacing, table.shape[1])
        left, right, across = _between((f32(x[p]) - offset) / spacing, table.shape[2])
        near, far, further = _between(sheet[p], table.shape[0])
        for k in range(0, out.shape[1], LANES):
            value = _bilinear(table[near], top, bottom, down, left, right, across, k)
            if further > 0:
                value += further * (_bilinear(table[far], top, bottom, down, left, right, across, k) - value)
            store(out[p], k, value)


@inner
def _bilinear(sheet: np.ndarray, top: int, bottom: int, down: f32, left: int, right: int, across: f32, k: int) -> Lanes:
    upper, lower = load(sheet[top, left], k), load(sheet[bottom, left], k)
    upper += across * (load(sheet[top, right], k) - upper)
    lower += across * (load(sheet[bottom, right], k) - lower)
    return upper + down * (lower - upper)


@kernel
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
