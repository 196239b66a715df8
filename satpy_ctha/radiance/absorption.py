"""Gas absorption: each layer's optical depth is a linear function of predictors made from the profile.

The scheme is of RTTOV's kind. A band's absorption grows more slowly than the amount of gas, since line centres
saturate, so the predictors divide a layer's amount by powers of the amount above it.

Kernels take one point at a time and vectorise along levels, so a point's result never depends on its neighbours.
"""

from collections.abc import Sequence
from datetime import datetime
from functools import cache

import numpy as np
from numpy import float32 as f32
from numpy.typing import ArrayLike

from satpy_ctha._numerics.dense import product
from satpy_ctha._numerics.interpolation import within
from satpy_ctha._numerics.jit import leaf
from satpy_ctha.radiance.catalogue import absorption_coefficients
from satpy_ctha.radiance.channel import Channel
from satpy_ctha.radiance.gases import TRAINING_CO2, carbon_dioxide, climatology, ozone_predictors
from satpy_ctha.radiance.levels import N_LEVELS, PRESSURE_LEVELS, Floats, as_floats

MAX_ZENITH_ANGLE = 82.0  #: degrees; the end of the training range, at which larger angles are held
N_PREDICTORS = 32
N_DRY_PREDICTORS = 6  #: the first ones, of the well-mixed gases

# Rows of the layer table. Layer i lies between levels i - 1 and i; layer 0 is empty.
_TEMPERATURE, _HUMIDITY, _OZONE, _WEIGHT, _THICKNESS, _CURVATURE, _WATER_ABOVE, _OZONE_ABOVE, _DEEP_OZONE = range(9)


def optical_depth(
    channels: Sequence[Channel],
    temperature: ArrayLike,
    specific_humidity: ArrayLike,
    zenith_angle: ArrayLike,
    latitude: ArrayLike,
    time: datetime,
    *,
    ozone: ArrayLike | None = None,
    co2: float | None = None,
) -> Floats:
    """Return the slant optical depth from each level to space, on (point, channel, level).

    Args:
        channels: From :func:`find_channel`.
        temperature: K, on (point, level) at ``PRESSURE_LEVELS``.
        specific_humidity: kg/kg, likewise.
        zenith_angle: Of the satellite at the surface, in degrees, on (point,).
        latitude: Degrees north, on (point,), for the ozone climatology.
        time: UTC, for the amount of CO2.
        ozone: ppmv on (point, level), in place of the climatology.
        co2: ppmv, in place of the amount at ``time``.
    """
    points = np.size(zenith_angle)
    temperature = as_floats("temperature", temperature, (points, N_LEVELS))
    humidity = as_floats("specific_humidity", specific_humidity, (points, N_LEVELS))
    sine = _squared_sine(as_floats("zenith_angle", zenith_angle, (points,)))
    if ozone is None:
        ozone = climatological_ozone(temperature, as_floats("latitude", latitude, (points,)))
    ozone = as_floats("ozone", ozone, (points, N_LEVELS))

    more_co2 = np.log((carbon_dioxide(time) if co2 is None else co2) / TRAINING_CO2)
    coefficients = np.empty((len(channels), N_PREDICTORS, N_LEVELS), f32)
    for row, channel in zip(coefficients, channels, strict=True):
        row[:], co2_slope = absorption_coefficients(channel.sensor, channel.key)
        row[:N_DRY_PREDICTORS] += more_co2 * co2_slope

    depth = np.empty((points, len(channels), N_LEVELS), f32)
    work, x, layers = (np.empty(rows * N_LEVELS, f32) for rows in (8, N_PREDICTORS, 1))
    flat = coefficients.reshape(len(channels), N_PREDICTORS * N_LEVELS)
    _sum_layers(temperature, humidity, ozone, sine, _layer_table(), flat, (work, x, layers), depth)
    return depth


def climatological_ozone(temperature: Floats, latitude: Floats) -> Floats:
    """Return the usual ozone in ppmv on (point, level), for these temperature profiles (K) and latitudes."""
    tables = climatology()
    ozone = product([ozone_predictors(temperature, latitude).T], tables["ozone_regression"])
    return np.ascontiguousarray(np.clip(ozone, *tables["ozone_range"]), f32)


def predictors(temperature: Floats, humidity: Floats, ozone: Floats, zenith_angle: Floats) -> Floats:
    """Return the predictors on (point, predictor, level), for training; units as in :func:`optical_depth`."""
    result = np.empty((len(temperature), N_PREDICTORS, N_LEVELS), f32)
    work = np.empty(8 * N_LEVELS, f32)
    for point, sine in enumerate(_squared_sine(zenith_angle)):
        _predict(temperature[point], humidity[point], ozone[point], sine, _layer_table(), work, result[point].ravel())
    return result


def curvature(pressure: ArrayLike) -> Floats:
    """Return the factor by which the squared sine of the zenith angle has shrunk at ``pressure`` (hPa).

    Along a straight ray r sin(angle) is constant. Heights are for a scale height of 7.3 km.
    """
    height = 7.3 * np.log(np.maximum(1013.25 / np.asarray(pressure), 1))
    return ((6371 / (6371 + height)) ** 2).astype(f32)


def _squared_sine(zenith_angle: Floats) -> Floats:
    return (np.sin(np.radians(np.minimum(np.abs(zenith_angle), MAX_ZENITH_ANGLE), dtype=float)) ** 2).astype(f32)


