"""Interpolation from nodes to pixels, and between levels. Node (0, 0) lies on pixel (0, 0)."""

from typing import Any

import numpy as np

from satpy_ctha._numerics.jit import inner, kernel, leaf
from satpy_ctha._numerics.lanes import LANES, lane_index, store

SEA, LAND = 0, 1
NAN = np.float32(np.nan)


@inner
def within(value: Any, low: Any, high: Any) -> Any:
    """Return a value within limits. This compiles several times faster than ``min`` and ``max``."""
    return low if value < low else high if value > high else value


@leaf
def at_level(profile: np.ndarray, level: float | np.floating) -> float:
    """Return a profile's value at a fractional level."""
    upper = within(np.int64(level), 0, len(profile) - 2)
    return profile[upper] + (level - upper) * (profile[upper + 1] - profile[upper])


@leaf
def value_at(table: np.ndarray, spacing: int, row: float, column: float) -> float:
    """Return the bilinear value of a (node row, node column) table at a pixel."""
    i, j = int(row / spacing), int(column / spacing)
    down, right = row / spacing - i, column / spacing - j
    upper = table[i, j] + right * (table[i, j + 1] - table[i, j])
    lower = table[i + 1, j] + right * (table[i + 1, j + 1] - table[i + 1, j])
    return upper + down * (lower - upper)


@kernel
def vector_at(table: np.ndarray, spacing: int, row: float, column: float) -> np.ndarray:
    """Return the bilinear vector of a (node row, node column, n) table at a pixel."""
    out, step = np.empty(table.shape[2], np.float32), np.empty(table.shape[2], np.float32)
    j = int(column / spacing)
    cell_row(table, spacing, row, j, out, step)
    for k in range(len(out)):
        out[k] += (column - j * spacing) * step[k]
    return out


@inner
def cell_row(table: np.ndarray, spacing: int, row: float, j: int, start: np.ndarray, step: np.ndarray) -> None:
    """Fill in a table's vector at the left end of a pixel row in cell column ``j``, and its change per pixel."""
    i = int(row / spacing)
    down, per_pixel = np.float32(row / spacing - i), np.float32(1 / spacing)
    upper_left, upper_right, lower_left, lower_right = (
        table[i, j],
        table[i, j + 1],
        table[i + 1, j],
        table[i + 1, j + 1],
    )
    for k in range(len(start)):
        left = upper_left[k] + down * (lower_left[k] - upper_left[k])
        right = upper_right[k] + down * (lower_right[k] - upper_right[k])
        start[k] = left
        step[k] = (right - left) * per_pixel


@inner
def fill_row(table: np.ndarray, spacing: int, row: int, out: np.ndarray) -> None:
    """Fill ``out`` with a (node row, node column) table along one pixel row."""
    i = row // spacing
    down, per_pixel = np.float32(row / spacing - i), np.float32(1 / spacing)
    for j in range((len(out) + spacing - 1) // spacing):
        left = table[i, j] + down * (table[i + 1, j] - table[i, j])
        step = (table[i, j + 1] + down * (table[i + 1, j + 1] - table[i, j + 1]) - left) * per_pixel
        first = j * spacing
        # LLVM would not vectorise runs this short. What spills into the next cell is then written again.
        if first + spacing <= len(out) and first + LANES <= len(out):
            for x in range(0, spacing, LANES):
                store(out, first + x, left + (lane_index() + x) * step)
        else:
            for x in range(within(len(out) - first, 0, spacing)):
                out[first + x] = left + np.float32(x) * step


@leaf
def _fill_image(table: np.ndarray, spacing: int, out: np.ndarray) -> None:
    for row in range(len(out)):
        fill_row(table, spacing, row, out[row])


def to_pixels(table: np.ndarray, spacing: int, rows: int, columns: int) -> np.ndarray:
    """Return a (node row, node column) table at every pixel."""
    out = np.empty((rows, columns), np.float32)
    _fill_image(np.array(table, np.float32, order="C"), spacing, out)
    return out


@kernel
def fill_surface_row(table: np.ndarray, spacing: int, row: int, land: np.ndarray, out: np.ndarray) -> None:
    """Fill ``out`` with a (surface, node row, node column) table along a row, by each pixel's surface type."""
    over_land = np.empty_like(out)
    fill_row(table[SEA], spacing, row, out)
    fill_row(table[LAND], spacing, row, over_land)
    for x in range(len(out)):
        out[x] = over_land[x] if land[x] else out[x]


@kernel
def surface_images(
    table: np.ndarray, per_metre: np.ndarray, land: np.ndarray, relief: np.ndarray, spacing: int
) -> np.ndarray:
    """Return a (surface, node row, node column) table at every pixel, changed ``per_metre`` of the pixel's relief."""
    out, gradient = np.empty(land.shape, np.float32), np.empty(land.shape[1], np.float32)
    for row in range(len(out)):
        fill_surface_row(table, spacing, row, land[row], out[row])
        fill_row(per_metre, spacing, row, gradient)
        for x in range(len(gradient)):
            out[row, x] += gradient[x] * relief[row, x]
    return out


@kernel
def profile_at_levels(table: np.ndarray, spacing: int, level: np.ndarray, top: int, left: int) -> np.ndarray:
    """Return a (node row, node column, level) table at each pixel's level; ``level[0, 0]`` is pixel (top, left)."""
    out = np.full(level.shape, NAN)
    start, step = np.empty(table.shape[2], np.float32), np.empty(table.shape[2], np.float32)
    right = left + level.shape[1]
    for y in range(level.shape[0]):
        for j in range(left // spacing, (right + spacing - 1) // spacing):
            cell_row(table, spacing, top + y, j, start, step)
            for column in range(max(j * spacing, left), min((j + 1) * spacing, right)):
                k = level[y, column - left]
                if np.isfinite(k):
                    out[y, column - left] = at_level(start, k) + (column - j * spacing) * at_level(step, k)
    return out
