"""Tables on coarse grids, read at a list of pixels. Results are on (value, pixel)."""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from satpy_ctha._numerics.jit import inner, leaf, subroutine
from satpy_ctha._numerics.lanes import (
    LANES,
    Lanes,
    any_greater,
    clip,
    floor,
    least,
    load,
    splat,
    store,
    where_greater,
)
from satpy_ctha._numerics.pixels import Pixels

_MOST_POINTS = 2**24  # a float32 counts exactly up to here


class Table(NamedTuple):
    """Vectors of ``width`` values at the points of a grid, in one or more sheets. Make one with a class method."""

    values: np.ndarray
    """Flat. Value k of point n is at ``n * point_step + k * value_step``."""
    sheets: int
    rows: int
    columns: int
    width: int
    point_step: int
    value_step: int
    per_pixel: float
    """One over the pixels between points."""
    top: float
    """The pixel row of the first point. ``left`` is its column."""
    left: float

    @classmethod
    def of(cls, values: np.ndarray, spacing: int, top: float = 0.0, left: float = 0.0) -> "Table":
        """Return the table of values on (sheet, row, column, ...), with a point every ``spacing`` pixels."""
        sheets, rows, columns = values.shape[:3]
        if sheets * rows * columns > _MOST_POINTS:
            raise ValueError(f"A table of {sheets} x {rows} x {columns} points is too large: use smaller chunks")
        flat = np.require(values, f32, ["C", "W"]).ravel()
        width = len(flat) // (sheets * rows * columns)
        return cls(flat, sheets, rows, columns, width, width, 1, 1 / spacing, top, left)

    @classmethod
    def of_images(cls, images: np.ndarray, spacing: int, top: float = 0.0, left: float = 0.0) -> "Table":
        """Return the table of values on (value, [sheet,] row, column)."""
        width, (rows, columns), points = len(images), images.shape[-2:], images[0].size
        flat = np.require(images, f32, ["C", "W"]).ravel()
        return cls(flat, points // (rows * columns), rows, columns, width, 1, points, 1 / spacing, top, left)

    def at(self, pixels: Pixels, sheet: np.ndarray | None = None) -> np.ndarray:
        """Return the bilinear vector at each pixel. Its ``sheet`` may be fractional, and is by default the first."""
        if len(pixels.y) % LANES:
            raise ValueError("Pixels must fill whole lanes: make them with Pixels.at")
        place, out = np.empty((3, len(pixels.y)), f32), np.empty((self.width, len(pixels.y)), f32)
        place[0], place[1], place[2] = *pixels, 0 if sheet is None else sheet
        _gather(self, place, out)
        return out


@inner
def _between(position: Lanes, last: int) -> tuple[Lanes, Lanes]:
    """Return the point before each position, but none beyond the ``last``, and the weight of the next."""
    first = clip(floor(position), 0, last)
    return first, clip(position - first, 0, 1)


@subroutine
def look_up(table: Table, y: Lanes, x: Lanes, sheet: Lanes, out: np.ndarray, row: int, p: int, adding: bool) -> None:
    """Put the vectors of ``LANES`` pixels in ``out[row:, p:]``, or add them to what is there.

    Pixels that share a cell are done together, so each value is read once for all of them.
    """
    has_rows, has_columns = table.rows > 1, table.columns > 1
    top, down = _between((y - table.top) * table.per_pixel, table.rows - 1 - has_rows)
    left, across = _between((x - table.left) * table.per_pixel, table.columns - 1 - has_columns)
    near, next_weight = _between(clip(sheet, 0, table.sheets - 1), table.sheets - 1)
    down, across, weight = down * has_rows, across * has_columns, 1 - next_weight
    right, below = table.point_step * has_columns, table.point_step * table.columns * has_rows
    waiting = (near * table.rows + top) * table.columns + left  # the cell that each pixel needs next
    for k in range(0 if adding else table.width):
        store(out, (row + k, p), splat(0))
    while any_greater(np.inf, waiting):
        cell = least(waiting)
        lower, upper = weight * down, weight - weight * down
        a, b, c, d = upper - upper * across, upper * across, lower - lower * across, lower * across
        at = np.int64(cell) * table.point_step
        for k in range(row, row + table.width):
            value = a * table.values[np.uint64(at)] + b * table.values[np.uint64(at + right)]
            value = value + c * table.values[np.uint64(at + below)] + d * table.values[np.uint64(at + below + right)]
            # Choosing between the new and the old sum would compile to a masked store, which is slow on AMD's Zen 3.
            store(out, (k, p), load(out, (k, p)) + where_greater(waiting, cell, 0, value))
            at += table.value_step
        # Those that were served go on to the next sheet, or are done.
        onward = where_greater(next_weight, 0, waiting + table.rows * table.columns, np.inf)
        weight = where_greater(waiting, cell, weight, next_weight)
        next_weight = where_greater(waiting, cell, next_weight, 0)
        waiting = where_greater(waiting, cell, waiting, onward)


@leaf
def _gather(table: Table, place: np.ndarray, out: np.ndarray) -> None:
    for p in range(0, out.shape[1], LANES):
        look_up(table, load(place, (0, p)), load(place, (1, p)), load(place, (2, p)), out, 0, p, False)
