"""SCMI tiles. satpy's reader stacks a band's tiles in one column, wherever each belongs."""

import re
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from pyresample.geometry import AreaDefinition
from satpy.readers.core.file_handlers import BaseFileHandler

from satpy_ctha.errors import InputError


def with_usual_names(dataset: xr.DataArray) -> xr.DataArray:
    """Return a band as the level-1b readers describe it. The tiles call B14 of Himawari-9 C14 of GOES-H9."""
    attrs = {"units": "K"} if dataset.attrs.get("units") == "kelvin" else {}
    if number := re.search(r"H([89])", str(dataset.attrs.get("platform_name"))):
        name = "B" + dataset.attrs["name"].removeprefix("C")
        attrs |= {"sensor": "ahi", "platform_name": f"Himawari-{number[1]}", "ctha_source": name}
    return dataset.assign_attrs(attrs)


def join_tiles(reader: Any) -> None:
    """Give the reader one file handler for all the tiles of each band."""
    for file_type, tiles in reader.file_handlers.items():
        if len(tiles) > 1:
            reader.file_handlers[file_type] = [_Mosaic(tiles)]


class _Mosaic(BaseFileHandler):
    """The smallest rectangle around some tiles, with NaN where there is none."""

    def __init__(self, tiles: list[Any]) -> None:
        super().__init__(tiles[0].filename, tiles[0].filename_info, tiles[0].filetype_info)
        self._tiles = tiles
        areas = [tile.get_area_def(None) for tile in tiles]
        extents = np.array([area.area_extent for area in areas], float)
        (left, bottom), (right, top) = extents[:, :2].min(axis=0), extents[:, 2:].max(axis=0)
        rows = np.round((top - extents[:, [3, 1]]) / areas[0].pixel_size_y).astype(int)
        columns = np.round((extents[:, [0, 2]] - left) / areas[0].pixel_size_x).astype(int)
        self._corners = list(zip(rows[:, 0], columns[:, 0], strict=True))
        self._edges = np.unique(rows), np.unique(columns)
        fit = all(
            area.crs == areas[0].crs
            and all(
                edges[np.searchsorted(edges, start) + 1] - start == size
                for edges, start, size in zip(self._edges, corner, area.shape, strict=True)
            )
            for area, corner in zip(areas, self._corners, strict=True)
        )
        if not fit or len(set(self._corners)) < len(tiles):
            raise InputError(f"{self.filename} and the band's other tiles overlap: give a Scene the tiles of one scan")
        self._area = areas[0].copy(width=columns.max(), height=rows.max(), area_extent=(left, bottom, right, top))

    @property
    def start_time(self) -> Any:
        return self._tiles[0].start_time

    @property
    def end_time(self) -> Any:
        return self._tiles[-1].end_time

    @property
    def sensor_names(self) -> Any:
        return self._tiles[0].sensor_names

    def get_area_def(self, dsid: Any) -> AreaDefinition:
        return self._area

    def get_dataset(self, dataset_id: Any, ds_info: dict) -> xr.DataArray:
        tiles = [tile.get_dataset(dataset_id, ds_info) for tile in self._tiles]
        at = {corner: tile.data.astype(np.float32) for corner, tile in zip(self._corners, tiles, strict=True)}
        rows, columns = (list(zip(edges, np.diff(edges), strict=False)) for edges in self._edges)
        blocks = [
            [at[y, x] if (y, x) in at else da.full((high, wide), np.nan, dtype=np.float32) for x, wide in columns]
            for y, high in rows
        ]
        return xr.DataArray(da.block(blocks), dims=("y", "x"), attrs=tiles[0].attrs)
