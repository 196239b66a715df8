"""Moist thermodynamics. Pressure is in hPa, temperature in K, specific humidity in kg/kg."""

from enum import Enum

import numpy as np

GRAVITY = 9.80665  # m/s2, WMO standard gravity, which defines the geopotential metre
DRY_AIR_GAS_CONSTANT = 287.06  # J/kg/K
MASS_RATIO = 0.62198  # water vapour to dry air
METRES_PER_KELVIN = DRY_AIR_GAS_CONSTANT / GRAVITY  # thickness of one e-fold of pressure
LAPSE_RATE = 0.0065  # K/m, ICAO standard troposphere
LAPSE_EXPONENT = LAPSE_RATE * METRES_PER_KELVIN  # T is proportional to p to this power
STANDARD_PRESSURE = 1013.25  # hPa
TRIPLE_POINT = 273.16  # K


class Saturation(Enum):
    """What a relative humidity refers to: the span (K) below 0 C in which water gives way to ice, and its power."""

    WATER = (np.inf, 1)  # the WMO definition
    ECMWF = (23.0, 2)
    GFS = (20.0, 1)
    ICE = (1e-3, 1)


def saturation_pressure(temperature: np.ndarray, over: Saturation = Saturation.WATER) -> np.ndarray:
    """Return the saturation vapour pressure (hPa), by the Tetens formula with the constants of ECMWF's IFS.

    e = 6.1121 exp(a (T - 273.16) / (T - b)), with a, b = 17.502, 32.19 for water and 22.587, -0.7 for ice.
    """
    celsius = temperature - TRIPLE_POINT
    water = 6.1121 * np.exp(17.502 * celsius / (temperature - 32.19))
    if over is Saturation.WATER:
        return water
    ice = 6.1121 * np.exp(22.587 * celsius / (temperature + 0.7))
    span, power = over.value
    return ice + np.clip(1 + celsius / span, 0, 1) ** power * (water - ice)


def specific_humidity(vapour_pressure: np.ndarray, pressure: np.ndarray) -> np.ndarray:
    """Return q = 0.622 e / (p - 0.378 e). In the warm, thin upper stratosphere e is held to a tenth of p."""
    vapour_pressure = np.minimum(vapour_pressure, 0.1 * pressure)
    return MASS_RATIO * vapour_pressure / (pressure - (1 - MASS_RATIO) * vapour_pressure)


def virtual_temperature(temperature: np.ndarray, humidity: np.ndarray) -> np.ndarray:
    """Return Tv = T (1 + 0.608 q)."""
    return temperature * (1 + (1 / MASS_RATIO - 1) * humidity)
