"""The water-vapour/window intercept of a box of pixels, in Ringer's (1998) five variants.

The variants differ in how they draw the line through the measured radiances.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from satpy_ctha._numerics.interpolation import NAN, at_level, value_at, vector_at
from satpy_ctha._numerics.jit import kernel
from satpy_ctha._numerics.statistics import extreme, moments
from satpy_ctha.flags import Outcome
from satpy_ctha.methods._line import Column, Line, crossing, follows
from satpy_ctha.methods.options import InterceptOptions as Options

_WATER_VAPOUR_NOISE = 0.04  # share of the radiance: 1 K at 6.2 um and 240 K, which humidity alone does within a box
_COLDER_THAN_TOP = 0.1  # share of the window radiance: about 4 K at 225 K


class Variant(IntEnum):
    """How the line is drawn."""

    MASK = 0  # section 5 (iii)
    CLUSTERS = 1  # section 5 (i)
    MODEL = 2  # section 5 (ii)
    REGRESSION = 3  # section 2, after Whyte
    SPLIT_WINDOW = 4  # section 6


class Box(NamedTuple):
    """The radiances and classes of a box's pixels, as flat arrays. A missing pixel is neither clear nor cloudy."""

    window: np.ndarray
    water_vapour: np.ndarray
    clear: np.ndarray
    cloudy: np.ndarray
    semi_transparent: np.ndarray


class Intercept(NamedTuple):
    """A box's answer, with its line and the radiance added to the calculated water-vapour curve."""

    level: float
    outcome: Outcome
    line: Line
    shift: float


@kernel
def cluster_mean(box: Box, among: np.ndarray, size: int, warmest: bool, sigmas: float) -> tuple[float, float]:
    """Return the mean radiance pair of the warmest or coldest pixels, less outliers in either channel."""
    members = extreme(box.window, among, size, warmest)
    _, window, water_vapour, window_variance, water_vapour_variance, _ = moments(box.window, box.water_vapour, members)
    if np.isfinite(sigmas):
        # The small term keeps the members of a uniform cluster, whose variance is rounding error.
        window_limit = sigmas * np.sqrt(window_variance) + 1e-6 * window
        water_vapour_limit = sigmas * np.sqrt(water_vapour_variance) + 1e-6 * water_vapour
        for i in range(len(members)):
            members[i] &= abs(box.window[i] - window) <= window_limit
            members[i] &= abs(box.water_vapour[i] - water_vapour) <= water_vapour_limit
        _, window, water_vapour, _, _, _ = moments(box.window, box.water_vapour, members)
    return window, water_vapour


@kernel
def _joining(warm: tuple[float, float], cold: tuple[float, float], min_contrast: float) -> Line:
    contrast = warm[0] - cold[0]
    return Line(warm[0], warm[1], (warm[1] - cold[1]) / contrast if contrast > min_contrast * warm[0] else np.nan)


@kernel
def _regression(box: Box, among: np.ndarray, extra: tuple[float, float], weight: float, min_contrast: float) -> Line:
    """Return the least-squares line of water vapour on window, with an extra pair that counts ``weight`` times."""
    n, window, water_vapour, variance, _, covariance = moments(box.window, box.water_vapour, among)
    share, dx, dy = weight / (n + weight), extra[0] - window, extra[1] - water_vapour
    variance, covariance = (1 - share) * (variance + share * dx * dx), (1 - share) * (covariance + share * dx * dy)
    slope = covariance / variance if 2 * np.sqrt(variance) > min_contrast * window else np.nan
    return Line(window + share * dx, water_vapour + share * dy, slope)


