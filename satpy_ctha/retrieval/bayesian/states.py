"""The candidate clouds at each node, packed into one vector a node so that a kernel interpolates them at once.

Radiances are divided by each channel's change of radiance per kelvin at 270 K, which keeps them all near 1 a kelvin.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from satpy_ctha._numerics.interpolation import LAND, SEA
from satpy_ctha.radiance import C1, C2, Channel
from satpy_ctha.retrieval.cloud_levels import LEVELS

SLOTS = 8
"""Channels in the vector; the window is the first, and unused ones are empty."""
UPPER_LEVELS = 32
"""Levels, from the top, that may lie over a second layer: those more than about 4 km above the ground."""

# Offsets in the vector. By channel and level:
CLOUD, GAS_SHARE = 0, SLOTS * LEVELS
# By level:
ICE, PER_WIDTH, HEIGHT, SEMI_TRANSPARENT, LOW_SHARE, PRIOR, MULTILAYER_PRIOR = (
    2 * SLOTS * LEVELS + n * LEVELS for n in range(7)
)
# By channel:
BY_CHANNEL = MULTILAYER_PRIOR + LEVELS
SEA_CLEAR, LAND_CLEAR, LOW_CLOUD, SEA_SIGMA, LAND_SIGMA, LOW_SIGMA, SKIN_GAIN, LOW_GAIN, NOISE = (
    BY_CHANNEL + n * SLOTS for n in range(9)
)
SIZE = NOISE + SLOTS

# Absorption optical depth relative to 11 um, by wavelength in um.
_WAVELENGTHS = (6.2, 7.3, 8.5, 10.35, 11.0, 12.0, 13.3)
_ICE_DEPTH = (1.00, 0.98, 0.94, 0.92, 1.0, 1.06, 1.09)
_WATER_DEPTH = (1.20, 1.01, 0.95, 0.88, 1.0, 1.30, 1.41)
_THIN_WATER_SHARE = 0.5  # the rest of non-opaque water cloud is broken, which looks the same in every channel
_ALL_WATER, _ALL_ICE = 263.0, 238.0  # K
_INSTRUMENT_NOISE = 0.1  # K at 270 K; the least that is assumed

FAINTEST_CIRRUS = 0.1
"""The least emissivity of a high cloud that gets a height, as in NOAA's infrared cloud test over sea.

A fainter signal is no larger than that of low cloud which the mask missed, or of an error in humidity.
"""
OVERSHOOT_LAPSE_RATE = 7.3e-3  # K/m; an overshooting top goes on cooling, less than dry air would as it mixes
_MULTILAYER_SHARE = 0.35  # of high cloud; lidar and radar find a lower layer under a third to a half
_DEFAULT_LOW_TOP = 1800.0  # m above the ground


class Optics(NamedTuple):
    """Constants by channel slot."""

    planck: np.ndarray
    """Columns a, b, c of the scaled radiance a / (exp(b / (c + T)) - 1)."""
    water_excess: np.ndarray
    """Optical depth over the window's, less one."""
    ice_minus_water: np.ndarray


def _per_kelvin(channel: Channel, temperature: np.ndarray | float) -> np.ndarray:
    return channel.radiance(temperature + 0.5) - channel.radiance(temperature - 0.5)


def _unit(channel: Channel) -> float:
    return float(_per_kelvin(channel, 270.0))


def optics(channels: Sequence[Channel]) -> Optics:
    """Return the channels' constants; the first channel is the window."""
    out = Optics(np.ones((SLOTS, 3), np.float32), np.zeros(SLOTS, np.float32), np.zeros(SLOTS, np.float32))
    for c, channel in enumerate(channels):
        v, slope = channel.wavenumber, channel.band_slope
        out.planck[c] = C1 * v**3 / _unit(channel), C2 * v / slope, channel.band_offset / slope
    water, ice = (np.interp([c.wavelength for c in channels], _WAVELENGTHS, d) for d in (_WATER_DEPTH, _ICE_DEPTH))
    out.water_excess[: len(channels)] = _THIN_WATER_SHARE * (water / water[0] - 1)
    out.ice_minus_water[: len(channels)] = ice / ice[0] - 1 - out.water_excess[: len(channels)]
    return out


def at_node_levels(table: np.ndarray, level: np.ndarray) -> np.ndarray:
    """Return a (..., level) table at one fractional level for each of its profiles, keeping the last axis."""
    upper = np.minimum(level.astype(int), table.shape[-1] - 2)[..., None]
    above, below = (np.take_along_axis(table, k, axis=-1) for k in (upper, upper + 1))
    return above + (level[..., None] - upper).astype(np.float32) * (below - above)


def cloud_temperature(height: np.ndarray, temperature: np.ndarray, tropopause: np.ndarray) -> np.ndarray:
    """Return the temperature of a cloud top at each level: the air's, but colder above the tropopause."""
    overshoot = height - at_node_levels(height, tropopause)
    cooled = np.maximum(at_node_levels(temperature, tropopause) - OVERSHOOT_LAPSE_RATE * overshoot, 160)
    return np.where(overshoot > 0, cooled, temperature)


