"""A survey of each cell's warm clusters: how they depart from clear sky, from low cloud and from thin cirrus."""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from satpy_ctha._numerics.tiling import Extent
from satpy_ctha.radiance import C2
from satpy_ctha.retrieval.cloud_levels import at_levels
from satpy_ctha.retrieval.observation import Observation
from satpy_ctha.retrieval.simulation import Simulation
from satpy_ctha.retrieval.warm_clusters import Clusters, Sampling, count_of, mean_of, ranked, warm_clusters, zeroed

_LOW_CLOUD_PRESSURE, _CIRRUS_PRESSURE = 0.62, 0.32  # shares of the surface pressure


class Survey(NamedTuple):
    """The warm cluster of each cell and surface type. Arrays are (cell row, cell column, surface[, channel])."""

    share: np.ndarray
    """The cluster's share of that surface's pixels; 0 where there are too few."""
    screening: np.ndarray
    """-1 if the cluster is known to be cloud; else the share of it that is known not to be low cloud."""
    scatter: np.ndarray
    """The sigma of its window temperatures, K, from the warm side, which cloud does not touch."""
    texture: np.ndarray
    """Its mean second difference between neighbouring window pixels, K."""
    departure: np.ndarray
    """Window: measured minus simulated clear sky, K. Other channels: the same, less what a surface error explains."""
    low_cloud_departure: np.ndarray
    """Measured minus an opaque low cloud of the cluster's window temperature, K. NaN if that cloud is not low."""
    cirrus_departure: np.ndarray
    """Measured minus a thin cirrus of the cluster's window temperature, K."""
    high_cloud_slope: np.ndarray
    """Regression slope of water vapour on window over the warmer half of the pixels. NaN with no such channel."""
    noise: np.ndarray
    """(cell row, cell column, channel): row-to-row scatter that the window channel does not explain, K."""


class _Expected(NamedTuple):
    """The first guess at each cluster's centre, on (cluster, channel), in K."""

    clear: np.ndarray
    gain: np.ndarray
    """The change of ``clear`` for each kelvin that the ground adds to the window."""
    low_cloud: np.ndarray
    cirrus: np.ndarray


