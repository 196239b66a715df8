"""Ringer's (1998) figures 4.1 to 4.7."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from satpy_ctha.analysis.plots._style import RADIANCE, literal, panels, shared_legend

_DIFFERENCE = "Simulated minus observed (%)"


def plot_clear_sky(boxes: pd.DataFrame, channel: str, title: str = "") -> Figure:
    """Plot one channel of ``clear_sky_boxes``: land above sea, with the NWP sources side by side."""
    boxes = boxes[boxes["channel"] == channel]
    sources = list(boxes["nwp"].unique())
    figure, axes = panels(2, len(sources) + 2 + (len(sources) > 1), title or channel, (3.5, 3.3))
    for row, surface in zip(axes, ("land", "sea"), strict=True):
        here = boxes[boxes["surface"] == surface]
        by_latitude, by_time = row[len(sources) :][:2]
        for n, source in enumerate(sources):
            part = here[here["nwp"] == source]
            style = {"color": f"C{n}", "marker": ".", "linestyle": "", "markersize": 4, "alpha": 0.6}
            row[n].plot(part["observed"], part["simulated"], label=literal(source[:60]), **style)
            row[n].set(title=f"{surface}: {len(part)} boxes", xlabel=f"Observed ({RADIANCE})", ylabel="Simulated")
            _agreement(row[n], here[["observed", "simulated"]], ((1.0, "-"), (0.9, ":"), (1.1, ":")))
            by_latitude.plot(part["latitude"], part["difference_percent"], **style)
            by_time.plot(part["local_time"], part["difference_percent"], **style)
        for panel, label in ((by_latitude, "Latitude (degrees north)"), (by_time, "Local solar time (h)")):
            panel.axhline(0, color="k", linewidth=0.8)
            panel.set(title=surface, xlabel=label, ylabel=_DIFFERENCE)
        if len(sources) > 1:
            paired = here.pivot_table("difference_percent", ["time", "longitude", "latitude"], "nwp")
            paired = paired.reindex(columns=sources[:2])
            row[-1].plot(*paired.to_numpy().T, "k.", markersize=4, alpha=0.6)
            row[-1].set(title=f"{surface}: difference (%)")
            row[-1].set_xlabel(literal(sources[0][:36]), color="C0")
            row[-1].set_ylabel(literal(sources[1][:36]), color="C1")
            _agreement(row[-1], paired, ((1.0, "-"),))
    shared_legend(figure)
    return figure


def _agreement(panel: Axes, values: pd.DataFrame, lines: tuple[tuple[float, str], ...]) -> None:
    """Give both axes the range of the values, and draw lines through the origin with these slopes and styles."""
    low, high = values.min(axis=None), values.max(axis=None)
    if len(values):
        margin = 0.05 * (high - low) + 0.005 * abs(high) + 1e-6
        panel.set(xlim=(low - margin, high + margin), ylim=(low - margin, high + margin))
        for slope, style in lines:
            panel.axline((0, 0), slope=slope, color="k", linestyle=style, linewidth=0.8)
