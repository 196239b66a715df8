"""Moving each cloudy pixel to the ground below its top.

satpy gives the geometry. Its resampling is not used, as it builds a tree of all pixels for each dataset. Here the
shift for each metre of height is found on a coarse grid, and whole pixels are moved chunk by chunk.
"""

from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np
from pyresample.geometry import AreaDefinition
from satpy.modifiers.parallax import get_parallax_corrected_lonlats
from satpy.utils import lonlat2xyz
from scipy import ndimage

from satpy_ctha._numerics.tiling import Extent, extents, tile_chunks
from satpy_ctha.earth.view import Satellite, area_lonlats, satellite_zenith_angle
from satpy_ctha.flags import CEILING, VIEW_LIMIT

_EARTH_RADIUS = 6371e3  # m
_REFERENCE_HEIGHT = 10e3  # m; other heights shift in proportion, to 1.3 % at the view limit
_NODES = 257  # along each axis
_NODE_VIEW_LIMIT = VIEW_LIMIT + 2.0
_FINEST_PIXEL = 500.0  # m; assumed for a swath that states no resolution


def correct_parallax(
    image: da.Array,
    height: da.Array,
    area: Any,
    satellite: Satellite,
    fill_value: float,
    fill_hidden: bool = False,
    pixel_size: float | None = None,
) -> da.Array:
    """Return an image with its clouds where they really are. Where two pixels meet, the higher one wins.

    Args:
        image: On ``area``.
        height: Of the cloud tops in m, on ``area``; NaN for pixels that stay.
        area: A projection or a swath.
        satellite: From where the image was taken.
        fill_value: For ground that a cloud hid from the satellite.
        fill_hidden: Fill such ground with the clear pixels beyond the cloud instead.
        pixel_size: In m. It bounds the shift on a swath, whose positions are not known before computing.
    """
    if min(image.shape) < 2:
        return image
    nodes = [np.unique(np.linspace(0, size - 2, _NODES).round().astype(int)) for size in image.shape]
    rows, columns = (np.stack([index, index + 1], axis=1).ravel() for index in nodes)
    if isinstance(area, AreaDefinition):
        known = shift_per_metre(*area_lonlats(area, rows, columns), satellite)
        shift, reach = da.from_array(known, chunks=-1), np.abs(known).max() * CEILING
    else:
        lonlats = (da.asarray(getattr(a, "variable", a))[rows][:, columns] for a in area.get_lonlats())
        later = dask.delayed(shift_per_metre, pure=True)(*lonlats, satellite)
        shift = da.from_delayed(later, (2, *map(len, nodes)), np.float32)
        reach = CEILING * np.tan(np.radians(_NODE_VIEW_LIMIT)) / (pixel_size or _FINEST_PIXEL)
    margin = int(np.ceil(reach))

    blocks: dict[int, list[da.Array]] = {}
    for (i, _), core in extents(tile_chunks(image.chunks)).items():
        outer = core.grown(margin, image.shape)
        move = partial(_move, core=core, outer=outer, nodes=nodes, fill_value=fill_value, fill_hidden=fill_hidden)
        pieces = [array[outer.slices].rechunk(-1) for array in (image, height)]
        block = da.blockwise(
            *(move, "yx", pieces[0], "yx", pieces[1], "yx", shift, "kmn"),
            adjust_chunks=dict(zip("yx", core.shape, strict=True)),
            concatenate=True,
            meta=np.empty((0, 0), image.dtype),
            token="ctha-parallax",
        )
        blocks.setdefault(i, []).append(block)
    return da.block(list(blocks.values()))


