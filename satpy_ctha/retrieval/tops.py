"""From the network's answers to the products: height, pressure and temperature on one profile, and the flags."""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from satpy_ctha._numerics.gathering import Pixels, Table
from satpy_ctha.flags import CEILING, Method, Phase
from satpy_ctha.retrieval.cloud_levels import at_levels, cloud_temperature, levels_of
from satpy_ctha.retrieval.learnt.answers import Answers
from satpy_ctha.retrieval.tile import Tile

_STEP = 200.0  # m
_HEIGHTS = np.arange(0, CEILING, _STEP, dtype=f32)  # above the ground
_LOWEST_TOP = 30.0  # m above the ground
_MAX_OVERSHOOT = 2500.0  # m
_OPAQUE = 0.9  # emissivity
_LOW_CLOUD_CEILING = 3000.0  # m above the ground
_MISSED_INVERSION = 2.0  # K by which a low top is colder than the profile there
_WARMEST_OVERSHOOT, _OVERSHOOT_COOLING = 215.0, 2.0  # K; K under the tropopause's temperature
_DOUBTFUL_COOLING = 12.0  # K more where the profile is the climatology, whose tropopause is blurred and may be far off
_MELTING, _FREEZING = 273.15, 235.0  # K; all droplets freeze at the second
_LEAST_GAP = 500.0  # m between a top and the lower layer's


class Tops(NamedTuple):
    """m above sea level, hPa, K, emissivity, sigma in m, m, ``Method``, ``Phase``, and a fractional level."""

    height: np.ndarray
    pressure: np.ndarray
    temperature: np.ndarray
    emissivity: np.ndarray
    height_uncertainty: np.ndarray
    lower_height: np.ndarray
    method: np.ndarray
    phase: np.ndarray
    level: np.ndarray
    """From which the cloud radiates."""


class Profiles:
    """A tile's corrected profiles, by height above the ground."""

    def __init__(self, tile: Tile) -> None:
        simulation, window = tile.corrected, tile.imager.channels[0]
        height, air, tropopause = simulation.height, simulation.temperature, simulation.tropopause
        level = levels_of(height - height[..., -1:], np.broadcast_to(_HEIGHTS, (*tropopause.shape, len(_HEIGHTS))))
        tower, opaque = (
            cloud_temperature(height, air, tropopause),
            window.brightness_temperature(simulation.overcast[0]),
        )
        curves = [at_levels(a, level) for a in (height, simulation.pressure, air, tower, opaque)]
        self._by_height = Table(np.moveaxis(np.stack([*curves, level], axis=-1), 2, 0), tile.spacing)
        landmarks = [height[..., -1:], *(at_levels(a, tropopause[..., None]) for a in (height, air))]
        doubt = tile.background.air_doubt[..., None]
        self._landmarks = Table(np.concatenate([*landmarks, doubt], axis=-1)[None], tile.spacing)

    def at(self, pixels: Pixels, above_ground: np.ndarray) -> np.ndarray:
        """Return height, pressure, the air's, a tower's and an opaque cloud's temperature, and level."""
        return self._by_height.at(pixels, above_ground / f32(_STEP)).T.copy()

    def landmarks(self, pixels: Pixels) -> np.ndarray:
        """Return the ground's and the tropopause's height, the tropopause's temperature, and the doubt."""
        return self._landmarks.at(pixels).T.copy()


def cloud_tops(found: Answers, profiles: Profiles, pixels: Pixels, window: np.ndarray, relief: np.ndarray) -> Tops:
    """Return the tops of some pixels, from their window temperature (K) and the relief (m) under them."""
    ground, tropopause, coldest, doubt = profiles.landmarks(pixels)
    lowest = np.maximum(relief, 0) + f32(_LOWEST_TOP)
    top = np.maximum(np.minimum(1000 * found.top, tropopause - ground + _MAX_OVERSHOOT), lowest)
    height, pressure, air, tower, opaque, _ = profiles.at(pixels, top)
    *_, level = profiles.at(pixels, top - 1000 * found.depth)

    is_opaque = found.emissivity >= _OPAQUE
    lower = np.maximum(1000 * found.lower_top, lowest)
    layered = ~is_opaque & (found.lower_layer > 0.5) & (lower < top - _LEAST_GAP)
    inversion = is_opaque & (top < _LOW_CLOUD_CEILING) & (window < opaque - _MISSED_INVERSION)
    cold_enough = np.minimum(coldest - _OVERSHOOT_COOLING - _DOUBTFUL_COOLING * doubt, _WARMEST_OVERSHOOT)
    overshooting = is_opaque & (height > tropopause) & (window < cold_enough)
    method = np.where(is_opaque, np.int8(Method.OPAQUE), np.int8(Method.SEMI_TRANSPARENT))
    method[layered], method[inversion], method[overshooting] = Method.MULTILAYER, Method.INVERSION, Method.OVERSHOOTING

    # In these two cases the top is colder than the profile, which lacks the inversion or knows nothing of the tower.
    temperature = np.where(inversion, air + window - opaque, np.where(overshooting, tower, air))
    is_ice = ((found.ice > 0.5) & (temperature < _MELTING)) | (temperature < _FREEZING)
    phase = np.where(temperature < _MELTING, np.int8(Phase.SUPERCOOLED), np.int8(Phase.LIQUID))
    phase[is_ice] = Phase.ICE
    lower_height = np.where(layered, ground + lower, np.nan)
    return Tops(height, pressure, temperature, found.emissivity, 1000 * found.sigma, lower_height, method, phase, level)
