"""A survey of each cell's warmest pixels, which are the ones that may be clear."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from satpy_ctha._numerics.interpolation import LAND, SEA, at_level, value_at, vector_at
from satpy_ctha._numerics.jit import kernel
from satpy_ctha._numerics.statistics import kth_smallest, moments
from satpy_ctha.flags import Mask
from satpy_ctha.methods.window import window_level
from satpy_ctha.radiance import C2
from satpy_ctha.retrieval.cloud_levels import LAPSE_RATE
from satpy_ctha.retrieval.observation import Observation
from satpy_ctha.retrieval.simulation import Simulation
from satpy_ctha.retrieval.solar.sign import verdict

_SAMPLES_ALONG_CELL = 16
_MIN_SAMPLES = 8
_SHOULDER_QUANTILE, _WARM_QUANTILE = 0.84, 0.977  # leaves out fires and stray land pixels
_LOW_CLOUD_PRESSURE, _CIRRUS_PRESSURE = 0.62, 0.32  # shares of the surface pressure


class Known(IntEnum):
    """What the user's mask or the solar bands say of a pixel."""

    UNUSABLE = 0
    CLOUD = 1
    NOTHING = 2
    CLEAR = 3


class Tables(NamedTuple):
    """The uncorrected simulation. ``...`` is (node row, node column), and temperatures are in K."""

    clear: np.ndarray
    """(surface, ..., channel)."""
    sensitivity: np.ndarray
    """(..., channel), of ``clear`` to the skin temperature."""
    opaque: np.ndarray
    """(channel, ..., level)."""
    pressure: np.ndarray
    scatter: np.ndarray
    """(surface, ...), the expected sigma of clear window pixels."""
    wavenumbers: np.ndarray
    water_vapour: int
    """That channel's index, or -1."""
    spacing: int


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


