"""What lies around each pixel, from a first look at one pixel in each block.

Thick cloud fixes a layer's height, and thin cloud beside it can then follow. Clear sky and low cloud show what lies
under cirrus, and by how much the simulation errs there. High and low cloud are pooled apart, so that two layers side
by side stay two.
"""

from collections.abc import Iterable

import numpy as np
from numpy import float32 as f32

from satpy_ctha._numerics.gathering import Pixels, smoothed
from satpy_ctha.retrieval.learnt.answers import Output, answers, probability
from satpy_ctha.retrieval.learnt.features import BATCH, Context, Features
from satpy_ctha.retrieval.learnt.network import Network
from satpy_ctha.retrieval.learnt.node_tables import GAS_SLOTS, SURFACE_SLOTS
from satpy_ctha.retrieval.learnt.texture import BLOCK, REACHES, block_centres, on_blocks

_NEAR, _FAR = 2, 8  # blocks
REACH = (max(REACHES) + _FAR + 4) * BLOCK
"""Pixels each way on which a pixel's answer depends. Each of two interpolations adds a block, and so do the ends."""


def _first_look(features: Features, pixels: Pixels, network: Network) -> dict[str, np.ndarray]:
    """Return, for clear sky, low cloud and high cloud, each pixel's weight and its weighted values."""
    described = features.of(pixels)
    outputs = network(described.groups(network.first))
    found, cloud = answers(outputs, described.opaque_heights), probability(outputs[Output.CLOUD_ODDS])
    high = cloud * np.clip((found.top / described.opaque_heights[:, 2] - 0.35) / 0.15, 0, 1)
    low, sureness, departures = cloud - high, 1 / (found.sigma**2 + 0.1), described.departures.T

    def weighted(weight: np.ndarray, *values: np.ndarray) -> np.ndarray:
        return np.stack([weight, *(weight * value for value in values)], axis=1)

    return {
        "cover": weighted(np.ones_like(cloud), high, low, cloud * found.bad_channel),
        "sea deck": weighted(low * (1 - described.land) * found.emissivity**4, found.top, described.window),
        "high": weighted(high * sureness, found.top),
        "low": weighted(low * sureness, found.top, departures[0]),
        "clear": weighted((1 - cloud) ** 2, *departures[list(SURFACE_SLOTS)]),
        "under clear air": weighted((1 - high) ** 4, *described.opaque_misfits.T[list(GAS_SLOTS)]),
    }


def _pooled(sums: dict[str, np.ndarray], names: Iterable[str], reach: int) -> list[np.ndarray]:
    """Return the cover nearby; and of each kind, the logarithm of its weight, and its means, which fade with that."""
    cover = smoothed(sums["cover"], reach)
    seen = cover[..., :1] + f32(1e-6)  # less than 1 near an edge or a gap
    found = [cover[..., 1:] / seen]
    for name in names:
        pooled = smoothed(sums[name], reach)
        weight = pooled[..., :1] + f32(0.003) * seen
        found += [np.log(weight / seen), pooled[..., 1:] / weight]
    return found


def look_around(features: Features, network: Network) -> Context:
    """Return each pixel's surroundings."""
    window = features.observed.temperatures[0]
    centres, grid = block_centres(window.shape)
    seen = np.flatnonzero(np.isfinite(window[centres]))
    sums: dict[str, np.ndarray] = {}
    for start in range(0, max(len(seen), 1), BATCH):
        some = seen[start : start + BATCH]
        for name, values in _first_look(features, Pixels(centres.y[some], centres.x[some]), network).items():
            if name not in sums:
                sums[name] = np.zeros((*grid, values.shape[1]), f32)
            sums[name].reshape(-1, values.shape[1])[some] = values
    far, near = _pooled(sums, ("high", "low", "clear", "under clear air"), _FAR), _pooled(sums, ("high", "low"), _NEAR)
    deck = smoothed(sums["sea deck"], _FAR)
    deck[..., 1:] /= deck[..., :1] + f32(1e-9)
    cover, _, high_top, *_ = near
    high_cloud = np.concatenate([cover[..., :1], high_top], axis=-1)
    return Context(on_blocks(np.concatenate([*far, *near], axis=-1)), on_blocks(high_cloud), on_blocks(deck))
