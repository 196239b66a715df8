"""The numbers of one box's infrared/water-vapour diagram."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from satpy import Scene

from satpy_ctha._numerics.tiling import Extent
from satpy_ctha.analysis.assignment import ABSORBING, LINE, TOP, Assignment
from satpy_ctha.analysis.scenes import INTERCEPTS, METHODS, inputs_of, options_of
from satpy_ctha.analysis.tracer_columns import tracer_numbers
from satpy_ctha.analysis.tracers import locate, on_boxes
from satpy_ctha.errors import InputError
from satpy_ctha.flags import Mask
from satpy_ctha.methods.intercept import column_of
from satpy_ctha.scene.inputs import missing_role_message

_ROLES = ("window", "water_vapour", "co2")
_CURVES = ("intercept", "ratioing", "co2")


class Diagram(NamedTuple):
    """A box's diagram. Radiances are in mW m-2 sr-1 (cm-1)-1, temperatures in K and pressures in hPa."""

    pixels: pd.DataFrame
    """Row, column, whether cloudy, and each role's radiance and brightness temperature."""
    curves: pd.DataFrame
    """The calculated radiances that the ``intercept``, ``ratioing`` and ``co2`` methods use: opaque cloud from the
    tropopause down, and then clear sky, which has no pressure."""
    lines: pd.DataFrame
    """Each method's answer, its line, and the point ``intercept_window``, ``intercept_absorbing`` where that meets
    the opaque curve or, for NSMC, the diagonal."""


def box_diagram(scene: Scene, longitude: float, latitude: float, box_size: int = 32) -> Diagram:
    """Return the diagram of the box around a position in degrees."""
    numbers = tracer_numbers(
        pd.DataFrame({"longitude": longitude, "latitude": latitude}, pd.Index(["asked for"], name="box"))
    )
    inputs = inputs_of(scene)
    if not inputs.imager.indices("water_vapour", "co2"):
        raise InputError(missing_role_message("water_vapour", [channel.name for channel in inputs.imager.channels]))
    places = locate(inputs, numbers, box_size)
    found = on_boxes(inputs, places, options_of(inputs), _diagram)
    if not found or found[0][1].pixels.empty:
        raise InputError(f"The scene has no data at longitude {longitude:g}, latitude {latitude:g}")
    return found[0][1]


def _diagram(assignment: Assignment) -> Diagram:
    roles = assignment.tile.imager.roles
    curves = {method: _curve(assignment, method) for method in _CURVES if ABSORBING[method] in roles}
    lines = pd.concat([assignment.answer(method).assign(method=method) for method in METHODS], ignore_index=True)
    lines = lines.reindex(columns=["method", *TOP, "reason", *LINE, "shift", "class", "correlation", "capped_slope"])
    lines = lines.rename(columns={"class": "tracer_class"})
    points = [_intercept(line, curves) for line in lines.itertuples()]
    lines[["intercept_window", "intercept_absorbing"]] = points
    tables = _pixels(assignment), pd.concat(curves.values(), ignore_index=True), lines
    return Diagram(*(table.astype(dict.fromkeys(table.select_dtypes(float), np.float32)) for table in tables))


def _pixels(assignment: Assignment) -> pd.DataFrame:
    tile, box = assignment.tile, Extent(*assignment.boxes[0]).slices
    rows, columns = np.mgrid[box]
    table = {"row": rows + tile.place.outer.top, "column": columns + tile.place.outer.left, "cloudy": tile.cloudy[box]}
    for n in tile.imager.indices(*_ROLES):
        role, temperature = tile.imager.roles[n], tile.temperatures[n][box]
        table |= {role: tile.imager.channels[n].radiance(temperature), f"{role}_temperature": temperature}
    return pd.DataFrame({name: values[tile.mask[box] >= Mask.CLEAR] for name, values in table.items()})


def _curve(assignment: Assignment, method: str) -> pd.DataFrame:
    clear, curves, tropopause, spacing = assignment.calculated(method)
    imager, column = assignment.tile.imager, column_of(clear, curves, tropopause, spacing, assignment.boxes[0])
    below = slice(int(column.tropopause), None)
    window = np.append(column.opaque_window[below], column.clear_window)
    absorbing = np.append(column.opaque_absorbing[below], column.clear_absorbing)
    return pd.DataFrame(
        {
            "method": method,
            "pressure": np.append(column.pressure[below], np.nan),
            "window": window,
            "absorbing": absorbing,
            "window_temperature": imager.channels[0].brightness_temperature(window),
            "absorbing_temperature": imager.channels[imager.index(ABSORBING[method])].brightness_temperature(absorbing),
        }
    )


def _intercept(line: Any, curves: dict[str, pd.DataFrame]) -> tuple[float, float]:
    x, y = line.line_window, line.line_absorbing
    if line.method == "nsmc":
        return ((y - line.capped_slope * x) / (1 - line.capped_slope),) * 2
    if line.method not in ABSORBING or line.reason:
        return np.nan, np.nan
    curve = curves["intercept" if line.method in INTERCEPTS else line.method][:-1]
    window = np.interp(line.pressure, curve["pressure"], curve["window"])
    return window, y + line.slope * (window - x)
