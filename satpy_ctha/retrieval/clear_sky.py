"""The regional error of the simulated clear sky, from the scene's own clear pixels (Ringer 1998, sections 4 and 6).

A cell's warm cluster counts as clear when nothing nearby is much warmer, and when an error of the simulation
explains it better than a cloud does. A stratus deck fails the first test beside any gap, and the second wherever
the sea's temperature is known.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from satpy_ctha._numerics.interpolation import LAND, SEA
from satpy_ctha._numerics.smoothing import window_maxima, window_sums
from satpy_ctha._numerics.tiling import Extent, mosaic
from satpy_ctha.retrieval.background import Background
from satpy_ctha.retrieval.observation import Observation
from satpy_ctha.retrieval.roles import GAS_ROLES
from satpy_ctha.retrieval.survey import Survey

RADIUS = 6
"""Cells over which evidence spreads. A node depends on the survey within twice this."""

Edges = tuple[int, int, int, int]

_NO_WEIGHT = 1e-6  # its square stays well within what a float32 holds
_ENVELOPE_SLOPE = 0.2  # how fast the window error can change, in prior sigmas a cell
_LOW_CLOUD_ODDS = 4.0  # that a cold plateau is low cloud and not an even sheet of cirrus
_MAX_CONTAMINATION = 0.5  # K; of water vapour by high cloud, in a cell that is taken for low cloud


class Surveys(NamedTuple):
    """The surveys of the tiles that touch the pixels ``extent``, each with its tile's core."""

    extent: Extent
    pieces: Sequence[tuple[Extent, Survey]]


class Channels(NamedTuple):
    """Channel indices by use."""

    gas: list[int]
    """Those whose error is the same for land and sea, and also shows above low cloud."""
    veil: list[int]
    """Those that tell clear sky from a veil of cirrus."""
    height: list[int]
    """Those that tell low cloud from thin cirrus."""


class Expected(NamedTuple):
    """What is known before looking, in K, on (surface, node row, node column[, channel])."""

    sigma: np.ndarray
    """Of the simulation."""
    floor: np.ndarray
    """The sigma that remains after correction."""
    scatter: np.ndarray
    """The sigma of clear window pixels about their local mean."""


class ClearSkyError(NamedTuple):
    """Measured minus simulated clear sky and its remaining sigma, in K, on (surface, node row, node column, channel).

    Channels other than the window leave out the part that the window's surface error explains.
    """

    bias: np.ndarray
    sigma: np.ndarray
    scatter: np.ndarray
    """(surface, node row, node column): the sigma of clear window pixels about their local mean."""
    noise: np.ndarray
    """(node row, node column, channel): the pixel noise in K."""


def _squared_distances(offsets: np.ndarray) -> np.ndarray:
    return offsets[:, None] ** 2 + offsets**2


