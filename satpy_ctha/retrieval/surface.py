"""The ground under each pixel, and the angle at which it is seen."""

from typing import NamedTuple

import numpy as np

from satpy_ctha._numerics.interpolation import NAN, buffers, fill_row
from satpy_ctha._numerics.jit import kernel
from satpy_ctha.flags import STEEP_VIEW, VIEW_LIMIT, Quality
from satpy_ctha.retrieval.geometry import REFINEMENT, Positions

COAST_WIDTH = 2  # pixels
_COLDEST, _HOTTEST = 150.0, 360.0  # K
_UNSEEN = Quality.SPACE | Quality.BEYOND_VIEW_LIMIT


class Surface(NamedTuple):
    """Images of the ground."""

    land: np.ndarray
    coast: np.ndarray
    relief: np.ndarray
    """Height above the ground that the nodes' profiles stand on, in m."""
    view: np.ndarray
    """The ``Quality`` bit for space, a steep view or one beyond the limit; else 0."""


@kernel
def copy_temperatures(source: np.ndarray, view: np.ndarray, out: np.ndarray, top: int, left: int) -> None:
    """Copy the part of an image that lies in ``out``, whose first pixel is (top, left) of the source.

    Brightness temperatures that no scene on Earth has become NaN, as do those that ``view`` rules out.
    """
    first, end = max(-left, 0), min(source.shape[1] - left, out.shape[1])
    for y in range(max(-top, 0), min(source.shape[0] - top, out.shape[0])):
        values, seen, row = source[y + top, first + left : end + left], view[y, first:end], out[y, first:end]
        for x in range(len(row)):
            row[x] = values[x] if (values[x] > _COLDEST) & (values[x] < _HOTTEST) & (seen[x] & _UNSEEN == 0) else NAN


@kernel
def coast_of(land: np.ndarray) -> np.ndarray:
    """Return where both land and sea lie within ``COAST_WIDTH`` pixels."""
    rows, columns = land.shape
    coast = np.empty_like(land)
    seen, near = np.empty(columns + 2 * COAST_WIDTH, np.uint8), np.empty(columns, np.uint8)
    for y in range(rows):
        seen[:], near[:] = 0, 0
        for row in range(max(y - COAST_WIDTH, 0), min(y + COAST_WIDTH + 1, rows)):
            for x in range(columns):
                seen[x + COAST_WIDTH] |= 1 + land[row, x]
        for shift in range(2 * COAST_WIDTH + 1):
            for x in range(columns):
                near[x] |= seen[x + shift]
        for x in range(columns):
            coast[y, x] = near[x] == 3
    return coast


@kernel
def surface_of(
    positions: Positions, node_elevation: np.ndarray, land_bits: np.ndarray, spacing: int, rows: int, columns: int
) -> Surface:
    """Return the ground under an image, from its fine grid and the terrain height (m) that its nodes stand for."""
    land, relief = np.zeros((rows, columns), np.bool_), np.empty((rows, columns), np.float32)
    view = np.empty((rows, columns), np.uint8)
    step, per_degree = spacing // REFINEMENT, np.float32(len(land_bits) / 180)
    map_rows, map_columns = len(land_bits), 8 * land_bits.shape[1]
    # Longitude is interpolated twice, with the seam at 180 and at 0 degrees; a pixel takes the one far from its seam.
    from_greenwich = positions.longitude % np.float32(360)
    longitude, eastward, latitude, zenith_angle, elevation, reference, from_seam = buffers(7, columns)
    flat_map, bit = land_bits.ravel(), np.empty(columns, np.uint32)
    distance_from_greenwich = np.abs(positions.longitude)
    for y in range(rows):
        fill_row(positions.longitude, step, y, longitude)
        fill_row(from_greenwich, step, y, eastward)
        fill_row(distance_from_greenwich, step, y, from_seam)
        fill_row(positions.latitude, step, y, latitude)
        fill_row(positions.zenith_angle, step, y, zenith_angle)
        fill_row(positions.elevation, step, y, elevation)
        fill_row(node_elevation, spacing, y, reference)
        # Three loops, so that the first and the last vectorise.
        seen, is_land, heights = view[y], land[y], relief[y]
        for x in range(columns):
            angle = zenith_angle[x]
            beyond = Quality.BEYOND_VIEW_LIMIT.value if angle < 90 else Quality.SPACE.value
            seen[x] = (Quality.STEEP_VIEW.value if angle > STEEP_VIEW else 0) if angle <= VIEW_LIMIT else beyond
            east, north = longitude[x], latitude[x]
            east = east if from_seam[x] < 90 else eastward[x]
            row, column = (np.float32(90) - north) * per_degree, (east + np.float32(180)) * per_degree
            row = np.int32(row if (row > 0) & (angle <= VIEW_LIMIT) else np.float32(0))  # the pole is sea
            column = np.int32(column if column > 0 else np.float32(0))
            bit[x] = min(row, map_rows - 1) * map_columns + (column - map_columns if column >= map_columns else column)
        for x in range(columns):
            is_land[x] = (flat_map[bit[x] >> np.uint32(3)] << (bit[x] & np.uint32(7))) & 128
        for x in range(columns):
            above = elevation[x] - reference[x]
            heights[x] = above if is_land[x] else np.float32(0)
    return Surface(land, coast_of(land), relief, view)
