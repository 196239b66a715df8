"""Tracers' winds against the model's (Schmetz, Arriaga and Holmlund, section 2.3).

A wind is the complex number u + iv in m/s, so a vector difference is an absolute value.
"""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from satpy_ctha.analysis.scenes import METHODS, column_name
from satpy_ctha.errors import CthaWarning, InputError
from satpy_ctha.nwp import Atmosphere
from satpy_ctha.nwp.sampling import covered
from satpy_ctha.nwp.vertical import Interpolation

LAYER_DEPTH = 2000.0
"""The paper's typical depth of cirrus, m."""
_HIGHEST_FIT = 100.0  # hPa
# A best fit is distinct if it is this good, and fits worse by the margin at every level further away than the band.
_GOOD_FIT, _FIT_MARGIN, _FIT_BAND = 4.0, 2.0, 100.0  # m/s, m/s, hPa

REFERENCES = {"level": "", "layer": "layer_"}
_FIT = ("pressure", "height", "model_speed", "vector_difference", "is_distinct")
COLUMNS = (
    *(
        column_name(method, prefix + quantity)
        for method in METHODS
        for prefix in REFERENCES.values()
        for quantity in ("model_speed", "vector_difference")
    ),
    *(column_name("best_fit", quantity) for quantity in _FIT),
    "ctha_speed",
)
"""All that :func:`compare` can add to a table."""


@dataclass(frozen=True)
class WindProfiles:
    """Arrays on (level, point), top first; each is linear in height between levels. ``ground`` is on (point,), in m."""

    log_pressure: np.ndarray
    height: np.ndarray
    wind: np.ndarray
    ground: np.ndarray

    def height_at(self, pressure: np.ndarray) -> np.ndarray:
        """Return the height (m) of one pressure (hPa) for each point; NaN above the model's top."""
        target = np.log(pressure)[None]
        height = Interpolation(self.log_pressure, np.nan_to_num(target))(self.height)
        return np.where(target >= self.log_pressure[:1], height, np.nan)[0]

    def layer_mean(self, top: np.ndarray, depth: float) -> np.ndarray:
        """Return the mean wind over ``depth`` m under a height, as far as the ground. With no depth, the wind there."""
        bottom = np.minimum(np.maximum(top - depth, self.ground), top)
        heights = np.vstack([np.clip(self.height, bottom, top), bottom]) if depth else top[None]
        wind = Interpolation(-self.height, -np.nan_to_num(heights))(self.wind)
        if not depth:
            return np.where(np.isnan(top), np.nan, wind[0])
        with np.errstate(invalid="ignore"):
            return np.where(top == bottom, wind[0], np.trapezoid(wind, -heights, axis=0) / (top - bottom))

    def best_fit(self, wind: np.ndarray) -> dict[str, np.ndarray]:
        """Return the level from the ground to 100 hPa whose wind is nearest each tracer's, with its properties."""
        ceiling = np.fmin(self.height_at(np.full(len(wind), _HIGHEST_FIT)), self.height[0])
        heights = np.clip(self.height, np.minimum(self.ground, ceiling), ceiling)
        to = Interpolation(-self.height, -np.nan_to_num(heights))
        model, log_pressure = to(self.wind), to(self.log_pressure)
        # Between two levels the wind runs along a straight line, whose nearest point is a projection.
        step = np.diff(model, axis=0)
        share = np.clip(((wind - model[:-1]) * step.conj()).real / np.maximum(np.abs(step) ** 2, 1e-12), 0, 1)
        model, height, log_pressure = (a[:-1] + share * np.diff(a, axis=0) for a in (model, heights, log_pressure))
        difference, pressure = np.abs(wind - model), np.exp(log_pressure)
        best = np.nan_to_num(difference).argmin(axis=0), np.arange(len(wind))
        elsewhere = np.where(np.abs(pressure - pressure[best]) > _FIT_BAND, difference, np.inf).min(axis=0)
        distinct = (difference[best] < _GOOD_FIT) & (elsewhere > difference[best] + _FIT_MARGIN)
        values = pressure[best], height[best], np.abs(model[best]), difference[best], distinct
        return {name: np.where(np.isnan(difference[best]), np.nan, v) for name, v in zip(_FIT, values, strict=True)}


