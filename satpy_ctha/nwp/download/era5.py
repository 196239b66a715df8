"""ERA5 from Google's ARCO store, a Zarr store in which a chunk is one variable for one hour."""

import asyncio
import datetime as dt
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from satpy_ctha.nwp.download.errors import DownloadError, MissingError
from satpy_ctha.nwp.download.provider import Product, Provider
from satpy_ctha.nwp.download.service import Service

# The store's name -> ECMWF's short name and units.
_REQUIRED = {
    "surface_pressure": ("sp", "Pa"),
    "skin_temperature": ("skt", "K"),
    "temperature": ("t", "K"),
    "specific_humidity": ("q", "kg kg-1"),
    "geopotential": ("z", "m2 s-2"),
}
_OPTIONAL = {"land_sea_mask": ("lsm", "1"), "snow_depth": ("sd", "m"), "sea_ice_cover": ("siconc", "1")}
_WINDS = {"u_component_of_wind": ("u", "m s-1"), "v_component_of_wind": ("v", "m s-1")}
_COORDINATES = {"level": "hPa", "latitude": "degrees_north", "longitude": "degrees_east"}


class Era5(Provider):
    """ECMWF's reanalysis, hourly on 37 pressure levels at 0.25 degrees."""

    name = "era5"
    root = "gs://gcp-public-data-arco-era5/ar/full_37-1h-0p25deg-chunk-1.zarr-v3"
    first = dt.datetime(1940, 1, 1)
    delay = dt.timedelta(days=5)

    def runs(self, valid: dt.datetime) -> list[dt.datetime]:
        """Return the analysis itself."""
        return [valid]

    def file_name(self, product: Product) -> str:
        """Return a product's name in the cache."""
        return f"ctha_era5_{product.valid:%Y%m%d%H}{'_winds' * product.winds}.nc"

    def download(self, service: Service, product: Product, path: Path) -> None:
        """Write the hour's chunks as netCDF."""
        try:
            hour = _read_hour(service, product)
        except DownloadError:
            raise
        except (ValueError, LookupError, RuntimeError, FileNotFoundError) as error:
            raise DownloadError(f"{service.address()} is damaged, or is no Zarr store of ERA5: {error}") from error
        hour.to_netcdf(path, engine="scipy")  # unlike HDF5, safe beside the threads that read satellite files


def _read_hour(service: Service, product: Product) -> xr.Dataset:
    incomplete: set[str] = set()
    store = xr.open_zarr(_store(service, incomplete), chunks=None, consolidated=True, decode_timedelta=False)
    hour = f"{product.valid:%Y-%m-%d %H} UTC"
    end = store.attrs.get("valid_time_stop_era5t") or store.attrs.get("valid_time_stop")
    absent = f"{service.address()} lacks {hour}" + (f" (it ends on {end})" if end else "")
    if product.valid not in store.indexes["time"]:
        raise MissingError(absent)
    source = store.sel(time=[product.valid])
    required = _WINDS if product.winds else _REQUIRED
    wanted = required | {name: short for name, short in _OPTIONAL.items() if name in source and not product.winds}

    def read(name: str) -> xr.Variable:
        values = source[name].values.astype(np.float32, copy=False)
        # The time axis runs decades ahead, and Zarr reads a chunk that is not there as NaN, or as zeros.
        if name in required and (name in incomplete or np.isnan(values).any()):
            raise MissingError(absent)
        return xr.Variable(source[name].dims, values, {"units": wanted[name][1]})

    variables = dict(zip(wanted, service.each(read, list(wanted), f"ERA5 {hour}"), strict=True))
    return xr.Dataset(
        {wanted[name][0]: variable for name, variable in variables.items() if name not in incomplete},
        {name: (name, source[name].values.astype(float), {"units": units}) for name, units in _COORDINATES.items()}
        | {"time": source["time"].values},
    )


def _store(service: Service, incomplete: set[str]) -> Any:
    """Return a Zarr store with the time-outs and retries of `service`. It notes the variables that lack a chunk."""
    from zarr.storage import MemoryStore, WrapperStore

    class ServiceStore(WrapperStore):
        async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
            if byte_range is not None:
                raise ValueError("its chunks are in shards")
            try:
                return prototype.buffer.from_bytes(await asyncio.to_thread(service.read, key))
            except MissingError:
                incomplete.add(key.partition("/")[0])
                return None

    return ServiceStore(MemoryStore(read_only=True))
