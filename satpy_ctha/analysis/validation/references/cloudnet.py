"""Cloudnet's classification of what a site's radar and lidar see."""

import numpy as np
from scipy.ndimage import binary_opening

from satpy_ctha.analysis.validation.references.base import Profiles, Track
from satpy_ctha.analysis.validation.references.files import File
from satpy_ctha.analysis.validation.references.layers import Layers, at_bins, runs
from satpy_ctha.analysis.validation.timing import seconds
from satpy_ctha.errors import InputError

_CLOUD = (1, 3, 4, 5, 6, 7)  # droplets or ice; 8 to 10 are aerosol and insects
_RAIN, _ICE = 2, 4
_SPECKLE = 75.0  # m. The radar's noise is classed as ice, in layers of one or two gates.
_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400}


class Cloudnet(Track):
    """One profile every 30 s."""

    kind = "Cloudnet classification"
    is_geometric = True

    @staticmethod
    def recognises(file: File) -> bool:
        """Tell it by its classes."""
        return "target_classification" in file

    def read(self, file: File) -> Profiles:
        """Return the layers from the middle of their highest range gate to that of their lowest."""
        height = file.metres("height")
        if file.attrs_of("height").get("standard_name") == "height":  # CF's name for height above the ground
            height = height + np.nanmean(file.metres("altitude"))
        downward = np.argsort(-height)
        classes, height = file.values("target_classification")[:, downward], height[downward]
        cloud, gates = np.isin(classes, _CLOUD), int(np.ceil(_SPECKLE / np.median(-np.diff(height))))
        first, last = runs(cloud & ((classes != _ICE) | binary_opening(cloud, np.ones((1, gates), bool))))
        # Cloud in the last gate goes on above it, and rain from no cloud has a top that was missed.
        clear = (first[:, 0] < 0) & ~(classes == _RAIN).any(axis=1) & np.isfinite(classes).any(axis=1)
        layers = Layers(at_bins(height, first), (first[:, 0] > 0) | clear, base=at_bins(height, last))
        time = _times(file)
        longitude, latitude = (np.broadcast_to(file.values(name), time.shape) for name in ("longitude", "latitude"))
        return Profiles(time, longitude, latitude, layers)


def _times(file: File) -> np.ndarray:
    units = str(file.attrs_of("time").get("units", "hours since midnight"))
    unit, _, epoch = units.removeprefix("decimal ").partition(" since ")
    if epoch.startswith("midnight"):
        epoch = "-".join(str(file.attrs[key]) for key in ("year", "month", "day"))
    if not epoch or unit.removesuffix("s") not in _SECONDS:
        raise InputError(f"its time is in {units!r}, which is unknown")
    return seconds(epoch) + file.values("time") * _SECONDS[unit.removesuffix("s")]
