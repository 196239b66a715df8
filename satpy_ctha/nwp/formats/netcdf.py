"""Read netCDF files, and xarray Datasets such as those of Zarr stores, a bounded window at a time."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby
from os.path import getsize
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from satpy_ctha.errors import InputError
from satpy_ctha.nwp.fields import Field, Gather, Source
from satpy_ctha.nwp.formats import wrf
from satpy_ctha.nwp.formats.cf import Address, index_fields
from satpy_ctha.nwp.formats.files import File, read_head
from satpy_ctha.nwp.formats.remote import failure_reported

_SLAB_VALUES = 8_000_000  # read at once: levels together save unpacking the same chunk again


@dataclass(frozen=True)
class NetcdfSource:
    """A netCDF file."""

    file: File

    @property
    def name(self) -> str:
        """Return the name for messages."""
        return self.file.name

    @contextmanager
    def open(self) -> Iterator[Gather]:
        """Open the file."""
        with self.file.on_disk() as path, _open(path, self.name) as dataset:
            yield partial(_gather, _readable(dataset, self).variables)


@dataclass(frozen=True, eq=False)
class DatasetSource:
    """A dataset that the user holds, or that of a Zarr store."""

    name: str
    token: str
    arrays: Mapping[str, xr.Variable] = field(repr=False)

    @contextmanager
    def open(self) -> Iterator[Gather]:
        """Give access to the dataset, which stays the user's to close."""
        yield partial(_gather, self.arrays)


def index(file: File, path: str) -> list[Field]:
    """Return the usable fields of a netCDF file, whose content is at `path`."""
    with _open(path, file.name) as dataset:
        if read_head(path).startswith(b"CDF"):
            _check_classic_length(path, dataset, file.name)
        with NETCDF4_PYTHON_LOCK, _damage_reported(file.name):
            return _index(dataset, NetcdfSource(file))[0]


def index_dataset(dataset: xr.Dataset, name: str = "", token: str = "") -> list[Field]:
    """Return the usable fields of a dataset. `name` and `token` identify it, if that is known."""
    from dask.base import tokenize

    if not token:
        dataset = xr.decode_cf(dataset, decode_times=False, decode_timedelta=False)
    arrays: dict[str, xr.Variable] = {}
    fields, dataset = _index(dataset, DatasetSource(name or dataset_name(dataset), token or tokenize(dataset), arrays))
    # The source goes to every worker, so it keeps only what is read.
    arrays |= {each.address.name: dataset.variables[each.address.name] for each in fields}
    return fields


def _readable(dataset: xr.Dataset, source: Source) -> xr.Dataset:
    return wrf.translated(dataset, source.name, repr(source)) if wrf.is_wrf(dataset) else dataset


def _index(dataset: xr.Dataset, source: Source) -> tuple[list[Field], xr.Dataset]:
    """Return the fields, and the dataset to which their addresses refer."""
    readable = _readable(dataset, source)
    if readable is dataset:
        return index_fields(dataset, source), dataset
    fields = []
    for at, time in enumerate(wrf.valid_times(dataset)):  # one by one, as a nest may move
        moment = readable.isel(Time=at).assign_coords(time=time)
        for name in ("longitude", "latitude"):
            moment[name].variable.load(scheduler="synchronous")
        fields += [replace(each, position=(("Time", at),)) for each in index_fields(moment, source)]
    return fields, readable


def dataset_name(dataset: xr.Dataset) -> str:
    """Return the name of a dataset in messages."""
    return str(dataset.encoding.get("source", "xarray.Dataset"))


@contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"{name}: cannot read this netCDF file, which may be truncated or damaged: {error}") from error


