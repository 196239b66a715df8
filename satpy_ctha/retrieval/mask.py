"""The probability of cloud, and the mask that follows from it."""

import numpy as np

from satpy_ctha._numerics.tiling import Extent
from satpy_ctha.flags import FILL, Mask
from satpy_ctha.retrieval.learnt.answers import Output, probability
from satpy_ctha.retrieval.learnt.features import Features
from satpy_ctha.retrieval.learnt.network import shipped


def cloud_probability(features: Features, extent: Extent) -> np.ndarray:
    """Return the probability (0 to 1) within a rectangle of the tile, and NaN where there is no data.

    Where the user's mask has an opinion, it is 0 or 1.
    """
    network, observed = shipped("mask"), features.observed
    seen = np.zeros(observed.temperatures.shape[1:], bool)
    seen[extent.slices] = np.isfinite(observed.temperatures[0][extent.slices])
    found = np.full(seen.shape, np.nan, np.float32)
    if observed.user_mask is not None:
        theirs = seen & (observed.user_mask != FILL)
        found[theirs] = observed.user_mask[theirs] == Mask.CLOUDY
        seen &= ~theirs
    for index, described in features.batches(seen):
        found.ravel()[index] = probability(network(described.groups(network.first))[Output.CLOUD_ODDS])
    return found


def mask_of(cloud: np.ndarray) -> np.ndarray:
    """Return the ``Mask`` of a probability: cloudy where cloud is likelier than not."""
    return np.where(np.isnan(cloud), np.int8(FILL), cloud > 0.5)
