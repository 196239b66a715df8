"""A made-up Meteosat scene over the Atlantic, and its NWP, for the demo and for tests.

Radiances come from this package's forward model, so a retrieval from them shows how it works, not how accurate it is.
"""

import datetime as dt
from typing import NamedTuple

import dask.array as da
import numpy as np
import xarray as xr
from pyresample.geometry import AreaDefinition
from satpy import Scene
from satpy.coords import add_crs_xy_coords
from satpy.dataset.dataid import WavelengthRange
from scipy import ndimage

from satpy_ctha.earth.maps import surface_at
from satpy_ctha.earth.view import Satellite, satellite_zenith_angle
from satpy_ctha.radiance import PRESSURE_LEVELS, find_channel, integrate, optical_depth, surface_emissivity

_START, _END = dt.datetime(2024, 6, 15, 12, 0), dt.datetime(2024, 6, 15, 12, 15)
_PLATFORM, _SATELLITE = "Meteosat-10", Satellite(0.0, 0.0, 35785831.0)
FILE_NAME = f"{_PLATFORM}-seviri-simulated-{_START:%Y%m%d%H%M%S}-{_END:%Y%m%d%H%M%S}.nc"
"""A name that satpy's ``satpy_cf_nc`` reader takes."""

_AREA = AreaDefinition(
    "atlantic",
    "West of Iberia",
    "geos",
    {"proj": "geos", "lon_0": _SATELLITE.longitude, "h": _SATELLITE.altitude, "ellps": "WGS84"},
    *(384, 256, (-1752e3, 3402e3, -600e3, 4170e3)),
)
# Central wavelength in um, and the optical depth of ice relative to 11 um.
_CHANNELS = {
    "WV_062": (6.25, 1.00),
    "WV_073": (7.35, 0.98),
    "IR_087": (8.7, 0.94),
    "IR_108": (10.8, 1.00),
    "IR_120": (12.0, 1.06),
    "IR_134": (13.4, 1.09),
}
_NOISE = 0.1  # K
_SEED = 1998
_SEA_TEMPERATURE, _LAPSE_RATE, _TROPOPAUSE = 292.0, 6.5e-3, 12000.0  # K, K/m, m
_SURFACE_PRESSURE = 1015.0  # hPa
_GRAVITY_OVER_GAS_CONSTANT = 9.80665 / 287.05  # K/m
_HEIGHTS = np.arange(-1000.0, 80e3, 20.0)  # m


class Cloud(NamedTuple):
    """A layer on the scene's grid: its top in m, and its optical depth at 11 um along the line of sight."""

    top: np.ndarray
    optical_depth: np.ndarray


