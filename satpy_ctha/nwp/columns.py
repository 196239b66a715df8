"""Profiles on the fixed pressure levels of the forward model."""

from dataclasses import dataclass

import numpy as np

from satpy_ctha.nwp.climatology import Climatology
from satpy_ctha.nwp.completion import State, continue_humidity, continue_temperature
from satpy_ctha.nwp.thermodynamics import virtual_temperature
from satpy_ctha.nwp.vertical import Interpolation, height_at, thickness, warmed_downwards

DRIEST = 1e-6  # kg/kg; a file's zero is rounding, as even the stratosphere holds more than this
STRATOSPHERE = 100.0  # hPa
STRATOSPHERIC_HUMIDITY = (2e-6, 5e-6)  # kg/kg


@dataclass
class Columns:
    """Finite, C-contiguous float32 profiles on (point, level), top first, and surface values on (point,)."""

    temperature: np.ndarray  # K
    specific_humidity: np.ndarray  # kg/kg
    height: np.ndarray  # geopotential m above sea level
    surface_pressure: np.ndarray  # hPa
    surface_height: np.ndarray  # m
    skin_temperature: np.ndarray  # K
    land_fraction: np.ndarray  # 0 to 1
    from_climatology: np.ndarray  # bool
    snow_fraction: np.ndarray  # of the land, 0 to 1; NaN where the files do not say
    sea_ice_fraction: np.ndarray  # of the sea, likewise
    eastward_wind: np.ndarray | None = None  # m/s; zero where `from_climatology`
    northward_wind: np.ndarray | None = None


def on_levels(state: State, pressure: np.ndarray, climate: Climatology, trust_stratosphere: bool) -> State:
    """Return the profiles on other levels (hPa, one column), carried on under the ground and above the top.

    A relative humidity in whole percent, or a radiosonde's, says nothing useful about the stratosphere. Without
    `trust_stratosphere`, humidity there is held to the observed range.
    """
    source, target = np.log(state.pressure), np.log(pressure)
    to, top = Interpolation(source, target), source[:1]
    temperature = continue_temperature(to(state.temperature), target, top, source[-1:], climate)
    humidity = np.maximum(state.humidity, DRIEST)
    if not trust_stratosphere:
        humidity = np.where(state.pressure < STRATOSPHERE, np.clip(humidity, *STRATOSPHERIC_HUMIDITY), humidity)
    log_humidity = np.log(humidity)
    humidity = np.maximum(continue_humidity(np.exp(to(log_humidity)), target, top, temperature, climate), DRIEST)
    virtual = virtual_temperature(state.temperature, state.humidity)
    height = height_at(to, state.height, virtual)

    level, air, reached = top[0], virtual[0], state.height[0]
    for row in np.flatnonzero((target < top).any(axis=1))[::-1]:
        beyond = target[row] < top[0]
        reached = np.where(beyond, reached + thickness(air, temperature[row], level - target[row]), reached)
        level, air = np.where(beyond, target[row], level), np.where(beyond, temperature[row], air)
        height[row] = np.where(beyond, reached, height[row])

    # What a model writes under its ground differs between centres, and may be anything.
    ground = np.log(state.surface["surface_pressure"])[None]
    to_ground = Interpolation(source, ground)
    rows = np.flatnonzero((target > ground).any(axis=1))
    depth = target[rows] - ground
    air = warmed_downwards(to_ground(state.temperature), ground - source[-1:])
    moisture, buried = np.exp(to_ground(log_humidity)), warmed_downwards(air, depth)
    lower = state.surface["surface_height"] - virtual_temperature(thickness(air, buried, depth), moisture)
    for values, replacement in ((temperature, buried), (humidity, moisture), (height, lower)):
        values[rows] = np.where(depth > 0, replacement, values[rows])
    winds = {name: to(values) for name, values in state.winds.items()}
    return State(pressure, temperature, humidity, height, winds, state.surface)


def merge(parts: list[tuple[np.ndarray, State]], from_climatology: np.ndarray) -> dict[str, np.ndarray]:
    """Put states that each hold some of the points together, as arrays with the points first."""
    merged: dict[str, np.ndarray] = {}
    for points, state in parts:
        upper = {"temperature": state.temperature, "specific_humidity": state.humidity, "height": state.height}
        for name, values in (upper | state.winds | state.surface).items():
            if name not in merged:
                merged[name] = np.zeros((from_climatology.size, *values.shape[:-1]), np.float32)
            merged[name][points] = values.T
    return merged | {"from_climatology": from_climatology}
