"""The NSMC scheme (CMA, CGMS-XXIX PRC-WP-08). It works on brightness temperatures and needs no radiative transfer."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from satpy_ctha._numerics.interpolation import NAN
from satpy_ctha._numerics.jit import kernel
from satpy_ctha._numerics.statistics import moments
from satpy_ctha.methods._line import Line, follows
from satpy_ctha.methods.options import NSMCOptions as Options

_NOISE = 1.0  # K; what humidity alone does to the water-vapour channel within a box


class TracerClass(IntEnum):
    """The paper's three kinds of tracer."""

    LOW = 0
    ADJUSTED = 1
    UNADJUSTED = 2


class Tracer(NamedTuple):
    """A box's class, regression (before the cap), capped slope, and corrected temperature (NaN if not adjusted)."""

    tracer_class: TracerClass
    correlation: float
    line: Line
    capped_slope: float
    temperature: float


@kernel
def nsmc(window: np.ndarray, water_vapour: np.ndarray, options: Options) -> Tracer:
    """Classify a box from flat arrays of brightness temperatures, and correct it if it holds high cloud.

    The corrected temperature is where the line through the means, with the capped slope b, meets the diagonal:
    (mean WV - b mean IR) / (1 - b).
    """
    valid = np.isfinite(window) & np.isfinite(water_vapour)
    _, mean_window, mean_water_vapour, variance, water_vapour_variance, covariance = moments(
        window, water_vapour, valid
    )
    slope = correlation = 0.0
    if min(variance, water_vapour_variance) > 1e-8:
        slope, correlation = covariance / variance, covariance / np.sqrt(variance * water_vapour_variance)
    line = Line(mean_window, mean_water_vapour, slope)
    if (
        mean_water_vapour > options.low_min_water_vapour
        and np.nanmax(water_vapour) - np.nanmin(water_vapour) < options.low_max_range
        and slope < options.low_max_slope
    ):
        return Tracer(TracerClass.LOW, correlation, line, np.nan, np.nan)
    for i in range(len(options.slope_caps)):
        if correlation > options.correlation_limits[i]:
            capped = min(slope, options.slope_caps[i])
            temperature = (mean_water_vapour - capped * mean_window) / (1 - capped)
            return Tracer(TracerClass.ADJUSTED, correlation, line, capped, temperature)
    return Tracer(TracerClass.UNADJUSTED, correlation, line, np.nan, np.nan)


@kernel
def nsmc_temperatures(
    window: np.ndarray, water_vapour: np.ndarray, cloudy: np.ndarray, boxes: np.ndarray, options: Options
) -> np.ndarray:
    """Return the cloud temperature of each cloudy pixel; ``boxes`` lists their edges (top, bottom, left, right).

    Pixels along an adjusted box's line get its temperature. All other cloud keeps its window temperature.
    """
    temperature = np.full(window.shape, NAN)
    for top, bottom, left, right in boxes:
        if not cloudy[top:bottom, left:right].any():
            continue
        box_window = window[top:bottom, left:right].flatten()
        tracer = nsmc(box_window, water_vapour[top:bottom, left:right].flatten(), options)
        line, warm_window = tracer.line, np.nanmax(box_window)
        warm_water_vapour = line.absorbing + line.slope * (warm_window - line.window)
        for y in range(top, bottom):
            for x in range(left, right):
                if cloudy[y, x] and np.isfinite(water_vapour[y, x]):
                    high = follows(window[y, x], water_vapour[y, x], line.slope, warm_window, warm_water_vapour, _NOISE)
                    temperature[y, x] = (
                        tracer.temperature if high and tracer.temperature < window[y, x] else window[y, x]
                    )
    return temperature
