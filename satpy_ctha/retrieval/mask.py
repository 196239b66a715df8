"""The probability of cloud, and the mask that follows from it."""

import numpy as np

from satpy_ctha._numerics.pixels import bands
from satpy_ctha._numerics.tiling import Extent
from satpy_ctha.flags import FILL, Mask
from satpy_ctha.retrieval.learnt.answers import Output, probability
from satpy_ctha.retrieval.learnt.features import Features
from satpy_ctha.retrieval.learnt.network import shipped
from satpy_ctha.retrieval.learnt.on_tile import OnTile
from satpy_ctha.retrieval.mask_bounds import CloudBounds

_CAUTION = -1.0  # log odds; a made-up height does more harm than a missed cloud that is too faint to tell


def cloud_probability(features: Features, extent: Extent) -> np.ndarray:
    """Return the probability (0 to 1) within a rectangle of the tile, and NaN where there is no data.

    Where the user's mask has an opinion, it is 0 or 1.
    """
    network = OnTile(shipped("mask"), features, Output.CLOUD_ODDS + 1, ("ground", "deficit", "contrast"))
    observed, bounds = features.observed, CloudBounds(features)
    seen = np.zeros(observed.temperatures.shape[1:], bool)
    seen[extent.slices] = np.isfinite(observed.temperatures[0][extent.slices])
    found = np.full(seen.shape, np.nan, np.float32)
    settled = seen & bounds.beyond_doubt()
    np.copyto(found, 1, where=settled)
    if observed.user_mask is not None:
        theirs = seen & (observed.user_mask != FILL)
        found[theirs] = observed.user_mask[theirs] == Mask.CLOUDY
        settled |= theirs
    for pixels in bands(seen & ~settled):
        described = network.describe(pixels)
        odds = described.outputs[Output.CLOUD_ODDS] + np.float32(_CAUTION)
        found.ravel()[pixels.flat(len(seen[0]))] = probability(bounds.applied(odds, described))
    return found


def mask_of(cloud: np.ndarray) -> np.ndarray:
    """Return the ``Mask`` of a probability: cloudy where cloud is likelier than not."""
    return (cloud > 0.5) + np.isnan(cloud) * np.int8(FILL)
