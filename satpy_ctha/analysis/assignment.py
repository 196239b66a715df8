"""One answer by each method for each of some boxes in a tile.

The box methods answer for a box as they stand. The others take the coldest quarter of its cloudy pixels.
"""

from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from satpy_ctha._numerics.tiling import Extent
from satpy_ctha.analysis import _loops
from satpy_ctha.analysis.scenes import BEST, INTERCEPTS, Options
from satpy_ctha.flags import Mask, Method, Outcome, Quality
from satpy_ctha.methods.intercept import Box, Variant
from satpy_ctha.methods.nsmc import TracerClass
from satpy_ctha.retrieval import published
from satpy_ctha.retrieval.best_estimate import best_estimate
from satpy_ctha.retrieval.simulation import Simulation
from satpy_ctha.retrieval.tile import Tile

TOP = ("height", "pressure", "temperature")
BEST_EXTRAS = ("height_uncertainty", "emissivity", "method", "quality")
ABSORBING = {"ratioing": "water_vapour", "co2": "co2", "nsmc": "water_vapour"} | dict.fromkeys(
    INTERCEPTS, "water_vapour"
)
"""The role of each two-channel method's second channel."""
LINE = ("line_window", "line_absorbing", "slope")
"""A point of a method's line, and its slope: in K for NSMC, and in radiance for the others."""

_OUTCOMES = np.array(["" if code == Outcome.RETRIEVED else code.name.lower() for code in Outcome], object)


def _names(codes: type[IntEnum], values: np.ndarray) -> np.ndarray:
    by_value = {code.value: code.name.lower() for code in codes}
    return np.array([by_value.get(value, "") for value in values.tolist()], object)


