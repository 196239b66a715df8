"""Between degrees and the rows and columns of the products, and the boxes around them."""

import dask
import numpy as np
from pyresample.geometry import SwathDefinition
from pyresample.kd_tree import get_neighbour_info

from satpy_ctha.errors import InputError
from satpy_ctha.scene.inputs import Inputs

MAX_BOX_SIZE = 256
_SWATH_REACH = 20e3  # m; half a diagonal of the largest pixels that get a height


def pixels_at(inputs: Inputs, longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the row and column of the pixels at some positions (degrees); NaN outside the image."""
    rows, columns = np.full((2, len(longitude)), np.nan)
    if not len(longitude):
        return rows, columns
    longitude, shape = (longitude + 180) % 360 - 180, inputs.channels[0].shape
    if inputs.lonlats is not None:
        swath, points = SwathDefinition(*dask.compute(*inputs.lonlats)), SwathDefinition(longitude, latitude)
        valid, _, nearest, distance = get_neighbour_info(swath, points, _SWATH_REACH, 1, reduce_data=False)
        found = np.isfinite(distance)
        rows[found], columns[found] = np.unravel_index(np.flatnonzero(valid)[nearest[found]], shape)
        return rows, columns
    area = inputs.area
    x, y = np.reshape(area.get_array_coordinates_from_lonlat(longitude, latitude), (2, -1)) + 0.5
    if area.crs.is_geographic:  # such a grid may pass 180 degrees
        x %= 360 / abs(area.pixel_size_x)
    x, y = np.floor(x), np.floor(y)
    found = is_inside(y, x, shape)
    rows[found], columns[found] = y[found], x[found]
    return rows, columns


def lonlats_at(inputs: Inputs, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the longitude and latitude (degrees) of pixels in the image; NaN in space."""
    if not len(rows):
        return np.empty(0), np.empty(0)
    if inputs.lonlats is None:
        found = inputs.area.get_lonlat_from_array_coordinates(columns, rows)
    else:
        found = [grid[rows, columns] for grid in dask.compute(*inputs.lonlats)]
    longitude, latitude = np.reshape(found, (2, -1)).astype(float)
    on_earth = np.isfinite(longitude) & (np.abs(latitude) <= 90)
    return (np.where(on_earth, longitude, np.nan) + 180) % 360 - 180, np.where(on_earth, latitude, np.nan)


def is_inside(rows: np.ndarray, columns: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Tell which pixels lie in an image."""
    return (rows >= 0) & (rows < shape[0]) & (columns >= 0) & (columns < shape[1])


def check_box_size(size: int) -> None:
    """Refuse a box size that no method takes."""
    if not (isinstance(size, int | np.integer) and 1 <= size <= MAX_BOX_SIZE):
        raise InputError(f"The box size must be a whole number of pixels from 1 to {MAX_BOX_SIZE}, not {size}")


def boxes_around(rows: np.ndarray, columns: np.ndarray, sizes: np.ndarray | int, shape: tuple[int, ...]) -> np.ndarray:
    """Return the edges (top, bottom, left, right) of square boxes centred on pixels, cut off by the image's edge.

    >>> boxes_around(np.array([16]), np.array([1]), 32, (100, 100))
    array([[ 0, 32,  0, 17]])
    """
    top, left = rows - sizes // 2, columns - sizes // 2
    edges = np.stack([top, top + sizes, left, left + sizes], axis=1)
    return np.clip(edges, 0, np.repeat(shape, 2)).astype(np.int64)


def grid_centres(shape: tuple[int, ...], size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the row and column at the centre of each of the products' boxes, but for slivers at the edge."""
    rows, columns = np.mgrid[size // 2 : shape[0] : size, size // 2 : shape[1] : size]
    return rows.ravel(), columns.ravel()