@cache
def _layer_table() -> Floats:
    """Return the reference atmosphere and the geometry of the layers."""

    def layer_mean(values: Floats) -> Floats:
        return (values + np.r_[values[0], values[:-1]]) / 2

    temperature, humidity, ozone = (layer_mean(climatology()[name]) for name in ("temperature", "humidity", "ozone"))
    pressure = layer_mean(PRESSURE_LEVELS)
    thickness = np.diff(PRESSURE_LEVELS, prepend=0)
    weight = pressure * thickness  # lines broaden with pressure
    above = [np.cumsum(amount) - amount / 2 for amount in (humidity * weight, ozone * thickness, ozone * weight)]
    return np.array([temperature, humidity, ozone, weight, thickness, curvature(pressure), *above], f32)


@leaf
def _predict(
    temperature: Floats, humidity: Floats, ozone: Floats, sine: float, table: Floats, work: Floats, x: Floats
) -> None:
    """Fill ``x`` with one profile's predictors. It and ``work`` are flat: fixed offsets let the loops vectorise."""
    n = N_LEVELS
    half = f32(0.5)
    water_sum = ozone_sum = deep_ozone = air_sum = air_warmth = water_warmth = f32(0)
    for i in range(n):
        top = i - (i > 0)
        warmth = (half * (temperature[top] + temperature[i]) - table[_TEMPERATURE, i]) * f32(1 / 40)
        warmth = within(warmth, f32(-2), f32(2))
        water = within(half * (humidity[top] + humidity[i]), f32(1e-7), f32(0.05))
        water = within(water, f32(0), f32(40) * table[_HUMIDITY, i])
        o3 = within(half * (ozone[top] + ozone[i]), f32(1e-4), f32(np.inf))
        weight = table[_WEIGHT, i]
        water_sum += water * weight
        ozone_sum += o3 * table[_THICKNESS, i]
        deep_ozone += o3 * weight
        air_sum += weight
        air_warmth += warmth * weight
        water_warmth += warmth * water * weight
        work[i] = warmth
        work[n + i] = water
        work[2 * n + i] = o3
        work[3 * n + i] = water_sum - half * water * weight
        work[4 * n + i] = ozone_sum - half * o3 * table[_THICKNESS, i]
        work[5 * n + i] = air_warmth / air_sum
        work[6 * n + i] = water_warmth / water_sum
        work[7 * n + i] = deep_ozone - half * o3 * weight

    for i in range(n):
        s = f32(1) / np.sqrt(f32(1) - sine * table[_CURVATURE, i])  # secant
        t, t_air, t_water = work[i], work[5 * n + i], work[6 * n + i]  # warmth of the layer, and of the gas above
        humid = work[n + i] / table[_HUMIDITY, i]
        w = s * humid  # water and ozone along the path in the layer
        o = s * work[2 * n + i] / table[_OZONE, i]
        u2 = np.sqrt(s * work[3 * n + i] / table[_WATER_ABOVE, i])  # square and fourth roots of the same above it
        u4 = np.sqrt(u2)
        v2 = np.sqrt(s * work[4 * n + i] / table[_OZONE_ABOVE, i])
        s2 = np.sqrt(s)
        w4, w2, o2 = w / u4, w / u2, o / v2
        # Well-mixed gases
        x[i] = s
        x[n + i] = s2
        x[2 * n + i] = s * t
        x[3 * n + i] = s2 * t
        x[4 * n + i] = s * t * t
        x[5 * n + i] = s2 * t_air
        # Water-vapour lines
        x[6 * n + i] = w
        x[7 * n + i] = w4
        x[8 * n + i] = w2
        x[9 * n + i] = w2 / u4
        x[10 * n + i] = w * t
        x[11 * n + i] = w4 * t
        x[12 * n + i] = w2 * t
        x[13 * n + i] = w4 * t * t
        x[14 * n + i] = w2 * t_water
        x[15 * n + i] = np.sqrt(w)
        x[16 * n + i] = np.sqrt(w) * t
        x[17 * n + i] = w2 * w2 / s2
        x[18 * n + i] = w * u2
        # Self-broadened continuum
        x[19 * n + i] = w * humid
        x[20 * n + i] = w * humid * t
        x[21 * n + i] = w * humid * t * t
        x[22 * n + i] = w4 * humid
        # Ozone
        x[23 * n + i] = o
        x[24 * n + i] = o2
        x[25 * n + i] = o * t
        x[26 * n + i] = o2 * t
        x[27 * n + i] = o / np.sqrt(s * work[7 * n + i] / table[_DEEP_OZONE, i])
        # Overlap of one gas with another above it
        x[28 * n + i] = s2 * u4
        x[29 * n + i] = s2 * u2
        x[30 * n + i] = s2 * v2
        x[31 * n + i] = w4 / s2


@leaf
def _sum_layers(
    temperature: Floats,
    humidity: Floats,
    ozone: Floats,
    sine: Floats,
    table: Floats,
    flat: Floats,
    room: tuple[Floats, Floats, Floats],
    depth: Floats,
) -> None:
    """Fill in ``depth``, from coefficients on (channel, predictor and level)."""
    n, (work, x, layers) = N_LEVELS, room
    for point in range(len(depth)):
        _predict(temperature[point], humidity[point], ozone[point], sine[point], table, work, x)
        for channel in range(len(flat)):
            for i in range(n):
                layers[i] = 0
            for k in range(N_PREDICTORS // 4):
                for i in range(n):
                    j = 4 * n * k + i
                    layers[i] += (
                        flat[channel, j] * x[j]
                        + flat[channel, j + n] * x[j + n]
                        + flat[channel, j + 2 * n] * x[j + 2 * n]
                        + flat[channel, j + 3 * n] * x[j + 3 * n]
                    )
            for i in range(n):
                layers[i] = f32(0) if layers[i] < 0 else layers[i]
            total = f32(0)
            for i in range(n):
                total += layers[i]
                depth[point, channel, i] = total
