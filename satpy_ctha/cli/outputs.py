"""The files that ``run`` writes: their names and their content."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr
from pyresample.geometry import AreaDefinition
from satpy.cf.datasets import collect_cf_datasets
from satpy.writers.geotiff import GeoTIFFWriter

from satpy_ctha import __version__
from satpy_ctha.cli.common import whole_file
from satpy_ctha.cli.quicklook import draw_quicklook
from satpy_ctha.cli.request import Request
from satpy_ctha.errors import InputError

_PROVENANCE = ("nwp_source", "nwp_time", "ctha_version", "ctha_algorithm", "ctha_options", "ctha_channels")
_NETCDF_CHUNK = 512  # pixels


@dataclass(frozen=True)
class Output:
    """One file, and the lazy datasets that it needs."""

    path: Path
    datasets: Sequence[xr.DataArray]
    writer: Callable[[Sequence[xr.DataArray], Path], None]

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

    def write(self, computed: Sequence[xr.DataArray]) -> None:
        """Write the file from its datasets, now computed."""
        with whole_file(self.path) as draft:
            self.writer(computed, draft)


def plan_outputs(products: dict[str, xr.DataArray], window: xr.DataArray, request: Request, tag: str) -> list[Output]:
    """Return a scan's files. The netCDF file is named as the ``satpy_cf_nc`` reader needs, with ``tag`` in it."""
    attrs, formats = window.attrs, request.formats
    sensor = attrs["sensor"] if isinstance(attrs["sensor"], str) else "_".join(sorted(attrs["sensor"]))
    times = [f"{attrs.get(key) or attrs['start_time']:%Y%m%d%H%M%S}" for key in ("start_time", "end_time")]
    stem = "-".join([attrs.get("platform_name") or attrs.get("platform", "unknown"), sensor, tag, *times])
    is_simulated = "simulated" in attrs

    def path(ending: str) -> Path:
        return request.folder / re.sub(r"[^\w.-]", "_", stem + ending)

    if not isinstance(attrs["area"], AreaDefinition) and any(name.startswith("geotiff") for name in formats):
        raise InputError("GeoTIFF needs a projection, which these files lack: give --area")
    outputs = []
    values = [product for product in products.values() if "bands" not in product.dims]
    if "netcdf" in formats and values:
        outputs.append(Output(path(".nc"), values, partial(_netcdf, is_simulated=is_simulated)))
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


def _netcdf(products: Sequence[xr.DataArray], path: Path, is_simulated: bool) -> None:
    """Write what satpy's cf writer would, with a grid mapping whose name, type and attributes satisfy CF."""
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
    encoding: dict = {name: {"_FillValue": None} for name in file.dims if name in file.coords}
    for name, variable in file.variables.items():
        if variable.dims == ("y", "x"):
            chunks = tuple(min(size, _NETCDF_CHUNK) for size in variable.shape)
            encoding[name] = {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": chunks}
    file.to_netcdf(path, engine="netcdf4", encoding=encoding)


def _png(datasets: Sequence[xr.DataArray], path: Path, is_simulated: bool) -> None:
    product, window = datasets
    draw_quicklook(product, window, is_simulated).savefig(path)


def _tags(product: xr.DataArray) -> dict[str, str]:
    keys = ("long_name", "units", "flag_values", "flag_masks", "flag_meanings", *_PROVENANCE)
    return {key: str(product.attrs[key]) for key in keys if key in product.attrs}


def _geotiff(datasets: Sequence[xr.DataArray], path: Path) -> None:
    (product,) = datasets
    fill_value = np.nan if product.dtype.kind == "f" else product.attrs.get("_FillValue")
    writer = GeoTIFFWriter(dtype=product.dtype.type, enhance=False, tags=_tags(product))
    writer.save_dataset(product, filename=str(path), fill_value=fill_value)


def _picture_geotiff(datasets: Sequence[xr.DataArray], path: Path) -> None:
    (product,) = datasets
    GeoTIFFWriter(tags=_tags(product)).save_dataset(product, filename=str(path))
