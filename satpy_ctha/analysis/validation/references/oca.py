"""What the two forms of EUMETSAT's Optimal Cloud Analysis share."""

import numpy as np

from satpy_ctha.analysis.validation.references.base import Image
from satpy_ctha.earth.view import satellite_zenith_angle
from satpy_ctha.flags import STEEP_VIEW


def analysed(image: Image, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """Tell where a pixel with no cloud is clear. The product does not say, and leaves out the rim of the disk."""
    assert image.satellite
    with np.errstate(invalid="ignore"):
        return satellite_zenith_angle(longitude, latitude, image.satellite).ravel() <= STEEP_VIEW
