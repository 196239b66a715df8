"""The best estimate of a tile's cloudy pixels, and the reservations about it."""

from typing import NamedTuple

import numpy as np

from satpy_ctha._numerics.interpolation import to_pixels
from satpy_ctha.flags import FILL, Mask, Method, Quality
from satpy_ctha.retrieval.learnt.answers import answers
from satpy_ctha.retrieval.learnt.features import Description
from satpy_ctha.retrieval.learnt.network import shipped
from satpy_ctha.retrieval.roles import GAS_ROLES
from satpy_ctha.retrieval.tile import Tile
from satpy_ctha.retrieval.tops import Profiles, Tops, cloud_tops

_UNEXPLAINED_SIGMA = 3.0  # km; the least for a pixel that the network cannot answer for
_FAINTEST, _UNDECIDED_SIGMA = 0.05, 2.0  # emissivity, km; a cloud that is fainter and less certain gets no height


class BestEstimate(NamedTuple):
    """Images of the tile."""

    tops: Tops
    quality: np.ndarray


def _estimate(described: Description, profiles: Profiles) -> tuple[Tops, np.ndarray]:
    """Return some pixels' tops, and the ``Quality`` bits that come of them."""
    network = shipped("tops")
    groups = described.groups(network.first)
    found = answers(network(groups), described.opaque_heights)
    poor_fit, unfamiliar = found.bad_channel > 0.5, network.is_unfamiliar(groups)
    too_thin = (found.emissivity < _FAINTEST) & (found.sigma > _UNDECIDED_SIGMA)
    found = found._replace(sigma=np.maximum(found.sigma, np.float32(_UNEXPLAINED_SIGMA) * (poor_fit | unfamiliar)))
    tops = cloud_tops(found, profiles, described.pixels, described.window, described.relief)
    for values in tops:
        values[too_thin] = np.nan if values.dtype.kind == "f" else 0
    reasons = {
        Quality.POOR_FIT: poor_fit,
        Quality.UNFAMILIAR: unfamiliar,
        Quality.TOO_THIN: too_thin,
        Quality.MULTILAYER: tops.method == Method.MULTILAYER,
    }
    return tops, np.bitwise_or.reduce([where * np.int16(bit) for bit, where in reasons.items()])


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
    quality = _circumstances(tile, window_only)
    for index, described in tile.features.batches(tile.cloudy if wanted is None else tile.cloudy & wanted):
        tops, bits = _estimate(described, profiles)
        quality.ravel()[index] |= bits
        for image, values in zip(images, tops, strict=True):
            image.ravel()[index] = values
    if window_only:
        images.method[images.method > Method.NONE] = Method.WINDOW_ONLY
    return BestEstimate(images, quality)
