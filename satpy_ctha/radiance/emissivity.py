"""Infrared emissivity of sea and land."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from satpy_ctha.radiance.channel import Channel
from satpy_ctha.radiance.levels import Floats

# Wavelength in um and the refractive index of water (Hale and Querry 1973).
_WATER = {
    3.6: 1.385 + 0.00515j, 3.7: 1.374 + 0.0036j, 3.8: 1.364 + 0.0034j, 3.9: 1.357 + 0.0038j, 4.0: 1.351 + 0.0046j,
    6.0: 1.265 + 0.107j, 6.2: 1.363 + 0.0880j, 6.5: 1.339 + 0.0392j, 7.0: 1.317 + 0.0320j, 7.5: 1.304 + 0.0326j,
    8.0: 1.291 + 0.0343j, 8.6: 1.275 + 0.0372j, 9.0: 1.262 + 0.0399j, 9.6: 1.239 + 0.0454j, 10.0: 1.218 + 0.0508j,
    10.5: 1.185 + 0.0662j, 11.0: 1.153 + 0.0968j, 11.5: 1.126 + 0.142j, 12.0: 1.111 + 0.199j, 12.5: 1.123 + 0.259j,
    13.0: 1.146 + 0.305j, 13.5: 1.177 + 0.343j, 14.0: 1.210 + 0.370j,
}  # fmt: skip
# Wavelength in um and a round emissivity for partly vegetated land. Quartz in the soil makes the dip near 9 um.
_LAND = {4.0: 0.94, 6.0: 0.98, 7.6: 0.98, 8.3: 0.95, 9.3: 0.95, 10.8: 0.97, 12.1: 0.975, 14.3: 0.975}
_WIND_SPEED = 7.0  # m/s, typical of the open sea
_ANGLES = np.arange(0.0, 86.0, 1.0)


def surface_emissivity(channels: Sequence[Channel], zenith_angle: ArrayLike, land: bool | ArrayLike) -> Floats:
    """Return the emissivity on (point, channel).

    Args:
        channels: From :func:`find_channel`.
        zenith_angle: Of the satellite, in degrees, on (point,). Only the sea's emissivity depends on it.
        land: One flag for all points, or one for each.
    """
    angle = np.abs(np.atleast_1d(zenith_angle))
    emissivity = np.empty((angle.size, len(channels)), np.float32)
    for column, channel in zip(emissivity.T, channels, strict=True):
        soil = np.interp(channel.wavelength, list(_LAND), list(_LAND.values()))
        column[:] = np.where(land, soil, np.interp(angle, _ANGLES, _rough_sea(channel.wavelength)))
    return emissivity


@cache
def _rough_sea(wavelength: float) -> NDArray[np.float64]:
    """Return the emissivity at ``_ANGLES``: Fresnel's, averaged over the wave facets in view."""
    index = np.interp(wavelength, list(_WATER), list(_WATER.values()))
    slope_variance = 0.003 + 0.00512 * _WIND_SPEED  # Cox and Munk's fit
    nodes, weights = np.polynomial.hermite.hermgauss(16)
    along, across = np.sqrt(slope_variance) * nodes[:, None], np.sqrt(slope_variance) * nodes
    angle = np.radians(_ANGLES)[:, None, None]
    facing = np.maximum(np.cos(angle) + along * np.sin(angle), 0)
    cosine = facing / np.sqrt(1 + along**2 + across**2)
    root = np.sqrt(index**2 - 1 + cosine**2)
    perpendicular = np.abs((cosine - root) / (cosine + root)) ** 2
    parallel = np.abs((index**2 * cosine - root) / (index**2 * cosine + root)) ** 2
    seen = facing * weights[:, None] * weights
    return 1 - (seen * (perpendicular + parallel) / 2).sum(axis=(1, 2)) / seen.sum(axis=(1, 2))
