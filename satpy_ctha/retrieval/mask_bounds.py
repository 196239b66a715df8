"""Plain physics that bounds the mask's network, since real ground varies more than its training did."""

from functools import reduce

import numpy as np
from numpy import float32 as f32

from satpy_ctha._numerics.gathering import Table
from satpy_ctha._numerics.interpolation import to_pixels
from satpy_ctha.retrieval.cloud_levels import LAPSE_RATE
from satpy_ctha.retrieval.learnt.features import Description, Features

_SIGMAS = (3.3, 2.1)  # sea, land; the errors of a climatology have long tails, from upwelling and fronts above all
_MAX_MARGIN = 10.0  # K
_TRUSTED, _DOUBTED = 0.3, 0.6  # the doubts of the profile between which the margin comes into force
_PER_MARGIN = 6.0  # log odds
_EDGE_CONTRAST = 1.5  # K within 3 x 3 pixels; sharper than all but the strongest ocean fronts
# The sigmas at which a sign alone makes cloud as likely as not, and the log odds for each further one.
_BRIGHT, _COLD_AT_NIGHT, _PER_SIGMA = 3.0, 1.5, 3.0
_SANDY = 1.2  # K by which the map's ground is colder at 3.9 um; dunes may then be far colder still
# Cloud is surely this far under clear sky: with fresh NWP in sigmas, but no less than K at sea and on land; else in K.
_SURELY_SIGMAS, _SURELY_KELVIN, _SURELY_CLOUD = 4.0, (3.5, 12.0), 25.0
_BEYOND_DOUBT = 2.5  # K more, where that bound alone is a probability of 0.999


class CloudBounds:
    """The least and the greatest log odds of cloud.

    With the climatology or stale NWP, a cold current or a forested ridge looks just like low cloud. A pixel must then
    be colder than clear sky by a margin, lie in high cloud, or show cloud in a band that holds sunlight.
    """

    def __init__(self, features: Features) -> None:
        background, error = features.observed.background, features.error
        sigma = np.sqrt(error.sigma[..., 0] ** 2 + error.scatter**2 + background.unresolved**2)
        margin = np.minimum(np.reshape(_SIGMAS, (2, 1, 1)) * sigma, _MAX_MARGIN)
        doubt = np.clip(
            (np.stack([background.sea_doubt, background.land_doubt]) - _TRUSTED) / (_DOUBTED - _TRUSTED), 0, 1
        )
        surely = np.maximum(_SURELY_SIGMAS * sigma, np.reshape(_SURELY_KELVIN, (2, 1, 1)))
        surely += doubt * (_SURELY_CLOUD - surely)
        self._features, self._surely = features, surely
        self._table = Table.of(np.stack([surely, margin, doubt], axis=-1), features.observed.spacing)

    def beyond_doubt(self) -> np.ndarray:
        """Return where the window is so far under its clear sky that no network is needed."""
        observed, clear = self._features.observed, self._features.simulation.clear[..., 0]
        window, limit = observed.temperatures[0], (clear - self._surely - _BEYOND_DOUBT).min(axis=0).astype(f32)
        return window + LAPSE_RATE * np.maximum(observed.surface.relief, 0) < to_pixels(
            limit, observed.spacing, *window.shape
        )

    def applied(self, odds: np.ndarray, described: Description) -> np.ndarray:
        """Return the network's log odds within the bounds."""
        surely, margin, doubt = self._table.at(described.pixels, described.land)
        sigmas, (deficit,) = described.sigmas, described.groups["deficit"]
        if doubt.any():
            cloud_signs = [-excess if name == "shortwave_by_night" else excess for name, excess in sigmas.items()]
            strongest = reduce(np.maximum, cloud_signs, np.zeros_like(odds))
            high_cloud = self._features.context.high_cover.at(described.pixels)[0]
            at_edge = (1 - described.land) * np.clip(described.contrast / _EDGE_CONTRAST - 0.5, 0, 1)
            most = _PER_MARGIN * (deficit / margin - 1 + 0.7 * at_edge + 2 * high_cloud)
            odds = odds - doubt * np.maximum(odds - np.maximum(most, _PER_SIGMA * (strongest - _BRIGHT)), 0)
        if "shortwave_by_night" in sigmas:  # only droplets and sand are cold at 3.9 um
            sand = np.clip(-described.signs["shortwave_by_night"].ground - _SANDY, 0, 1)
            odds = np.maximum(odds, _at_least(_PER_SIGMA * (-sigmas["shortwave_by_night"] - _COLD_AT_NIGHT - 2 * sand)))
        return np.maximum(odds, _at_least(_PER_SIGMA * (deficit - surely)))


def _at_least(odds: np.ndarray) -> np.ndarray:
    """Return a lower bound that falls away steeply under even odds, so that it leaves plainly clear sky alone."""
    return np.minimum(odds, 30 * odds)
