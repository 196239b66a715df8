"""Schmetz, Arriaga and Holmlund's figures 1 to 3."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from satpy_ctha.analysis.experiments import CLASS_WIDTH, MAIN_METHODS
from satpy_ctha.analysis.plots._style import COLOURS, panels, shared_legend

_COLUMNS = 3


def _flowing(count: int, title: str, size: tuple[float, float] = (4.0, 3.4)) -> tuple[Figure, list[Axes]]:
    """Return a figure with this many panels, row by row."""
    figure, axes = panels(-(-count // _COLUMNS) or 1, min(count, _COLUMNS) or 1, title, size)
    for panel in axes.flat[count:]:
        panel.set_axis_off()
    return figure, list(axes.flat[:count])


def _against_error(table: pd.DataFrame, column: str, label: str, title: str) -> Figure:
    """Plot a column against the error, with a panel for each experiment and a line for each method."""
    groups = table.groupby("experiment")
    figure, axes = _flowing(len(groups), title)
    for panel, (experiment, rows) in zip(axes, groups, strict=True):
        for method, part in rows.groupby("method", sort=False):
            panel.plot(part["error_percent"], part[column], ".-", color=COLOURS[method], label=method)
        panel.set(title=experiment.replace("_", " "), xlabel="Calibration error (%)", ylabel=label)
    shared_legend(figure)
    return figure


def _cirrus_if_any(table: pd.DataFrame, title: str) -> tuple[pd.DataFrame, str]:
    sample = "thin_cirrus" if table.loc[table["sample"] == "thin_cirrus", "clouds"].any() else "all"
    return table[table["sample"] == sample], f"{title}\n{'Thin cirrus' if sample != 'all' else 'All cloud'}".strip()


def plot_changes(summary: pd.DataFrame, title: str = "") -> Figure:
    """Plot each method's mean change of height against the error, from ``change_summary``."""
    table, title = _cirrus_if_any(summary, title)
    return _against_error(table[table["clouds"] > 0], "mean", "Mean change of height (m)", title)


def plot_histogram(histogram: pd.DataFrame, title: str = "") -> Figure:
    """Plot ``change_histogram`` for the paper's methods and the best estimate, at the largest error of either sign."""
    size = histogram["error_percent"].abs()
    table, title = _cirrus_if_any(histogram[histogram["method"].isin(MAIN_METHODS) & (size == size.max())], title)
    groups = table.groupby(["experiment", "method"])
    figure, axes = _flowing(len(groups), title, (4.2, 2.1))
    reach = table["height_change"].abs().max() + CLASS_WIDTH
    for panel, ((experiment, method), rows) in zip(axes, groups, strict=True):
        for error, part in rows.groupby("error_percent"):
            where, colour = part["height_change"] + np.sign(error) * CLASS_WIDTH / 5, "C3" if error > 0 else "C0"
            panel.bar(where, part["clouds"], CLASS_WIDTH / 2.5, color=colour, label=f"error of {error:+g} %")
        panel.set_title(f"{experiment.replace('_', ' ')}: {method}", fontsize="medium")
        panel.set(xlim=(-reach, reach), xlabel=f"Change of height (m), in {CLASS_WIDTH} m classes", ylabel="Clouds")
        panel.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    shared_legend(figure)
    return figure


def plot_wind_sensitivity(quality: pd.DataFrame, title: str = "") -> Figure:
    """Plot each method's normalised rms at its level against the error, from ``wind_sensitivity``."""
    chosen = (quality["sample"] == "all") & (quality["reference"] == "level") & (quality["tracers"] > 0)
    return _against_error(quality[chosen], "normalised_rms", "Normalised rms vector difference", title)
