"""Hand-built Scenes of made-up clouds over the Atlantic, in the ICAO atmosphere.

Their radiances come from our own forward model, so tests on them show consistency, not accuracy.
"""

from datetime import datetime, timedelta

import dask.array as da
import numpy as np
import xarray as xr
from pyresample.geometry import AreaDefinition
from satpy import Scene

from satpy_ctha.nwp import as_dataset
from satpy_ctha.radiance import PRESSURE_LEVELS, find_channel, integrate, optical_depth, surface_emissivity

TIME = datetime(2020, 4, 1, 12)
SEVIRI = {"WV_062": 6.25, "WV_073": 7.35, "IR_087": 8.7, "IR_108": 10.8, "IR_120": 12.0, "IR_134": 13.4}
ZENITH_ANGLE = 42.4  # of the default area's middle, 30 N 22 W, from 0 E
ICE = {6.2: 1.0, 7.3: 0.98, 8.5: 0.94, 10.35: 0.92, 10.8: 1.0, 11.2: 1.0, 12.0: 1.06, 13.3: 1.09}  # optical depths
ORBIT = {"projection_longitude": 0.0, "projection_latitude": 0.0, "projection_altitude": 35785831.0}
HEIGHTS = np.concatenate([np.arange(0.0, 4000, 200), np.arange(4000, 20000, 500), np.arange(20000, 60001, 4000)])
ICAO = np.maximum(288.15 - 6.5e-3 * HEIGHTS, 216.65)  # and isothermal above 20 km too


def geostationary_area(shape=(64, 64), centre=(-2.0e6, 3.05e6), pixel_size=3000.0):
    half = np.array(shape[::-1]) * pixel_size / 2
    projection = {"proj": "geos", "h": 35785831.0, "a": 6378169.0, "b": 6356583.8, "lon_0": 0.0}
    return AreaDefinition("sky", "", "", projection, shape[1], shape[0], (*(centre - half), *(centre + half)))


def hydrostatic_pressure(temperature):
    layers = np.diff(HEIGHTS) * 9.80665 / (287.05 * (temperature[1:] + temperature[:-1]) / 2)
    return 1013.25 * np.exp(-np.concatenate([[0], np.cumsum(layers)]))


def humidity(moistening=1.0):
    return np.maximum(7e-3 * np.exp(-HEIGHTS / 2000) * np.where(HEIGHTS > 3000, moistening, 1), 3e-6)


def nwp(temperature=ICAO, skin=289.0, time=TIME, land=0.0, longitudes=(-90.0, -45.0, 0.0, 45.0, 90.0)):
    grid = {"latitude": np.linspace(-90, 90, 7), "longitude": list(longitudes)}
    shape = tuple(len(axis) for axis in grid.values())

    def field(values, units, levels=("pressure_level",)):
        data = np.multiply.outer(values, np.ones(shape))[None]
        return ("valid_time", *levels, *grid), data, {"units": units}

    variables = {
        "t": field(temperature, "K"),
        "q": field(humidity(), "kg kg**-1"),
        "z": field(HEIGHTS * 9.80665, "m**2 s**-2"),
        "sp": field(101325.0, "Pa", ()),
        "skt": field(skin, "K", ()),
        "lsm": field(land, "(0 - 1)", ()),
    }
    levels = ("pressure_level", hydrostatic_pressure(temperature), {"units": "hPa"})
    return xr.Dataset(variables, {"valid_time": [time], "pressure_level": levels, **grid})


def brightness_temperatures(layers, channels, shape, temperature=ICAO, skin=289.0, moistening=1.0, grey=False):
    """Return each channel's image under layers (height in m, window emissivity), the lowest first."""
    log_pressure = -np.log(hydrostatic_pressure(temperature))
    air, vapour = (
        np.interp(-np.log(PRESSURE_LEVELS), log_pressure, a)[None] for a in (temperature, humidity(moistening))
    )
    depth = optical_depth(channels, air, vapour, [ZENITH_ANGLE], [30.0], TIME)
    simulated = integrate(channels, depth, air, [1013.25])
    clear = simulated.clear([skin], surface_emissivity(channels, [ZENITH_ANGLE], False))[0]
    images = []
    for channel, radiance, overcast in zip(channels, clear, simulated.overcast[0], strict=True):
        for height, emissivity in layers:
            opaque = np.interp(-np.interp(height, HEIGHTS, log_pressure), np.log(PRESSURE_LEVELS), overcast)
            ratio = np.interp(channel.wavelength, list(ICE), list(ICE.values())) if height > 6000 and not grey else 1
            radiance = opaque + (1 - emissivity) ** ratio * (radiance - opaque)
        images.append(np.broadcast_to(channel.brightness_temperature(radiance), shape))
    return images


def scene_of(images, area=None, profiles="icao", chunks=-1, **attrs):
    """Return a Scene of SEVIRI images (name -> array), unless the attributes say otherwise."""
    scene = Scene()
    area = area or geostationary_area(next(iter(images.values())).shape)
    defaults = {"sensor": "seviri", "platform_name": "Meteosat-11", "units": "K", "orbital_parameters": ORBIT}
    defaults |= {"area": area, "start_time": TIME, "end_time": TIME + timedelta(minutes=12)}
    attrs = {key: value for key, value in (defaults | attrs).items() if value is not None}
    for name, image in images.items():
        scene[name] = xr.DataArray(da.from_array(np.array(image, np.float32), chunks), dims=("y", "x"), attrs=attrs)
    if profiles is not None:
        scene["ctha_nwp"] = as_dataset(nwp() if isinstance(profiles, str) else profiles)
    return scene


def sky(layers=(), shape=(64, 64), names=SEVIRI, noise=0.05, truth=None, **options):
    """Return a SEVIRI Scene of the layers; ``truth`` says how the real atmosphere differs from ICAO's."""
    channels = [find_channel("seviri", "Meteosat-11", name) for name in names]
    random = np.random.default_rng(0)
    images = brightness_temperatures(layers, channels, shape, **(truth or {}))
    return scene_of({n: i + random.normal(0, noise, shape) for n, i in zip(names, images, strict=True)}, **options)


def sheet(shape=(64, 64), thinnest=0.2, thickest=0.8, clear_columns=16):
    """Return the emissivity of a rippled sheet with clear sky to its left."""
    rows, columns = np.indices(shape)
    ripple = 0.5 + 0.5 * np.sin(rows / 3.0) * np.cos(columns / 4.0)
    return np.where(columns >= clear_columns, thinnest + (thickest - thinnest) * ripple, 0.0)


def products(scene, *names):
    """Return the values of the ``ctha_`` products."""
    scene.load([f"ctha_{name}" for name in names])
    values = da.compute(*(scene[f"ctha_{name}"].data for name in names))
    return values if len(names) > 1 else values[0]
