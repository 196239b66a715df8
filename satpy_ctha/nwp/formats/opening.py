"""Index NWP files of any format, chosen by their content."""

import os
from collections.abc import Iterable

import xarray as xr

from satpy_ctha.errors import InputError
from satpy_ctha.nwp.fields import Field
from satpy_ctha.nwp.formats.files import ARCHIVES, File, format_of, list_files, read_head

Input = str | os.PathLike | xr.Dataset
Inputs = Input | Iterable[Input]


def index_inputs(inputs: Inputs) -> tuple[list[str], list[Field]]:
    """Return the names of files or datasets, and all their usable fields."""
    if isinstance(inputs, xr.DataArray):
        inputs = inputs.to_dataset(name=inputs.name or "unnamed")
    items = [inputs] if isinstance(inputs, str | os.PathLike | xr.Dataset) else list(inputs)
    if not items:
        raise InputError("no NWP files were given")
    names, fields = [], []
    for path in sorted({os.path.abspath(os.fsdecode(item)) for item in items if not isinstance(item, xr.Dataset)}):
        names.append(path)
        fields += index_file(path)
    for dataset in (item for item in items if isinstance(item, xr.Dataset)):
        from satpy_ctha.nwp.formats.netcdf import dataset_name, index_dataset

        names.append(dataset_name(dataset))
        fields += index_dataset(dataset)
    return names, fields


def index_file(path: str | os.PathLike) -> list[Field]:
    """Return the usable fields of a file, or of all the members of an archive."""
    files = list_files(path)
    indexed = [found for file in files if (found := _index(file)) is not None]
    if not indexed:  # beside data, an archive may hold a licence or a README
        raise InputError(f"{files[0].name}: not GRIB, netCDF or a radiosonde table (Wyoming text, HTML or CSV; IGRA2)")
    return [field for fields in indexed for field in fields]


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
