"""From the network's answers to the products: height, pressure and temperature on one profile, and the flags."""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from satpy_ctha._numerics.gathering import Pixels, Table
from satpy_ctha._numerics.jit import leaf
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
    """Images, named and in units as the products are."""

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
        self.landmarks = Table(
            np.concatenate([*landmarks, tile.background.air_doubt[..., None]], -1)[None], tile.spacing
        )
        """The ground's and the tropopause's height, the tropopause's temperature, and the doubt."""

    def by_height(self, *profiles: np.ndarray) -> Table:
        """Return a table whose sheets are ``STEP`` m apart, from the ground up."""
        return Table(np.moveaxis(np.stack([at_levels(a, self._levels) for a in profiles], -1), 2, 0), self._spacing)


def write_tops(
    found: Answers,
    unfamiliar: np.ndarray,
    profiles: Profiles,
    pixels: Pixels,
    window: np.ndarray,
    relief: np.ndarray,
    tops: Tops,
    quality: np.ndarray,
) -> None:
    """Put some pixels' products in the images, given their window temperature (K) and the relief (m) under them."""
    landmarks = profiles.landmarks.at(pixels)
    ground, tropopause, _, _ = landmarks.T
    highest = np.minimum(tropopause + f32(_MAX_OVERSHOOT), f32(CEILING)) - ground
    top = np.maximum(np.minimum(1000 * found.top, highest), np.maximum(relief, 0) + f32(_LOWEST_TOP))
    _write(found, unfamiliar, top, landmarks, profiles.air.at(pixels, top / f32(STEP)), pixels, window, tops, quality)


@leaf
def _write(
    found: Answers,
    unfamiliar: np.ndarray,
    top: np.ndarray,
    landmarks: np.ndarray,
    air: np.ndarray,
    pixels: Pixels,
    window: np.ndarray,
    out: Tops,
    quality: np.ndarray,
) -> None:
    for p in range(len(top)):
        pixel, emissivity, sigma = (pixels.y[p], pixels.x[p]), found.emissivity[p], 1000 * found.sigma[p]
        if emissivity < _FAINTEST and sigma > _UNDECIDED_SIGMA:
            quality[pixel] |= Quality.TOO_THIN.value
            continue
        poor_fit = found.bad_channel[p] > 0.5
        quality[pixel] |= poor_fit * Quality.POOR_FIT.value + unfamiliar[p] * Quality.UNFAMILIAR.value
        ground, tropopause, coldest, doubt = landmarks[p, 0], landmarks[p, 1], landmarks[p, 2], landmarks[p, 3]
        pressure, temperature, tower, opaque = air[p, 0], air[p, 1], air[p, 2], air[p, 3]
        lower = max(1000 * found.lower_top[p], _LOWEST_TOP)
        cold_enough = min(coldest - _OVERSHOOT_COOLING - _DOUBTFUL_COOLING * doubt, _WARMEST_OVERSHOOT)

        method = Method.OPAQUE if emissivity >= _OPAQUE else Method.SEMI_TRANSPARENT
        if method == Method.SEMI_TRANSPARENT:
            if found.lower_layer[p] > 0.5 and lower < top[p] - _LEAST_GAP:
                method, out.lower_height[pixel] = Method.MULTILAYER, ground + lower
                quality[pixel] |= Quality.MULTILAYER.value
        elif top[p] < _LOW_CLOUD_CEILING and window[p] < opaque - _MISSED_INVERSION:
            method, temperature = Method.INVERSION, temperature + window[p] - opaque
        elif ground + top[p] > tropopause and window[p] < cold_enough:
            method, temperature = Method.OVERSHOOTING, tower

        phase = Phase.ICE if found.ice[p] > 0.5 or temperature < _FREEZING else Phase.SUPERCOOLED
        out.method[pixel], out.phase[pixel] = (
            method.value,
            Phase.LIQUID.value if temperature >= _MELTING else phase.value,
        )
        out.height[pixel], out.pressure[pixel], out.temperature[pixel] = ground + top[p], pressure, temperature
        out.emissivity[pixel], out.radiating[pixel] = emissivity, top[p] - 1000 * found.depth[p]
        out.height_uncertainty[pixel] = max(sigma, _UNEXPLAINED_SIGMA) if poor_fit or unfamiliar[p] else sigma
