"""Turn WRF's output into the usual quantities, lazily. Its names mislead: T is potential temperature less 300 K."""

import numpy as np
import xarray as xr

from satpy_ctha.errors import InputError

BASE_THETA = 300.0  # K
KAPPA = 2 / 7  # WRF's R/cp
_SURFACE = {
    "PSFC": ("surface_pressure", "Pa"),
    "HGT": ("surface_height", "m"),
    "TSK": ("skin_temperature", "K"),
    "T2": ("t2m", "K"),
    "SST": ("sst", "K"),
    "LANDMASK": ("land_fraction", "1"),
    "SNOWC": ("snow_cover", "1"),
    "SNOWH": ("snow_depth", "m"),
    "SEAICE": ("sea_ice_fraction", "1"),
}
_CHUNK_VALUES = 4_000_000
_NEEDED = ("T", "P", "PB", "XLAT", "XLONG", "Times")


def is_wrf(dataset: xr.Dataset) -> bool:
    """Tell WRF's own layout."""
    return {"bottom_top", "south_north", "west_east"} <= set(getattr(dataset.variables.get("T"), "dims", ()))


def translated(dataset: xr.Dataset, name: str, token: str) -> xr.Dataset:
    """Return temperature, pressure and the rest on the mass points, with the dimension `Time`."""
    if missing := [each for each in _NEEDED if each not in dataset.variables]:
        raise InputError(f"{name}: this WRF output lacks {', '.join(missing)}")

    depth = max(1, _CHUNK_VALUES // (dataset.sizes["south_north"] * dataset.sizes["west_east"]))

    def lazy(key: str) -> xr.Variable:
        variable = dataset.variables[key].to_base_variable()
        sizes = {dim: {"Time": 1, "bottom_top": depth}.get(str(dim).removesuffix("_stag"), -1) for dim in variable.dims}
        variable = variable if variable.chunks else variable.chunk(sizes, name=f"wrf-{key}-{token}")
        variable = variable if "Time" in variable.dims else variable.set_dims(("Time", *variable.dims))
        return _on_mass_points(xr.Variable(variable.dims, variable.data))

    pressure = lazy("P") + lazy("PB")
    arrays = {
        "pressure": (pressure, "Pa"),
        "temperature": ((lazy("T") + BASE_THETA) * (pressure / 1e5) ** KAPPA, "K"),
    }
    if {"PH", "PHB"} <= dataset.variables.keys():
        arrays["geopotential"] = lazy("PH") + lazy("PHB"), "m2 s-2"
    optional = _SURFACE | {"QVAPOR": ("mixing_ratio", "kg/kg"), "U": ("x_wind", "m/s"), "V": ("y_wind", "m/s")}
    arrays |= {new: (lazy(key), units) for key, (new, units) in optional.items() if key in dataset.variables}
    result = xr.Dataset({key: (each.dims, each.data, {"units": units}) for key, (each, units) in arrays.items()})
    for wind in {"x_wind", "y_wind"} & arrays.keys():
        result[wind].attrs["standard_name"] = wind
    return result.assign_coords(longitude=lazy("XLONG"), latitude=lazy("XLAT"))


def valid_times(dataset: xr.Dataset) -> np.ndarray:
    """Return the times, which WRF writes as text like 2005-08-28_12:00:00."""
    texts = np.ravel(dataset.variables["Times"].values).astype(str)
    return np.array([text.replace("_", "T") for text in texts], "datetime64[s]")


def _on_mass_points(variable: xr.Variable) -> xr.Variable:
    for dim in map(str, variable.dims):
        if dim.endswith("_stag"):
            mean = (variable.isel({dim: slice(1, None)}) + variable.isel({dim: slice(None, -1)})) / 2
            return xr.Variable([str(each).removesuffix("_stag") for each in mean.dims], mean.data)
    return variable