def shift_per_metre(longitude: np.ndarray, latitude: np.ndarray, satellite: Satellite) -> np.ndarray:
    """Return the rows and the columns that a cloud moves for each metre of height, on (2, row, column).

    Positions are in degrees, on a grid that has for each node a block of 2 x 2 adjacent pixels. Nodes out of view take
    the nearest visible one's shift.
    """
    longitude, latitude = np.asarray(longitude, float), np.asarray(latitude, float)
    with np.errstate(invalid="ignore", divide="ignore"):
        points = np.array(lonlat2xyz(longitude, latitude))
        here = points[:, ::2, ::2]
        down, across = points[:, 1::2, ::2] - here, points[:, ::2, 1::2] - here
        lon, lat = longitude[::2, ::2], latitude[::2, ::2]
        zenith_angle = satellite_zenith_angle(lon, lat, satellite)
        true = get_parallax_corrected_lonlats(*satellite, lon, lat, _flat_earth_height(zenith_angle))
        offset = np.array(lonlat2xyz(*true)) - here
        # Solve offset = rows * down + columns * across by Cramer's rule, in the plane of the ground.
        sides = (offset, across), (down, offset), (down, across)
        *spans, pixel = ((np.cross(a, b, axis=0) * here).sum(axis=0) for a, b in sides)
        shift = np.array(spans) / pixel / _REFERENCE_HEIGHT
        unknown = ~(np.isfinite(shift).all(axis=0) & (zenith_angle <= _NODE_VIEW_LIMIT))
    if unknown.all():
        return np.zeros(shift.shape, np.float32)
    nearest = ndimage.distance_transform_edt(unknown, return_distances=False, return_indices=True)
    return shift[:, nearest[0], nearest[1]].astype(np.float32)


def _flat_earth_height(zenith_angle: np.ndarray) -> np.ndarray:
    """Return the height in m that makes satpy find a cloud at the reference height h.

    satpy takes the slant distance d as h / cos z, which is 2.5 % too long at 80 degrees. By the law of cosines,
    (R + h)^2 = R^2 + d^2 + 2 R d cos z.
    """
    cosine = np.cos(np.radians(zenith_angle))
    near = _EARTH_RADIUS * cosine
    return (np.sqrt(near**2 + _REFERENCE_HEIGHT * (2 * _EARTH_RADIUS + _REFERENCE_HEIGHT)) - near) * cosine


def _at_pixels(grid: np.ndarray, nodes: list[np.ndarray], extent: Extent) -> np.ndarray:
    """Interpolate a grid of nodes linearly to a rectangle of pixels."""
    for axis, (index, pixels) in enumerate(zip(nodes, extent.slices, strict=True)):
        position = np.interp(np.arange(pixels.start, pixels.stop), index, np.arange(len(index)))
        before = position.astype(int)
        weight = np.expand_dims((position - before).astype(np.float32), 1 - axis)
        low, high = grid.take(before, axis), grid.take(before + 1, axis, mode="clip")
        grid = low + weight * (high - low)
    return grid


def _move(
    image: np.ndarray,
    height: np.ndarray,
    shift: np.ndarray,
    core: Extent,
    outer: Extent,
    nodes: list[np.ndarray],
    fill_value: float,
    fill_hidden: bool,
) -> np.ndarray:
    """Return the core of the corrected image, from the image and heights of the ``outer`` rectangle."""
    cloudy = np.isfinite(height)
    rows, columns = np.nonzero(cloudy)
    tops = np.clip(height[cloudy], 0, CEILING)
    down, across = (np.rint(tops * _at_pixels(grid, nodes, outer)[cloudy]).astype(np.int32) for grid in shift)

    def flat_index(row: np.ndarray, column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        inside = (row >= 0) & (row < image.shape[0]) & (column >= 0) & (column < image.shape[1])
        return (row * image.shape[1] + column)[inside], inside

    # Each pixel keeps the largest key that reaches it: the height in whole metres, then the index of the source.
    nothing, own = -1, np.flatnonzero(cloudy)
    keys = np.arange(image.size, dtype=np.int64)
    keys[own] = nothing
    target, inside = flat_index(rows + down, columns + across)
    np.maximum.at(keys, target, ((tops.astype(np.int64) + 1) * image.size + own)[inside])

    # A pixel that its cloud has left takes what lies behind that cloud, which closes the cracks of an uneven top.
    left = keys[own] == nothing
    behind, inside = flat_index(rows[left] - down[left], columns[left] - across[left])
    keys[own[left][inside]] = np.where(cloudy.ravel()[behind] | fill_hidden, behind, nothing)

    keys = keys.reshape(image.shape)[core.within(outer).slices]
    return np.where(keys == nothing, np.array(fill_value, image.dtype), image.ravel()[keys % image.size])
