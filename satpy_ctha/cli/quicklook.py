"""A product as a figure: over the grey window image, with a title, a colour bar or legend, coasts and coordinates."""

import textwrap
from functools import lru_cache
from typing import Any

import numpy as np
import satpy
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from pyresample.geometry import AreaDefinition
from satpy.enhancements.enhancer import Enhancer, get_enhanced_image

from satpy_ctha.earth.maps import surface_at
from satpy_ctha.earth.view import area_lonlats

_LARGEST_IMAGE = 1000  # pixels along an axis; the map has 910 dots
_GRATICULE_POINTS = 250  # along an axis, at most
_MAP_INCHES = 7.0
_DOTS_PER_INCH = 130


def thinned(dataset: xr.DataArray) -> xr.DataArray:
    """Return the pixels that a quicklook shows. The area stays that of the whole image."""
    shape = dataset.attrs["area"].shape
    if (dataset.sizes["y"], dataset.sizes["x"]) != shape:
        return dataset
    return dataset.isel(dict.fromkeys("yx", slice(None, None, _step(shape))))


def draw_quicklook(product: xr.DataArray, window: xr.DataArray, is_simulated: bool = False) -> Figure:
    """Return the figure of a product, whole or thinned, in the colours of its satpy enhancement, north up."""
    area = product.attrs["area"]
    longitude, latitude = _positions(area, *(np.arange(0, size, _step(area.shape)) for size in area.shape))
    rows = slice(None, None, -1 if np.nansum(np.diff(latitude, axis=0)) > 0 else 1)
    columns = slice(None, None, -1 if np.nansum((np.diff(longitude[::8], axis=1) + 180) % 360 - 180) < 0 else 1)
    longitude, latitude = longitude[rows, columns], latitude[rows, columns]

    height, width = np.array(longitude.shape) * _MAP_INCHES / max(longitude.shape)
    figure = Figure(figsize=(max(width, 4.5) + 2.0, max(height, 2.0) + 1.1), dpi=_DOTS_PER_INCH, layout="compressed")
    axes = figure.add_subplot(facecolor="0.82")
    enhancer = _enhancer(tuple(satpy.config.get("config_path")), str(product.attrs.get("sensor")))
    for dataset in (window, product):
        image = get_enhanced_image(thinned(dataset).squeeze().chunk(-1), enhancer)
        axes.imshow(np.asarray(image.pil_image().convert("RGBA"))[rows, columns], interpolation="nearest")
    _explain_colors(figure, axes, image.data.attrs, product.attrs)
    if min(longitude.shape) > 1 and np.isfinite(longitude).any():
        _draw_coasts(axes, longitude, latitude)
        _draw_graticule(axes, longitude, latitude)
    axes.set_title(_title(product.attrs, is_simulated), fontsize=11)
    return figure


