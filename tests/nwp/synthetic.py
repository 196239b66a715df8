"""An atmosphere with a formula for every value, and writers for it."""

import datetime as dt
import warnings

import eccodes
import numpy as np
import xarray as xr

from satpy_ctha.errors import CthaWarning
from satpy_ctha.nwp import open_profiles

NOON = dt.datetime(2020, 6, 1, 12)
LEVELS = np.array([1000, 925, 850, 700, 600, 500, 400, 300, 250, 200, 150, 100, 50, 10.0])
MODEL_LEVELS = np.r_[np.geomspace(0.005, 90, 20), np.linspace(100, 1100, 41)]  # 500 hPa is entry 36


def icao_temperature(pressure):
    return np.maximum(288.15 * (pressure / 1013.25) ** 0.190263, 216.65)


def icao_height(pressure):
    troposphere = 44330.8 * (1 - (pressure / 1013.25) ** 0.190263)
    return np.where(pressure > 226.32, troposphere, 11000 + 6341.62 * np.log(226.32 / pressure))


def anomaly(longitude, latitude):
    return 3 * np.sin(np.radians(longitude)) + 0.05 * np.asarray(latitude)


def temperature(pressure, longitude, latitude):
    return icao_temperature(pressure) + anomaly(longitude, latitude)


def humidity(pressure):
    return np.maximum(0.008 * (pressure / 1000) ** 4, 3e-6)


def era5(longitude=range(-20, 21, 2), latitude=range(60, 29, -2), time=NOON, levels=LEVELS, warming=0.0):
    """Return a complete dataset laid out as the CDS does."""
    coords = {
        "valid_time": [np.datetime64(time, "ns")],
        "pressure_level": ("pressure_level", np.array(levels, float), {"units": "hPa"}),
        "latitude": np.array(latitude, float),
        "longitude": np.array(longitude, float),
    }
    dataset = xr.Dataset(coords=coords)
    pressure, y, x = np.meshgrid(levels, latitude, longitude, indexing="ij")
    upper = {
        "t": (temperature(pressure, x, y) + warming, "K"),
        "q": (humidity(pressure), "kg kg**-1"),
        "z": (icao_height(pressure) * 9.80665, "m**2 s**-2"),
        "u": (0 * x + 10.0, "m s**-1"),
        "v": (0 * x - 5.0, "m s**-1"),
    }
    for name, (values, units) in upper.items():
        dataset[name] = (tuple(coords), values[None], {"units": units})
    for name, value, units in (("sp", 101325.0, "Pa"), ("skt", 290.0, "K"), ("lsm", 0.25, "(0 - 1)")):
        dataset[name] = (("valid_time", "latitude", "longitude"), np.full((1, *x.shape[1:]), value), {"units": units})
    return dataset


def grib_messages(sample="regular_ll_pl_grib2", keys=None, warming=0.0, levels=LEVELS, wind=(10.0, -5.0)):
    """Return messages of t, u and v, evaluated where ecCodes says that the grid's points are."""
    handle = eccodes.codes_grib_new_from_samples(sample)
    for key, value in ({"dataDate": 20200601, "dataTime": 1200, "typeOfLevel": "isobaricInhPa"} | (keys or {})).items():
        eccodes.codes_set(handle, key, value)
    if keys and ("Ni" in keys or "Nx" in keys):
        eccodes.codes_set_values(handle, np.zeros(eccodes.codes_get(handle, "Ni") * eccodes.codes_get(handle, "Nj")))
    longitude, latitude = (eccodes.codes_get_array(handle, key) for key in ("longitudes", "latitudes"))
    messages = []
    for level in levels:
        values = temperature(level, longitude, latitude) + warming, wind[0] + 0 * latitude, wind[1] + 0 * latitude
        for name, field in zip("tuv", values, strict=True):
            for key, value in (("shortName", name), ("level", int(level)), ("bitsPerValue", 16)):
                eccodes.codes_set(handle, key, value)
            eccodes.codes_set_values(handle, field)
            messages.append(eccodes.codes_get_message(handle))
    eccodes.codes_release(handle)
    return messages


def sample(source, longitude=(3.3,), latitude=(45.7,), time=NOON, **options):
    """Sample without the warning about filled fields."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CthaWarning)
        return open_profiles(source).sample(longitude, latitude, time, **options)


def at(profiles, name, pressure=500):
    """Return a variable at each point, on the level nearest a pressure."""
    return profiles[name].values[:, np.abs(profiles.pressure.values[0] - pressure).argmin()]


def written(path, content):
    if isinstance(content, xr.Dataset):
        content.to_netcdf(path)
    else:
        path.write_bytes(content if isinstance(content, bytes) else b"".join(content))
    return path
