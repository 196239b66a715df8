"""Each cell's warmest pixels of sea and of land, which are the ones that may be clear."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from satpy_ctha._numerics.interpolation import LAND, SEA, to_pixels
from satpy_ctha._numerics.pixels import Pixels, bands
from satpy_ctha._numerics.tiling import Extent
from satpy_ctha.flags import Mask
from satpy_ctha.retrieval.cloud_levels import LAPSE_RATE
from satpy_ctha.retrieval.observation import Observation
from satpy_ctha.retrieval.solar.sign import verdict

_SAMPLES_ALONG_CELL = 16
_MIN_SAMPLES = 8
_SHOULDER_QUANTILE, _WARM_QUANTILE = 0.84, 0.977  # leaves out fires and stray land pixels


class Known(IntEnum):
    """What the user's mask or the solar bands say of a pixel."""

    UNUSABLE = 0
    CLOUD = 1
    NOTHING = 2
    CLEAR = 3


class Sampling:
    """A tile's cells, each sampled at the same few pixels."""

    def __init__(self, shape: tuple[int, ...], spacing: int) -> None:
        self.spacing, self.cells = spacing, (-(-shape[0] // spacing), -(-shape[1] // spacing))
        self.stride = max(spacing // _SAMPLES_ALONG_CELL, 1)
        self.side = spacing // self.stride

    def thinned(self, image: np.ndarray) -> np.ndarray:
        """Return the image of the samples."""
        return image[:: self.stride, :: self.stride]

    def by_cell(self, thinned: np.ndarray, cell: np.ndarray) -> np.ndarray:
        """Return on (cell, sample) the samples of the cells with these flat indices. Beyond the image they are 0."""
        (rows, columns), side = self.cells, self.side
        if thinned.shape != (rows * side, columns * side):
            thinned = np.pad(thinned, ((0, rows * side - thinned.shape[0]), (0, columns * side - thinned.shape[1])))
        i, j = np.divmod(cell, columns)
        return thinned.reshape(rows, side, columns, side)[i, :, j].reshape(len(cell), side**2)


class Clusters(NamedTuple):
    """One for each cell and surface that has enough samples. Arrays are on (cluster[, sample])."""

    cell: np.ndarray
    surface: np.ndarray
    sampled: np.ndarray
    """Which samples are of that surface, and of use."""
    members: np.ndarray
    """Which of those make up the warmest peak of the histogram."""
    warmth: np.ndarray
    """The window less the simulated clear sky, K."""
    scatter: np.ndarray
    """The peak's sigma, K."""
    screening: np.ndarray
    """-1 if the cluster is known to be cloud; else the share of it that is known not to be low cloud."""


def count_of(among: np.ndarray) -> np.ndarray:
    """Return how many of each row are true."""
    return among.view(np.uint8).sum(axis=-1, dtype=np.uint16).astype(f32)


def zeroed(values: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Return float32 values where ``among`` is true, and 0 elsewhere, even for NaN. ``np.where`` is far slower."""
    return (values.astype(f32, copy=False).view(np.int32) * among).view(f32)


def mean_of(values: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Return each row's mean where ``among`` is true, or NaN if it is nowhere."""
    count = count_of(among)
    return zeroed(values, among).sum(axis=-1) / np.where(count > 0, count, f32(np.nan))


def ranked(values: np.ndarray, among: np.ndarray, *ranks: np.ndarray) -> np.ndarray:
    """Return on (rank, row, 1) each row's values of these ranks, counted from 0, where ``among`` is true."""
    in_order = np.sort(np.where(among, values, f32(np.inf)))
    return in_order[np.arange(len(values)), np.array(ranks, int)][..., None]


def _known_by_signs(observed: Observation, sampling: Sampling, cells: Extent, window: np.ndarray) -> np.ndarray:
    known = np.full(window.shape, Known.NOTHING, np.uint8)
    if not observed.signs.names:
        return known
    window, wanted = np.ascontiguousarray(window), np.zeros(window.shape, bool)
    wanted[Extent(*(edge * sampling.side for edge in cells)).slices] = True
    for samples in bands(wanted & np.isfinite(window)):
        index = samples.flat(window.shape[1])
        signs = observed.signs.at(Pixels(*(a * sampling.stride for a in samples)))
        plain = verdict(observed.signs.named(signs), window.take(index))
        for where, kind in (
            (plain.no_low_cloud, Known.CLEAR),
            (plain.cloud, Known.CLOUD),
            (plain.cirrus, Known.UNUSABLE),
        ):
            known.ravel()[index[where]] = kind
    return known


def _known(observed: Observation, sampling: Sampling, cells: Extent) -> np.ndarray:
    """Return the image of what is ``Known`` of the samples. It holds only in these cells."""
    window = sampling.thinned(observed.temperatures[0])
    known = _known_by_signs(observed, sampling, cells, window)
    if observed.user_mask is not None:
        theirs = sampling.thinned(observed.user_mask)
        known[theirs == Mask.CLEAR] = Known.CLEAR
        known[(theirs == Mask.CLOUDY) & (known != Known.UNUSABLE)] = Known.CLOUD
    known[np.isnan(window) | sampling.thinned(observed.surface.coast)] = Known.UNUSABLE
    return known


def _warm_peaks(warmth: np.ndarray, sampled: np.ndarray, expected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return which samples make up each histogram's warmest peak, and its sigma, given the ``expected`` one."""
    last = count_of(sampled).astype(int) - 1
    warmest, shoulder = ranked(warmth, sampled, _WARM_QUANTILE * last, _SHOULDER_QUANTILE * last)
    # In a normal distribution these two quantiles are a sigma apart, and the colder one is a sigma above the mean.
    scatter, centre = np.clip(warmest - shoulder, 0.35 * expected[:, None], 1.25 * expected[:, None]), warmest
    for _ in range(3):  # climb the histogram, but not so far as to reach the next peak
        near = sampled & (np.abs(warmth - centre) <= 1.5 * scatter)
        centre = np.fmax(mean_of(warmth, near)[:, None], warmest - 2.5 * scatter)
    above = sampled & (warmth >= centre) & (warmth <= warmest + scatter)
    sigma = np.sqrt(np.nan_to_num(mean_of((warmth - centre) ** 2, above)))
    return sampled & (np.abs(warmth - centre) <= np.maximum(2 * sigma[:, None], scatter)), sigma


def warm_clusters(observed: Observation, sampling: Sampling, clear: np.ndarray, cells: Extent) -> Clusters:
    """Return some cells' clusters, given the window's simulated clear sky (K) on (surface, node row, node column)."""
    land, relief, window = map(
        sampling.thinned, (observed.surface.land, observed.surface.relief, observed.temperatures[0])
    )
    wanted = np.arange(np.prod(sampling.cells)).reshape(sampling.cells)[cells.slices].ravel()
    known, is_land = sampling.by_cell(_known(observed, sampling, cells), wanted), sampling.by_cell(land, wanted)
    of_surface = np.stack([~is_land, is_land], axis=1)
    unscreened, usable = (of_surface & (known[:, None] >= least) for least in (Known.NOTHING.value, Known.CLOUD.value))
    n, surface = np.nonzero(count_of(usable) >= _MIN_SAMPLES)
    # Known cloud is looked at only where there is nothing else: above it, the gas channels still show their errors.
    is_cloud = count_of(unscreened[n, surface]) < _MIN_SAMPLES
    sampled = unscreened[n, surface] | (usable[n, surface] & is_cloud[:, None])

    cell = wanted[n]
    at_sea, on_land = (to_pixels(clear[kind], sampling.side, *window.shape) for kind in (SEA, LAND))
    warmth = sampling.by_cell(window - np.where(land, on_land, at_sea) + LAPSE_RATE * relief, cell)
    i, j = np.divmod(cell, sampling.cells[1])
    corners = [observed.background.scatter[surface, i + down, j + across] for down in (0, 1) for across in (0, 1)]
    members, scatter = _warm_peaks(warmth, sampled, np.array(corners, f32).mean(axis=0))
    screening = np.where(is_cloud, f32(-1), mean_of(known[n] == Known.CLEAR.value, members))
    found = Clusters(cell, surface, sampled, members, warmth, scatter, screening)
    return Clusters(*(field[members.any(axis=1)] for field in found))
