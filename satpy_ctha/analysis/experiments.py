"""Schmetz, Arriaga and Holmlund's calibration experiments, and the tables that sum them up."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from satpy_ctha.analysis.scenes import BEST
from satpy_ctha.errors import InputError

EXPERIMENTS = {
    "window": {"window": 1},
    "water_vapour": {"water_vapour": 1},
    "co2": {"co2": 1},
    "window_and_water_vapour": {"window": 1, "water_vapour": 1},
    "window_and_co2": {"window": 1, "co2": 1},
    "window_against_co2": {"window": 1, "co2": -1},
}
"""The sign that an error takes in each role's channel."""
ERRORS = (-5.0, -2.0, 2.0, 5.0)
"""Per cent of the radiance; the paper takes 2 as realistic for the window and 5 for water vapour."""
CLASS_WIDTH = 250
"""Of the paper's figure 2, m."""
MAIN_METHODS = (BEST, "intercept", "intercept_unshifted", "co2", "co2_measured_clear")
"""The paper's methods and the best estimate, for where there is no room for all."""
_CASE = ["experiment", "error_percent", "method"]
_LARGEST_ERROR = 50.0  # per cent


class Case(NamedTuple):
    """One run of an experiment."""

    experiment: str
    error: float

    def percent(self, role: str) -> float:
        """Return the error of a role's channel."""
        return self.error * EXPERIMENTS[self.experiment].get(role, 0)


def cases(experiments: Sequence[str], errors: Sequence[float]) -> list[Case]:
    """Return each experiment with each error, and with none."""
    if unknown := [name for name in experiments if name not in EXPERIMENTS]:
        raise InputError(f"There is no experiment {unknown[0]!r}; there are: {', '.join(EXPERIMENTS)}")
    if not (any(errors) and all(abs(error) <= _LARGEST_ERROR for error in errors)):
        raise InputError(f"Calibration errors must be from -{_LARGEST_ERROR:g} to {_LARGEST_ERROR:g} %, and not all 0")
    return [Case(name, float(error)) for name in dict.fromkeys(experiments) for error in sorted({0, *errors})]


def with_changes(table: pd.DataFrame, subject: list[str]) -> pd.DataFrame:
    """Add the changes from the run with no error. The ``subject`` columns tell one cloud from another."""
    for name in ("height", "pressure", "temperature"):
        unbiased = table[name].where(table["error_percent"] == 0)
        baseline = unbiased.groupby([table[key] for key in ("experiment", "method", *subject)]).transform("max")
        table[f"{name}_change"] = (table[name] - baseline).astype(np.float32)
        if name == "height":
            table["had_height"] = baseline.notna()
    return table


def _samples(changes: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    yield "thin_cirrus", changes[changes["thin_cirrus"]]
    if not changes["thin_cirrus"].all():
        yield "all", changes


def change_summary(changes: pd.DataFrame) -> pd.DataFrame:
    """Return statistics of the change (m, K) in each case, for thin cirrus and for all cloud.

    ``clouds`` have a height both with and without the error, which takes it from ``lost`` and gives it to ``gained``.
    """
    parts = []
    for sample, table in _samples(changes):
        terms = table.assign(
            sample=sample,
            size=table["height_change"].abs(),
            lost=table["had_height"] & table["height"].isna(),
            gained=~table["had_height"] & table["height"].notna(),
        )
        parts.append(
            terms.groupby(["sample", *_CASE], sort=False).agg(
                clouds=("size", "count"),
                lost=("lost", "sum"),
                gained=("gained", "sum"),
                mean=("height_change", "mean"),
                median=("height_change", "median"),
                lowest=("height_change", "min"),
                highest=("height_change", "max"),
                mean_absolute=("size", "mean"),
                mean_temperature_change=("temperature_change", "mean"),
            )
        )
    return pd.concat(parts).reset_index()


def change_histogram(changes: pd.DataFrame) -> pd.DataFrame:
    """Return the number of clouds in each 250 m class of height change; ``height_change`` is the class's middle."""
    parts = []
    for sample, table in _samples(changes[changes["error_percent"] != 0].dropna(subset="height_change")):
        middle = np.floor(table["height_change"] / CLASS_WIDTH + 0.5).astype(int) * CLASS_WIDTH
        groups = table.assign(sample=sample, height_change=middle).groupby(["sample", *_CASE, "height_change"])
        parts.append(groups.size().rename("clouds"))
    return pd.concat(parts).reset_index()
