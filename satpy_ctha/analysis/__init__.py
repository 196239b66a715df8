"""Heights for wind tracers, validation, and the papers' studies on a user's own data. Each returns pandas tables."""

from satpy_ctha.analysis.clear_statistics import clear_sky_boxes, clear_sky_counts
from satpy_ctha.analysis.diagram import box_diagram
from satpy_ctha.analysis.experiments import change_histogram, change_summary
from satpy_ctha.analysis.sensitivity import scene_sensitivity, wind_sensitivity
from satpy_ctha.analysis.tables import read_tracers, write_table
from satpy_ctha.analysis.thin_cirrus import temperature_sensitivity, thin_cirrus_sensitivity
from satpy_ctha.analysis.tracers import tracer_heights
from satpy_ctha.analysis.validation.study import validate
from satpy_ctha.analysis.winds import wind_statistics

__all__ = [
    "box_diagram",
    "change_histogram",
    "change_summary",
    "clear_sky_boxes",
    "clear_sky_counts",
    "read_tracers",
    "scene_sensitivity",
    "temperature_sensitivity",
    "thin_cirrus_sensitivity",
    "tracer_heights",
    "validate",
    "wind_sensitivity",
    "wind_statistics",
    "write_table",
]
