"""Bringing a Scene's datasets onto one grid without resampling, where their projections allow it."""

from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from pyresample.geometry import AreaDefinition
from satpy.composites.core import IncompatibleAreas


def as_dask(dataset: xr.DataArray) -> da.Array:
    """Return a dataset's image as a dask array on (y, x)."""
    if dataset.dims == ("y", "x"):
        return da.asarray(dataset.data)
    image = dataset.squeeze(
        [dim for dim in dataset.dims if dim not in ("y", "x") and dataset.sizes[dim] == 1][: dataset.ndim - 2]
    )
    return da.asarray(image.transpose("y", "x").data if set(image.dims) == {"y", "x"} else image.data)


def same_projection(one: AreaDefinition, other: AreaDefinition) -> bool:
    """Tell whether the middle of one area has nearly the same coordinates in the other's projection."""
    if one.crs == other.crs:
        return True
    operations = one.crs.coordinate_operation, other.crs.coordinate_operation
    if not all(op and op.method_name.startswith("Geostationary") for op in operations):
        return False
    ours, theirs = [[parameter.value for parameter in op.params] for op in operations]
    return operations[0].method_name == operations[1].method_name and np.allclose(ours, theirs, rtol=1e-5, atol=1e-2)


def nearest_indices(source: Any, target: Any) -> list[np.ndarray]:
    """Return the source's row of each target row, and column of each target column. Some may lie outside it."""
    if isinstance(source, AreaDefinition) and isinstance(target, AreaDefinition) and same_projection(source, target):
        x_first, y_first = source.pixel_upper_left
        rows, columns = (
            (y_first - target.projection_y_coords) / source.pixel_size_y,
            (target.projection_x_coords - x_first) / source.pixel_size_x,
        )
        return [np.floor(index + 0.5).astype(int) for index in (rows, columns)]
    if not isinstance(source, AreaDefinition) and type(source) is type(target):  # one scan's swaths, channel by channel
        return [((np.arange(n) + 0.5) * m / n).astype(int) for m, n in zip(source.shape, target.shape, strict=True)]
    raise IncompatibleAreas("The datasets are in different projections")


def onto(image: da.Array, source: Any, target: Any, fill_value: float) -> da.Array:
    """Return an image on the ``target`` area.

    A float image whose pixels divide the target's is averaged. Otherwise the nearest pixel serves, so a cloud mask
    may be flipped, coarser, or cover only a part.
    """
    if source is target:
        return image
    factors = [m // n for m, n in zip(source.shape, target.shape, strict=True)]
    indices = nearest_indices(source, target)
    for axis, (index, factor) in enumerate(zip(indices, factors, strict=True)):
        size = image.shape[axis]
        if size == factor * len(index) and np.array_equal(index // max(factor, 1), np.arange(len(index))):
            if factor == 1:
                continue
            if image.dtype.kind == "f":
                image = da.coarsen(np.mean, image, {axis: factor})
                continue
        inside = (index >= 0) & (index < size)
        if not inside.any():
            raise IncompatibleAreas("The datasets cover different areas")
        taken = da.take(image, np.clip(index, 0, size - 1), axis=axis)
        image = da.where(np.expand_dims(inside, 1 - axis), taken, np.array(fill_value, image.dtype))
    return image