@kernel
def measured_line(variant: int, box: Box, calculated_clear: tuple[float, float], options: Options) -> Line:
    """Return the variant's line through the box's radiances."""
    size, sigmas, valid = options.cluster_size, options.outlier_sigmas, box.clear | box.cloudy
    if variant == Variant.REGRESSION:
        return _regression(box, valid, calculated_clear, 1.0, options.min_contrast)
    if variant == Variant.SPLIT_WINDOW:
        return _regression(box, box.semi_transparent, calculated_clear, 0.0, options.min_contrast)
    if variant == Variant.MASK:
        warm, cold = (
            cluster_mean(box, box.clear, size, True, np.inf),
            cluster_mean(box, box.cloudy, size, False, np.inf),
        )
    else:
        size = max(min(size, valid.sum() // 2), 1)  # in a small box the clusters must not overlap
        cold = cluster_mean(box, valid, size, False, sigmas)
        warm = calculated_clear if variant == Variant.MODEL else cluster_mean(box, valid, size, True, sigmas)
    return _joining(warm, cold, options.min_contrast)


@kernel
def intercept(variant: int, box: Box, column: Column, options: Options) -> Intercept:
    """Return where the box's line meets the opaque curve.

    Where the box has clear pixels, their mean radiances are compared with the calculated ones (Ringer, section 4).
    Too large a difference rejects the box (Schmetz). If they are the warmer in water vapour, the calculated curve
    is shifted up to them (Nieman).
    """
    no_line = Line(np.nan, np.nan, np.nan)
    if not box.cloudy.any():
        return Intercept(np.nan, Outcome.NO_CLOUD, no_line, 0.0)
    clear_count, clear_window, clear_water_vapour, _, _, _ = moments(box.window, box.water_vapour, box.clear)
    if variant == Variant.MASK and clear_count == 0:
        return Intercept(np.nan, Outcome.NO_CLEAR_PIXELS, no_line, 0.0)
    if variant == Variant.SPLIT_WINDOW and not box.semi_transparent.any():
        return Intercept(np.nan, Outcome.NO_SEMI_TRANSPARENT_PIXELS, no_line, 0.0)
    shift = error = 0.0
    if clear_count > 0:
        error = max(abs(column.clear_window / clear_window - 1), abs(column.clear_absorbing / clear_water_vapour - 1))
        shift = max(clear_water_vapour - column.clear_absorbing, 0.0) if options.shift_curve else 0.0
    line = measured_line(variant, box, (np.float64(column.clear_window), column.clear_absorbing + shift), options)
    if error > options.max_clear_sky_error:
        return Intercept(np.nan, Outcome.CLEAR_SKY_MISMATCH, line, shift)
    if not np.isfinite(line.slope):
        return Intercept(np.nan, Outcome.TOO_LITTLE_CONTRAST, line, shift)
    # Lowering the line is the same as raising the curve.
    level, outcome = crossing(Line(line.window, line.absorbing - shift, line.slope), column, options.max_pressure)
    return Intercept(level, outcome, line, shift)


@kernel
def described(box: Box, column: Column, answer: Intercept) -> np.ndarray:
    """Return which pixels the answer describes: cloud along its line, no colder than its top."""
    line, chosen = answer.line, np.zeros(len(box.window), np.bool_)
    warm_window = np.nanmax(box.window)
    warm_water_vapour = line.absorbing + line.slope * (warm_window - line.window)
    if not box.clear.any():  # even the warmest pixel may be under the cloud
        warm_window = max(warm_window, column.clear_window)
        warm_water_vapour = min(
            line.absorbing + line.slope * (warm_window - line.window), max(column.clear_absorbing, warm_water_vapour)
        )
    coldest = (1 - _COLDER_THAN_TOP) * at_level(column.opaque_window, answer.level)
    noise = _WATER_VAPOUR_NOISE * warm_water_vapour
    for i in range(len(chosen)):
        if box.cloudy[i] and box.window[i] >= coldest:
            chosen[i] = follows(box.window[i], box.water_vapour[i], line.slope, warm_window, warm_water_vapour, noise)
    return chosen


@kernel
def box_of(image: Box, rows: slice, columns: slice) -> Box:
    """Return a box cut from images."""
    return Box(
        image.window[rows, columns].flatten(),
        image.water_vapour[rows, columns].flatten(),
        image.clear[rows, columns].flatten(),
        image.cloudy[rows, columns].flatten(),
        image.semi_transparent[rows, columns].flatten(),
    )


@kernel
def column_of(
    clear: tuple[np.ndarray, np.ndarray], curves: np.ndarray, tropopause: np.ndarray, spacing: int, edges: np.ndarray
) -> Column:
    """Return the calculated radiances of the box with ``edges`` (top, bottom, left, right), as seen from its centre.

    The arguments are those of :func:`satpy_ctha.methods.ratioing.ratioing_levels`.
    """
    top, bottom, left, right = edges
    window, absorbing = clear[0][top:bottom, left:right].flatten(), clear[1][top:bottom, left:right].flatten()
    _, clear_window, clear_absorbing, _, _, _ = moments(window, absorbing, np.isfinite(window))
    y, x = (top + bottom - 1) / 2, (left + right - 1) / 2
    here = vector_at(curves, spacing, y, x).reshape(3, -1)
    return Column(here[0], here[1], clear_window, clear_absorbing, here[2], value_at(tropopause, spacing, y, x))


@kernel
def intercept_levels(
    variant: int,
    image: Box,
    boxes: np.ndarray,
    clear: tuple[np.ndarray, np.ndarray],
    curves: np.ndarray,
    tropopause: np.ndarray,
    spacing: int,
    options: Options,
) -> np.ndarray:
    """Return an image with each box's level in the pixels that it describes; ``boxes`` lists their edges."""
    level = np.full(image.window.shape, NAN)
    for edges in boxes:
        top, bottom, left, right = edges
        if not image.cloudy[top:bottom, left:right].any():
            continue
        box = box_of(image, slice(top, bottom), slice(left, right))
        column = column_of(clear, curves, tropopause, spacing, edges)
        answer = intercept(variant, box, column, options)
        if answer.outcome == Outcome.RETRIEVED:
            chosen = described(box, column, answer).reshape(bottom - top, right - left)
            for y in range(top, bottom):
                for x in range(left, right):
                    level[y, x] = answer.level if chosen[y - top, x - left] else NAN
    return level
