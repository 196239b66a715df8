"""From the level at which a cloud radiates to its top, with the top's uncertainty."""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from satpy_ctha._numerics.interpolation import NAN, cell_row
from satpy_ctha._numerics.jit import inner, kernel, leaf
from satpy_ctha.flags import CEILING, Method
from satpy_ctha.retrieval.bayesian.search import Posterior
from satpy_ctha.retrieval.bayesian.states import FAINTEST_CIRRUS, at_node_levels, cloud_temperature
from satpy_ctha.retrieval.cloud_levels import LEVELS

# Offsets in a node's vector: three profiles, then single numbers.
_HEIGHT, _PRESSURE, _TEMPERATURE = 0, LEVELS, 2 * LEVELS
_TROPOPAUSE, _INVERSION, _BASE_TEMPERATURE, _BASE_HEIGHT, _AIR_SIGMA = range(3 * LEVELS, 3 * LEVELS + 5)

_ICE_DEPTH, _WATER_DEPTH = 2000.0, 200.0  # m; cirrus is typically 2 km deep (Schmetz et al., section 2.3)
_ALL_WATER, _ALL_ICE = 258.0, 235.0  # K; warmer tops are mostly a thin layer of supercooled water
_MAX_OVERSHOOT = 2500.0  # m
_BOUNDARY_LAYER_LAPSE_RATE = 8e-3  # K/m; 7 to 10 K/km is seen under marine inversions
_INVERSION_CEILING = 3000.0  # m above the ground
_MISSED_COOLING = 5.0  # K; by up to this a model's smooth inversion is warmer at its base than the real one
_LOW_CLOUD_CEILING = 4000.0  # m above the ground
_OPAQUE = 0.9
_FRESH_AIR_SIGMA, _CLIMATE_AIR_SIGMA = 0.8, 5.0  # K


class Tops(NamedTuple):
    """Images of the cloud tops: m above sea level, hPa, K, emissivity, sigma in m, and ``Method``."""

    height: np.ndarray
    pressure: np.ndarray
    temperature: np.ndarray
    emissivity: np.ndarray
    height_uncertainty: np.ndarray
    method: np.ndarray


