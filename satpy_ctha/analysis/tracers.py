"""Heights for wind tracers."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import dask
import numpy as np
import pandas as pd
from satpy import Scene

from satpy_ctha.analysis import winds
from satpy_ctha.analysis.assignment import BEST_EXTRAS, TOP, Assignment
from satpy_ctha.analysis.positions import boxes_around, check_box_size, is_inside, lonlats_at, pixels_at
from satpy_ctha.analysis.scenes import BEST, METHODS, Options, column_name, inputs_of, options_of, warn
from satpy_ctha.analysis.tracer_columns import tracer_numbers
from satpy_ctha.scene.inputs import Inputs
from satpy_ctha.tiles.graph import Retrieval

Result = TypeVar("Result")

_EXTRAS = {
    BEST: BEST_EXTRAS,
    "nsmc": ("class", "correlation", "slope", "capped_slope"),
}
_TEXT = ("reason", "method", "class")


def tracer_heights(
    scene: Scene, tracers: pd.DataFrame, box_size: int = 32, layer_depth: float = winds.LAYER_DEPTH
) -> pd.DataFrame:
    """Return the tracers with their height (m), pressure (hPa) and temperature (K) by every method.

    Where they have winds and the NWP has too, the two are compared. docs/tracers.md lists the columns.

    Args:
        scene: One scan, with any NWP. Nothing need be loaded, and it is left as it was.
        tracers: Has ``longitude`` and ``latitude`` (degrees) or ``row`` and ``column`` (from 0), and may have
            ``box_size``, ``u`` and ``v`` (m/s). All its columns pass through, except those of an earlier result.
        box_size: In pixels, for tracers that give none.
        layer_depth: In m, of the layer under the cloud top over which the model's wind is averaged.
    """
    winds.check_layer_depth(layer_depth)
    numbers = tracer_numbers(tracers)
    inputs = inputs_of(scene)
    places = locate(inputs, numbers, box_size)
    found = pd.concat([places.add_prefix("ctha_"), assign(inputs, places, options_of(inputs))], axis=1)
    if numbers["u"].notna().any():
        if model := winds.model_winds(inputs.atmosphere, places):
            found = pd.concat([found, winds.compare(model, numbers, found, layer_depth)], axis=1)
        else:
            warn("The NWP has no winds at the tracers, so theirs are compared with nothing.")
    kept = tracers.loc[:, ~tracers.columns.isin([*found, *winds.COLUMNS])]
    return pd.concat([kept.reset_index(drop=True), found], axis=1).set_axis(tracers.index)


def locate(inputs: Inputs, numbers: pd.DataFrame, box_size: int) -> pd.DataFrame:
    """Return each tracer's longitude, latitude, row, column and box size. Outside the image it has no row."""
    check_box_size(box_size)
    longitude, latitude = (numbers[name].to_numpy(copy=True) for name in ("longitude", "latitude"))
    rows, columns = (np.floor(numbers[name].to_numpy() + 0.5) for name in ("row", "column"))
    in_degrees = np.isfinite(longitude)
    rows[in_degrees], columns[in_degrees] = pixels_at(inputs, longitude[in_degrees], latitude[in_degrees])
    inside = is_inside(rows, columns, inputs.channels[0].shape)
    wanted = inside & ~in_degrees
    longitude[wanted], latitude[wanted] = lonlats_at(inputs, rows[wanted].astype(int), columns[wanted].astype(int))
    if len(inside) and not inside.any():
        warn("No tracer lies in the scene. Are longitude and latitude, or row and column, the right way round?")
    places = pd.DataFrame({"longitude": longitude, "latitude": latitude}, dtype=np.float32)
    for name, values in (("row", rows), ("column", columns)):
        places[name] = pd.array(np.where(inside, values, np.nan), "Int64")
    return places.assign(box_size=numbers["box_size"].fillna(box_size).to_numpy(int))


def on_boxes(
    inputs: Inputs, places: pd.DataFrame, options: Options, function: Callable[[Assignment], Result]
) -> list[tuple[pd.Index, Result]]:
    """Return ``function`` of the places in each tile that holds some, with their labels. No other tile is prepared."""
    places = places.dropna(subset="row")
    rows, columns, sizes = (places[name].to_numpy(int) for name in ("row", "column", "box_size"))
    edges = boxes_around(rows, columns, sizes, inputs.channels[0].shape)
    retrieval = Retrieval(inputs, int(sizes.max(initial=0)) // 2 + 1)
    labels, tasks = [], []
    for core, tile in retrieval.delayed(retrieval.tiles).items():
        here = is_inside(rows - core.top, columns - core.left, core.shape)
        if here.any():
            labels.append(places.index[here])
            tasks.append(dask.delayed(partial(_apply, function, edges[here], options), name="ctha-boxes")(tile))
    return list(zip(labels, dask.compute(*tasks), strict=True))


def _apply(function: Callable[[Assignment], Result], edges: np.ndarray, options: Options, tile: Any) -> Result:
    return function(Assignment(tile, edges, options))


def _quantities(method: str) -> list[str]:
    return [*TOP, *_EXTRAS.get(method, ()), "reason"]


def _answers(methods: Sequence[str], assignment: Assignment) -> pd.DataFrame:
    parts = [
        assignment.answer(method).reindex(columns=_quantities(method)).rename(columns=partial(column_name, method))
        for method in methods
    ]
    return pd.concat([pd.Series(assignment.cloud_fraction, name="ctha_cloud_fraction"), *parts], axis=1)


def assign(inputs: Inputs, places: pd.DataFrame, options: Options, methods: Sequence[str] = METHODS) -> pd.DataFrame:
    """Return the methods' columns for some places from :func:`locate`."""
    parts = [part.set_axis(labels) for labels, part in on_boxes(inputs, places, options, partial(_answers, methods))]
    found = (pd.concat(parts) if parts else pd.DataFrame()).reindex(places.index)
    missing = pd.Series(np.nan, places.index)
    columns = {"ctha_cloud_fraction": found.get("ctha_cloud_fraction", missing).astype(np.float32)}
    for method in methods:
        for quantity in _quantities(method):
            name = column_name(method, quantity)
            values = found.get(name, missing)
            if quantity in _TEXT:
                columns[name] = values.astype(object).where(
                    values.notna(), "outside_scene" if quantity == "reason" else ""
                )
            else:
                columns[name] = values.astype("Int16" if quantity == "quality" else np.float32)
    return pd.DataFrame(columns)
