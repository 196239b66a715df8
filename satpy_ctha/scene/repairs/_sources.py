"""The file variables behind a lazy dataset. They stay in its dask graph through cropping and resampling."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import xarray as xr
from pyresample.geometry import AreaDefinition
from satpy.coords import add_crs_xy_coords

_CHUNK_CACHE = 2**20  # bytes


class FileVariable(NamedTuple):
    """A variable of a file that xarray has open."""

    name: str
    store: Any

    def beside(self, name: str) -> xr.Variable | None:
        """Return another variable of the file, unread and undecoded."""
        found = self.store.ds.variables
        return self.store.open_store_variable(name, found[name]) if name in found else None

    def read_through(self) -> None:
        """Keep netCDF from holding up to 64 MB of the variable, which is of no use when each pixel is read once."""
        variable = self.store.ds.variables[self.name]
        with self.store.lock:
            if hasattr(variable, "set_var_chunk_cache") and isinstance(variable.chunking(), list):
                variable.set_var_chunk_cache(size=_CHUNK_CACHE)


def source_layers(dataset: xr.DataArray) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield the key of each array that dask reads from, and the mapping that holds it."""
    for key, layer in getattr(dataset.__dask_graph__(), "layers", {}).items():
        if isinstance(key, str) and key.startswith("original-") and key in getattr(layer, "mapping", ()):
            yield key, layer.mapping


def file_variables(dataset: xr.DataArray) -> list[FileVariable]:
    """Return the images that a dataset reads through xarray; none once it has been computed."""
    found = []
    for key, layer in source_layers(dataset):
        array = layer[key]
        while hasattr(array, "array"):  # xarray's wrappers
            array = array.array
        if hasattr(array, "datastore") and len(array.shape) >= 2:
            found.append(FileVariable(array.variable_name, array.datastore))
    return found


def on_area(dataset: xr.DataArray, area: AreaDefinition) -> xr.DataArray:
    """Return the same pixels with another area, and its coordinates."""
    bare = dataset.drop_vars(["y", "x", "crs"], errors="ignore").assign_attrs(area=area)
    return add_crs_xy_coords(bare, area)