def _step(shape: tuple[int, int]) -> int:
    return -(-max(shape) // _LARGEST_IMAGE)


@lru_cache(maxsize=4)
def _enhancer(*settings: Any) -> Enhancer:
    """Return one enhancer for as long as the settings stay the same: its YAML takes longer than the drawing."""
    return Enhancer()


def _positions(area: Any, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return longitude and latitude in degrees; NaN in space."""
    if isinstance(area, AreaDefinition):
        lonlats = np.array(area_lonlats(area, rows, columns))
    else:
        lonlats = np.array([np.asarray(grid)[np.ix_(rows, columns)] for grid in area.get_lonlats()], float)
    return np.where(np.isfinite(lonlats[0]) & (np.abs(lonlats[1]) <= 90), lonlats, np.nan)


def _title(attrs: dict, is_simulated: bool) -> str:
    scan = f"{attrs.get('platform_name', '')} {attrs['start_time']:%Y-%m-%d %H:%M} UTC"
    nwp = f", profiles: {textwrap.shorten(attrs['nwp_source'], 60)}" if "nwp_source" in attrs else ""
    name = f"{attrs['long_name']} ({attrs['name']})" if "long_name" in attrs else attrs["name"]
    return f"{name}\n{'SIMULATED ' if is_simulated else ''}{scan}{nwp}"


def _explain_colors(figure: Figure, axes: Axes, enhanced: dict, attrs: dict) -> None:
    """Add a legend for flags, or a colour bar for the colour map or the stretch that the enhancement applied."""
    if "ctha_legend" in enhanced:
        patches = [
            Patch(color=tuple(np.divide(color, 255)), label=meaning.replace("_", " "))
            for meaning, color in enhanced["ctha_legend"].items()
        ]
        axes.legend(handles=patches, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=9)
        return
    history = enhanced.get("enhancement_history", [])
    if len(history) != 1 or "colormap" not in history[0]:  # an RGB picture, or a scale that is not in the data's units
        return
    colormap = history[0]["colormap"]
    low, high = float(colormap.values.min()), float(colormap.values.max())
    colors = ListedColormap(np.clip(colormap.colorize(np.linspace(low, high, 256)).T, 0, 1))
    units = attrs.get("units", "1")
    label = attrs.get("long_name", attrs["name"]) + ("" if units == "1" else f" ({units})")
    bar = figure.colorbar(ScalarMappable(Normalize(low, high), colors), ax=axes, label=label, pad=0.02)
    if units in ("hPa", "K"):  # high cloud at the top
        bar.ax.invert_yaxis()


def _draw_coasts(axes: Axes, longitude: np.ndarray, latitude: np.ndarray) -> None:
    land, on_earth = np.full(longitude.shape, np.nan), np.isfinite(longitude)
    land[on_earth] = surface_at(longitude[on_earth], latitude[on_earth])[0]
    if np.nanmin(land) < np.nanmax(land):
        axes.contour(land, [0.5], colors="wheat", linewidths=0.5)


def _draw_graticule(axes: Axes, longitude: np.ndarray, latitude: np.ndarray) -> None:
    """Draw meridians and parallels. Label them where they meet the frame, or else on the lines."""
    rows, columns = (np.linspace(0, size - 1, min(size, _GRATICULE_POINTS)).astype(int) for size in longitude.shape)
    coarse = np.ix_(rows, columns)
    middle = np.degrees(np.angle(np.nansum(np.exp(1j * np.radians(longitude[coarse])))))
    longitude = (longitude - middle + 180) % 360 - 180 + middle  # with no jump at the antimeridian
    for grid, edge, axis, signs in (
        (longitude, longitude[-1], axes.xaxis, "EW"),
        (latitude, latitude[:, 0], axes.yaxis, "NS"),
    ):
        levels = MaxNLocator(7, steps=[1, 2, 3, 5, 10]).tick_values(np.nanmin(grid), np.nanmax(grid))
        labels = {level: _degrees(level, signs) for level in levels}
        lines = axes.contour(
            columns, rows, grid[coarse], levels, colors="white", linewidths=0.4, linestyles="solid", alpha=0.6
        )
        crossings = {labels[level]: np.flatnonzero(np.abs(np.diff(np.sign(edge - level))) > 0) for level in levels}
        ticks = {label: found[0] + 0.5 for label, found in crossings.items() if found.size}
        if len(ticks) < 2 or np.isfinite(edge).mean() < 0.5:
            ticks = {}
            for text in axes.clabel(lines, fmt=labels, fontsize=8, colors="black"):
                text.set(alpha=1, bbox={"facecolor": "white", "alpha": 0.7, "pad": 1, "linewidth": 0})
        axis.set_ticks(list(ticks.values()), list(ticks))


def _degrees(value: float, signs: str) -> str:
    value = round((value + 180) % 360 - 180, 6)
    return f"{abs(value):g}°{'' if abs(value) in (0, 180) else signs[int(value < 0)]}"
