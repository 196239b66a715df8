"""Each published method's thresholds and their defaults. docs/methods.md explains them and gives their sources."""

from typing import NamedTuple

BOX_SIZE = 32
"""Pixels along the side of a box."""
SPLIT_WINDOW_THRESHOLD = 0.5
"""K by which 11 minus 12 um must exceed clear sky's difference in semi-transparent cloud."""
_MAX_PRESSURE = 500.0  # hPa


class InterceptOptions(NamedTuple):
    """The intercept's thresholds."""

    cluster_size: int = 100
    outlier_sigmas: float = 2.0
    max_pressure: float = _MAX_PRESSURE
    max_clear_sky_error: float = 0.10
    shift_curve: bool = True
    min_contrast: float = 0.01


class RatioingOptions(NamedTuple):
    """Ratioing's thresholds, by default those for water vapour."""

    max_pressure: float = _MAX_PRESSURE
    min_signal: float = 0.03


CO2_OPTIONS = RatioingOptions(min_signal=0.015)


class NSMCOptions(NamedTuple):
    """The paper's thresholds. ``slope_caps[i]`` holds above ``correlation_limits[i]``, which fall in order."""

    low_min_water_vapour: float = 252.0
    low_max_range: float = 5.0
    low_max_slope: float = 0.26
    correlation_limits: tuple[float, ...] = (0.75, 0.55, 0.35)
    slope_caps: tuple[float, ...] = (0.6, 0.5, 0.4)
