"""Loops over boxes that may overlap. ``boxes`` lists their edges: top, bottom, left, right.

``cloud`` is the window temperature of cloudy pixels and NaN elsewhere; ``limits`` come from :func:`cold_limits`.
"""

import numpy as np

from satpy_ctha._numerics.interpolation import at_level, value_at, vector_at
from satpy_ctha._numerics.jit import kernel
from satpy_ctha._numerics.statistics import kth_smallest
from satpy_ctha.methods import intercept, nsmc
from satpy_ctha.methods._line import Column
from satpy_ctha.methods.ratioing import ratioing_level
from satpy_ctha.methods.window import window_level

COLD_SHARE = 0.25


@kernel
def _picked(image: np.ndarray, cloud: np.ndarray, limit: float, edges: np.ndarray) -> np.ndarray:
    """Return an image's finite values where a box's cloud is no warmer than ``limit``."""
    top, bottom, left, right = edges
    values, count = np.empty((bottom - top) * (right - left) + 1), 0
    for y in range(top, bottom):
        for x in range(left, right):
            values[count] = image[y, x]
            count += (cloud[y, x] <= limit) & np.isfinite(image[y, x])
    return values[:count]


@kernel
def cold_limits(cloud: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """Return the temperature that bounds the coldest quarter of each box's cloud; NaN if it has none."""
    limits = np.full(len(boxes), np.nan)
    for n in range(len(boxes)):
        values = _picked(cloud, cloud, np.inf, boxes[n])
        if len(values):
            limits[n] = kth_smallest(values, int(np.ceil(COLD_SHARE * len(values))) - 1)
    return limits


@kernel
def cold_means(image: np.ndarray, cloud: np.ndarray, limits: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """Return an image's mean over each box's cold pixels; NaN if it has no value there."""
    means = np.empty(len(boxes))
    for n in range(len(boxes)):
        top, bottom, left, right = boxes[n]
        total, count, limit = 0.0, 0, np.float32(limits[n])
        for y in range(top, bottom):
            values, temperatures = image[y, left:right], cloud[y, left:right]
            for x in range(len(values)):
                is_cold = (temperatures[x] <= limit) & ~np.isnan(values[x])
                total += values[x] if is_cold else 0.0
                count += is_cold
        means[n] = total / count
    return means


@kernel
def median_pixels(image: np.ndarray, cloud: np.ndarray, limits: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """Return the flat index of the cold pixel in each box at which an image has its median; -1 if there is none."""
    index = np.full(len(boxes), -1)
    for n in range(len(boxes)):
        values = _picked(image, cloud, limits[n], boxes[n])
        if len(values):
            median = kth_smallest(values, len(values) // 2)
            top, bottom, left, right = boxes[n]
            for y in range(top, bottom):
                for x in range(left, right):
                    if image[y, x] == median and cloud[y, x] <= limits[n]:
                        index[n] = y * image.shape[1] + x
    return index


@kernel
def _centre(edges: np.ndarray) -> tuple[float, float]:
    return (edges[0] + edges[1] - 1) / 2, (edges[2] + edges[3] - 1) / 2


@kernel
def at_levels(table: np.ndarray, spacing: int, levels: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """Return a (node row, node column, level) table at each box's centre and level."""
    values = np.full(len(boxes), np.nan)
    for n in range(len(boxes)):
        if np.isfinite(levels[n]):
            values[n] = at_level(vector_at(table, spacing, *_centre(boxes[n])), levels[n])
    return values


@kernel
def window_boxes(
    measured: np.ndarray, curves: np.ndarray, tropopause: np.ndarray, spacing: int, boxes: np.ndarray
) -> np.ndarray:
    """Return :func:`window_level` of one value for each box."""
    levels = np.empty(len(boxes))
    for n in range(len(boxes)):
        y, x = _centre(boxes[n])
        levels[n] = window_level(measured[n], vector_at(curves, spacing, y, x), value_at(tropopause, spacing, y, x))
    return levels


@kernel
def ratioing_boxes(
    pairs: np.ndarray,
    curves: np.ndarray,
    tropopause: np.ndarray,
    spacing: int,
    max_pressure: float,
    min_signal: float,
    boxes: np.ndarray,
) -> np.ndarray:
    """Return level and outcome on (2, box), from the measured and the clear radiance pair on (4, box)."""
    found = np.empty((2, len(boxes)))
    for n in range(len(boxes)):
        y, x = _centre(boxes[n])
        here = vector_at(curves, spacing, y, x).reshape(3, -1)
        column = Column(here[0], here[1], pairs[2, n], pairs[3, n], here[2], value_at(tropopause, spacing, y, x))
        level, outcome = ratioing_level(pairs[0, n], pairs[1, n], column, max_pressure, min_signal)
        found[0, n], found[1, n] = level, outcome.value
    return found


@kernel
def intercept_boxes(
    variant: int,
    image: intercept.Box,
    clear: tuple[np.ndarray, np.ndarray],
    curves: np.ndarray,
    tropopause: np.ndarray,
    spacing: int,
    options: intercept.Options,
    boxes: np.ndarray,
) -> np.ndarray:
    """Return level, outcome, the line's three numbers and the curve's shift on (6, box)."""
    found = np.empty((6, len(boxes)))
    for n in range(len(boxes)):
        top, bottom, left, right = boxes[n]
        box = intercept.box_of(image, slice(top, bottom), slice(left, right))
        answer = intercept.intercept(
            variant, box, intercept.column_of(clear, curves, tropopause, spacing, boxes[n]), options
        )
        found[0, n], found[1, n], found[5, n] = answer.level, answer.outcome.value, answer.shift
        found[2, n], found[3, n], found[4, n] = answer.line
    return found


@kernel
def nsmc_boxes(window: np.ndarray, water_vapour: np.ndarray, options: nsmc.Options, boxes: np.ndarray) -> np.ndarray:
    """Return class, correlation, the line's three numbers, capped slope and corrected temperature on (7, box)."""
    found = np.empty((7, len(boxes)))
    for n in range(len(boxes)):
        top, bottom, left, right = boxes[n]
        tracer = nsmc.nsmc(
            window[top:bottom, left:right].flatten(), water_vapour[top:bottom, left:right].flatten(), options
        )
        found[0, n], found[1, n] = tracer.tracer_class.value, tracer.correlation
        found[2, n], found[3, n], found[4, n] = tracer.line
        found[5, n], found[6, n] = tracer.capped_slope, tracer.temperature
    return found