def check_layer_depth(depth: float) -> None:
    """Refuse a layer that is none."""
    if not 0 < depth < np.inf:
        raise InputError(f"The layer's depth must be more than 0 m, not {depth}")


def model_winds(atmosphere: Atmosphere, places: pd.DataFrame) -> WindProfiles | None:
    """Return the NWP's winds at the places in the image (NaN at the others), or None if there are none."""
    longitude, latitude = (places[name].to_numpy(float) for name in ("longitude", "latitude"))
    wanted = places["row"].notna().to_numpy() & np.isfinite(longitude)
    if "eastward_wind" not in atmosphere.selection or not wanted.any():
        return None
    wanted[wanted] = covered(atmosphere.selection, longitude[wanted], latitude[wanted])
    if not wanted.any():
        return None
    with warnings.catch_warnings(action="ignore", category=CthaWarning):  # the retrieval has said what is filled in
        model = atmosphere.on_own_levels(np.where(wanted, longitude, np.nan), latitude, winds=True)
    pressure, height, u, v = (
        model[name].to_numpy().T.astype(float) for name in ("pressure", "height", "eastward_wind", "northward_wind")
    )
    return WindProfiles(np.log(pressure), height, u + 1j * v, model["surface_height"].to_numpy())


def compare(model: WindProfiles, numbers: pd.DataFrame, heights: pd.DataFrame, layer_depth: float) -> pd.DataFrame:
    """Return the wind columns of tracers whose ``numbers`` hold u and v, for each method in ``heights``."""
    wind = numbers["u"].to_numpy() + 1j * numbers["v"].to_numpy()
    columns = {"ctha_speed": np.abs(wind)}
    columns |= {column_name("best_fit", name): values for name, values in model.best_fit(wind).items()}
    for method in METHODS:
        if (pressure := heights.get(column_name(method, "pressure"))) is not None:
            top = np.where(np.isnan(wind), np.nan, model.height_at(pressure.to_numpy(float)))
            for prefix, depth in zip(REFERENCES.values(), (0.0, layer_depth), strict=True):
                reference = model.layer_mean(top, depth)
                columns[column_name(method, prefix + "model_speed")] = np.abs(reference)
                columns[column_name(method, prefix + "vector_difference")] = np.abs(wind - reference)
    table = pd.DataFrame(columns, index=heights.index, dtype=np.float32)
    return table.astype({"ctha_best_fit_is_distinct": "boolean"})


def quality(difference: pd.Series, speed: pd.Series) -> dict[str, int | np.float32]:
    """Return the statistics of the paper's figure 3, from vector differences and the model's speeds in m/s."""
    rms, mean_speed = np.sqrt((difference**2).mean()), speed.mean()
    values = {"vector_difference": difference.mean(), "rms": rms, "model_speed": mean_speed}
    values["normalised_rms"] = rms / mean_speed if mean_speed else np.nan
    return {"tracers": difference.count()} | {name: np.float32(value) for name, value in values.items()}


def wind_statistics(heights: pd.DataFrame) -> pd.DataFrame:
    """Return each method's wind quality against the model's level and layer, from a :func:`tracer_heights` table.

    The rms is that of the vector difference (m/s), and the normalised rms is it over the model's mean speed.
    """
    if "ctha_speed" not in heights:
        raise InputError("The table has no comparison of winds: the tracers need u and v, and the NWP needs winds")
    distinct = heights["ctha_best_fit_is_distinct"].fillna(False).to_numpy(bool)
    rows = []
    for method in (*METHODS, "best_fit"):
        for reference, prefix in REFERENCES.items():
            if (difference := heights.get(column_name(method, prefix + "vector_difference"))) is None:
                continue
            speed = heights[column_name(method, prefix + "model_speed")]
            above_fit = heights["ctha_best_fit_pressure"] - heights[column_name(method, "pressure")]
            biases = {
                "speed_bias": np.float32((heights["ctha_speed"] - speed).mean()),
                "best_fit_minus_assigned_pressure": np.float32(above_fit[distinct].mean()),
            }
            rows.append({"method": method, "reference": reference} | quality(difference, speed) | biases)
    return pd.DataFrame(rows)