def _level_priors(height: np.ndarray, tropopause: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each level's prior as a single layer and as an upper layer, and whether thin cloud can be there.

    Lidar climatologies show two peaks of cloud-top height, in the boundary layer and a few km below the
    tropopause, with a third as much between them.
    """
    above_ground, below_tropopause = height - height[..., -1:], at_node_levels(height, tropopause) - height
    low = 1.2 * np.exp(-0.5 * ((above_ground - 1200) / 1200) ** 2)
    high = 0.6 * np.exp(-0.5 * ((below_tropopause - 2500) / 2200) ** 2)
    in_troposphere = np.clip(1 + below_tropopause / 600, 0, 1)
    prior = (low + high + 0.3) * np.maximum(in_troposphere, 0.03) * -np.gradient(height, axis=-1)
    prior[..., -1] *= 0.5  # half of the last level is under the ground
    prior /= prior.sum(axis=-1, keepdims=True)
    share = _MULTILAYER_SHARE * in_troposphere * np.clip((above_ground - 4000) / 2000, 0, 1)
    share[..., UPPER_LEVELS:] = 0
    return prior * (1 - share), prior * share, in_troposphere


def state_table(
    channels: Sequence[Channel],
    profiles: tuple[np.ndarray, np.ndarray, np.ndarray],
    overcast: np.ndarray,
    transmittance: np.ndarray,
    clear_sky: tuple[np.ndarray, np.ndarray, np.ndarray],
    noise: np.ndarray,
) -> np.ndarray:
    """Return the (node row, node column, SIZE) table.

    ``profiles`` is height, temperature and tropopause level. ``clear_sky`` is brightness temperature, its sigma
    and its sensitivity to the skin temperature. Shapes and units are those of ``Simulation`` and ``ClearSkyError``.
    """
    height, temperature, tropopause = profiles
    clear, sigma, sensitivity = clear_sky
    table = np.zeros((*tropopause.shape, SIZE), np.float32)

    def by_level(offset: int) -> np.ndarray:
        return table[..., offset : offset + LEVELS]

    top_temperature = cloud_temperature(height, temperature, tropopause)
    upper = np.s_[..., : int(tropopause.max()) + 1]
    for c, channel in enumerate(channels):
        unit = _unit(channel)
        cloud = by_level(CLOUD + c * LEVELS)
        cloud[:] = overcast[c] / unit
        cooling = channel.radiance(top_temperature[upper]) - channel.radiance(temperature[upper])
        cloud[upper] += transmittance[c][upper] * cooling / unit
        absorbed = 1 - transmittance[c]
        by_level(GAS_SHARE + c * LEVELS)[:] = absorbed / np.maximum(absorbed[..., -1:], 0.05)
        radiance, gain = channel.radiance(clear[..., c]) / unit, _per_kelvin(channel, clear[..., c]) / unit
        table[..., SEA_CLEAR + c], table[..., LAND_CLEAR + c] = radiance
        table[..., SEA_SIGMA + c], table[..., LAND_SIGMA + c] = gain * sigma[..., c]
        table[..., SKIN_GAIN + c] = (gain[SEA] + gain[LAND]) / 2 * sensitivity[..., c]
        table[..., NOISE + c] = np.hypot(_INSTRUMENT_NOISE * np.minimum(gain[SEA], 1), noise[..., c] * gain[SEA])

    by_level(ICE)[:] = np.clip((_ALL_WATER - top_temperature) / (_ALL_WATER - _ALL_ICE), 0, 1)
    # An opaque top lies anywhere between two levels, so each level answers for the radiances half-way to the next.
    by_level(PER_WIDTH)[:] = 1 / np.hypot(0.55 * np.gradient(by_level(CLOUD), axis=-1), 0.25)
    by_level(HEIGHT)[:] = height
    by_level(PRIOR)[:], by_level(MULTILAYER_PRIOR)[:], by_level(SEMI_TRANSPARENT)[:] = _level_priors(height, tropopause)
    set_lower_layer(table, np.zeros_like(height))
    return table


def set_lower_layer(table: np.ndarray, counts: np.ndarray) -> None:
    """Set the layer that may lie under cirrus, from the number of pixels nearby with a top at each level."""
    height = table[..., HEIGHT : HEIGHT + LEVELS]
    above_ground = height - height[..., -1:]
    default = np.exp(-0.5 * ((above_ground - _DEFAULT_LOW_TOP) / 900) ** 2)
    weights = counts * np.clip((4500 - above_ground) / 1000, 0, 1) + 2 * default / default.sum(axis=-1, keepdims=True)
    weights /= weights.sum(axis=-1, keepdims=True)
    table[..., LOW_SHARE : LOW_SHARE + LEVELS] = weights
    cloud = table[..., CLOUD:GAS_SHARE].reshape(*table.shape[:2], SLOTS, LEVELS)
    mean = np.einsum("ijck,ijk->ijc", cloud, weights)
    anomaly = cloud - mean[..., None]
    covariance = np.einsum("ijck,ijk->ijc", anomaly, weights * anomaly[:, :, 0])
    table[..., LOW_CLOUD : LOW_CLOUD + SLOTS] = mean
    # Near zero variance, as in an isothermal layer, the channels move as they do with the skin temperature.
    skin_gain = table[..., SKIN_GAIN : SKIN_GAIN + SLOTS]
    table[..., LOW_GAIN : LOW_GAIN + SLOTS] = (covariance + skin_gain) / (covariance + skin_gain)[..., :1]
    table[..., LOW_SIGMA : LOW_SIGMA + SLOTS] = table[..., SEA_SIGMA : SEA_SIGMA + SLOTS]
    table[..., LOW_SIGMA] = np.sqrt(covariance[..., 0] + 2.0**2)
