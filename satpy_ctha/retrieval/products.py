"""The images that users get of a retrieved tile's core."""

import numpy as np

from satpy_ctha._numerics.gathering import Pixels
from satpy_ctha.retrieval.cloud_levels import flight_level
from satpy_ctha.retrieval.steps import Retrieved
from satpy_ctha.retrieval.tops import STEP, Profiles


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
    radiating, opaque = estimate.tops.radiating, tile.temperatures[channel].copy()
    cloudy = Pixels.at(*np.nonzero(np.isfinite(radiating)))
    radiance = Profiles(tile).by_height(tile.corrected.overcast[channel]).at(cloudy, radiating[cloudy] / STEP)
    opaque[cloudy] = np.minimum(opaque[cloudy], tile.imager.channels[channel].brightness_temperature(radiance[:, 0]))
    return opaque[tile.place.inner.slices]
