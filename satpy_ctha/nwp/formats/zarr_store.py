"""Open Zarr stores, of format 2 or 3, local or remote. Chunks are read only when their values are needed."""

import hashlib
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from satpy_ctha.errors import InputError
from satpy_ctha.nwp.fields import Field
from satpy_ctha.nwp.formats.remote import Location, Remote, failure_reported

_MARKERS = {".zmetadata": 2, "zarr.json": 3, ".zgroup": 2}


@dataclass(frozen=True)
class Store:
    """A Zarr group. `version` changes when it is rewritten, as far as that can be seen cheaply."""

    location: Location
    format: int
    is_consolidated: bool
    version: str


def find_store(location: Location) -> Store | None:
    """Return the store at a location, or None if there is none."""
    for marker, zarr_format in _MARKERS.items():
        if isinstance(location, Remote):
            content = location.read(marker)
        else:
            content = Path(location, marker).read_bytes() if os.path.isfile(Path(location, marker)) else None
        if content is None or not content.lstrip().startswith(b"{"):  # some servers answer anything with a page
            continue
        try:
            is_consolidated = marker == ".zmetadata" or bool(json.loads(content).get("consolidated_metadata"))
        except ValueError as error:
            raise InputError(f"{location}: the Zarr store's {marker} is damaged") from error
        if isinstance(location, str):
            content += repr(sorted((each.name, each.stat().st_mtime_ns) for each in Path(location).iterdir())).encode()
        return Store(location, zarr_format, is_consolidated, hashlib.sha256(content).hexdigest())
    return None


def index(store: Store) -> list[Field]:
    """Return the usable fields of a store."""
    from satpy_ctha.nwp.formats.netcdf import index_dataset

    location, name = store.location, str(store.location).rstrip("/")
    with failure_reported(name):
        dataset = xr.open_dataset(
            location if isinstance(location, str) else _remote_store(location),
            engine="zarr",
            zarr_format=store.format,
            consolidated=store.is_consolidated,
            decode_times=False,
            decode_timedelta=False,
            create_default_indexes=False,
            cache=False,
        )
        if not dataset.variables:
            raise InputError(
                f"{name}: no arrays were found; give the group that holds them, and consolidate the metadata of a "
                "store whose server cannot list it"
            )
        return index_dataset(dataset, name, store.version)


def _remote_store(location: Remote) -> Any:
    """Wrap the file system as it is: zarr would rebuild it from JSON, which loses options and leaves sessions open."""
    from fsspec.implementations.asyn_wrapper import AsyncFileSystemWrapper
    from zarr.storage import FsspecStore

    fs = AsyncFileSystemWrapper(location.fs, asynchronous=True)
    return FsspecStore(fs, read_only=True, path=location.path.rstrip("/"))
