"""Straight lines in the diagram of an absorbing channel against the window channel."""

from typing import NamedTuple

import numpy as np

from satpy_ctha._numerics.interpolation import at_level
from satpy_ctha._numerics.jit import leaf
from satpy_ctha.flags import Outcome


class Line(NamedTuple):
    """A line through the point (window, absorbing). The slope is NaN where there is no line."""

    window: float
    absorbing: float
    slope: float


class Column(NamedTuple):
    """One place's calculated radiances: opaque cloud by level, and clear sky."""

    opaque_window: np.ndarray
    opaque_absorbing: np.ndarray
    clear_window: float
    clear_absorbing: float
    pressure: np.ndarray
    tropopause: float


@leaf
def crossing(line: Line, column: Column, max_pressure: float) -> tuple[float, Outcome]:
    """Return the level of a line's cold crossing with the opaque curve (Ringer 1998, equation 1), and the outcome.

    Below the cloud the curve runs above the line, and above the cloud under it.
    """
    window, absorbing = column.opaque_window, column.opaque_absorbing
    offset = line.absorbing - line.slope * line.window
    top = int(column.tropopause)
    above = absorbing[top] - line.slope * window[top] - offset
    for k in range(top + 1, len(window)):
        below = absorbing[k] - line.slope * window[k] - offset
        if above <= 0 < below:
            level = k - below / (below - above)
            if level < column.tropopause:
                return np.nan, Outcome.ABOVE_TROPOPAUSE
            if at_level(column.pressure, level) > max_pressure:
                return np.nan, Outcome.BELOW_PRESSURE_LIMIT
            return level, Outcome.RETRIEVED
        if column.pressure[k] > max_pressure:
            return np.nan, Outcome.ABOVE_TROPOPAUSE if below > 0 else Outcome.BELOW_PRESSURE_LIMIT
        above = below
    return np.nan, Outcome.ABOVE_TROPOPAUSE if above > 0 else Outcome.BELOW_PRESSURE_LIMIT


@leaf
def follows(
    window: float, water_vapour: float, slope: float, warm_window: float, warm_water_vapour: float, noise: float
) -> bool:
    """Tell whether a pixel belongs to the high cloud whose line falls from a warm point with ``slope``.

    Low cloud cools the window channel alone, so the pixel must be nearer to the line than to the horizontal.
    Where the two are within ``noise`` of each other, nothing tells.
    """
    expected = slope * (warm_window - window)
    return expected > noise and warm_water_vapour - water_vapour > max(0.5 * expected, noise)
