"""From the network's answers to the products: height, pressure and temperature on one profile, and the flags."""

from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy import float32 as f32

from satpy_ctha._numerics.gathering import Table
from satpy_ctha.flags import CEILING, Method, Phase, Quality
from satpy_ctha.retrieval.cloud_levels import at_levels, cloud_temperature, levels_of
from satpy_ctha.retrieval.learnt.answers import Answers
from satpy_ctha.retrieval.learnt.features import Description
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


class Tops:
    """Some pixels' products. All but the height are worked out only if one of them is asked for."""

    def __init__(self, found: Answers, described: Description, profiles: Profiles) -> None:
        self._found, self._profiles, self.pixels = found, profiles, described.pixels
        self._window, self._unfamiliar = described.window.copy(), described.unfamiliar
        self._ground, self._tropopause, self._coldest, self._doubt = profiles.landmarks.at(self.pixels)
        highest = np.minimum(self._tropopause + _MAX_OVERSHOOT, f32(CEILING)) - self._ground
        lowest = np.maximum(described.groups["relief"][0], 0) + _LOWEST_TOP
        self._top = np.maximum(np.minimum(1000 * found.top, highest), lowest)
        self._too_thin = np.flatnonzero((found.emissivity < _FAINTEST) & (1000 * found.sigma > _UNDECIDED_SIGMA))

    def values(self, name: str) -> np.ndarray:
        """Return a product by its name and in its units, or ``radiating``.

        That is the height in m above the nodes' ground from which the cloud radiates. ``quality`` has only the bits
        that come of the cloud.
        """
        values = self._ground + self._top if name == "height" else self._others[name].copy()
        values[self._too_thin] = Quality.TOO_THIN if name == "quality" else np.nan if values.dtype.kind == "f" else 0
        return values

    @cached_property
    def _others(self) -> dict[str, np.ndarray]:
        found, top, window = self._found, self._top, self._window
        pressure, temperature, tower, opaque = self._profiles.air.at(self.pixels, top / STEP)
        is_opaque, lower = found.emissivity >= _OPAQUE, np.maximum(1000 * found.lower_top, _LOWEST_TOP)
        multilayer = ~is_opaque & (found.lower_layer_odds > 0) & (lower < top - _LEAST_GAP)
        inversion = is_opaque & (top < _LOW_CLOUD_CEILING) & (window < opaque - _MISSED_INVERSION)
        cold_enough = self._coldest - _OVERSHOOT_COOLING - _DOUBTFUL_COOLING * self._doubt
        overshooting = is_opaque & ~inversion & (self._ground + top > self._tropopause)
        overshooting &= (window < cold_enough) & (window < _WARMEST_OVERSHOOT)
        temperature += inversion * (window - opaque)
        temperature[overshooting] = tower[overshooting]

        poor_fit = found.bad_channel_odds > 0
        methods = {Method.OPAQUE: is_opaque, Method.MULTILAYER: multilayer, Method.INVERSION: inversion}
        phases = {Phase.ICE: (found.ice_odds > 0) | (temperature < _FREEZING), Phase.LIQUID: temperature >= _MELTING}
        bits = {Quality.POOR_FIT: poor_fit, Quality.UNFAMILIAR: self._unfamiliar, Quality.MULTILAYER: multilayer}
        least_sigma = (poor_fit | self._unfamiliar) * f32(_UNEXPLAINED_SIGMA)
        return {
            "pressure": pressure,
            "temperature": temperature,
            "emissivity": found.emissivity,
            "height_uncertainty": np.maximum(1000 * found.sigma, least_sigma),
            "lower_height": np.where(multilayer, self._ground + lower, f32(np.nan)),
            "method": _choice(methods | {Method.OVERSHOOTING: overshooting}, Method.SEMI_TRANSPARENT),
            "phase": _choice(phases, Phase.SUPERCOOLED),
            "radiating": top - 1000 * found.depth,
            "quality": reduce(np.add, (where * np.int16(bit) for bit, where in bits.items())),
        }
