"""The images that users get of a retrieved tile's core."""

import numpy as np

from satpy_ctha._numerics.interpolation import profile_at_levels
from satpy_ctha.retrieval.cloud_levels import flight_level
from satpy_ctha.retrieval.steps import Retrieved


def product(retrieved: Retrieved, quantity: str) -> np.ndarray:
    """Return one of the best estimate's products."""
    tile, estimate = retrieved
    assert estimate is not None
    if quantity == "cloud_mask":
        return tile.mask[tile.place.inner.slices].copy()
    if quantity == "flight_level":
        return flight_level(estimate.tops.pressure)
    return estimate.quality if quantity == "quality" else getattr(estimate.tops, quantity)


def opaque_temperature(retrieved: Retrieved, channel: int) -> np.ndarray:
    """Return a channel's brightness temperature (K) with semi-transparent cloud made opaque where it is."""
    tile, estimate = retrieved
    assert estimate is not None
    inner = tile.place.inner
    measured = tile.temperatures[channel][inner.slices]
    radiance = profile_at_levels(tile.corrected.overcast[channel], tile.spacing, estimate.level, inner.top, inner.left)
    opaque = tile.imager.channels[channel].brightness_temperature(radiance)
    return np.where(estimate.tops.emissivity < 1, opaque, measured)
