"""FCI, whose satpy reader calls the netCDF library from many threads with no lock, and lacks the JPEG-LS filter."""

import gc
import os
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from xarray.backends.locks import HDF5_LOCK

from satpy_ctha.errors import InputError
from satpy_ctha.scene.regrid import as_dask, onto
from satpy_ctha.scene.repairs._sources import source_layers

_BAD = 0b10010001  # in pixel_quality: missing, saturated, and saturated in the encoding


class _SafeVariable:
    """Stands in for a netCDF variable. It reads through h5py, which has the filter, and can be sent to a cluster."""

    def __init__(self, variable: Any) -> None:
        group = variable.group()
        self.path, self.name = os.path.abspath(group.filepath()), f"{group.path.rstrip('/')}/{variable.name}"
        self.shape, self.dtype, self.ndim = variable.shape, variable.dtype, variable.ndim
        self.owner: Any = None
        """The reader, which closes its files without a lock when it is collected. That must wait for our end."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"owner": None}

    def __getitem__(self, index: Any) -> np.ndarray:
        import h5py
        import hdf5plugin  # noqa: F401  (registers the filter)

        try:
            # h5py and netCDF4 may share one HDF5 library. It takes a stream for a file that is not yet open.
            with open(self.path, "rb") as stream, HDF5_LOCK, h5py.File(stream) as file:
                return file[self.name][index]
        except (OSError, KeyError) as error:
            raise InputError(f"{self.path}: cannot read {self.name}: {error}") from error


def read_safely(dataset: xr.DataArray, owner: Any = None) -> xr.DataArray:
    """Replace the netCDF variables in a dataset's graph, and so in every graph that was built on it."""
    import hdf5plugin  # noqa: F401  (remote files are read through h5netcdf, which is safe but needs the filter)
    import netCDF4

    flags = [each for each in dataset.attrs.get("ancillary_variables", ()) if isinstance(each, xr.DataArray)]
    for key, layer in (source for each in (dataset, *flags) for source in source_layers(each)):
        if isinstance(layer[key], netCDF4.Variable):
            layer[key] = _SafeVariable(layer[key])
            layer[key].owner = owner
    return dataset


def guard(reader: Any) -> None:
    """Make all that one reader loads from now on safe: any of it may be computed along with our products."""
    if "load" not in vars(reader):
        reader.load, reader._get_empty_segment = partial(_load, reader), partial(_empty_segment, reader)
        gc.collect()  # closes the files of earlier scans now, and not in a thread while NWP is being read


def _load(reader: Any, *args: Any, **kwargs: Any) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "invalid value encountered in cast")  # satpy pads the flags with NaN
        datasets = type(reader).load(reader, *args, **kwargs)
    for dataset in datasets.values():
        read_safely(dataset, reader)
    return datasets


def _empty_segment(reader: Any, **kwargs: Any) -> xr.DataArray:
    """Pad flags with 0. satpy's NaN is no integer, and casting it warns each time that it is computed."""
    if reader.empty_segment.dtype == np.uint8:
        reader.empty_segment = xr.zeros_like(reader.empty_segment)
    return type(reader)._get_empty_segment(reader, **kwargs)


def without_bad_pixels(dataset: xr.DataArray) -> xr.DataArray:
    """Return a channel with NaN where its ``pixel_quality`` says that it is missing or saturated."""
    for flags in dataset.attrs.get("ancillary_variables", ()):
        # Flags that were averaged or interpolated are floats, and no longer flags.
        if isinstance(flags, xr.DataArray) and flags.dtype.kind in "ui" and flags.shape == dataset.shape:
            image = as_dask(dataset)
            screened = da.map_blocks(_screen, image, as_dask(flags).rechunk(image.chunks), meta=image._meta)
            return dataset.copy(deep=False, data=screened)
    return dataset


def _screen(block: np.ndarray, flags: np.ndarray) -> np.ndarray:
    bad = flags & _BAD
    return np.where(bad, np.nan, block) if bad.any() else block


def joined(resolutions: Sequence[xr.DataArray]) -> xr.DataArray:
    """Return one channel from its FDHSI and HRFI images. The finer is read only if it has further chunks."""
    by_width = sorted(resolutions, key=lambda dataset: dataset.shape[-1])
    coarse, fine = by_width[0], by_width[-1]
    if fine is coarse or _chunk_numbers(coarse) >= _chunk_numbers(fine) > set():
        return coarse
    image, spare = as_dask(coarse), onto(as_dask(fine), fine.attrs["area"], coarse.attrs["area"], np.nan)
    return coarse.copy(deep=False, data=da.where(da.isnan(image), spare.rechunk(image.chunks), image))


def _chunk_numbers(dataset: xr.DataArray) -> set[str]:
    """Return the ends of the files' names, which count the chunks of a scan."""
    arrays = (layer[key] for key, layer in source_layers(dataset))
    return {array.path.rsplit("_", 1)[-1] for array in arrays if isinstance(array, _SafeVariable)}
