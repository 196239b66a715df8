"""A survey of each cell's warmest pixels, which are the ones that may be clear."""

from typing import NamedTuple

import numpy as np

from satpy_ctha._jit import kernel
from satpy_ctha.methods._grid import LAND, SEA, at_level, value_at, vector_at
from satpy_ctha.methods._statistics import kth_smallest, moments
from satpy_ctha.methods.window import window_level

LAPSE_RATE = 6.5e-3  # K/m, of the standard atmosphere
_SAMPLES_ALONG_CELL = 16
_MIN_SAMPLES = 8
_SHOULDER_QUANTILE, _WARM_QUANTILE = 0.84, 0.977  # leaves out fires and stray land pixels
_LOW_CLOUD_PRESSURE = 0.62  # share of the surface pressure


class Survey(NamedTuple):
    """The warm cluster of each cell and surface type. Arrays are (cell row, cell column, surface[, channel])."""

    share: np.ndarray
    """The cluster's share of that surface's pixels; 0 where there are too few."""
    scatter: np.ndarray
    """The sigma of its window temperatures, K, from the warm side, which cloud does not touch."""
    texture: np.ndarray
    """Its mean second difference between neighbouring window pixels, K."""
    departure: np.ndarray
    """Window: measured minus simulated clear sky, K. Other channels: the same, less what a surface error explains."""
    low_cloud_departure: np.ndarray
    """Measured minus an opaque low cloud of the cluster's window temperature, K. NaN if that cloud is not low."""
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
def survey(
    images: np.ndarray,
    land: np.ndarray,
    usable: np.ndarray,
    relief: np.ndarray,
    clear: np.ndarray,
    sensitivity: np.ndarray,
    opaque: np.ndarray,
    pressure: np.ndarray,
    scatter: np.ndarray,
    water_vapour: int,
    spacing: int,
) -> Survey:
    """Survey brightness temperature images (channel, row, column), whose first channel is the window.

    ``relief`` is each pixel's height in m above the nodes' ground. The node tables are ``clear`` (surface, ...,
    channel) and ``opaque`` (channel, ..., level) in K, and ``sensitivity`` of clear sky to skin temperature
    (..., channel), and ``scatter`` (surface, ...), the expected sigma of clear pixels in K.
    ``water_vapour`` is that channel's index, or -1.
    """
    channels, rows, columns = images.shape
    shape = (pressure.shape[0] - 1, pressure.shape[1] - 1, 2)
    out = Survey(
        np.zeros(shape, np.float32),
        np.full(shape, np.nan, np.float32),
        np.full(shape, np.nan, np.float32),
        np.full((*shape, channels), np.nan, np.float32),
        np.full((*shape, channels), np.nan, np.float32),
        np.full(shape, np.nan, np.float32),
        np.full((shape[0], shape[1], channels), np.nan, np.float32),
    )
    stride = max(spacing // _SAMPLES_ALONG_CELL, 1)
    ys, xs = np.empty(spacing**2, np.int64), np.empty(spacing**2, np.int64)
    warmth = np.empty(spacing**2)
    for i, j, surface in np.ndindex(shape):
        n = 0
        for y in range(i * spacing, min((i + 1) * spacing, rows), stride):
            for x in range(j * spacing, min((j + 1) * spacing, columns), stride):
                if usable[y, x] and land[y, x] == (surface == LAND):
                    simulated = value_at(clear[surface, :, :, 0], spacing, y, x) - LAPSE_RATE * relief[y, x]
                    ys[n], xs[n], warmth[n] = y, x, images[0, y, x] - simulated
                    n += 1
        if n < _MIN_SAMPLES:
            continue
        if surface == SEA or out.share[i, j, SEA] == 0:
            for c in range(1, channels):
                out.noise[i, j, c] = _row_noise(images[0], images[c], i * spacing, j * spacing, spacing)

        expected = value_at(scatter[surface], spacing, (i + 0.5) * spacing, (j + 0.5) * spacing)
        cluster, out.scatter[i, j, surface] = _warm_peak(warmth[:n], expected)
        if not cluster.any():
            continue
        size, row, column, _, _, _ = moments(ys[:n], xs[:n], cluster)
        out.share[i, j, surface] = size / n
        clear_here, gain = vector_at(clear[surface], spacing, row, column), vector_at(sensitivity, spacing, row, column)
        window, other = np.empty(n), np.empty(n)
        for s in range(n):
            line, x = images[0, ys[s]], xs[s]
            window[s], other[s] = line[x], abs(line[max(x - 1, 0)] - 2 * line[x] + line[min(x + 1, columns - 1)])
        out.texture[i, j, surface] = moments(window, other, cluster & np.isfinite(other))[2]
        _, mean_window, out.departure[i, j, surface, 0], _, _, _ = moments(window, warmth[:n], cluster)
        level = window_level(mean_window, vector_at(opaque[0], spacing, row, column), 0.0)
        levels = vector_at(pressure, spacing, row, column)
        is_low = at_level(levels, level) > _LOW_CLOUD_PRESSURE * levels[-1]
        for c in range(1, channels):
            for s in range(n):
                other[s] = images[c, ys[s], xs[s]]
            present = np.isfinite(other)
            _, matched_window, mean, _, _, _ = moments(window, other, cluster & present)
            by_surface = gain[c] / gain[0] * (matched_window - clear_here[0])
            out.departure[i, j, surface, c] = mean - clear_here[c] - by_surface
            if is_low:
                out.low_cloud_departure[i, j, surface, c] = mean - at_level(
                    vector_at(opaque[c], spacing, row, column), level
                )
            if c == water_vapour:
                warm_half = warmth[:n] >= kth_smallest(warmth[:n], n // 2)
                _, _, _, variance, _, covariance = moments(window, other, warm_half & present)
                # The added variance sends the slope of a uniform deck, which is noise, to zero.
                out.high_cloud_slope[i, j, surface] = covariance / (variance + 0.3**2)
    return out