def _upper_envelope(departure: np.ndarray, weight: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """Return the least window error that each cell can have, given its neighbours: cloud does not warm the window."""
    # A lone hot cell says little about its neighbours, so a large error may fade faster.
    slope = np.pad(_ENVELOPE_SLOPE * np.maximum(sigma, departure), RADIUS)
    known = np.pad(np.where(weight > 0, departure, -np.inf), RADIUS, constant_values=-np.inf)
    squared = _squared_distances(np.arange(-RADIUS, RADIUS + 1))
    return window_maxima(known, slope, -np.sqrt(squared) - 0.1 * squared)


def _at_nodes(values: np.ndarray, weights: np.ndarray, nodes: Edges) -> np.ndarray:
    """Return mean, variance and confidence (0 to 1) of (cell row, cell column, n) values, as (3, node row, ..., n).

    Near cells outweigh far ones steeply. Confidence is the best single cell's, since neighbours share their errors.
    A cell whose value is NaN has no weight.
    """
    top, bottom, left, right = nodes
    cells = np.array([np.nan_to_num(values), np.where(np.isfinite(values) & (weights > _NO_WEIGHT), weights, 0)])
    cells = np.pad(np.moveaxis(cells.astype(np.float32), -1, 1), [(0, 0)] * 2 + [(RADIUS, RADIUS)] * 2)
    values, weights = cells[..., top : bottom + 2 * RADIUS - 1, left : right + 2 * RADIUS - 1]
    squared = _squared_distances(np.arange(-RADIUS, RADIUS) + 0.5)
    taper = np.maximum(1 - squared / RADIUS**2, 0)
    terms = np.array([weights**2, weights**2 * values, (weights * values) ** 2])
    total, *sums = window_sums(terms, (taper / (1 + squared)) ** 2)
    mean, square = (np.divide(part, total, out=np.zeros_like(total), where=total > 0) for part in sums)
    best = window_maxima(np.zeros_like(weights), weights, taper * (2 - taper))
    return np.moveaxis(np.array([mean, np.maximum(square - mean**2, 0), best]), 1, -1)


def _cell_means(at_nodes: np.ndarray) -> np.ndarray:
    return (at_nodes[:-1, :-1] + at_nodes[1:, :-1] + at_nodes[:-1, 1:] + at_nodes[1:, 1:]) / 4


def clear_probability(
    survey: Survey, surface: int, sigma: np.ndarray, scatter: np.ndarray, floor: np.ndarray, veil_channels: list[int]
) -> np.ndarray:
    """Return the probability that each cell's warm cluster is clear, from the cells' ``Expected`` values."""
    screening, departure = survey.screening[:, :, surface], np.nan_to_num(survey.departure[:, :, surface])
    share = survey.share[:, :, surface] * (screening >= 0)
    # Pixels that are known to be clear are believed even far from the simulation.
    window, window_sigma = departure[..., 0], sigma[..., 0] * (1 + 2 * np.maximum(screening, 0))
    odds = np.minimum(share / 0.25, 1) ** 2  # clear sky is a plateau; the tail of a cloud's texture is not
    # Cloud tops are rough from pixel to pixel, and the sea is smooth. Land is neither, so it gains less.
    smoothness = 1 / (1 + (np.nan_to_num(survey.texture[:, :, surface]) / (0.7 * scatter)) ** 4)
    odds *= 0.2 + smoothness * np.clip(1.2 / scatter, 1, 3)
    for c in veil_channels:  # a veil of cirrus lowers these channels more than the window
        odds = odds / (1 + (np.minimum(departure[..., c], 0) / (2 * sigma[..., c])) ** 4)
    deficit = np.maximum(-window, 0)
    if_clear = np.exp(-0.5 * (deficit / window_sigma) ** 2) / (np.sqrt(2 * np.pi) * window_sigma)
    if_cloudy = np.exp(-deficit / 15) / 15 * np.exp(-np.maximum(window, 0) / window_sigma)  # mostly low cloud
    probability = odds * if_clear / (odds * if_clear + if_cloudy + 1e-30)
    below = _upper_envelope(window, share, sigma[..., 0]) - window
    return np.where(share > 0, probability / (1 + (np.maximum(below, 0) / np.hypot(scatter, floor)) ** 4), 0)


def _low_cloud_probability(survey: Survey, surface: int, sigma: np.ndarray, channels: list[int]) -> np.ndarray:
    """Return the probability that high cloud leaves the absorbing channels of each cell's warm cluster alone."""
    deficit = -survey.departure[:, :, surface, 0]
    contamination = np.abs(survey.high_cloud_slope[:, :, surface]) * np.maximum(deficit, 0)
    plateau = np.minimum(survey.share[:, :, surface] / 0.15, 1)
    log_odds = np.full(deficit.shape, np.log(_LOW_CLOUD_ODDS))
    for c in channels:
        if_low, if_cirrus = survey.low_cloud_departure[:, :, surface, c], survey.cirrus_departure[:, :, surface, c]
        log_odds += np.nan_to_num(if_cirrus**2 - if_low**2) / (2 * sigma[..., c] ** 2)
    plateau = plateau / (1 + np.exp(-np.maximum(log_odds, -30)))
    return np.nan_to_num(0.8 * plateau * np.exp(-((contamination / _MAX_CONTAMINATION) ** 2)))


def _posterior(
    values: np.ndarray, weights: np.ndarray, prior: np.ndarray, floor: np.ndarray, nodes: Edges
) -> list[np.ndarray]:
    """Return bias and sigma at nodes: the cells' evidence where it is trusted, else no bias and the prior sigma."""
    mean, variance, best = _at_nodes(values, weights, nodes)
    trust = np.minimum(best / 0.8, 1)
    trust = trust**2 * (3 - 2 * trust)
    remaining = trust * (variance + floor**2 + (1 - trust) * mean**2) + (1 - trust) * prior**2
    return [trust * mean, np.sqrt(remaining)]


def clear_sky_error(
    survey: Survey,
    expected: Expected,
    channels: Channels,
    nodes: Edges,
) -> ClearSkyError:
    """Return the simulation's error at some ``nodes`` (top, bottom, left, right) of those around the surveyed cells."""
    prior, floor, scatter = (a[:, nodes[0] : nodes[1], nodes[2] : nodes[3]].astype(np.float32) for a in expected)
    bias, sigma = np.zeros_like(prior), np.zeros_like(prior)
    gas_weight = gas_sum = np.zeros(survey.noise.shape, np.float32)
    for surface in (SEA, LAND):
        departure = survey.departure[:, :, surface]
        cell_sigma = _cell_means(expected.sigma[surface])
        window_errors = _cell_means(expected.scatter[surface]), _cell_means(expected.floor[surface, ..., 0])
        clear = clear_probability(survey, surface, cell_sigma, *window_errors, channels.veil)[..., None]
        measured, _, trust = _at_nodes(survey.scatter[:, :, surface, None], clear, nodes)[..., 0]
        scatter[surface] += trust * (np.maximum(measured, 0.35 * scatter[surface]) - scatter[surface])
        bias[surface], sigma[surface] = _posterior(departure, clear, prior[surface], floor[surface], nodes)
        low = (1 - clear) * _low_cloud_probability(survey, surface, cell_sigma, channels.height)[..., None]
        for weight, value in ((clear, departure), (low, survey.low_cloud_departure[:, :, surface])):
            gas_weight = gas_weight + np.where(np.isfinite(value), weight, 0)
            gas_sum = gas_sum + weight * np.nan_to_num(value)
    gas = np.s_[..., channels.gas]
    mean = (gas_sum / np.maximum(gas_weight, 1e-6))[gas].astype(np.float32)
    bias[gas], sigma[gas] = _posterior(mean, np.minimum(gas_weight[gas], 1), prior[SEA][gas], floor[SEA][gas], nodes)

    # Cloud texture adds to the scatter, so the smoothest cells show the instrument best: take a harmonic mean.
    precision = _at_nodes(1 / np.maximum(survey.noise, 0.02), np.ones(1), nodes)[0]
    return ClearSkyError(
        bias, sigma, scatter, np.where(precision > 0, 1 / np.maximum(precision, 1e-3), 0).astype(np.float32)
    )


def measure_clear_sky(extent: Extent, observed: Observation, background: Background, surveys: Surveys) -> ClearSkyError:
    """Return the simulation's error at the nodes around ``extent``, from the surveys around it.

    ``background`` is the whole scene's.
    """
    imager, spacing = observed.imager, observed.spacing
    cells = surveys.extent.cells(spacing)
    fields = {
        name: mosaic([(core.cells(spacing), getattr(piece, name)) for core, piece in surveys.pieces], cells)
        for name in Survey._fields
    }
    background = background[surveys.extent.nodes(spacing).slices]
    expected = Expected(*background.clear_sky_sigmas(imager.roles), background.scatter)
    channels = Channels(
        gas=imager.indices(*GAS_ROLES),
        veil=imager.indices("split_window", "co2"),
        height=imager.indices("water_vapour", "co2"),
    )
    return clear_sky_error(Survey(**fields), expected, channels, extent.nodes(spacing).within(cells))