def _row_noise(images: np.ndarray, sampling: Sampling) -> np.ndarray:
    """Return the noise in K on (cell row, cell column, channel), from second differences across scan lines.

    These also catch stripes.
    """
    (rows, columns), spacing = sampling.cells, sampling.spacing
    lines = np.full((len(images), 2 * columns, rows * spacing), np.nan, f32)
    some = images[..., :: spacing // 2]
    lines[:, : some.shape[2], : some.shape[1]] = some.swapaxes(1, 2)
    steps = np.diff(lines.reshape(-1, columns, 2, rows, spacing), 2).swapaxes(2, 3)
    steps = steps.reshape(len(images), columns, rows, -1)
    seen = np.isfinite(steps + steps[0])
    count, x, y = count_of(seen), zeroed(steps[0], seen), zeroed(steps, seen)
    xx, xy, yy = ((a * b).sum(axis=-1).astype(float) for a, b in ((x, x), (x, y), (y, y)))
    noise = np.sqrt(np.maximum(yy - xy * xy / (xx + 1e-6), 0) / np.where(count > 3, 6 * (count - 1), np.nan)).T
    noise[..., 0] = np.nan
    return noise.astype(f32)


def _roughness(window: np.ndarray, sampling: Sampling) -> np.ndarray:
    """Return the size of the second difference along the row at each sample, K."""
    rows = np.pad(window[:: sampling.stride], ((0, 0), (1, 1)), "edge")
    left, middle, right = (rows[:, n : n + window.shape[1] : sampling.stride] for n in range(3))
    return np.abs(left - 2 * middle + right)


def _level_of(values: np.ndarray, curves: np.ndarray) -> np.ndarray:
    """Return on (row, 1) the lowest level at which each curve grows downwards through its value; else the nearest.

    This is ``window_level``'s rule. Calling that kernel here would add half a second to the first run's compiling.
    """
    excess, rows = curves - values[:, None], np.arange(len(values))
    crosses = (excess[:, :-1] <= 0) & (excess[:, 1:] > 0)
    k = crosses.shape[1] - 1 - crosses[:, ::-1].argmax(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        level = k + excess[rows, k] / (excess[rows, k] - excess[rows, k + 1])
    return np.where(crosses[rows, k], level, np.abs(excess).argmin(axis=1)).astype(f32)[:, None]


def _under_cirrus(window: np.ndarray, clear: np.ndarray, opaque: np.ndarray, wavenumbers: np.ndarray) -> np.ndarray:
    """Return each channel's temperature under the grey layer that gives this window temperature, by Wien's law."""
    scale = C2 * wavenumbers
    below, top = np.exp(-scale / clear), np.exp(-scale / opaque)
    with np.errstate(divide="ignore", invalid="ignore"):
        emissivity = np.clip((np.exp(-scale[0] / window) - below[:, 0]) / (top[:, 0] - below[:, 0]), 0, 1)
    return -scale / np.log(below + emissivity[:, None] * (top - below))


def _expected(
    observed: Observation, guess: Simulation, sampling: Sampling, clusters: Clusters, window: np.ndarray
) -> _Expected:
    """Return what each channel would show in three skies, two of which have the clusters' ``window`` temperatures."""
    channels, (i, j) = observed.imager.channels, np.divmod(clusters.cell, sampling.cells[1])
    offsets = np.array(np.divmod(np.arange(sampling.side**2), sampling.side), f32) / sampling.side
    down, across = (mean_of(offset, clusters.members)[:, None] for offset in offsets)

    def at_centres(table: np.ndarray, *sheet: np.ndarray) -> np.ndarray:
        upper, lower = (table[*sheet, row, j] * (1 - across) + table[*sheet, row, j + 1] * across for row in (i, i + 1))
        return upper + down * (lower - upper)

    clear, gain, pressure = (
        at_centres(guess.clear, clusters.surface),
        *map(at_centres, (guess.sensitivity, guess.pressure)),
    )
    opaque = [
        at_centres(c.brightness_temperature(radiance)) for c, radiance in zip(channels, guess.overcast, strict=True)
    ]
    levels = np.hstack([_level_of(window, opaque[0]), _level_of(_CIRRUS_PRESSURE * pressure[:, -1], pressure)])
    low, high = np.stack([at_levels(curves, levels) for curves in opaque]).T
    is_low = at_levels(pressure, levels)[:, :1] > _LOW_CLOUD_PRESSURE * pressure[:, -1:]
    cirrus = _under_cirrus(window, clear, high, np.array([channel.wavenumber for channel in channels]))
    return _Expected(clear, gain / gain[:, :1], np.where(is_low, low, np.nan), cirrus)


def _high_cloud_slope(window: np.ndarray, water_vapour: np.ndarray, clusters: Clusters) -> np.ndarray:
    (median,) = ranked(clusters.warmth, clusters.sampled, count_of(clusters.sampled) // 2)
    among = clusters.sampled & np.isfinite(water_vapour) & (clusters.warmth >= median)
    x, y = (values - mean_of(values, among)[:, None] for values in (window, water_vapour))
    # The added variance sends the slope of a uniform deck, which is noise, to zero.
    return mean_of(x * y, among) / (mean_of(x * x, among) + 0.15**2)


def survey(observed: Observation, guess: Simulation, cells: Extent) -> Survey:
    """Survey the warmest pixels of some of a tile's cells, against the first guess."""
    images, water_vapour = observed.temperatures, observed.imager.index("water_vapour")
    sampling = Sampling(images.shape[1:], observed.spacing)
    clusters = warm_clusters(observed, sampling, guess.clear[..., 0], cells)
    members, window = clusters.members, sampling.by_cell(sampling.thinned(images[0]), clusters.cell)
    expected = _expected(observed, guess, sampling, clusters, mean_of(window, members))

    means, matched_window = np.full((2, *expected.clear.shape), np.nan, f32)
    slope = np.full(len(members), np.nan, f32)
    for c in range(1, len(images)):
        samples = sampling.by_cell(sampling.thinned(images[c]), clusters.cell)
        present = members & np.isfinite(samples)
        means[:, c], matched_window[:, c] = mean_of(samples, present), mean_of(window, present)
        if c == water_vapour:
            slope = _high_cloud_slope(window, samples, clusters)
    departure = means - expected.clear - expected.gain * (matched_window - expected.clear[:, :1])
    departure[:, 0] = mean_of(clusters.warmth, members)
    roughness = sampling.by_cell(_roughness(images[0], sampling), clusters.cell)

    def on_cells(values: np.ndarray, elsewhere: float = np.nan) -> np.ndarray:
        grid = np.full((*sampling.cells, 2, *values.shape[1:]), elsewhere, f32)
        grid[*np.divmod(clusters.cell, sampling.cells[1]), clusters.surface] = values
        return grid[cells.slices].copy()

    is_surveyed = on_cells(np.ones(len(members)), 0).any(axis=-1, keepdims=True)
    return Survey(
        share=on_cells(count_of(members) / count_of(clusters.sampled), 0),
        screening=on_cells(clusters.screening, 0),
        scatter=on_cells(clusters.scatter),
        texture=on_cells(mean_of(roughness, members & np.isfinite(roughness))),
        departure=on_cells(departure),
        low_cloud_departure=on_cells(means - expected.low_cloud),
        cirrus_departure=on_cells(means - expected.cirrus),
        high_cloud_slope=on_cells(slope),
        noise=np.where(is_surveyed, _row_noise(images, sampling)[cells.slices], f32(np.nan)),
    )
