"""Plots of the studies' tables. Each function returns a matplotlib ``Figure``, and none needs a display."""

from satpy_ctha.analysis.plots.calibration import plot_changes, plot_histogram, plot_wind_sensitivity
from satpy_ctha.analysis.plots.clear_sky import plot_clear_sky
from satpy_ctha.analysis.plots.diagram import plot_diagram
from satpy_ctha.analysis.plots.tracers import plot_tracers, plot_wind_statistics

__all__ = [
    "plot_changes",
    "plot_clear_sky",
    "plot_diagram",
    "plot_histogram",
    "plot_tracers",
    "plot_wind_sensitivity",
    "plot_wind_statistics",
]
