"""The ground under each pixel, and the angle at which it is seen."""

from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from satpy_ctha._numerics.interpolation import fill_row
from satpy_ctha._numerics.jit import leaf
from satpy_ctha.earth.maps import global_grids
from satpy_ctha.flags import STEEP_VIEW, VIEW_LIMIT, Quality
from satpy_ctha.retrieval.geometry import REFINEMENT, Positions

COAST_WIDTH = 2  # pixels
_STEEP, _BEYOND, _SPACE = map(int, (Quality.STEEP_VIEW, Quality.BEYOND_VIEW_LIMIT, Quality.SPACE))
_LONGITUDE, _EASTWARD, _FROM_GREENWICH, _LATITUDE, _ZENITH_ANGLE, _ELEVATION, _REFERENCE = range(7)


class Surface(NamedTuple):
    """Images of the ground."""

    land: np.ndarray
    coast: np.ndarray
    relief: np.ndarray
    """Height above the ground that the nodes' profiles stand on, in m."""
    view: np.ndarray
    """The ``Quality`` bit for space, a steep view or one beyond the limit; else 0."""


def coast_of(land: np.ndarray) -> np.ndarray:
    """Return where both land and sea lie within ``COAST_WIDTH`` pixels."""
    seen = np.pad(land + np.uint8(1), COAST_WIDTH)  # a bit for each
    rows, columns = land.shape
    seen = reduce(np.bitwise_or, (seen[n : n + rows] for n in range(2 * COAST_WIDTH + 1)))
    return reduce(np.bitwise_or, (seen[:, n : n + columns] for n in range(2 * COAST_WIDTH + 1))) == 3


@leaf
def _fill_surface(
    fine: np.ndarray,
    node_elevation: np.ndarray,
    spacing: int,
    flat_map: np.ndarray,
    map_rows: int,
    lines: np.ndarray,
    bit: np.ndarray,
    out: Surface,
) -> None:
    """Fill in all but the coast. ``lines`` and ``bit`` are room for one row."""
    map_columns, per_degree = 2 * map_rows, f32(map_rows / 180)
    land, _, relief, view = out
    for y in range(len(land)):
        for n in range(len(lines)):
            is_fine = n < len(fine)
            fill_row(fine[n] if is_fine else node_elevation, spacing // REFINEMENT if is_fine else spacing, y, lines[n])
        # Three loops, so that the first and the last vectorise.
        for x in range(len(bit)):
            angle = lines[_ZENITH_ANGLE, x]
            beyond = _BEYOND if angle < 90 else _SPACE
            view[y, x] = (_STEEP if angle > STEEP_VIEW else 0) if angle <= VIEW_LIMIT else beyond
            east, eastward = lines[_LONGITUDE, x], lines[_EASTWARD, x]
            east = east if lines[_FROM_GREENWICH, x] < 90 else eastward
            row, column = (f32(90) - lines[_LATITUDE, x]) * per_degree, (east + f32(180)) * per_degree
            i = np.int32(row if (row > 0) & (angle <= VIEW_LIMIT) else f32(0))  # the pole is sea
            j = np.int32(column if column > 0 else f32(0))
            bit[x] = (i if i < map_rows else map_rows - 1) * map_columns + (j - map_columns if j >= map_columns else j)
        for x in range(len(bit)):
            land[y, x] = (flat_map[bit[x] >> np.uint32(3)] << (bit[x] & np.uint32(7))) & 128
        for x in range(len(bit)):
            above = lines[_ELEVATION, x] - lines[_REFERENCE, x]
            relief[y, x] = above if land[y, x] else f32(0)


def surface_of(positions: Positions, node_elevation: np.ndarray, spacing: int, shape: tuple[int, int]) -> Surface:
    """Return the ground under an image, from its fine grid and the terrain height (m) that its nodes stand for."""
    # Longitude is interpolated twice, with the seam at 180 and at 0 degrees; a pixel takes the one far from its seam.
    longitude, latitude, zenith_angle, elevation, _ = positions
    fine = np.array([longitude, longitude % f32(360), np.abs(longitude), latitude, zenith_angle, elevation], f32)
    land, room = np.empty(shape, bool), (np.empty((len(fine) + 1, shape[1]), f32), np.empty(shape[1], np.uint32))
    found = Surface(land, land, np.empty(shape, f32), np.empty(shape, np.uint8))
    land_bits = global_grids()[0]
    _fill_surface(fine, np.array(node_elevation, f32), spacing, land_bits.ravel(), len(land_bits), *room, found)
    return found._replace(coast=coast_of(land))