def _low_inversion(height: np.ndarray, temperature: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the strength (0 to 1) of a raised inversion over a mixed layer, and its base's temperature and height."""
    above_ground = height - height[..., -1:]
    lapse_rate = np.diff(temperature, axis=-1) / -np.diff(height, axis=-1)  # of the layer above each lower level
    base_height, base_temperature = above_ground[..., 1:], temperature[..., 1:]
    mixed = (temperature[..., -1:] - base_temperature) > 3e-3 * base_height
    strength = np.clip((1.5e-3 - lapse_rate) / 3e-3, 0, 1) * (mixed & (base_height < _INVERSION_CEILING))
    # The base is the coldest level under the inversion; the strongest layer may lie higher up.
    base = np.where(strength > 0, base_temperature, np.inf).argmin(axis=-1)[..., None]
    base = np.where(strength.any(axis=-1, keepdims=True), base, LEVELS - 6)  # about 1 km, for interpolation's sake
    temperature, height = (np.take_along_axis(a[..., 1:], base, -1) for a in (temperature, height))
    return strength.max(axis=-1, keepdims=True), temperature, height


def top_table(
    pressure: np.ndarray, height: np.ndarray, temperature: np.ndarray, tropopause: np.ndarray, doubt: np.ndarray
) -> np.ndarray:
    """Return the nodes' vectors for :func:`cloud_tops`; ``doubt`` runs from 0 for fresh NWP to 1 for climatology."""
    air_sigma = np.hypot(_FRESH_AIR_SIGMA, doubt * _CLIMATE_AIR_SIGMA)[..., None]
    parts = (height, pressure, cloud_temperature(height, temperature, tropopause), at_node_levels(height, tropopause))
    return np.concatenate([*parts, *_low_inversion(height, temperature), air_sigma], axis=-1, dtype=np.float32)


@inner
def _median_of_three(a: float, b: float, c: float) -> float:
    return max(min(a, b), min(max(a, b), c))


@inner
def _despeckled(level: np.ndarray, y: int, x: int) -> float:
    """Return the median of the medians of three rows around a pixel, which stands in for its clear neighbours."""
    centre = level[y, x]
    first = second = third = centre
    for row in (max(y - 1, 0), y, min(y + 1, level.shape[0] - 1)):
        a, b, c = level[row, max(x - 1, 0)], level[row, x], level[row, min(x + 1, level.shape[1] - 1)]
        median = _median_of_three(a if a >= 0 else centre, b if b >= 0 else centre, c if c >= 0 else centre)
        first, second, third = second, third, median
    return _median_of_three(first, second, third)


@inner
def _level_of_height(start: np.ndarray, step: np.ndarray, at: f32, height: float, near: float) -> float:
    k = min(int(near), LEVELS - 2)
    while k > 0 and start[k] + at * step[k] < height:
        k -= 1
    while k < LEVELS - 2 and start[k + 1] + at * step[k + 1] > height:
        k += 1
    upper, lower = start[k] + at * step[k], start[k + 1] + at * step[k + 1]
    return k + min(max((upper - height) / (upper - lower), 0.0), 1.0)


@inner
def _value(start: np.ndarray, step: np.ndarray, at: f32, offset: int, level: float) -> float:
    whole = min(int(level), LEVELS - 2)
    k, below = np.uint64(offset + whole), np.uint64(offset + whole + 1)  # unsigned, so that numba tests no sign
    upper, lower = start[k] + at * step[k], start[below] + at * step[below]
    return upper + (f32(level) - f32(whole)) * (lower - upper)


@leaf
def depth_below_top(emissivity: float, temperature: float) -> float:
    """Return how far (m) under its top a uniform cloud radiates on average.

    For depth D and optical depth t that is D (1/t - 1/(exp(t) - 1)): half-way down a thin cloud, and a quarter of
    the way at an emissivity of 0.98. The polynomial in the emissivity is within 0.02 D of it up to there.
    """
    ice = min(max((_ALL_WATER - temperature) / (_ALL_WATER - _ALL_ICE), 0.0), 1.0)
    cube = emissivity * emissivity * emissivity
    return (_WATER_DEPTH + ice * (_ICE_DEPTH - _WATER_DEPTH)) * (0.5 - 0.12 * emissivity - 0.15 * cube * cube)


@kernel
def cloud_tops(posterior: Posterior, relief: np.ndarray, table: np.ndarray, spacing: int, top: int, left: int) -> Tops:
    """Return the tops of a posterior whose first pixel is (top, left) of the image that ``relief`` covers."""
    rows, columns = posterior.level.shape
    heights, pressures, temperatures, emissivities, sigmas = [np.full((rows, columns), NAN) for _ in range(5)]
    methods = np.zeros((rows, columns), np.int8)
    start, step = np.empty(table.shape[2], np.float32), np.empty(table.shape[2], np.float32)
    for y in range(rows):
        for j in range(left // spacing, (left + columns + spacing - 1) // spacing):
            cell_row(table, spacing, top + y, j, start, step)
            for x in range(max(j * spacing - left, 0), min((j + 1) * spacing - left, columns)):
                level, emissivity, at = posterior.level[y, x], posterior.emissivity[y, x], f32(x + left - j * spacing)
                if not level >= 0:
                    continue
                method = Method.OPAQUE
                if emissivity < _OPAQUE:
                    level = _despeckled(posterior.level, y, x)
                    method = Method.MULTILAYER if posterior.multilayer[y, x] > 0.5 else Method.SEMI_TRANSPARENT
                height, temperature = (
                    _value(start, step, at, _HEIGHT, level),
                    _value(start, step, at, _TEMPERATURE, level),
                )
                ground = start[LEVELS - 1] + at * step[LEVELS - 1]
                if emissivity < FAINTEST_CIRRUS and height > ground + _LOW_CLOUD_CEILING:
                    continue
                tropopause = start[_TROPOPAUSE] + at * step[_TROPOPAUSE]
                depth = depth_below_top(emissivity, temperature)
                if height > tropopause and method == Method.OPAQUE:
                    method = Method.OVERSHOOTING
                height = min(max(min(height + depth, tropopause), height), tropopause + _MAX_OVERSHOOT)

                # A top about as warm as the inversion's base lies at the inversion, whichever level matched it.
                colder = start[_BASE_TEMPERATURE] + at * step[_BASE_TEMPERATURE] - temperature
                capped = start[_BASE_HEIGHT] + at * step[_BASE_HEIGHT] + colder / _BOUNDARY_LAYER_LAPSE_RATE
                pull = (start[_INVERSION] + at * step[_INVERSION]) * min(max((_MISSED_COOLING - colder) / 2, 0.0), 1.0)
                drop = pull * max(height - max(capped + depth, ground), 0.0)
                if drop > 100:
                    method = Method.INVERSION
                height = min(max(height - drop, ground + max(relief[top + y, left + x], 0)), CEILING)

                level = _level_of_height(start, step, at, height, level)
                air = _value(start, step, at, _TEMPERATURE, level)
                heights[y, x], pressures[y, x] = height, _value(start, step, at, _PRESSURE, level)
                temperatures[y, x] = temperature if method == Method.INVERSION else air
                profile_sigma = (start[_AIR_SIGMA] + at * step[_AIR_SIGMA]) / 6.5e-3
                variance = posterior.spread[y, x] ** 2 + profile_sigma**2 + (0.3 * depth) ** 2 + (0.3 * drop) ** 2
                emissivities[y, x], sigmas[y, x], methods[y, x] = emissivity, np.sqrt(variance), method.value
    return Tops(heights, pressures, temperatures, emissivities, sigmas, methods)
