"""The images that users get of a retrieved tile's core."""

import numpy as np

from satpy_ctha._numerics.pixels import bands
from satpy_ctha.retrieval.best_estimate import BestEstimate
from satpy_ctha.retrieval.cloud_levels import flight_level
from satpy_ctha.retrieval.tops import STEP, Profiles


def product(estimate: BestEstimate, quantity: str) -> np.ndarray:
    """Return one of the best estimate's products."""
    tile, core = estimate.tile, estimate.tile.place.inner.slices
    if quantity == "flight_level":
        return flight_level(estimate.image("pressure")[core])
    of_mask = {"cloud_mask": tile.mask, "cloud_probability": tile.cloud_probability}
    return (of_mask[quantity] if quantity in of_mask else estimate.image(quantity))[core].copy()


def opaque_temperature(estimate: BestEstimate, channel: int) -> np.ndarray:
    """Return a channel's brightness temperature (K) with the cloud made opaque where it radiates."""
    tile, radiating = estimate.tile, estimate.image("radiating")
    opaque, table = tile.temperatures[channel].copy(), Profiles(tile).by_height(tile.corrected.overcast[channel])
    for cloudy in bands(np.isfinite(radiating)):
        (radiance,) = table.at(cloudy, radiating[cloudy] / STEP)
        opaque[cloudy] = np.minimum(opaque[cloudy], tile.imager.channels[channel].brightness_temperature(radiance))
    return opaque[tile.place.inner.slices]
