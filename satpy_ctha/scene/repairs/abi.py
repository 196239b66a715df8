"""ABI's data quality flags, which satpy's readers neither apply nor offer."""

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from pyresample.geometry import AreaDefinition

from satpy_ctha.scene.regrid import as_dask, nearest_indices, same_projection
from satpy_ctha.scene.repairs._sources import FileVariable, file_variables

_OUT_OF_RANGE = 2  # then 3, no value, and 4, focal plane too warm. 0 is good and 1 conditionally usable


def without_bad_pixels(dataset: xr.DataArray) -> xr.DataArray:
    """Return a band of a level-1b, CMIP or MCMIP file with NaN where its DQF says that it is bad."""
    sources, area = file_variables(dataset), dataset.attrs["area"]
    if len(sources) != 1 or dataset.dtype.kind != "f" or dataset.dims != ("y", "x"):
        return dataset
    kind, joint, band = sources[0].name.partition("_")
    flags = sources[0].beside(f"DQF{joint}{band}") if kind in ("Rad", "CMI") else None
    grid = None if flags is None else _grid(sources[0])
    if flags is None or grid is None or not isinstance(area, AreaDefinition):
        return dataset
    for name in (sources[0].name, f"DQF{joint}{band}"):
        sources[0]._replace(name=name).read_through()
    image = as_dask(dataset)
    keys = {"name": f"ctha-dqf-{tokenize(image.name)}", "meta": np.empty((0, 0), image.dtype)}
    if same_projection(grid, area):
        screened = da.map_blocks(_Screen(flags, *nearest_indices(grid, area)), image, **keys)
    else:
        bad = dask.delayed(_Screen(flags).whole, name=f"ctha-dqf-whole-{tokenize(image.name)}", pure=True)
        screened = da.map_blocks(
            _screen_resampled, image, bad(dask_key_name=f"{keys['name']}-bad"), grid=grid, area=area, **keys
        )
    return dataset.copy(deep=False, data=screened)


def _grid(source: FileVariable) -> AreaDefinition | None:
    """Return the file's own fixed grid."""
    projection, x, y = (source.beside(name) for name in ("goes_imager_projection", "x", "y"))
    if projection is None or x is None or y is None or min(x.size, y.size) < 2:
        return None
    about = projection.attrs
    height = float(about["perspective_point_height"])
    edges = []
    for axis in (x, y):
        first, last = axis.values[[0, -1]] * float(axis.attrs.get("scale_factor", 1)) + axis.attrs.get("add_offset", 0)
        half = (last - first) / (axis.size - 1) / 2
        edges.append(((first - half) * height, (last + half) * height))
    (left, right), (top, bottom) = edges
    crs = {"proj": "geos", "h": height, "sweep": about["sweep_angle_axis"]}
    crs |= {"lon_0": float(about["longitude_of_projection_origin"])}
    crs |= {"a": float(about["semi_major_axis"]), "b": float(about["semi_minor_axis"])}
    return AreaDefinition("dqf", "", "", crs, x.size, y.size, (left, bottom, right, top))


class _Screen:
    """Reads the flags in the task that screens a block, so that they add no task to the graph."""

    def __init__(self, flags: xr.Variable, *indices: np.ndarray) -> None:
        self._flags = flags
        self._indices = [np.clip(index, 0, size - 1) for index, size in zip(indices, flags.shape, strict=False)]

    def __call__(self, block: np.ndarray, block_info: dict) -> np.ndarray:
        rows, columns = (
            index[slice(*span)] for index, span in zip(self._indices, block_info[0]["array-location"], strict=True)
        )
        top, left = rows.min(), columns.min()
        bad = self._bad(slice(top, rows.max() + 1), slice(left, columns.max() + 1))
        return block if bad is None else np.where(bad[rows - top][:, columns - left], np.nan, block)

    def whole(self) -> np.ndarray | None:
        return self._bad(slice(None), slice(None))

    def _bad(self, rows: slice, columns: slice) -> np.ndarray | None:
        """Return which pixels are bad, or None if none is. The fill value, -1, marks space, which is NaN already."""
        flags = self._flags[rows, columns].values.astype(np.int8, copy=False)
        return flags >= _OUT_OF_RANGE if flags.max() >= _OUT_OF_RANGE else None


def _screen_resampled(
    block: np.ndarray, bad: np.ndarray | None, grid: AreaDefinition, area: AreaDefinition, block_info: dict
) -> np.ndarray:
    if bad is None:
        return block
    lonlats = area.get_lonlats(data_slice=tuple(slice(*span) for span in block_info[0]["array-location"]))
    columns, rows = (np.nan_to_num(index + 0.5) for index in grid.get_array_coordinates_from_lonlat(*lonlats))
    nearest = (np.clip(index, 0, size - 1).astype(int) for index, size in zip((rows, columns), bad.shape, strict=True))
    return np.where(bad[tuple(nearest)], np.nan, block)
