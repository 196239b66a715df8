"""A simulated Meteosat-9 scene over the South Atlantic, whose clouds and winds are known."""

from datetime import datetime
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from pyresample import create_area_def
from satpy import Scene
from satpy.dataset import WavelengthRange

from satpy_ctha import radiance as rt
from satpy_ctha.nwp import as_dataset

TIME = datetime(2020, 6, 1, 12)
SHAPE = (128, 256)
CHANNELS = {"IR_108": 10.8, "IR_120": 12.0, "WV_062": 6.25, "IR_134": 13.4}
SHEAR = 3e-3  # m/s for each m of height
GEOSTATIONARY = {"proj": "geos", "lon_0": 0, "h": 35785831, "a": 6378169, "b": 6356583.8}


def icao(pressure):
    """Temperature (K) and height (m) of the ICAO atmosphere."""
    low = np.maximum(pressure, 226.32) / 1013.25
    height = 44330.8 * (1 - low**0.190263) + 6341.6 * np.log(np.maximum(226.32 / pressure, 1))
    return 288.15 * low**0.190263, height


def humidity(pressure):
    return np.maximum(0.006 * (pressure / 1013.25) ** 3.5, 3e-6)


def nwp(skin_temperature=289.0, moisture=1.0, winds=True, longitudes=(-30.0, -15.0, 0.0, 15.0)):
    pressure = np.array([10.0, 30, 50, 70, *np.arange(100, 1001, 25)])
    temperature, height = icao(pressure)
    profiles = {"t": (temperature, "K"), "q": (moisture * humidity(pressure), "kg kg-1"), "gh": (height, "gpm")}
    if winds:
        profiles |= {"u": (SHEAR * height, "m s-1"), "v": (np.full_like(height, 5), "m s-1")}
    surface = {"sp": (101325.0, "Pa"), "skt": (skin_temperature, "K"), "lsm": (0.0, "1")}
    data = xr.Dataset(
        {name: ("pressure_level", values, {"units": units}) for name, (values, units) in profiles.items()}
    )
    data = data.assign({name: ((), value, {"units": units}) for name, (value, units) in surface.items()})
    data = data.assign_coords(pressure_level=("pressure_level", pressure, {"units": "hPa"}))
    return data.expand_dims(valid_time=[TIME], latitude=[-40.0, -20.0, 0.0], longitude=list(longitudes)).copy(deep=True)


def images():
    """Cirrus at 300 hPa around pixel (48, 48) and around (64, 128), stratus at 800 hPa, and a gap in the data."""
    channels = [rt.find_channel("seviri", "Meteosat-9", name) for name in CHANNELS]
    temperature = icao(rt.PRESSURE_LEVELS[None])[0]
    depth = rt.optical_depth(channels, temperature, humidity(rt.PRESSURE_LEVELS[None]), [24], [-19], TIME)
    radiances = rt.integrate(channels, depth, temperature, [1013.25])
    clear = radiances.clear([289.0], rt.surface_emissivity(channels, [24], False))[0]
    y, x = np.indices(SHAPE)
    cirrus = sum(0.6 * np.clip(1.2 - np.hypot(y - r, x - c) / 12, 0, 1) for r, c in ((48, 48), (64, 128)))
    cirrus[cirrus < 0.1] = 0
    stratus = (y >= 96) & (y < 120) & (x >= 192) & (x < 216)
    found = {}
    for n, channel in enumerate(channels):
        high, low = np.interp([300, 800], rt.PRESSURE_LEVELS, radiances.overcast[0, n])
        amount = 1 - (1 - cirrus) ** (1.1 if channel.name == "IR_120" else 1)
        image = channel.brightness_temperature(np.where(stratus, low, clear[n] + amount * (high - clear[n])))
        if channel.name == "WV_062":  # with no noise, even the stratus would correlate with the window
            image = image + 0.05 * (-1) ** (y + x)
        found[channel.name] = np.where((y < 32) & (x >= 224), np.nan, image).astype(np.float32)
    return found


def scene(channels=None, model="true", chunks=-1, area=None):
    area = area or create_area_def("sea", GEOSTATIONARY, shape=SHAPE, center=(-8e5, -2e6), resolution=3000.0, units="m")
    result = Scene()
    for name, image in (images() if channels is None else channels).items():
        attrs = {"area": area, "start_time": TIME, "end_time": TIME, "sensor": "seviri", "platform_name": "Meteosat-9"}
        attrs |= {"units": "K", "calibration": "brightness_temperature", "standard_name": "toa_brightness_temperature"}
        attrs["wavelength"] = WavelengthRange(CHANNELS[name] - 0.4, CHANNELS[name], CHANNELS[name] + 0.4)
        attrs["orbital_parameters"] = {"satellite_nominal_longitude": 0.0, "satellite_nominal_latitude": 0.0}
        result[name] = xr.DataArray(image, dims=("y", "x"), attrs=attrs).chunk(chunks)
    if model is not None:
        result["ctha_nwp"] = as_dataset(nwp() if isinstance(model, str) else model)
    return result


@pytest.fixture(scope="session")
def world():
    """The makers of the scene's parts, and what is true of it."""
    return SimpleNamespace(
        scene=scene,
        images=images,
        nwp=nwp,
        projection=GEOSTATIONARY,
        shear=SHEAR,
        cirrus={"row": 48, "column": 48},
        cirrus_on_seam={"row": 64, "column": 128},
        stratus={"row": 108, "column": 204},
        clear={"row": 100, "column": 60},
        gap={"row": 16, "column": 240},
    )


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    """The scene and its NWP on disk, as the commands' arguments."""
    folder = tmp_path_factory.mktemp("scene")
    path = folder / "Meteosat-9-seviri-20200601120000-20200601120000.nc"
    scene(model=None).save_datasets(writer="cf", filename=str(path))
    nwp().to_netcdf(folder / "model.nc")
    return [str(path), "--nwp", str(folder / "model.nc")]
