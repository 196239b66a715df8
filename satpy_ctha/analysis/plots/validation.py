"""Plots of our heights against a reference's."""

import datetime as dt
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.dates import DateFormatter, date2num, num2date
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from satpy_ctha.analysis.plots._style import literal, panels, shared_legend

_BEST, _SIGMA = "ctha_height", "ctha_height_uncertainty"
_CURTAIN_COLUMNS = 1500
_CURTAIN_LEVELS = np.arange(-0.5, 31.0, 0.04)  # km
_CLOUD = (0.62, 0.72, 0.82)


def plot_density(densities: Mapping[str, np.ndarray], edges: np.ndarray, summary: pd.DataFrame) -> Figure:
    """Plot each product's counts on (the reference's height, ours), in bins with these edges (m)."""
    columns = min(len(densities), 3)
    figure, axes = panels(-(-len(densities) // columns), columns, "", (5.2, 4.6) if columns > 1 else (7, 5.4))
    overall = summary[summary["class"] == "all"].set_index("product")
    norm = LogNorm(1, max(10, *(counts.max() for counts in densities.values())))
    for panel, (name, counts) in zip(axes.flat, densities.items(), strict=False):
        mesh = panel.pcolormesh(edges / 1000, edges / 1000, np.ma.masked_equal(counts.T, 0), norm=norm)
        panel.axline((0, 0), slope=1, color="0.4", linewidth=0.8)
        row = overall.loc[name]
        errors = f"; bias {row['bias']:+.0f} m, MAE {row['mae']:.0f} m, rms {row['rms']:.0f} m" if row["count"] else ""
        panel.set_title(f"{literal(name)}\n{row['count']} pairs{errors}", fontsize="medium")
        panel.set(xlabel="Reference (km)", ylabel="Retrieved (km)", aspect="equal")
    for panel in axes.flat[len(densities) :]:
        panel.set_visible(False)
    figure.colorbar(mesh, ax=axes, label="Pairs in a bin", shrink=0.8)
    return figure


def plot_curtain(
    profiles: pd.DataFrame, top: np.ndarray, base: np.ndarray, matches: pd.DataFrame, title: str
) -> Figure:
    """Plot our heights on a reference's cloud layers.

    Args:
        profiles: The reference's ``time``, ``longitude`` and ``latitude``.
        top: Of its layers in m, on (profile, layer).
        base: Likewise; NaN where it gives none.
        matches: ``sample``, the mean number of the pixel's profiles; ``reference_height``; our heights and uncertainty.
        title: Of the figure.
    """
    figure, ((panel,),) = panels(1, 1, title, (13, 4.4))
    # A table of many places at one time has no other axis than its rows.
    has_time_axis = profiles["time"].dropna().is_monotonic_increasing and profiles["time"].nunique() > len(profiles) / 2
    along = date2num(profiles["time"].ffill().bfill()) if has_time_axis else np.arange(1.0, len(profiles) + 1)
    x = np.interp(matches["sample"], np.arange(len(along)), along)
    margin = max(0.03 * np.ptp(x), 10 * np.median(np.diff(along)) if len(along) > 1 else 1 / 1440)
    shown = (along >= x.min() - margin) & (along <= x.max() + margin)
    if np.isfinite(base[shown]).any():
        _draw_layers(panel, along[shown], top[shown] / 1000, base[shown] / 1000)
    size = 5 if len(x) < 300 else 2.5
    km = matches.drop(columns="sample") / 1000
    panel.plot(
        x, km["reference_height"], "o", color="k", markersize=1.5 * size, markeredgewidth=0, label="reference's top"
    )
    style = {"color": "C3", "markersize": size, "markeredgewidth": 0}
    spread = km[_BEST] - km[_SIGMA], km[_BEST] + km[_SIGMA]
    panel.vlines(x, *spread, color="C3", alpha=0.35, linewidth=size / 4, label="one sigma either way")
    panel.plot(x, km[_BEST], "o", label=_BEST, **style)
    for number, name in enumerate(km.columns.drop(["reference_height", _BEST, _SIGMA])):
        panel.plot(x, km[name], "x", color=f"C{(1, 2, 4, 5, 6, 8, 9, 0, 7)[number % 9]}", markersize=size, label=name)
    highest = np.nanmax([12, *km.drop(columns=_SIGMA).max()])
    panel.set(xlim=(x.min() - margin, x.max() + margin), ylim=(0, highest + 2), ylabel="Height above sea level (km)")
    panel.set_xlabel(f"Time (UTC), from {num2date(x.min(), dt.UTC):%Y-%m-%d}" if has_time_axis else "Row of the table")
    if has_time_axis:
        panel.xaxis_date()
        days = np.ptp(panel.get_xlim())
        form = "%H:%M:%S" if days < 0.01 else "%H:%M" if days < 1.5 else "%Y-%m-%d\n%H:%M"
        panel.xaxis.set_major_formatter(DateFormatter(form, dt.UTC))
        _label_places(panel, along, profiles)
    shared_legend(figure)
    return figure


def _draw_layers(panel: Axes, along: np.ndarray, top: np.ndarray, base: np.ndarray) -> None:
    """Shade the layers (km) of the nearest profile in each column of the picture, and leave gaps in time blank."""
    columns = np.linspace(along[0], along[-1], _CURTAIN_COLUMNS)
    nearest = np.rint(np.interp(columns, along, np.arange(len(along)))).astype(int)
    covered = np.abs(along[nearest] - columns) <= (np.median(np.diff(along)) if len(along) > 1 else 0)
    levels, half = _CURTAIN_LEVELS[:, None, None], np.diff(_CURTAIN_LEVELS)[0] / 2
    cloud = ((levels <= top[nearest] + half) & (levels >= base[nearest] - half)).any(axis=2) & covered
    picture = np.dstack([np.broadcast_to(_CLOUD, (*cloud.shape, 3)), cloud]).astype(np.float32)
    extent = along[0], along[-1] + 1e-9, _CURTAIN_LEVELS[0] - half, _CURTAIN_LEVELS[-1] + half
    panel.imshow(picture, origin="lower", aspect="auto", extent=extent, zorder=1)
    panel.fill([], [], color=_CLOUD, label="reference's cloud")


def _label_places(panel: Axes, along: np.ndarray, profiles: pd.DataFrame) -> None:
    """Write a track's positions above the plot, or a site's once."""

    def place(x: float, _: object = None) -> str:
        longitude, latitude = profiles[["longitude", "latitude"]].iloc[np.abs(along - x).argmin()]
        longitude = (longitude + 180) % 360 - 180
        return f"{abs(latitude):.1f}°{'NS'[int(latitude < 0)]} {abs(longitude):.1f}°{'EW'[int(longitude < 0)]}"

    if place(along[0]) == place(along[-1]):
        panel.set_title(place(along[0]), fontsize="medium")
    else:
        above = panel.secondary_xaxis("top")
        above.set_ticks(np.linspace(*panel.get_xlim(), 13)[1::2])
        above.xaxis.set_major_formatter(FuncFormatter(place))
