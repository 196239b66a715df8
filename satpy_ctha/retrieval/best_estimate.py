"""The best estimate of one tile."""

from typing import NamedTuple

import numpy as np

from satpy_ctha._numerics.interpolation import profile_at_levels, to_pixels
from satpy_ctha._numerics.tiling import Extent
from satpy_ctha.flags import FILL, Mask, Method, Quality
from satpy_ctha.methods.window import window_levels
from satpy_ctha.retrieval.bayesian import states
from satpy_ctha.retrieval.bayesian.likelihood import Pixels
from satpy_ctha.retrieval.bayesian.neighbourhood import learn_priors
from satpy_ctha.retrieval.bayesian.search import Posterior, search
from satpy_ctha.retrieval.bayesian.tops import Tops, cloud_tops, top_table
from satpy_ctha.retrieval.roles import GAS_ROLES
from satpy_ctha.retrieval.tile import Tile

_POOR_FIT = 4.0  # chi-square for each channel
_UNSEEN_HEIGHT = 0.2  # with a window alone, the sigma as a share of the way up to the tropopause


class BestEstimate(NamedTuple):
    """Images of the tile's core."""

    tops: Tops
    quality: np.ndarray
    level: np.ndarray
    """The level from which the cloud radiates."""


def _searched(tile: Tile, extent: Extent, wanted: np.ndarray | None) -> Posterior:
    simulation, channels, error = tile.corrected, tile.imager.channels, tile.error
    sigma = error.sigma.copy()
    sigma[..., 0] = np.hypot(sigma[..., 0], error.scatter)
    profiles = (simulation.height, simulation.temperature, simulation.tropopause)
    clear_sky = (simulation.clear, sigma, simulation.sensitivity)
    table = states.state_table(
        channels, profiles, simulation.overcast, simulation.transmittance, clear_sky, error.noise
    )
    optics = states.optics(channels)
    pixels = Pixels(tile.temperatures, tile.cloudy, tile.surface.land, tile.surface.relief, tile.contrast)
    learn_priors(pixels, table, optics, tile.spacing, extent.nodes(tile.spacing))
    if wanted is not None:
        pixels = pixels._replace(cloudy=tile.cloudy & wanted)
    return search(pixels, table, optics, tile.spacing, extent)


def _assumed_opaque(tile: Tile, extent: Extent) -> Posterior:
    """Return the window's level: with no absorbing channel, nothing tells thin high cloud from thick low cloud."""
    simulation, channel, spacing = tile.corrected, tile.imager.channels[0], tile.spacing
    tropopause = states.at_node_levels(simulation.height, simulation.tropopause)
    cloud = states.cloud_temperature(simulation.height, simulation.temperature, simulation.tropopause)
    curves = channel.brightness_temperature(simulation.overcast[0]) + (cloud - simulation.temperature)
    measured = np.where(tile.cloudy, tile.temperatures[0], np.nan)
    level = window_levels(measured, curves, np.zeros_like(simulation.tropopause), spacing)[extent.slices].copy()
    unseen = _UNSEEN_HEIGHT * np.maximum(tropopause - simulation.height, 0)
    spread = profile_at_levels(unseen, spacing, level, extent.top, extent.left)
    return Posterior(level, spread, 0 * level + 1, 0 * level, 0 * level)


def best_estimate(tile: Tile, wanted: np.ndarray | None = None) -> BestEstimate:
    """Return the cloud tops of the tile's core. They hold only where a pixel and its neighbours are ``wanted``."""
    simulation, inner = tile.corrected, tile.place.inner
    searched = inner.grown(1, tile.mask.shape)  # despeckling looks at adjacent pixels
    window_only = not tile.imager.indices(*GAS_ROLES)
    posterior = _assumed_opaque(tile, searched) if window_only else _searched(tile, searched, wanted)
    profiles = (simulation.pressure, simulation.height, simulation.temperature, simulation.tropopause)
    table = top_table(*profiles, tile.background.air_doubt)
    tops = cloud_tops(posterior, tile.surface.relief, table, tile.spacing, searched.top, searched.left)

    core = inner.within(searched).slices
    tops, posterior = Tops(*(a[core] for a in tops)), Posterior(*(a[core] for a in posterior))
    if window_only:
        tops.method[tops.method == Method.OPAQUE] = Method.WINDOW_ONLY
    tops.method[tile.mask[inner.slices] == FILL] = FILL
    return BestEstimate(tops, _quality(tile, tops, posterior, window_only), posterior.level)


def _at_core(table: np.ndarray, tile: Tile) -> np.ndarray:
    inner = tile.place.inner
    return to_pixels(table[inner.nodes(tile.spacing).slices].astype(np.float32), tile.spacing, *inner.shape)


def _quality(tile: Tile, tops: Tops, posterior: Posterior, window_only: bool) -> np.ndarray:
    core = tile.place.inner
    mask, view, background = tile.mask[core.slices], tile.surface.view[core.slices], tile.background
    quality = view.astype(np.int16)

    def flag(bit: Quality, where: np.ndarray) -> None:
        np.bitwise_or(quality, where * np.int16(bit), out=quality)

    seen = mask >= 0
    flag(Quality.MISSING_DATA, ~seen & (view & (Quality.SPACE | Quality.BEYOND_VIEW_LIMIT) == 0))
    flag(Quality.CLEAR, mask == Mask.CLEAR)
    for bit, at_nodes in ((Quality.CLIMATOLOGY, background.from_climatology), (Quality.STALE_NWP, background.stale)):
        if at_nodes.any():
            flag(bit, seen & (_at_core(at_nodes, tile) > 1e-3))
    flag(Quality.MISSING_CHANNEL, seen & (window_only | np.isnan(tile.temperatures[:, *core.slices]).any(axis=0)))
    flag(Quality.POOR_FIT, posterior.chi_square > _POOR_FIT * len(tile.imager.channels))
    flag(Quality.MULTILAYER, tops.method == Method.MULTILAYER)
    flag(Quality.TOO_THIN, (mask == Mask.CLOUDY) & np.isnan(tops.height))
    return quality
