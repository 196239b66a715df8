"""What lies around each pixel, from a first look at one pixel in each block.

Thick cloud fixes a layer's height, and thin cloud beside it can then follow. Clear sky and low cloud show what lies
under cirrus, and by how much the simulation errs there. High and low cloud are pooled apart, so that two layers side
by side stay two.
"""

from collections.abc import Iterable

import numpy as np
from numpy import float32 as f32

from satpy_ctha._numerics.pixels import Pixels, bands
from satpy_ctha._numerics.smoothing import smoothed
from satpy_ctha._numerics.tiling import Extent
from satpy_ctha.retrieval.learnt.answers import Output, answers, probability
from satpy_ctha.retrieval.learnt.features import Context, Description, Features
from satpy_ctha.retrieval.learnt.network import Network
from satpy_ctha.retrieval.learnt.node_tables import GAS_SLOTS, SURFACE_SLOTS
from satpy_ctha.retrieval.learnt.on_tile import OnTile
from satpy_ctha.retrieval.learnt.texture import BLOCK, REACHES, block_centres, on_blocks

_NEAR, _FAR = 2, 8  # blocks
REACH = (max(REACHES) + _FAR + 4) * BLOCK
"""Pixels each way on which a pixel's answer depends. Each of two interpolations adds a block, and so do the ends."""
_KEPT = ("departures", "opaque_misfits", "opaque_heights", "ground", "window")
_SUMS = {"cover": 4, "sea deck": 3, "high": 2, "low": 3, "clear": 1 + len(SURFACE_SLOTS)}
_SUMS["under clear air"] = 1 + len(GAS_SLOTS)


def _first_look(described: Description) -> dict[str, list[np.ndarray]]:
    """Return, for clear sky, low cloud and high cloud, each pixel's weight and its weighted values."""
    found = answers(described.outputs, described.opaque_heights)
    cloud = probability(described.outputs[Output.CLOUD_ODDS])
    high = cloud * np.clip((found.top / described.opaque_heights[2] - 0.35) / 0.15, 0, 1)
    low, sureness, departures = cloud - high, 1 / (found.sigma**2 + 0.1), described.groups["departures"]

    def weighted(weight: np.ndarray, *values: np.ndarray) -> list[np.ndarray]:
        return [weight, *(weight * value for value in values)]

    return {
        "cover": weighted(np.ones_like(cloud), high, low, cloud * probability(found.bad_channel_odds)),
        "sea deck": weighted(low * (1 - described.land) * (found.emissivity**2) ** 2, found.top, described.window),
        "high": weighted(high * sureness, found.top),
        "low": weighted(low * sureness, found.top, departures[0]),
        "clear": weighted((1 - cloud) ** 2, *departures[list(SURFACE_SLOTS)]),
        "under clear air": weighted(((1 - high) ** 2) ** 2, *described.groups["opaque_misfits"][list(GAS_SLOTS)]),
    }


def _pooled(sums: dict[str, np.ndarray], names: Iterable[str], reach: int) -> list[np.ndarray]:
    """Return the cover nearby; and of each kind, the logarithm of its weight, and its means, which fade with that."""
    cover = smoothed(sums["cover"], reach)
    seen = cover[:1] + f32(1e-6)  # less than 1 near an edge or a gap
    found = [cover[1:] / seen]
    for name in names:
        pooled = smoothed(sums[name], reach)
        weight = pooled[:1] + f32(0.003) * seen
        found += [np.log(weight / seen), pooled[1:] / weight]
    return found


def look_around(features: Features, network: Network, extent: Extent) -> Context:
    """Return the surroundings of each pixel in a rectangle of the tile."""
    window, on_tile = features.observed.temperatures[0], OnTile(network, features, len(Output), _KEPT)
    y, x = map(block_centres, window.shape)
    sums = {name: np.zeros((count, len(y), len(x)), f32) for name, count in _SUMS.items()}
    wanted = np.zeros((len(y), len(x)), bool)
    wanted[extent.cells(BLOCK).grown(_FAR + 1, wanted.shape).slices] = True
    for blocks in bands(wanted & np.isfinite(window[y][:, x])):
        index = blocks.flat(len(x))
        for name, terms in _first_look(on_tile.describe(Pixels(y.take(blocks.y), x.take(blocks.x)))).items():
            for image, values in zip(sums[name], terms, strict=True):
                image.ravel()[index] = values
    far, near = _pooled(sums, ("high", "low", "clear", "under clear air"), _FAR), _pooled(sums, ("high", "low"), _NEAR)
    deck = smoothed(sums["sea deck"], _FAR)
    deck[1:] /= deck[:1] + f32(1e-9)
    cover, _, high_top, *_ = near
    return Context(np.concatenate([*far, *near]), on_blocks(np.concatenate([cover[:1], high_top])), on_blocks(deck))
