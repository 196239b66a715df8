"""A tile with its clear sky and cloud mask: all that the methods need."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from satpy_ctha._numerics.tiling import Place
from satpy_ctha.flags import Mask
from satpy_ctha.retrieval.clear_sky import ClearSkyError
from satpy_ctha.retrieval.learnt.features import Features
from satpy_ctha.retrieval.mask import mask_of
from satpy_ctha.retrieval.observation import Observation
from satpy_ctha.retrieval.simulation import Simulation, Simulator, clear_image

_TRUSTED_DOUBT = 0.5  # NWP in less doubt than this (under about 17 hours old) can stand without correction


@dataclass(frozen=True)
class Tile(Observation):
    """Images and node tables cover ``place.outer``."""

    place: Place
    simulator: Simulator
    error: ClearSkyError
    corrected: Simulation
    """The simulation, corrected to the scene's clear pixels."""
    features: Features
    cloud_probability: np.ndarray
    """Known in ``place.answered`` only, and so are the mask and the heights."""

    @cached_property
    def mask(self) -> np.ndarray:
        """The ``Mask``."""
        return mask_of(self.cloud_probability)

    @cached_property
    def from_nwp(self) -> Simulation:
        """The simulation as the NWP gives it; corrected only where it comes from the climatology or stale NWP."""
        return self.simulator.corrected(self.error.bias * (self.background.air_doubt >= _TRUSTED_DOUBT)[..., None])

    @cached_property
    def cloudy(self) -> np.ndarray:
        """Where the mask finds cloud."""
        return self.mask == Mask.CLOUDY

    def clear_temperature(self, simulation: Simulation, channel: int) -> np.ndarray:
        """Return a channel's simulated clear-sky brightness temperature (K) at each pixel."""
        return clear_image(simulation.clear, simulation.sensitivity, channel, self.surface, self.spacing)
