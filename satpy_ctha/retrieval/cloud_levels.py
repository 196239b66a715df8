"""The levels on which cloud tops are sought, and landmarks of the temperature profile."""

import numpy as np

from satpy_ctha._numerics.interpolation import at_level, within
from satpy_ctha._numerics.jit import leaf

LEVELS = 48
LAPSE_RATE = 6.5e-3  # K/m, of the standard atmosphere
_OVERSHOOT_LAPSE_RATE = 7.3e-3  # K/m; an overshooting top goes on cooling, less than dry air would as it mixes
_TOP_PRESSURE = 65.0  # hPa
_SEA_LEVEL_PRESSURE = 1013.25  # hPa
_TROPOPAUSE_LAPSE_RATE = 2e-3  # K/m, from the WMO's definition
_LOWEST_TROPOPAUSE = 450.0  # hPa

# The ICAO standard atmosphere (Doc 7488): T = 288.15 K - 6.5 K/km up to 11 km, and 216.65 K from there to 20 km.
_ICAO_EXPONENT, _ICAO_HEIGHT = 0.190263, 44330.77  # R * lapse / g; m
_ICAO_TROPOPAUSE_PRESSURE, _ICAO_SCALE_HEIGHT = 226.3206, 6341.62  # hPa; m
_FOOT = 0.3048  # m


def _sigma_levels() -> np.ndarray:
    """Return each level's share of the way from the top to the ground: 200 m apart low down, 600 m at the top."""
    height = np.concatenate([[0], np.cumsum(np.linspace(200, 600, LEVELS - 1))])[::-1]
    low = _SEA_LEVEL_PRESSURE * (1 - np.minimum(height, 11000) / _ICAO_HEIGHT) ** (1 / _ICAO_EXPONENT)
    pressure = low * np.exp(-np.maximum(height - 11000, 0) / _ICAO_SCALE_HEIGHT)
    return ((pressure - pressure[0]) / (pressure[-1] - pressure[0])).astype(np.float32)


def terrain_following_pressure(surface_pressure: np.ndarray) -> np.ndarray:
    """Return the levels' pressure on (point, level). The last is the ground, so neighbours interpolate by index."""
    return _TOP_PRESSURE + (surface_pressure[:, None] - _TOP_PRESSURE) * _sigma_levels()


def flight_level(pressure: np.ndarray) -> np.ndarray:
    """Return the ICAO pressure altitude in hundreds of feet of a pressure in hPa.

    >>> round(float(flight_level(np.array(300.0))))
    301
    """
    depth = np.log(pressure * (1 / _ICAO_TROPOPAUSE_PRESSURE))  # numpy vectorises log and exp, but not powers
    at_tropopause = (_ICAO_TROPOPAUSE_PRESSURE / _SEA_LEVEL_PRESSURE) ** _ICAO_EXPONENT
    low = _ICAO_HEIGHT * (1 - at_tropopause * np.exp(_ICAO_EXPONENT * np.maximum(depth, 0)))
    return (low - _ICAO_SCALE_HEIGHT * np.minimum(depth, 0)) * (1 / (100 * _FOOT))


def tropopause_level(pressure: np.ndarray, height: np.ndarray, temperature: np.ndarray) -> np.ndarray:
    """Return each profile's tropopause: the level from which no higher one is reached by cooling 2 K/km or more.

    This is the WMO's criterion without its 2 km limit, so of two tropopauses it takes the one that caps cloud.
    """
    warmth = np.where(pressure <= _LOWEST_TROPOPAUSE, temperature + _TROPOPAUSE_LAPSE_RATE * height, np.inf)
    return warmth.argmin(axis=-1).astype(np.float32)


@leaf
def _at_levels(profiles: np.ndarray, levels: np.ndarray, out: np.ndarray) -> None:
    for point in range(len(levels)):
        for n in range(levels.shape[1]):
            out[point, n] = at_level(profiles[point], levels[point, n])


@leaf
def _levels_of(profiles: np.ndarray, heights: np.ndarray, out: np.ndarray) -> None:
    for point in range(len(heights)):
        profile, k = profiles[point], profiles.shape[1] - 2
        for n in range(heights.shape[1]):
            while k > 0 and profile[k] < heights[point, n]:
                k -= 1
            out[point, n] = k + within((profile[k] - heights[point, n]) / (profile[k] - profile[k + 1]), 0, 1)


def _by_point(array: np.ndarray) -> np.ndarray:
    return np.require(array, np.float32, ["C", "W"]).reshape(-1, array.shape[-1])


def at_levels(profiles: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Return profiles on (..., level) at their own fractional levels on (..., n)."""
    out = np.empty(levels.shape, np.float32)
    _at_levels(_by_point(profiles), _by_point(levels), _by_point(out))
    return out


def levels_of(profiles: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Return the fractional levels at which height profiles on (..., level) reach rising heights on (..., n)."""
    out = np.empty(heights.shape, np.float32)
    _levels_of(_by_point(profiles), _by_point(heights), _by_point(out))
    return out


def cloud_temperature(height: np.ndarray, temperature: np.ndarray, tropopause: np.ndarray) -> np.ndarray:
    """Return the temperature of a tower's top at each level: the air's, but colder above the tropopause."""
    overshoot = height - at_levels(height, tropopause[..., None])
    cooled = np.maximum(at_levels(temperature, tropopause[..., None]) - _OVERSHOOT_LAPSE_RATE * overshoot, 160)
    return np.where(overshoot > 0, cooled, temperature)