@kernel
def _row_noise(window: np.ndarray, channel: np.ndarray, top: int, left: int, spacing: int) -> float:
    """Return a channel's noise in K from second differences across scan lines, which also catch stripes."""
    n = xx = xy = yy = 0.0
    for y in range(top + 1, min(top + spacing, window.shape[0]) - 1):
        for x in range(left, min(left + spacing, window.shape[1]), max(spacing // 2, 1)):
            a = window[y - 1, x] - 2 * window[y, x] + window[y + 1, x]
            b = channel[y - 1, x] - 2 * channel[y, x] + channel[y + 1, x]
            if not np.isnan(a + b):
                n, xx, xy, yy = n + 1, xx + a * a, xy + a * b, yy + b * b
    return np.sqrt(max(yy - xy * xy / (xx + 1e-6), 0.0) / (6 * (n - 1))) if n > 3 else np.nan


@kernel
def _warm_peak(warmth: np.ndarray, scatter: float) -> tuple[np.ndarray, float]:
    """Return which values make up the warmest peak of the histogram, and its sigma; ``scatter`` is the expected one."""
    warmest = kth_smallest(warmth, int(_WARM_QUANTILE * (len(warmth) - 1)))
    # In a normal distribution these two quantiles are a sigma apart, and the colder one is a sigma above the mean.
    tail = warmest - kth_smallest(warmth, int(_SHOULDER_QUANTILE * (len(warmth) - 1)))
    scatter = min(max(tail, 0.35 * scatter), 1.25 * scatter)
    centre = warmest
    for _ in range(3):  # climb the histogram, but not so far as to reach the next peak
        total = count = 0.0
        for value in warmth:
            near = abs(value - centre) <= 1.5 * scatter
            total, count = total + near * value, count + near
        centre = max(total / count, warmest - 2.5 * scatter)
    squares = count = 0.0
    for value in warmth:
        above = (value >= centre) & (value <= warmest + scatter)
        squares, count = squares + above * (value - centre) ** 2, count + above
    sigma = np.sqrt(squares / max(count, 1.0))
    return np.abs(warmth - centre) <= max(2 * sigma, scatter), sigma


@kernel
def _cirrus_temperatures(window: float, clear: np.ndarray, opaque: np.ndarray, wavenumbers: np.ndarray) -> np.ndarray:
    """Return each channel's temperature under the grey layer that gives this window temperature, by Wien's law."""
    out, emissivity = np.empty(len(clear), np.float32), 0.0
    for c in range(len(clear)):
        scale = C2 * wavenumbers[c]
        below, top = np.exp(-scale / clear[c]), np.exp(-scale / opaque[c])
        if c == 0:
            emissivity = min(max((np.exp(-scale / window) - below) / (top - below), 0.0), 1.0)
        out[c] = -scale / np.log(below + emissivity * (top - below))
    return out


@kernel
def _describe(
    images: np.ndarray,
    samples: tuple[np.ndarray, np.ndarray, np.ndarray],
    cluster: np.ndarray,
    tables: Tables,
    out: Survey,
    cell: tuple[int, int, int],
) -> None:
    """Fill in a cell's warm cluster, from the row, column and window departure of its samples."""
    ys, xs, warmth = samples
    n, spacing, surface = len(warmth), tables.spacing, cell[2]
    size, row, column, _, _, _ = moments(ys, xs, cluster)
    out.share[cell] = size / n
    clear, gain = (
        vector_at(tables.clear[surface], spacing, row, column),
        vector_at(tables.sensitivity, spacing, row, column),
    )
    window, other = np.empty(n), np.empty(n)
    for s in range(n):
        line, x = images[0, ys[s]], xs[s]
        window[s], other[s] = line[x], abs(line[max(x - 1, 0)] - 2 * line[x] + line[min(x + 1, len(line) - 1)])
    out.texture[cell] = moments(window, other, cluster & np.isfinite(other))[2]
    _, mean_window, out.departure[cell][0], _, _, _ = moments(window, warmth, cluster)

    pressure = vector_at(tables.pressure, spacing, row, column)
    low_level = window_level(mean_window, vector_at(tables.opaque[0], spacing, row, column), 0.0)
    is_low = at_level(pressure, low_level) > _LOW_CLOUD_PRESSURE * pressure[-1]
    high_level = window_level(_CIRRUS_PRESSURE * pressure[-1], pressure, 0.0)
    low, high = np.empty(len(images), np.float32), np.empty(len(images), np.float32)
    for c in range(len(images)):
        opaque = vector_at(tables.opaque[c], spacing, row, column)
        low[c], high[c] = at_level(opaque, low_level) if is_low else np.nan, at_level(opaque, high_level)
    cirrus = _cirrus_temperatures(mean_window, clear, high, tables.wavenumbers)

    for c in range(1, len(images)):
        for s in range(n):
            other[s] = images[c, ys[s], xs[s]]
        present = np.isfinite(other)
        _, matched_window, mean, _, _, _ = moments(window, other, cluster & present)
        out.departure[cell][c] = mean - clear[c] - gain[c] / gain[0] * (matched_window - clear[0])
        out.low_cloud_departure[cell][c], out.cirrus_departure[cell][c] = mean - low[c], mean - cirrus[c]
        if c == tables.water_vapour:
            _, _, _, variance, _, covariance = moments(
                window, other, present & (warmth >= kth_smallest(warmth, n // 2))
            )
            # The added variance sends the slope of a uniform deck, which is noise, to zero.
            out.high_cloud_slope[cell] = covariance / (variance + 0.15**2)


@kernel
def _survey(
    images: np.ndarray, land: np.ndarray, known: np.ndarray, relief: np.ndarray, tables: Tables, out: Survey
) -> None:
    channels, rows, columns = images.shape
    spacing = tables.spacing
    stride = max(spacing // _SAMPLES_ALONG_CELL, 1)
    ys, xs, warmth = np.empty(spacing**2, np.int64), np.empty(spacing**2, np.int64), np.empty(spacing**2)
    for i, j, surface in np.ndindex(out.share.shape):
        n, clear = 0, tables.clear[surface, :, :, 0]
        # Known cloud is looked at only where there is nothing else: above it, the gas channels still show their errors.
        for least in (Known.NOTHING.value, Known.CLOUD.value):
            n = 0
            for y in range(i * spacing, min((i + 1) * spacing, rows), stride):
                for x in range(j * spacing, min((j + 1) * spacing, columns), stride):
                    if known[y, x] >= least and land[y, x] == (surface == LAND):
                        ys[n], xs[n] = y, x
                        warmth[n] = images[0, y, x] - value_at(clear, spacing, y, x) + LAPSE_RATE * relief[y, x]
                        n += 1
            if n >= _MIN_SAMPLES:
                break
        if n < _MIN_SAMPLES:
            continue
        if surface == SEA or out.share[i, j, SEA] == 0:
            for c in range(1, channels):
                out.noise[i, j, c] = _row_noise(images[0], images[c], i * spacing, j * spacing, spacing)
        expected = value_at(tables.scatter[surface], spacing, (i + 0.5) * spacing, (j + 0.5) * spacing)
        cluster, out.scatter[i, j, surface] = _warm_peak(warmth[:n], expected)
        if cluster.any():
            seen_clear = 0
            for s in range(n):
                seen_clear += cluster[s] and known[ys[s], xs[s]] == Known.CLEAR.value
            out.screening[i, j, surface] = -1 if least == Known.CLOUD.value else seen_clear / cluster.sum()
            _describe(images, (ys[:n], xs[:n], warmth[:n]), cluster, tables, out, (i, j, surface))


def _known(observed: Observation) -> np.ndarray:
    window = observed.temperatures[0]
    known = np.full(window.shape, Known.NOTHING, np.uint8)
    if observed.signs:
        plain = verdict(observed.signs, window)
        known[plain.no_low_cloud], known[plain.cloud], known[plain.cirrus] = Known.CLEAR, Known.CLOUD, Known.UNUSABLE
    if observed.user_mask is not None:
        known[observed.user_mask == Mask.CLEAR] = Known.CLEAR
        known[(observed.user_mask == Mask.CLOUDY) & (known != Known.UNUSABLE)] = Known.CLOUD
    known[np.isnan(window) | observed.surface.coast] = Known.UNUSABLE
    return known


def survey(observed: Observation, guess: Simulation) -> Survey:
    """Survey the warmest pixels of each cell, against the first guess."""
    images, surface, imager = observed.temperatures, observed.surface, observed.imager
    tables = Tables(
        clear=guess.clear,
        sensitivity=guess.sensitivity,
        opaque=np.stack([c.brightness_temperature(r) for c, r in zip(imager.channels, guess.overcast, strict=True)]),
        pressure=guess.pressure,
        scatter=observed.background.scatter,
        wavenumbers=np.array([channel.wavenumber for channel in imager.channels]),
        water_vapour=imager.index("water_vapour"),
        spacing=observed.spacing,
    )
    cells, channels = (tables.pressure.shape[0] - 1, tables.pressure.shape[1] - 1), len(images)

    def unknown(*shape: int) -> np.ndarray:
        return np.full((*cells, *shape), np.nan, np.float32)

    departures = unknown(2, channels), unknown(2, channels), unknown(2, channels)
    share, screening = np.zeros((2, *cells, 2), np.float32)
    out = Survey(share, screening, unknown(2), unknown(2), *departures, unknown(2), unknown(channels))
    _survey(images, surface.land, _known(observed), surface.relief, tables, out)
    return out
