"""The files that ``run`` writes: their names and their content."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import dask.array as da
import netCDF4
import numpy as np
import xarray as xr
from pyresample.geometry import AreaDefinition

from satpy_ctha.cli.drafts import whole_file
from satpy_ctha.cli.netcdf import netcdf_streams
from satpy_ctha.cli.quicklook import draw_quicklook, thinned
from satpy_ctha.cli.request import Request, in_file_name
from satpy_ctha.cli.rounding import rounded
from satpy_ctha.cli.streaming import Stream, drain
from satpy_ctha.errors import InputError

_PROVENANCE = ("nwp_source", "nwp_time", "ctha_version", "ctha_algorithm", "ctha_options", "ctha_channels")


@dataclass(frozen=True)
class Output:
    """One file, and the lazy datasets that it needs."""

    path: Path
    datasets: Sequence[xr.DataArray]
    writer: Callable[[Sequence[xr.DataArray], Path], AbstractContextManager[list[Stream]]]
    """Gives the streams that the file needs, and finishes it once they have been computed."""

    def is_done(self) -> bool:
        """Tell whether the file exists. A netCDF file that is not what was asked for is an error, and is kept."""
        if self.path.suffix == ".nc" and self.path.exists():
            with netCDF4.Dataset(self.path) as file:
                found = {getattr(v, "original_name", n): v.__dict__ for n, v in file.variables.items()}
            for dataset in self.datasets:
                name = dataset.attrs["name"]
                source = found.get(name, {}).get("nwp_source")
                if name not in found or source != dataset.attrs.get("nwp_source"):
                    fault = f"was made with other NWP ({source})" if name in found else f"lacks {name}"
                    raise InputError(f"{self.path} exists but {fault}: give --overwrite or another folder")
        return self.path.exists()


def write_outputs(outputs: Sequence[Output], threads: int, show_progress: bool) -> Iterator[Path]:
    """Compute the files together. Yield each one's path once it is whole."""
    with ExitStack() as unfinished:
        stacks, streams = [unfinished.enter_context(ExitStack()) for _ in outputs], []
        for output, stack in zip(outputs, stacks, strict=True):
            draft = stack.enter_context(whole_file(output.path))
            streams += stack.enter_context(output.writer(output.datasets, draft))
        drain(streams, threads, show_progress)
        for output, stack in zip(outputs, stacks, strict=True):
            stack.close()
            yield output.path


def plan_outputs(products: dict[str, xr.DataArray], window: xr.DataArray, request: Request, tag: str) -> list[Output]:
    """Return a scan's files. The netCDF file is named as the ``satpy_cf_nc`` reader needs, with ``tag`` in it."""
    attrs, formats = window.attrs, request.formats
    sensor = attrs["sensor"] if isinstance(attrs["sensor"], str) else "_".join(sorted(attrs["sensor"]))
    times = [f"{attrs.get(key) or attrs['start_time']:%Y%m%d%H%M%S}" for key in ("start_time", "end_time")]
    stem = "-".join([attrs.get("platform_name") or attrs.get("platform", "unknown"), sensor, tag, *times])
    is_simulated = "simulated" in attrs

    def path(ending: str) -> Path:
        return request.folder / in_file_name(stem + ending)

    if not isinstance(attrs["area"], AreaDefinition) and any(name.startswith("geotiff") for name in formats):
        raise InputError("GeoTIFF needs a projection, which these files lack: give --area")
    outputs, products = [], {name: rounded(product) for name, product in products.items()}
    values = [product for product in products.values() if "bands" not in product.dims]
    if "netcdf" in formats and values:
        outputs.append(Output(path(".nc"), values, partial(netcdf_streams, is_simulated=is_simulated)))
    for name in request.pictured:
        product = products[name]
        if "png" in formats:
            outputs.append(Output(path(f"-{name}.png"), [product, window], partial(_png, is_simulated=is_simulated)))
        if "geotiff" in formats:
            writer = _picture_geotiff if "bands" in product.dims else _geotiff
            outputs.append(Output(path(f"-{name}.tif"), [product], writer))
        if "geotiff-rgb" in formats:
            outputs.append(Output(path(f"-{name}-rgb.tif"), [product], _picture_geotiff))
    if not outputs:
        raise InputError(f"{', '.join(products)} is a picture, which needs --format png or geotiff")
    return outputs


@contextmanager
def _png(datasets: Sequence[xr.DataArray], path: Path, is_simulated: bool) -> Iterator[list[Stream]]:
    lazy = [thinned(dataset) for dataset in datasets]
    product, window = kept = [dataset.copy(deep=False, data=np.empty(dataset.shape, dataset.dtype)) for dataset in lazy]
    yield [Stream(da.asarray(source.data), target.data.__setitem__) for source, target in zip(lazy, kept, strict=True)]
    draw_quicklook(product, window, is_simulated).savefig(path, pil_kwargs={"compress_level": 2})


def _tags(product: xr.DataArray) -> dict[str, str]:
    keys = ("long_name", "units", "flag_values", "flag_masks", "flag_meanings", *_PROVENANCE)
    return {key: str(product.attrs[key]) for key in keys if key in product.attrs}


def _geotiff(datasets: Sequence[xr.DataArray], path: Path) -> AbstractContextManager[list[Stream]]:
    (product,) = datasets
    fill_value = np.nan if product.dtype.kind == "f" else product.attrs.get("_FillValue")
    return _tiff_streams(product, path, fill_value, dtype=product.dtype.type, enhance=False)


def _picture_geotiff(datasets: Sequence[xr.DataArray], path: Path) -> AbstractContextManager[list[Stream]]:
    return _tiff_streams(datasets[0], path, None)


@contextmanager
def _tiff_streams(product: xr.DataArray, path: Path, fill_value: Any, **options: Any) -> Iterator[list[Stream]]:
    from satpy.writers.geotiff import GeoTIFFWriter

    writer, lock = GeoTIFFWriter(tags=_tags(product), **options), threading.Lock()

    def store(target: Any, place: tuple[slice, ...], block: np.ndarray) -> None:
        with lock:
            target[place] = block

    lazy: Any = writer.save_dataset(product, filename=str(path), fill_value=fill_value, compute=False)
    sources, targets = lazy
    with ExitStack() as stack:
        for target in targets:
            stack.enter_context(closing(target))
        yield [Stream(source, partial(store, target)) for source, target in zip(sources, targets, strict=True)]
