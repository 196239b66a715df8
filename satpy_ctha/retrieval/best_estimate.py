"""The best estimate of a tile's cloudy pixels, and the reservations about it."""

from typing import NamedTuple

import numpy as np

from satpy_ctha._numerics.interpolation import to_pixels
from satpy_ctha._numerics.pixels import bands
from satpy_ctha.flags import FILL, Mask, Method, Quality
from satpy_ctha.retrieval.learnt.answers import Output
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
from satpy_ctha.retrieval.tops import Profiles, Tops

_KEPT = ("opaque_heights", "ground", "relief", "window", "contrast")


class BestEstimate(NamedTuple):
    """A tile's cloudy pixels in parts. Images are made on request."""

    tile: Tile
    parts: list[Tops]

    def image(self, name: str) -> np.ndarray:
        """Return one of ``Tops.values`` as an image of the tile."""
        window_only, mask = not self.tile.imager.indices(*GAS_ROLES), self.tile.mask
        if name == "quality":
            image = np.zeros(mask.shape, np.int16)
        elif name in ("method", "phase"):
            image = (mask == FILL) * np.int8(FILL)
        else:
            image = np.full(mask.shape, np.nan, np.float32)
        for tops in self.parts:
            image.ravel()[tops.pixels.flat(len(image[0]))] = tops.values(name)
        if name == "quality":
            image |= _circumstances(self.tile, window_only)
        elif name == "method" and window_only:
            image[image > Method.NONE] = Method.WINDOW_ONLY
        return image


def _circumstances(tile: Tile, window_only: bool) -> np.ndarray:
    """Return the ``Quality`` bits that come of the view, the channels and the NWP."""
    view, background, seen = tile.surface.view, tile.background, tile.mask != FILL
    quality = view.astype(np.int16)

    def flag(bit: Quality, where: np.ndarray) -> None:
        np.bitwise_or(quality, where * np.int16(bit), out=quality)

    flag(Quality.MISSING_DATA, ~seen & (view & (Quality.SPACE | Quality.BEYOND_VIEW_LIMIT) == 0))
    flag(Quality.CLEAR, tile.mask == Mask.CLEAR)
    for bit, at_nodes in ((Quality.CLIMATOLOGY, background.from_climatology), (Quality.STALE_NWP, background.stale)):
        if at_nodes.all():
            flag(bit, seen)
        elif at_nodes.any():
            flag(bit, seen & (to_pixels(at_nodes.astype(np.float32), tile.spacing, *seen.shape) > 1e-3))
    flag(Quality.MISSING_CHANNEL, seen & (window_only | np.isnan(tile.temperatures).any(axis=0)))
    return quality


def best_estimate(tile: Tile, wanted: np.ndarray | None = None) -> BestEstimate:
    """Return the cloud tops wherever the tile has a mask, or only where they are ``wanted``."""
    network, context = OnTile(shipped("tops"), tile.features, len(Output), _KEPT, wary=True), tile.features.context
    profiles, no_inversion, parts = Profiles(tile), without_inversion(tile), []
    for pixels in bands(tile.cloudy if wanted is None else tile.cloudy & wanted):
        described = network.describe(pixels)
        found = steadied(favouring_cirrus(described), described, context.high_cover)
        found = as_opaque(found, described) if len(tile.imager.channels) == 1 else found
        found = on_the_profile(found, described, no_inversion)
        found = level_with_the_sea(found, described, context.sea_deck, profiles.landmarks)
        parts.append(Tops(found, described, profiles))
    return BestEstimate(tile, parts)
