"""The best estimate of a tile's cloudy pixels, and the reservations about it."""

from typing import NamedTuple

import numpy as np

from satpy_ctha._numerics.interpolation import to_pixels
from satpy_ctha.flags import FILL, Mask, Method, Quality
from satpy_ctha.retrieval.learnt.network import shipped
from satpy_ctha.retrieval.learnt.on_tile import OnTile
from satpy_ctha.retrieval.plain_tops import (
    as_opaque,
    favouring_cirrus,
    level_with_the_sea,
    on_the_profile,
    steadied,
    without_inversion,
)
from satpy_ctha.retrieval.roles import GAS_ROLES
from satpy_ctha.retrieval.tile import Tile
from satpy_ctha.retrieval.tops import Profiles, Tops, write_tops


class BestEstimate(NamedTuple):
    """Images of the tile."""

    tops: Tops
    quality: np.ndarray


def _circumstances(tile: Tile, window_only: bool) -> np.ndarray:
    """Return the ``Quality`` bits that come of the view, the channels and the NWP."""
    view, background, seen = tile.surface.view, tile.background, tile.mask != FILL
    quality = view.astype(np.int16)

    def flag(bit: Quality, where: np.ndarray) -> None:
        np.bitwise_or(quality, where * np.int16(bit), out=quality)

    flag(Quality.MISSING_DATA, ~seen & (view & (Quality.SPACE | Quality.BEYOND_VIEW_LIMIT) == 0))
    flag(Quality.CLEAR, tile.mask == Mask.CLEAR)
    for bit, at_nodes in ((Quality.CLIMATOLOGY, background.from_climatology), (Quality.STALE_NWP, background.stale)):
        if at_nodes.any():
            flag(bit, seen & (to_pixels(at_nodes.astype(np.float32), tile.spacing, *seen.shape) > 1e-3))
    flag(Quality.MISSING_CHANNEL, seen & (window_only | np.isnan(tile.temperatures).any(axis=0)))
    return quality


def best_estimate(tile: Tile, wanted: np.ndarray | None = None) -> BestEstimate:
    """Return the cloud tops wherever the tile has a mask, or only where they are ``wanted``."""
    window_only, profiles = not tile.imager.indices(*GAS_ROLES), Profiles(tile)
    no_flag = np.where(tile.mask == FILL, np.int8(FILL), np.int8(0))
    flags = {"method": no_flag, "phase": no_flag.copy()}
    images = Tops(**{name: flags.get(name, np.full(no_flag.shape, np.nan, np.float32)) for name in Tops._fields})
    estimate = BestEstimate(images, _circumstances(tile, window_only))
    network, no_inversion = OnTile(shipped("tops"), tile.features), without_inversion(tile)
    for _, described in tile.features.batches(tile.cloudy if wanted is None else tile.cloudy & wanted):
        found = favouring_cirrus(network.outputs(described), described)
        found = steadied(found, described, tile.features.context.high_cover)
        found = as_opaque(found, described) if len(tile.imager.channels) == 1 else found
        found = on_the_profile(found, described, no_inversion)
        found = level_with_the_sea(found, described, tile.features.context.sea_deck, profiles.landmarks)
        unfamiliar = network.is_unfamiliar(described)
        write_tops(found, unfamiliar, profiles, described.pixels, described.window, described.relief, *estimate)
    if window_only:
        images.method[images.method > Method.NONE] = Method.WINDOW_ONLY
    return estimate
