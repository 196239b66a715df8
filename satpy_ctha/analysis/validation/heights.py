"""Other measures of height, as the geopotential metres above sea level that ours are."""

import dataclasses
import datetime as dt

import numpy as np

from satpy_ctha.nwp import Atmosphere
from satpy_ctha.nwp.settings import Settings
from satpy_ctha.nwp.thermodynamics import GRAVITY

_EARTH_RADIUS = 6371e3  # m
_LOG_PRESSURES = np.linspace(np.log(30.0), np.log(1100.0), 64)  # of hPa
_CELL = 2.0  # degrees; the climatology is coarser


def geopotential_height(altitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """Return the geopotential height of a distance above sea level (m), with WGS 84's gravity at a latitude."""
    sine_squared = np.sin(np.radians(latitude)) ** 2
    gravity = 9.7803253 * (1 + 1.931853e-3 * sine_squared) / np.sqrt(1 - 6.69438e-3 * sine_squared)
    return gravity / GRAVITY * altitude * _EARTH_RADIUS / (_EARTH_RADIUS + altitude)


def typical_height(pressure: np.ndarray, longitude: np.ndarray, latitude: np.ndarray, time: float) -> np.ndarray:
    """Return the climatology's height (m) at finite pressures (hPa) and positions, for a time in s since 1970."""
    if not pressure.size:
        return np.empty(0)
    cells, cell = np.unique(np.rint(longitude / _CELL) + 1j * np.rint(latitude / _CELL), return_inverse=True)
    settings = dataclasses.replace(Settings.from_config(), require_nwp=False)
    climate = Atmosphere(dt.datetime(1970, 1, 1) + dt.timedelta(seconds=time), settings)
    heights = climate.columns(cells.real * _CELL, cells.imag * _CELL, np.exp(_LOG_PRESSURES)).height
    level = np.interp(np.log(pressure), _LOG_PRESSURES, np.arange(len(_LOG_PRESSURES)))
    above = np.minimum(level.astype(int), len(_LOG_PRESSURES) - 2)
    return heights[cell, above] + (level - above) * (heights[cell, above + 1] - heights[cell, above])
