"""The netCDF file, written while it is computed.

The netCDF library compresses under the lock that reading needs too. So it writes only the header. Images are
compressed in the threads that compute them, and go into the file as finished HDF5 chunks.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import dask.array as da
import h5py
import numpy as np
import xarray as xr
from isal import isal_zlib
from pyresample.geometry import AreaDefinition
from satpy.cf.datasets import collect_cf_datasets
from xarray.backends import NetCDF4DataStore
from xarray.backends.locks import HDF5_LOCK

from satpy_ctha import __version__
from satpy_ctha.cli.streaming import Stream

_CHUNK = 300  # pixels along an axis, at most
_ZLIB_START, _LAST_BLOCK = b"\x78\x01", b"\x03\x00"  # RFC 1950 and 1951


@contextmanager
def netcdf_streams(products: Sequence[xr.DataArray], path: Path, is_simulated: bool) -> Iterator[list[Stream]]:
    """Yield the streams that fill the file, which is whole when the block ends."""
    images = _write_header(_cf_dataset(products, is_simulated), path)
    with HDF5_LOCK:  # h5py and netCDF4 may share one HDF5 library
        file = h5py.File(path, "r+", locking=False)
        variables = {name: file[name] for name in images}
        shapes = {name: variable.chunks for name, variable in variables.items()}
    chunks = _Chunks()
    try:
        yield [Stream(image, partial(chunks.add, variables[name], shapes[name])) for name, image in images.items()]
        chunks.write(wait=True)
    finally:
        with HDF5_LOCK:
            file.close()


def _cf_dataset(products: Sequence[xr.DataArray], is_simulated: bool) -> xr.Dataset:
    """Return what satpy's cf writer would write, with a grid mapping whose name, type and attributes satisfy CF."""
    header = {
        "Conventions": "CF-1.9",
        "title": "Cloud tops" + (" of a simulated scene" if is_simulated else ""),
        "source": f"satpy-ctha {__version__}",
    }
    area = products[0].attrs["area"]
    if isinstance(area, AreaDefinition):
        area = area.copy(area_id="projection")
        x, y = area.get_proj_vectors()
        products = [product.assign_coords(x=x, y=y).assign_attrs(area=area) for product in products]
    file = collect_cf_datasets(products, header_attrs=header, include_lonlats=False)[0][None]
    mapping = file["projection"].attrs if "projection" in file else {}
    if mapping.get("grid_mapping_name") == "polar_stereographic":  # pyproj leaves this out
        mapping.setdefault("latitude_of_projection_origin", np.copysign(90.0, mapping.get("standard_parallel", 1)))
    return file


def _write_header(file: xr.Dataset, path: Path) -> dict[str, da.Array]:
    """Write all but the images' values. Return the images, encoded, in blocks that are made of whole chunks."""
    encoding: dict = {name: {"_FillValue": None} for name in file.dims if name in file.coords}
    for name, variable in file.variables.items():
        if variable.dims == ("y", "x") and variable.dtype.kind in "fiu":
            image = da.asarray(variable.data)
            sizes, blocks = zip(*map(_chunking, image.chunks), strict=True)
            variable.data = image.rechunk(blocks)
            encoding[name] = {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": sizes}
        elif variable.chunks:
            variable.load()
    images = _Images()
    store = NetCDF4DataStore.open(str(path), mode="w")
    try:
        file.dump_to_store(store, writer=images, encoding=encoding)
    finally:
        store.close()
    return images


def _chunking(blocks: tuple[int, ...]) -> tuple[int, int]:
    """Return the size of the file's chunks along an axis, and that of dask's blocks: their present one if it can be."""
    size, parts = blocks[0], -(-blocks[0] // _CHUNK)
    if len(blocks) == 1:
        return -(-size // parts), size
    if set(blocks[:-1]) == {size} and blocks[-1] <= size:
        for count in range(parts, 2 * parts + 1):
            if size % count == 0:
                return size // count, size
    return min(_CHUNK, sum(blocks)), _CHUNK * parts


class _Images(dict[str, da.Array]):
    """Stands in for xarray's ``ArrayWriter``, and keeps the lazy arrays back."""

    def add(self, source: Any, target: Any, region: Any = None) -> None:
        if isinstance(source, da.Array):
            self[target.variable_name] = source
        else:
            target[...] = source


class _Chunks:
    """Compressed chunks, which wait only while another thread is in the HDF5 library."""

    def __init__(self) -> None:
        self._waiting: deque[tuple[Any, tuple[int, int], bytes]] = deque()

    def add(self, variable: Any, shape: tuple[int, int], place: tuple[slice, ...], block: np.ndarray) -> None:
        for top in range(0, block.shape[0], shape[0]):
            for left in range(0, block.shape[1], shape[1]):
                chunk = block[top : top + shape[0], left : left + shape[1]]
                if chunk.shape != shape:  # at the image's edge
                    chunk = np.pad(chunk, [(0, whole - part) for whole, part in zip(shape, chunk.shape, strict=True)])
                self._waiting.append((variable, (place[0].start + top, place[1].start + left), _compressed(chunk)))
        self.write(wait=False)

    def write(self, wait: bool) -> None:
        if HDF5_LOCK.acquire(blocking=wait):
            try:
                while self._waiting:
                    variable, corner, content = self._waiting.popleft()
                    variable.id.write_direct_chunk(corner, content)
            finally:
                HDF5_LOCK.release()


def _compressed(chunk: np.ndarray) -> bytes:
    """Apply HDF5's filters: shuffle, which sorts the bytes by their place in a value, and deflate."""
    planes = np.ascontiguousarray(np.ascontiguousarray(chunk).view(np.uint8).reshape(-1, chunk.itemsize).T)
    parts = [_uniform(plane[0], plane.size) if plane.min() == plane.max() else _deflated(plane) for plane in planes]
    return b"".join([_ZLIB_START, *parts, _LAST_BLOCK, isal_zlib.adler32(planes.data).to_bytes(4, "big")])


def _deflated(plane: np.ndarray) -> bytes:
    """Return deflate blocks that others may follow. ISA-L is three times as fast as zlib, for a tenth more bytes."""
    packer = isal_zlib.compressobj(2, wbits=-isal_zlib.MAX_WBITS)
    return packer.compress(plane.data) + packer.flush(isal_zlib.Z_SYNC_FLUSH)


@lru_cache(maxsize=64)
def _uniform(byte: int, size: int) -> bytes:
    return _deflated(np.full(size, byte, np.uint8))
