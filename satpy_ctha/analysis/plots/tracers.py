"""Plots of tracers' heights and winds."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from satpy_ctha.analysis.plots._style import COLOURS, panels, shared_legend
from satpy_ctha.analysis.scenes import PUBLISHED, column_name


def plot_tracers(heights: pd.DataFrame, title: str = "") -> Figure:
    """Plot each published method against the best estimate, from ``tracer_heights``."""
    figure, axes = panels(3, 3, title, (3.2, 3.0))
    for panel, method in zip(axes.flat, PUBLISHED, strict=True):
        height = heights[column_name(method, "height")] / 1000
        panel.axline((0, 0), slope=1, color="0.6", linewidth=0.8)
        panel.plot(heights["ctha_height"] / 1000, height, ".", color=COLOURS[method], markersize=3)
        panel.set(title=f"{method}: {height.count()} of {len(height)}", xlim=(0, 18), ylim=(0, 18))
    figure.supxlabel("Best estimate (km)")
    figure.supylabel("The method's height (km)")
    return figure


def plot_wind_statistics(statistics: pd.DataFrame, title: str = "") -> Figure:
    """Plot each method's wind quality, from ``wind_statistics``. The number on a bar is the normalised rms."""
    figure, ((panel,),) = panels(1, 1, title, (9, 5))
    statistics = statistics[statistics["tracers"] > 0]
    counts = statistics.groupby("method", sort=False)["tracers"].max()
    for offset, reference, label in ((-0.2, "level", "at the level"), (0.2, "layer", "as a layer mean")):
        part = statistics[statistics["reference"] == reference]
        where = counts.index.get_indexer(part["method"]) + offset
        bars = panel.barh(where, part["rms"], 0.4, label=f"rms against the model {label}")
        panel.bar_label(bars, [f"{value:.2f}" for value in part["normalised_rms"]], padding=3, fontsize="small")
        panel.plot(part["vector_difference"], where, "k|", label="mean vector difference")
    panel.set_yticks(np.arange(len(counts)), [f"{method} ({count})" for method, count in counts.items()])
    panel.set(xlabel="m/s; the numbers are the rms over the model's speed", ylabel="Method (tracers)")
    panel.margins(x=0.1)
    panel.invert_yaxis()
    shared_legend(figure)
    return figure
