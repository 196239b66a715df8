"""A scene's heights and winds against calibration error (Schmetz, Arriaga and Holmlund, sections 2.2 and 2.3)."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from satpy import Scene

from satpy_ctha.analysis import winds
from satpy_ctha.analysis.experiments import ERRORS, EXPERIMENTS, Case, cases, with_changes
from satpy_ctha.analysis.positions import check_box_size, grid_centres
from satpy_ctha.analysis.scenes import METHODS, column_name, inputs_of, options_of, warn
from satpy_ctha.analysis.tracer_columns import tracer_numbers
from satpy_ctha.analysis.tracers import assign, locate
from satpy_ctha.errors import InputError
from satpy_ctha.modifiers import scale_radiance
from satpy_ctha.scene.inputs import Inputs

_CIRRUS_PRESSURE, _CIRRUS_EMISSIVITY = 440.0, 0.9  # hPa; thin cirrus is under both
_MOVED = 10.0  # hPa; the paper's figure 3 keeps the tracers that move further
_WIND_QUANTITIES = ("model_speed", "vector_difference", "layer_model_speed", "layer_vector_difference")
_QUANTITIES = ("height", "pressure", "temperature", "reason", *_WIND_QUANTITIES)


def scene_sensitivity(
    scene: Scene,
    tracers: pd.DataFrame | None = None,
    errors: Sequence[float] = ERRORS,
    experiments: Sequence[str] | None = None,
    box_size: int = 32,
    layer_depth: float = winds.LAYER_DEPTH,
    progress: Callable[[int, int], None] | None = None,
) -> pd.DataFrame:
    """Return each method's height of each tracer in each case, with its change from the true calibration.

    Each case is a whole retrieval, so the cloud mask and the clear-sky correction respond as they would in service.

    Args:
        scene: One scan, with any NWP. Nothing need be loaded, and it is left as it was.
        tracers: As for :func:`tracer_heights`; by default the scene's boxes. Those with no cloud are left out.
        errors: In per cent of the radiance.
        experiments: Keys of ``EXPERIMENTS``; by default all that the scene has the channels for.
        box_size: In pixels, for tracers that give none.
        layer_depth: In m, as for :func:`tracer_heights`.
        progress: Is told how many of how many cases are done.
    """
    check_box_size(box_size)
    winds.check_layer_depth(layer_depth)
    inputs = inputs_of(scene)
    possible = [name for name, roles in EXPERIMENTS.items() if set(roles) <= set(inputs.imager.roles)]
    runs = cases(experiments or possible, errors)
    if lacking := [case.experiment for case in runs if case.experiment not in possible]:
        raise InputError(
            f"The scene lacks a channel for the experiment {lacking[0]!r}; it can do {', '.join(possible)}"
        )
    if tracers is None:
        tracers = pd.DataFrame(
            dict(zip(("row", "column"), grid_centres(inputs.channels[0].shape, box_size), strict=True))
        )
    numbers, options = tracer_numbers(tracers), options_of(inputs)
    places = locate(inputs, numbers, box_size)
    baseline = assign(inputs, places, options)
    cloudy = baseline["ctha_height"].notna()
    if not cloudy.any():
        raise InputError("No tracer or box has a cloud in it, so there is no height to change")
    places, numbers, baseline = places[cloudy], numbers[cloudy], baseline[cloudy]
    model = winds.model_winds(inputs.atmosphere, places) if numbers["u"].notna().any() else None
    if model is None and numbers["u"].notna().any():
        warn("The NWP has no winds at the tracers, so theirs are compared with nothing.")
    methods = [m for m in METHODS if (baseline[column_name(m, "reason")] != "no_channel").any()]
    subjects = places[["longitude", "latitude", "row", "column"]].assign(
        thin_cirrus=(baseline["ctha_pressure"] < _CIRRUS_PRESSURE) & (baseline["ctha_emissivity"] < _CIRRUS_EMISSIVITY)
    )

    @cache
    def run(case: Case | None) -> pd.DataFrame:
        wide = baseline if case is None else assign(_miscalibrated(inputs, case), places, options, methods)
        if model:
            wide = pd.concat([wide, winds.compare(model, numbers, wide, layer_depth)], axis=1)
        parts = {}
        for method in methods:
            names = {column_name(method, name): name for name in _QUANTITIES if column_name(method, name) in wide}
            parts[method] = subjects.join(wide[list(names)].rename(columns=names))
        return pd.concat(parts, names=["method", "tracer"])

    results = {}
    for case in runs:
        results[tuple(case)] = run(case if case.error else None)
        if progress:
            progress(len(results), len(runs))
    table = with_changes(pd.concat(results, names=["experiment", "error_percent"]).reset_index(), ["tracer"])
    return table.assign(tracer=tracers.index[table["tracer"]].to_numpy())


def _miscalibrated(inputs: Inputs, case: Case) -> Inputs:
    images = (
        image.map_blocks(scale_radiance, channel, 1 + case.percent(role) / 100, dtype=image.dtype)
        if case.percent(role)
        else image
        for image, channel, role in zip(inputs.channels, inputs.imager.channels, inputs.imager.roles, strict=True)
    )
    return replace(inputs, channels=tuple(images))


def wind_sensitivity(changes: pd.DataFrame) -> pd.DataFrame:
    """Return wind quality (m/s) in each case of a :func:`scene_sensitivity` table: the paper's figure 3.

    Within an experiment and method, all errors are judged on the same tracers: ``all`` that keep a height
    throughout, and those of them that the highest error has ``moved`` by more than 10 hPa.
    """
    if "vector_difference" not in changes:
        raise InputError("The table has no comparison of winds: the tracers need u and v, and the NWP needs winds")
    rows = []
    for (experiment, method), table in changes.groupby(["experiment", "method"], sort=False):
        runs = {error: run.reset_index(drop=True) for error, run in table.groupby("error_percent")}
        kept = np.logical_and.reduce([run["vector_difference"].notna() for run in runs.values()])
        strongest = runs[max(error for error in runs if error)]
        for sample, among in (("all", kept), ("moved", kept & (strongest["pressure_change"].abs() > _MOVED))):
            for reference, prefix in winds.REFERENCES.items():
                for error, run in runs.items():
                    case = {"sample": sample, "experiment": experiment, "error_percent": error, "method": method}
                    quality = winds.quality(
                        run[prefix + "vector_difference"][among], run[prefix + "model_speed"][among]
                    )
                    rows.append(case | {"reference": reference} | quality)
    return pd.DataFrame(rows)
