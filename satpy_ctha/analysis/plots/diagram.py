"""The infrared/water-vapour diagram: in radiance for Ringer's methods, and in temperature for NSMC's."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from satpy_ctha.analysis.diagram import Diagram
from satpy_ctha.analysis.plots._style import COLOURS, RADIANCE, panels
from satpy_ctha.analysis.scenes import BEST, INTERCEPTS

_MARKS = (150, 200, 250, 300, 400, 500, 700)  # hPa


def plot_diagram(diagram: Diagram, title: str = "") -> Figure:
    """Plot a ``box_diagram``, with a panel for each pair of channels and one for NSMC."""
    lines = {line.method: line for line in diagram.lines.itertuples()}
    curves = dict(iter(diagram.curves.groupby("method")))
    title = f"{title}\n{_label(lines[BEST])}; {_label(lines['window'])}".strip()
    figure, (axes,) = panels(1, 2 * ("intercept" in curves) + ("co2" in curves), title, (5.6, 6.8))
    if "intercept" in curves:
        _water_vapour_panel(axes[0], diagram.pixels, curves, lines)
        _nsmc_panel(axes[1], diagram.pixels, curves["intercept"], lines["nsmc"])
    if "co2" in curves:
        _scene(axes[-1], diagram.pixels, "co2", curves["co2"])
        _line(axes[-1], lines["co2"])
        axes[-1].set(title="CO$_2$ ratioing", xlabel=f"Window ({RADIANCE})", ylabel=f"CO$_2$ ({RADIANCE})")
    for panel in axes:
        panel.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), fontsize="small", frameon=False)
    return figure


def _water_vapour_panel(panel: Axes, pixels: pd.DataFrame, curves: dict, lines: dict) -> None:
    curve, shift = curves["intercept"], lines["intercept"].shift
    _scene(panel, pixels, "water_vapour", curve)
    if shift > 0:
        panel.plot(
            curve["window"][:-1], curve["absorbing"][:-1] + shift, "k--", linewidth=1, label="with Nieman's shift"
        )
    corrected = curves["ratioing"][:-1]
    if not np.allclose(corrected["absorbing"], curve["absorbing"][:-1], rtol=1e-3):
        panel.plot(corrected["window"], corrected["absorbing"], "k:", label="corrected to the scene, for ratioing")
    for method in (*INTERCEPTS, "ratioing"):
        _line(panel, lines[method])
    panel.set(title="Intercept and ratioing", xlabel=f"Window ({RADIANCE})", ylabel=f"Water vapour ({RADIANCE})")


def _nsmc_panel(panel: Axes, pixels: pd.DataFrame, curve: pd.DataFrame, line: Any) -> None:
    _scene(panel, pixels, "water_vapour", curve, "_temperature")
    coldest = curve["window_temperature"].min()
    panel.axline((coldest, coldest), slope=1, color="0.4", linestyle="-.", label="equal temperatures")
    if np.isfinite(line.slope):
        label = f"regression: slope {line.slope:.2f}, correlation {line.correlation:.2f}"
        means = line.line_window, line.line_absorbing
        panel.axline(means, slope=line.slope, color=COLOURS["nsmc"], linestyle="--", linewidth=1, label=label)
    _line(panel, line._replace(slope=line.capped_slope))
    panel.set(title="NSMC", xlabel="Window (K)", ylabel="Water vapour (K)")


def _scene(panel: Axes, pixels: pd.DataFrame, role: str, curve: pd.DataFrame, suffix: str = "") -> None:
    """Draw the pixels, the opaque curve with its pressures, and the calculated clear sky."""
    for cloudy, colour, label in ((True, "0.65", "cloudy pixels"), (False, "gold", "clear pixels")):
        if len(part := pixels[pixels["cloudy"] == cloudy]):
            panel.plot(part["window" + suffix], part[role + suffix], ".", color=colour, markersize=3, label=label)
    x, y, pressure = (curve[name].to_numpy() for name in ("window" + suffix, "absorbing" + suffix, "pressure"))
    panel.plot(x[:-1], y[:-1], "k", label="opaque cloud, with hPa")
    panel.plot(x[-1], y[-1], "k*", markersize=10, label="calculated clear sky")
    for mark in (mark for mark in _MARKS if pressure[0] <= mark <= pressure[-2]):
        point = tuple(np.interp(mark, pressure[:-1], values[:-1]) for values in (x, y))
        panel.plot(*point, "k+")
        panel.annotate(str(mark), point, (-3, 4), textcoords="offset points", ha="right", fontsize="small")
    panel.margins(0.08)


def _line(panel: Axes, line: Any) -> None:
    colour, label = COLOURS[line.method], _label(line)
    if np.isfinite(line.slope):
        style = ":" if line.reason else "-"
        panel.axline(
            (line.line_window, line.line_absorbing),
            slope=line.slope,
            color=colour,
            linestyle=style,
            linewidth=1,
            label=label,
        )
        panel.plot(line.intercept_window, line.intercept_absorbing, "o", color=colour, fillstyle="none")
    else:
        panel.plot([], [], " ", label=label)


def _label(line: Any) -> str:
    answer = line.reason.replace("_", " ") or f"{line.pressure:.0f} hPa, {line.height / 1000:.1f} km"
    return f"{line.method}: {answer}" + (f" ({line.tracer_class})" if isinstance(line.tracer_class, str) else "")
