"""Index NWP files of any format, chosen by their content."""

import os
from collections.abc import Iterable
from typing import Any

import xarray as xr

from satpy_ctha.errors import InputError
from satpy_ctha.nwp.fields import Field
from satpy_ctha.nwp.formats import zarr_store
from satpy_ctha.nwp.formats.files import ARCHIVES, File, format_of, list_files, read_head
from satpy_ctha.nwp.formats.positions import placed
from satpy_ctha.nwp.formats.remote import Location, locate

Input = str | os.PathLike | xr.Dataset  # or a UPath, which is PathLike only if it is local
Inputs = Input | Iterable[Input]


def index_inputs(inputs: Inputs) -> tuple[list[str], list[Field]]:
    """Return the names of files or datasets, and all their usable fields."""
    if isinstance(inputs, xr.DataArray):
        inputs = inputs.to_dataset(name=inputs.name or "unnamed")
    is_several = isinstance(inputs, Iterable) and not isinstance(inputs, str | bytes | os.PathLike | xr.Dataset)
    items: list[Any] = list(inputs) if is_several else [inputs]  # type: ignore[arg-type]
    if not items:
        raise InputError("no NWP files were given")
    names, fields = [], []
    for location in sorted({locate(item) for item in items if not isinstance(item, xr.Dataset)}, key=str):
        names.append(str(location))
        fields += index_file(location)
    for dataset in (item for item in items if isinstance(item, xr.Dataset)):
        from satpy_ctha.nwp.formats.netcdf import dataset_name, index_dataset

        names.append(dataset_name(dataset))
        fields += index_dataset(dataset)
    return names, placed(fields)


def index_file(path: Any) -> list[Field]:
    """Return the usable fields of a file, a Zarr store or all the members of an archive, local or remote."""
    location = locate(path)
    if store := store_at(location):
        return zarr_store.index(store)
    files = list_files(location)
    indexed = [found for file in files if (found := _index(file)) is not None]
    if not indexed:  # beside data, an archive may hold a licence or a README
        raise InputError(f"{files[0].name}: not GRIB, netCDF or a radiosonde table (Wyoming text, HTML or CSV; IGRA2)")
    return [field for fields in indexed for field in fields]


def store_at(location: Location) -> zarr_store.Store | None:
    """Return the Zarr store at a location, without asking a server for its parts if it is plainly a file."""
    if isinstance(location, str):
        return zarr_store.find_store(location)
    try:
        info = {} if ".zarr" in location.url else location.info()
    except InputError as error:
        if not isinstance(error.__cause__, FileNotFoundError):  # a web server need not know folders
            raise
        info = {}
    is_file = info.get("type") == "file" and info.get("size") and info.get("mimetype") != "text/html"
    return None if is_file else zarr_store.find_store(location)


def _index(file: File) -> list[Field] | None:
    # Each format's library is imported only when it is needed.
    with file.on_disk() as path:
        kind = format_of(read_head(path))
        if kind in ARCHIVES:
            raise InputError(f"{file.name}: an archive inside an archive; unpack it yourself")
        if kind == "grib":
            from satpy_ctha.nwp.formats import grib

            return grib.index(file, path)
        if kind == "netcdf":
            from satpy_ctha.nwp.formats import netcdf

            return netcdf.index(file, path)
        from satpy_ctha.nwp.formats import soundings

        return soundings.index(file, path)
