"""From the network's answers to the products: height, pressure and temperature on one profile, and the flags."""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy import float32 as f32

from satpy_ctha._numerics.gathering import Table
from satpy_ctha._numerics.pixels import Pixels
from satpy_ctha.flags import CEILING, Method, Phase, Quality
from satpy_ctha.retrieval.cloud_levels import at_levels, cloud_temperature, levels_of
from satpy_ctha.retrieval.learnt.answers import Answers
from satpy_ctha.retrieval.tile import Tile

STEP = 200.0  # m
_HEIGHTS = np.arange(0, CEILING + STEP, STEP, dtype=f32)  # above the ground
_LOWEST_TOP = 30.0  # m above the ground
_MAX_OVERSHOOT = 2500.0  # m
_OPAQUE = 0.9  # emissivity
_LOW_CLOUD_CEILING = 3000.0  # m above the ground
_MISSED_INVERSION = 2.0  # K by which a low top is colder than the profile there
_WARMEST_OVERSHOOT, _OVERSHOOT_COOLING = 215.0, 2.0  # K; K under the tropopause's temperature
_DOUBTFUL_COOLING = 12.0  # K more where the profile is the climatology, whose tropopause is blurred and may be far off
_MELTING, _FREEZING = 273.15, 235.0  # K; all droplets freeze at the second
_UNEXPLAINED_SIGMA = 3000.0  # m; the least for a pixel that the network cannot answer for
_FAINTEST, _UNDECIDED_SIGMA = 0.05, 2000.0  # emissivity, m; a cloud that is fainter and less certain gets no height
_LEAST_GAP = 500.0  # m between a top and the lower layer's


class Tops(NamedTuple):
    """Some pixels' values, named and in units as the products are."""

    height: np.ndarray
    pressure: np.ndarray
    temperature: np.ndarray
    emissivity: np.ndarray
    height_uncertainty: np.ndarray
    lower_height: np.ndarray
    method: np.ndarray
    phase: np.ndarray
    radiating: np.ndarray
    """The height in m above the nodes' ground from which the cloud radiates."""
    quality: np.ndarray
    """Those ``Quality`` bits that come of the cloud."""


class Profiles:
    """A tile's corrected profiles, as tables."""

    def __init__(self, tile: Tile) -> None:
        simulation, window = tile.corrected, tile.imager.channels[0]
        height, air, tropopause = simulation.height, simulation.temperature, simulation.tropopause
        self._spacing = tile.spacing
        self._levels = levels_of(
            height - height[..., -1:], np.broadcast_to(_HEIGHTS, (*tropopause.shape, len(_HEIGHTS)))
        )
        opaque = window.brightness_temperature(simulation.overcast[0])
        self.air = self.by_height(simulation.pressure, air, cloud_temperature(height, air, tropopause), opaque)
        """Pressure, and the temperature of the air, of a tower, and of the window over opaque cloud."""
        landmarks = [height[..., -1:], *(at_levels(a, tropopause[..., None]) for a in (height, air))]
        self.landmarks = Table.of(
            np.concatenate([*landmarks, tile.background.air_doubt[..., None]], -1)[None], tile.spacing
        )
        """The ground's and the tropopause's height, the tropopause's temperature, and the doubt."""

    def by_height(self, *profiles: np.ndarray) -> Table:
        """Return a table whose sheets are ``STEP`` m apart, from the ground up."""
        return Table.of(np.moveaxis(np.stack([at_levels(a, self._levels) for a in profiles], -1), 2, 0), self._spacing)


def _choice(cases: dict[Any, np.ndarray], default: int) -> np.ndarray:
    """Return the flag value of the last case that is true. This is several times faster than ``np.select``."""
    chosen = np.int8(default)
    for value, where in cases.items():
        chosen = chosen + where * (np.int8(value) - chosen)
    return np.asarray(chosen)


def tops_of(
    found: Answers, unfamiliar: np.ndarray, profiles: Profiles, pixels: Pixels, window: np.ndarray, relief: np.ndarray
) -> Tops:
    """Return some pixels' products, given their window temperature (K) and the relief (m) under them."""
    ground, tropopause, coldest, doubt = profiles.landmarks.at(pixels)
    highest = np.minimum(tropopause + _MAX_OVERSHOOT, f32(CEILING)) - ground
    top = np.maximum(np.minimum(1000 * found.top, highest), np.maximum(relief, 0) + _LOWEST_TOP)
    pressure, temperature, tower, opaque = profiles.air.at(pixels, top / STEP)
    height, sigma, lower = ground + top, 1000 * found.sigma, np.maximum(1000 * found.lower_top, _LOWEST_TOP)

    is_opaque, poor_fit = found.emissivity >= _OPAQUE, found.bad_channel > 0.5
    multilayer = ~is_opaque & (found.lower_layer > 0.5) & (lower < top - _LEAST_GAP)
    inversion = is_opaque & (top < _LOW_CLOUD_CEILING) & (window < opaque - _MISSED_INVERSION)
    cold_enough = np.minimum(coldest - _OVERSHOOT_COOLING - _DOUBTFUL_COOLING * doubt, _WARMEST_OVERSHOOT)
    overshooting = is_opaque & ~inversion & (height > tropopause) & (window < cold_enough)
    temperature += inversion * (window - opaque)
    temperature[overshooting] = tower[overshooting]

    methods = {Method.OPAQUE: is_opaque, Method.MULTILAYER: multilayer, Method.INVERSION: inversion}
    phases = {Phase.ICE: (found.ice > 0.5) | (temperature < _FREEZING), Phase.LIQUID: temperature >= _MELTING}
    bits = {Quality.POOR_FIT: poor_fit, Quality.UNFAMILIAR: unfamiliar, Quality.MULTILAYER: multilayer}
    tops = Tops(
        height=height,
        pressure=pressure.copy(),
        temperature=temperature.copy(),
        emissivity=found.emissivity.copy(),
        height_uncertainty=np.maximum(sigma, (poor_fit | unfamiliar) * f32(_UNEXPLAINED_SIGMA)),
        lower_height=np.where(multilayer, ground + lower, f32(np.nan)),
        method=_choice(methods | {Method.OVERSHOOTING: overshooting}, Method.SEMI_TRANSPARENT),
        phase=_choice(phases, Phase.SUPERCOOLED),
        radiating=top - 1000 * found.depth,
        quality=reduce(np.add, (where * np.int16(bit) for bit, where in bits.items())),
    )
    too_thin = np.flatnonzero((found.emissivity < _FAINTEST) & (sigma > _UNDECIDED_SIGMA))
    for values in tops:
        values[too_thin] = np.nan if values.dtype.kind == "f" else 0
    tops.quality[too_thin] = Quality.TOO_THIN
    return tops
