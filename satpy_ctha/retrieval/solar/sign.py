"""The form in which every band that holds sunlight reaches the networks."""

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import numpy as np

from satpy_ctha._numerics.pixels import Pixels

SCALES = {"visible": 0.05, "near_infrared": 0.04, "cirrus": 0.008, "shortwave_by_day": 0.03, "shortwave_by_night": 1.0}
"""Each sign's name, and the excess that thin cloud gives: a reflectance, but in K for 3.9 minus 11 um by night."""
_SURE = 4.0  # sigmas
_THAW = 277.0  # K; brighter ground than this is not snow


class Sign(NamedTuple):
    """How a band departs from clear sky at some pixels. All is 0 where it has no data."""

    excess: np.ndarray
    """Measured less expected."""
    precision: np.ndarray
    """One over the sigma of clear pixels' excess. It falls smoothly to 0 where the band says nothing."""
    ground: np.ndarray
    """The ground's part of what is expected."""


def _no_signs(pixels: Pixels) -> np.ndarray:
    return np.empty((0, len(Sign._fields), len(pixels.y)), np.float32)


class SignSource(NamedTuple):
    """A tile's signs, which are worked out only for the pixels that need them."""

    names: Collection[str] = ()
    at: Callable[[Pixels], np.ndarray] = _no_signs
    """Gives float32 values on (sign, field of a ``Sign``, pixel)."""

    def named(self, values: np.ndarray) -> dict[str, Sign]:
        """Return what ``at`` gave, by name."""
        return {name: Sign(*fields) for name, fields in zip(self.names, values, strict=True)}


class Verdict(NamedTuple):
    """What the signs leave no doubt about."""

    cloud: np.ndarray
    cirrus: np.ndarray
    no_low_cloud: np.ndarray


def verdict(signs: Mapping[str, Sign], window: np.ndarray) -> Verdict:
    """Return the plain cases. They guide the clear-sky correction, which comes before the networks."""
    sigmas = {name: sign.excess * sign.precision for name, sign in signs.items()}
    nothing = np.zeros(window.shape, bool)
    cirrus = sigmas["cirrus"] > _SURE if "cirrus" in signs else nothing
    cloud, dark = cirrus.copy(), nothing.copy()
    for name in signs.keys() & ("visible", "near_infrared", "shortwave_by_day"):
        cloud |= (sigmas[name] > _SURE) & (name != "visible" or window > _THAW)
        dark |= (sigmas[name] < 1) & (signs[name].precision * SCALES[name] > 1)
    if "shortwave_by_night" in signs:
        cloud |= sigmas["shortwave_by_night"] < 1 - _SURE
    return Verdict(cloud, cirrus, dark & ~cloud)