@contextmanager
def _open(path: str, name: str) -> Iterator[xr.Dataset]:
    """Open a file with no lock of its own: the caller holds NETCDF4_PYTHON_LOCK around every use.

    HDF5 is not thread-safe, and satpy reads netCDF in other threads. Left to itself, xarray takes its lock for the
    values but not for the metadata.
    """
    options: dict[str, Any] = {"decode_times": False, "decode_timedelta": False, "create_default_indexes": False}
    with NETCDF4_PYTHON_LOCK, _damage_reported(name):
        dataset = xr.open_dataset(path, engine="netcdf4", lock=False, cache=False, **options)
    try:
        yield dataset
    finally:
        with NETCDF4_PYTHON_LOCK:
            dataset.close()


def _check_classic_length(path: str, dataset: xr.Dataset, name: str) -> None:
    """Refuse a truncated netCDF-3 file, whose lost part the netCDF library would read as zeros."""
    from scipy.io import netcdf_file

    message = f"{name}: the netCDF file is truncated"
    if sum(each.size * np.dtype(each.encoding["dtype"]).itemsize for each in dataset.variables.values()) > getsize(
        path
    ):
        raise InputError(message)
    if read_head(path)[3] in (1, 2):  # scipy maps each variable at its exact offset, but only in these versions
        with open(path, "rb") as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            try:
                netcdf_file(stream, mmap=True).close()
                return
            except (ValueError, TypeError, IndexError):
                pass
        raise InputError(message)


def _gather(arrays: Mapping, field: Field, positions: list[int], index: np.ndarray) -> Iterator[np.ndarray]:
    address: Address = field.address
    variable = arrays[address.name]
    chunks = dict(variable.encoding.get("preferred_chunks", {})) | {
        dim: max(sizes) for dim, sizes in variable.chunksizes.items()
    }
    variable = variable.isel(dict(address.selection + field.position))
    if address.horizontal:
        cells = np.unravel_index(index, [variable.sizes[dim] for dim in address.horizontal])
        # The netCDF library is slow with lists, but elsewhere they spare the chunks between two ends of a window.
        gaps = {} if isinstance(field.source, NetcdfSource) else chunks
        windows = [_window(at, gaps.get(dim)) for dim, at in zip(address.horizontal, cells, strict=True)]
        variable = variable.isel({dim: taken for dim, (taken, _) in zip(address.horizontal, windows, strict=True)})
        index = np.ravel_multi_index([at for _, at in windows], [variable.sizes[dim] for dim in address.horizontal])
    if address.vertical is None:
        yield _load(variable, address.horizontal, field).take(index)
        return
    count = max(1, _SLAB_VALUES * variable.sizes[address.vertical] // variable.size)
    if not isinstance(field.source, NetcdfSource):  # whole chunks, so that none is fetched twice
        depth = chunks.get(address.vertical, 1)
        count = max(count // depth, 1) * depth
    rows = [address.rows[at] for at in positions] if address.rows else positions
    for _, group in groupby(rows, lambda row: row // count):
        batch = list(group)
        first = min(batch)
        levels = variable.isel({address.vertical: slice(first, max(batch) + 1)})
        slab = _load(levels, (address.vertical, *address.horizontal), field)
        for row in batch:
            yield slab[row - first].take(index)


def _window(cells: np.ndarray, chunk: int | None) -> tuple[slice | np.ndarray, np.ndarray]:
    """Return what to read along one dimension, and where the cells are in that."""
    if chunk and (np.diff(distinct := np.unique(cells)) > chunk).any():
        return distinct, np.searchsorted(distinct, cells)
    return slice(cells.min(), cells.max() + 1), cells - cells.min()


def _load(variable: xr.Variable, order: tuple[str, ...], field: Field) -> np.ndarray:
    with ExitStack() as stack:
        if isinstance(field.source, NetcdfSource):
            stack.enter_context(NETCDF4_PYTHON_LOCK)
            stack.enter_context(_damage_reported(field.source.name))
        else:
            stack.enter_context(failure_reported(field.source.name))
        # One thread: this already runs inside a dask task.
        data = variable.compute(scheduler="synchronous").transpose(*order).data
    return np.ascontiguousarray(getattr(data, "magnitude", data), np.float32)
