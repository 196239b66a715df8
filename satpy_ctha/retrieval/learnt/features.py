"""A tile's features, in named groups.

Most are each pixel's own: see ``pixel_features``. The ``setting`` lies on the nodes, and the ``texture`` and the
``context`` on blocks of 4 x 4 pixels.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from satpy_ctha._numerics.gathering import Table
from satpy_ctha._numerics.pixels import Pixels
from satpy_ctha.radiance.planck import planck_terms
from satpy_ctha.retrieval.clear_sky import ClearSkyError
from satpy_ctha.retrieval.learnt.node_tables import SLOTS, node_tables, per_kelvin
from satpy_ctha.retrieval.learnt.pixel_features import Sources
from satpy_ctha.retrieval.learnt.texture import texture
from satpy_ctha.retrieval.observation import Observation
from satpy_ctha.retrieval.simulation import Simulation
from satpy_ctha.retrieval.solar.sign import Sign


class Context(NamedTuple):
    """What the first look found around each pixel."""

    features: np.ndarray
    """(value, block row, block column)."""
    high_cover: Table
    """The share of the pixels near by that hold high cloud, and its top in km."""
    sea_deck: Table
    """The share that hold opaque low cloud over the sea, its top in km, and its window temperature."""


class Features:
    """All that is needed to describe any pixels of a tile."""

    def __init__(self, observed: Observation, simulation: Simulation, error: ClearSkyError) -> None:
        imager, surface, tables = observed.imager, observed.surface, node_tables(observed, simulation, error)
        slots, planck = np.array([SLOTS[role] for role in imager.roles]), np.ones((len(SLOTS), 4), np.float32)
        planck[slots] = planck_terms(imager.channels)
        planck[slots, 0] /= [per_kelvin(channel) for channel in imager.channels]
        images = observed.temperatures
        self.sources = Sources(
            columns=images.shape[2],
            temperatures=images.reshape(len(images), -1),
            framed_window=np.pad(images[0], 1, "edge").ravel(),
            slots=slots,
            planck=planck,
            land=surface.land.ravel(),
            coast=surface.coast.ravel(),
            relief=surface.relief.ravel(),
            clear=tables.clear,
            overcast=tables.overcast,
            opaque=tables.opaque,
        )
        self.observed, self.error, self.setting = observed, error, tables.setting
        self.texture = texture(images, slots, planck, tables.overcast)
        self.simulation = simulation
        self.context: Context
        """Set after the first look."""


@dataclass(frozen=True)
class Description:
    """Some pixels, a network's outputs on (output, pixel), and those of their features that plain rules use."""

    pixels: Pixels
    outputs: np.ndarray
    groups: dict[str, np.ndarray]
    """Those of ``pixel_features.ROWS`` that were asked for, on (value, pixel)."""
    signs: dict[str, Sign]
    unfamiliar: np.ndarray
    """Where a feature is unlike any in the network's training, if that was looked for."""

    @property
    def window(self) -> np.ndarray:
        """K."""
        return self.groups["window"][0]

    @property
    def land(self) -> np.ndarray:
        """1 or 0."""
        return self.groups["ground"][0]

    @property
    def opaque_heights(self) -> np.ndarray:
        """The lowest and the highest place for an opaque cloud, and the tropopause, in km above the ground."""
        return self.groups["opaque_heights"]

    @property
    def contrast(self) -> np.ndarray:
        """The window's range within 3 x 3 pixels, K."""
        return self.groups["contrast"][0]

    @cached_property
    def sigmas(self) -> dict[str, np.ndarray]:
        """Each sign's excess in its own sigmas."""
        return {name: sign.excess * sign.precision for name, sign in self.signs.items()}