def _profile(pressure: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return height (m), temperature (K) and specific humidity (kg/kg) of the one air mass, at pressures in hPa."""
    column = _SEA_TEMPERATURE - _LAPSE_RATE * np.minimum(_HEIGHTS, _TROPOPAUSE)
    column += 1.5e-3 * np.clip(_HEIGHTS - _TROPOPAUSE, 0, 35e3)
    log_drop = np.cumsum(_GRAVITY_OVER_GAS_CONSTANT / column) * (_HEIGHTS[1] - _HEIGHTS[0])  # hydrostatic
    height = np.interp(np.log(_SURFACE_PRESSURE / pressure), log_drop - np.interp(0, _HEIGHTS, log_drop), _HEIGHTS)
    temperature = np.interp(height, _HEIGHTS, column)
    saturation = 6.112 * np.exp(17.67 * (temperature - 273.15) / (temperature - 29.65))  # hPa, Magnus's formula
    relative = np.interp(height, [1000, 3000, _TROPOPAUSE, _TROPOPAUSE + 1500], [0.8, 0.35, 0.25, 0.0])
    return height, temperature, np.maximum(0.622 * relative * saturation / pressure, 3e-6)


def nwp() -> xr.Dataset:
    """Return the scene's atmosphere as a CF dataset on pressure levels."""
    pressure = np.array([1000, 975, 950, 925, *range(900, 250, -50), *range(250, 75, -25), 70, 50, 30, 20, 10, 5, 1.0])
    coords = {
        "time": ("time", [np.datetime64(_START, "ns")], {"standard_name": "time"}),
        "level": ("level", pressure, {"standard_name": "air_pressure", "units": "hPa"}),
        "latitude": ("latitude", np.arange(30.0, 52.0), {"standard_name": "latitude", "units": "degrees_north"}),
        "longitude": ("longitude", np.arange(-32.0, 0.0), {"standard_name": "longitude", "units": "degrees_east"}),
    }
    file = xr.Dataset(coords=coords, attrs={"title": "Simulated NWP for the satpy-ctha demo"})
    height, temperature, humidity = (xr.DataArray(values, dims="level") for values in _profile(pressure))
    for name, values, units in (
        ("geopotential_height", height, "m"),
        ("air_temperature", temperature, "K"),
        ("specific_humidity", humidity, "kg kg-1"),
        ("surface_temperature", xr.DataArray(_SEA_TEMPERATURE), "K"),
        ("surface_air_pressure", xr.DataArray(_SURFACE_PRESSURE), "hPa"),
        ("surface_altitude", xr.DataArray(0.0), "m"),
    ):
        field = values.expand_dims({dim: file.sizes[dim] for dim in ("time", "latitude", "longitude")})
        field = field.transpose(*coords, missing_dims="ignore").astype(np.float32)
        file[name] = field.assign_attrs(standard_name=name, units=units)
    return file


def clouds() -> dict[str, Cloud]:
    """Return the layers, lowest first."""
    random = np.random.default_rng(_SEED)
    y, x = np.indices(_AREA.shape) / _AREA.height

    def texture(*sizes: float | tuple[float, float]) -> np.ndarray:
        """Return noise of about unit spread, with features of these sizes in pixels."""
        fields = [ndimage.gaussian_filter(random.standard_normal(y.shape), size) for size in sizes]
        return np.sum([field / field.std() / 2**n for n, field in enumerate(fields)], axis=0)

    deck = 1 - np.hypot((x - 0.3) / 0.42, (y - 0.78) / 0.26) + 0.16 * texture(10, 3, 1)
    band = np.exp(-(((y - 0.42 + 0.24 * x + 0.05 * np.sin(5 * x)) / 0.13) ** 2))
    anvil = 1 - np.hypot((x - 1.02) / 0.22, (y - 0.68) / 0.15) + 0.06 * texture(6, 2)
    core = np.exp(-((np.hypot(x - 0.97, y - 0.69) / 0.05) ** 2))
    return {
        "low cloud": Cloud(1500 + 120 * texture(14, 2), 40 * np.maximum(deck, 0)),
        "cirrus": Cloud(
            9200 + 900 * x + 150 * texture(20), np.maximum(band * (1.5 + 0.5 * texture((3, 14), (1, 5))) - 0.35, 0)
        ),
        "storm": Cloud(10600 + 700 * np.clip(anvil, 0, 1) + 800 * core, 25 * np.maximum(anvil, 0) ** 1.5),
    }


def scene() -> Scene:
    """Return six infrared channels. Each cloud emits from its top and does not scatter."""
    random, layers = np.random.default_rng(_SEED + 1), clouds()
    longitude, latitude = _AREA.get_lonlats()
    zenith_angle = satellite_zenith_angle(longitude, latitude, _SATELLITE)
    land, elevation = surface_at(longitude, latitude)

    # One profile serves the whole scene, so radiances need a table over the viewing angle only.
    angles = np.linspace(zenith_angle.min(), zenith_angle.max(), 16)
    height, *air = _profile(PRESSURE_LEVELS)
    temperature, humidity = (np.tile(values, (len(angles), 1)) for values in air)
    each = np.ones_like(angles)
    channels = [find_channel("seviri", _PLATFORM, name) for name in _CHANNELS]
    depth = optical_depth(channels, temperature, humidity, angles, latitude.mean() * each, _START)
    radiances = integrate(channels, depth, temperature, _SURFACE_PRESSURE * each)
    sea, soil = (radiances.clear(_SEA_TEMPERATURE * each, surface_emissivity(channels, angles, on)) for on in (0, 1))
    angle_index = np.interp(zenith_angle, angles, np.arange(len(angles)))

    def overcast(channel: int, top: np.ndarray | float) -> np.ndarray:
        level = np.interp(-top + 0 * angle_index, -height, np.arange(len(height)))
        return ndimage.map_coordinates(radiances.overcast[:, channel], [angle_index, level], order=1, mode="nearest")

    result = Scene()
    for n, (channel, (wavelength, ice)) in enumerate(zip(channels, _CHANNELS.values(), strict=True)):
        radiance = np.where(land, *(np.interp(zenith_angle, angles, clear[:, n]) for clear in (soil, sea)))
        radiance += overcast(n, elevation) - overcast(n, 0.0)  # high ground is colder
        for cloud in layers.values():
            radiance += -np.expm1(-ice * cloud.optical_depth) * (overcast(n, cloud.top) - radiance)
        measured = channel.brightness_temperature(radiance) + random.normal(0, _NOISE, radiance.shape)
        result[channel.name] = _dataset(measured, wavelength)
    return result


def _dataset(temperature: np.ndarray, wavelength: float) -> xr.DataArray:
    attrs = {
        "area": _AREA,
        "start_time": _START,
        "end_time": _END,
        "platform_name": _PLATFORM,
        "sensor": "seviri",
        "wavelength": WavelengthRange(round(wavelength - 0.4, 2), wavelength, round(wavelength + 0.4, 2)),
        "resolution": 3000,
        "calibration": "brightness_temperature",
        "standard_name": "toa_brightness_temperature",
        "units": "K",
        "orbital_parameters": {f"projection_{key}": value for key, value in _SATELLITE._asdict().items()},
        "simulated": "by satpy-ctha demo; no satellite measured this",
    }
    image = xr.DataArray(da.from_array(temperature.astype(np.float32)), dims=("y", "x"), attrs=attrs)
    return add_crs_xy_coords(image, _AREA)
