"""The steps that take one tile from channels to its cloud mask.

A tile is read with a margin wide enough for everything that looks at neighbours, so its core is the same however
the scene is cut. The clear-sky correction reaches further than any margin, so every tile is surveyed first.
"""

from typing import NamedTuple

import numpy as np

from satpy_ctha._numerics.tiling import Place
from satpy_ctha.flags import Quality
from satpy_ctha.retrieval.clear_sky import Surveys, measure_clear_sky
from satpy_ctha.retrieval.learnt.context import look_around
from satpy_ctha.retrieval.learnt.features import Features
from satpy_ctha.retrieval.learnt.network import shipped
from satpy_ctha.retrieval.mask import cloud_probability
from satpy_ctha.retrieval.observation import Observation, Readings, Scan, ground, observe
from satpy_ctha.retrieval.simulation import Simulator, clear_image
from satpy_ctha.retrieval.survey import Survey, survey
from satpy_ctha.retrieval.tile import Tile


class Observed(NamedTuple):
    """A tile before it has seen its neighbours' surveys."""

    place: Place
    observation: Observation
    simulator: Simulator


def observe_tile(place: Place, scan: Scan, readings: Readings) -> Observed:
    """Put a tile together, and simulate its clear sky."""
    observation = observe(place.outer, scan, readings)
    return Observed(place, observation, Simulator(observation.background, scan.imager))


def survey_tile(seen: Observed) -> Survey:
    """Return the warm pixels of each of the core's cells."""
    return survey(seen.observation, seen.simulator.first_guess(), seen.place.inner.cells(seen.observation.spacing))


def prepare_tile(seen: Observed, scan: Scan, surveys: Surveys) -> Tile:
    """Return a tile with its clear sky and its mask. ``best_estimate`` and the published methods go on from there."""
    place, observed, simulator = seen
    error = measure_clear_sky(place.outer, observed, scan.background, surveys)
    corrected = simulator.corrected(error.bias)
    features = Features(observed, corrected, error)
    features.context = look_around(features, shipped("first_look"), place.answered)
    cloud = cloud_probability(features, place.answered)
    return Tile(
        **vars(observed),
        place=place,
        simulator=simulator,
        error=error,
        corrected=corrected,
        features=features,
        cloud_probability=cloud,
    )


def clear_sky_tile(place: Place, scan: Scan) -> np.ndarray:
    """Return the first channel's clear-sky brightness temperature (K), with no correction to the scene."""
    surface, background = ground(place.outer, scan)
    image = clear_image(*Simulator(background, scan.imager).clear_sky(), 0, surface, scan.geometry.spacing)
    image[surface.view & (Quality.SPACE | Quality.BEYOND_VIEW_LIMIT) != 0] = np.nan
    return image[place.inner.slices]
