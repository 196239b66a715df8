"""The images that users get of a retrieved tile's core."""

import numpy as np

from satpy_ctha._numerics.interpolation import profile_at_levels
from satpy_ctha.retrieval.cloud_levels import flight_level
from satpy_ctha.retrieval.steps import Retrieved


def product(retrieved: Retrieved, quantity: str) -> np.ndarray:
    """Return one of the best estimate's products."""
    tile, estimate = retrieved
    assert estimate is not None
    core = tile.place.inner.slices
    if quantity == "flight_level":
        return flight_level(estimate.tops.pressure[core])
    others = {"cloud_mask": tile.mask, "cloud_probability": tile.cloud_probability, "quality": estimate.quality}
    return (estimate.tops._asdict() | others)[quantity][core].copy()


def opaque_temperature(retrieved: Retrieved, channel: int) -> np.ndarray:
    """Return a channel's brightness temperature (K) with the cloud made opaque where it radiates."""
    tile, estimate = retrieved
    assert estimate is not None
    inner = tile.place.inner
    level = estimate.tops.level[inner.slices].copy()
    radiance = profile_at_levels(tile.corrected.overcast[channel], tile.spacing, level, inner.top, inner.left)
    opaque = tile.imager.channels[channel].brightness_temperature(radiance)
    return np.minimum(opaque, tile.temperatures[channel][inner.slices])