class Assignment:
    """The methods on boxes whose ``edges`` (top, bottom, left, right) are counted in the scene."""

    def __init__(self, tile: Tile, edges: np.ndarray, options: Options) -> None:
        outer = tile.place.outer
        self.tile, self._options = tile, options
        self.boxes = np.ascontiguousarray(edges - [outer.top, outer.top, outer.left, outer.left])
        self._cloud = np.where(tile.cloudy, tile.temperatures[0], np.nan)
        self._limits = _loops.cold_limits(self._cloud, self.boxes)
        self._calculated: dict[tuple[int, int], tuple] = {}

    def answer(self, method: str) -> pd.DataFrame:
        """Return a row for each box: ``TOP``, the ``reason`` if there is none, and what else the method found."""
        options = {key: value for key, value in self._options.get(method, {}).items() if key != "box_size"}
        needed = [ABSORBING.get(method, "window"), *["split_window"] * (options.get("variant") == "split_window")]
        if len(self.tile.imager.indices(*needed)) < len(needed):
            return pd.DataFrame(dict.fromkeys(TOP, np.nan) | {"reason": "no_channel"}, index=range(len(self.boxes)))
        absorbing, reason = self.tile.imager.index(needed[0]), self._reason.copy()
        for channel in self.tile.imager.indices(*needed):
            if np.isnan(self.tile.temperatures[channel][self.tile.cloudy]).any():
                reason[(reason == "") & np.isnan(self._cold_mean(self.tile.temperatures[channel]))] = "missing_data"
        usable = np.flatnonzero(reason == "")
        if method == BEST:
            found = self._best_estimate(usable)
        elif method == "window":
            found = self._window(usable)
        elif method == "nsmc":
            found = self._nsmc(usable, absorbing, options)
        elif method in INTERCEPTS:
            found = self._intercept(usable, **options)
        else:
            found = self._ratioing(usable, absorbing, **options)
        reason[usable] = found.pop("reason", "")
        return pd.DataFrame(found, index=usable).reindex(range(len(reason))).assign(reason=reason)

    def simulation(self, method: str) -> Simulation:
        """Return the simulation that a method's product uses."""
        return self.tile.corrected if method in ("ratioing", "co2", BEST) else self.tile.from_nwp

    def calculated(self, method: str) -> tuple:
        """Return a two-channel method's clear radiance images, opaque curves, tropopause and node spacing."""
        simulation, absorbing = self.simulation(method), self.tile.imager.index(ABSORBING[method])
        key = id(simulation), absorbing
        if key not in self._calculated:
            self._calculated[key] = published.calculated(self.tile, simulation, absorbing)
        return self._calculated[key]

    @cached_property
    def cloud_fraction(self) -> np.ndarray:
        """The cloudy share of each box's pixels that have data."""
        with_data = np.where(self.tile.mask >= Mask.CLEAR, np.float32(0), np.nan)  # at the limit of 0, so all count
        return _loops.cold_means(self.tile.cloudy.astype(np.float32), with_data, np.zeros(len(self.boxes)), self.boxes)

    @cached_property
    def _reason(self) -> np.ndarray:
        """Why a box gets no height by any method; empty if it may."""
        reason = np.where(np.isfinite(self._limits), "", "no_cloud").astype(object)
        for n in np.flatnonzero(np.isnan(self.cloud_fraction)):
            view = self.tile.surface.view[Extent(*self.boxes[n]).slices]
            unseen = (view & (Quality.SPACE | Quality.BEYOND_VIEW_LIMIT)).all()
            reason[n] = "space" if (view == Quality.SPACE).all() else "beyond_view_limit" if unseen else "missing_data"
        return reason

    @cached_property
    def _window_radiance(self) -> np.ndarray:
        return published.radiance(self.tile, 0)

    def _cold_mean(self, image: np.ndarray, which: np.ndarray | slice = slice(None)) -> np.ndarray:
        return _loops.cold_means(np.asarray(image, np.float32), self._cloud, self._limits[which], self.boxes[which])

    def _tops(self, method: str, level: np.ndarray, which: np.ndarray) -> dict[str, Any]:
        simulation, boxes = self.simulation(method), self.boxes[which]
        tops = {name: _loops.at_levels(getattr(simulation, name), self.tile.spacing, level, boxes) for name in TOP}
        return tops | {"level": level}

    def _window(self, which: np.ndarray) -> dict[str, Any]:
        simulation, measured = self.simulation("window"), self._cold_mean(self._window_radiance, which)
        tables = simulation.overcast[0], simulation.tropopause, self.tile.spacing
        return self._tops("window", _loops.window_boxes(measured, *tables, self.boxes[which]), which)

    def _ratioing(self, which: np.ndarray, absorbing: int, max_pressure: float, min_signal: float) -> dict[str, Any]:
        method = "co2" if self.tile.imager.roles[absorbing] == "co2" else "ratioing"
        clear, curves, tropopause, spacing = self.calculated(method)
        measured = published.radiance(self.tile, absorbing)
        gaps = measured * 0  # all four means must be of the same pixels
        pairs = np.array([self._cold_mean(image + gaps, which) for image in (self._window_radiance, measured, *clear)])
        level, outcome = _loops.ratioing_boxes(
            pairs, curves, tropopause, spacing, float(max_pressure), float(min_signal), self.boxes[which]
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            line = pairs[0], pairs[1], (pairs[3] - pairs[1]) / (pairs[2] - pairs[0])
        found = self._tops(method, level, which) | dict(zip(LINE, line, strict=True))
        return found | {"reason": _OUTCOMES[outcome.astype(int)]}

    @cached_property
    def _image(self) -> Box:
        return published.intercept_image(self.tile, None)

    def _intercept(
        self, which: np.ndarray, variant: str, split_window_threshold: float, **options: Any
    ) -> dict[str, Any]:
        is_split, (clear, curves, tropopause, spacing) = variant == "split_window", self.calculated("intercept")
        level, outcome, *line, shift = _loops.intercept_boxes(
            Variant[variant.upper()].value,
            published.intercept_image(self.tile, split_window_threshold) if is_split else self._image,
            clear,
            curves,
            tropopause,
            spacing,
            published.intercept_options(**options),
            self.boxes[which],
        )
        found = self._tops("intercept", level, which) | dict(zip(LINE, line, strict=True))
        return found | {"shift": shift, "reason": _OUTCOMES[outcome.astype(int)]}

    def _nsmc(self, which: np.ndarray, absorbing: int, options: dict[str, Any]) -> dict[str, Any]:
        window, boxes, simulation = self.tile.temperatures[0], self.boxes[which], self.simulation("nsmc")
        kind, correlation, *line, capped, corrected = _loops.nsmc_boxes(
            window, self.tile.temperatures[absorbing], published.nsmc_options(**options), boxes
        )
        temperature = np.fmin(corrected, self._cold_mean(window, which))  # as in the product, it never warms a cloud
        level = _loops.window_boxes(
            temperature, simulation.temperature, simulation.tropopause, self.tile.spacing, boxes
        )
        found = self._tops("nsmc", level, which) | dict(zip(LINE, line, strict=True))
        return found | {
            "temperature": temperature,
            "class": _names(TracerClass, kind),
            "correlation": correlation,
            "capped_slope": capped,
        }

    def _cold_pixels(self) -> np.ndarray:
        cold = np.zeros_like(self.tile.cloudy)
        for (top, bottom, left, right), limit in zip(self.boxes.tolist(), self._limits, strict=True):
            cold[top:bottom, left:right] |= self._cloud[top:bottom, left:right] <= limit
        return cold

    def _best_estimate(self, which: np.ndarray) -> dict[str, Any]:
        if not len(which):
            return dict.fromkeys(TOP, np.nan)
        estimate = best_estimate(self.tile, self._cold_pixels())
        images = {name: estimate.image(name) for name in (*TOP, *BEST_EXTRAS)}
        pixel = _loops.median_pixels(images["height"], self._cloud, self._limits[which], self.boxes[which])
        found = {name: np.where(pixel >= 0, image.flat[pixel], np.nan) for name, image in images.items()}
        return found | {"method": _names(Method, found["method"]), "reason": np.where(pixel >= 0, "", "missing_data")}
