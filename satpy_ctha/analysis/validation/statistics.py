"""Running sums over the matches, which take the same memory however many there are."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from satpy_ctha.analysis.validation.scans import BEST

LOW, HIGH = 3200.0, 6500.0
"""The limits of middle cloud in m: ISCCP's 680 and 440 hPa in the standard atmosphere."""
CLASSES = ("all", "low", "middle", "high", "thin", "multilayer", "day", "night", "land", "sea")
EDGES = np.arange(0.0, 20001.0, 250.0)
"""Of the density's bins, in m. Heights beyond them count in the outer bins."""
_MASK = ("hits", "misses", "false_alarms", "correct_clear")
_SUMS = ("cloudy", "count", "error", "absolute", "squared", "with_sigma", "within_sigma", *_MASK)


def _members(matches: pd.DataFrame) -> np.ndarray:
    """Return which matches are in each class, on (class, match)."""
    height, day, land = matches["reference_height"], matches["solar_zenith_angle"] < 90, matches["land"] == 1
    levels = height < LOW, height.between(LOW, HIGH, "left"), height >= HIGH
    kinds = matches["thin"] == 1, matches["multilayer"] == 1
    return np.array([np.ones(len(matches), bool), *levels, *kinds, day, ~day, land, ~land])


class Statistics:
    """The sums for each product and class, and each product's density on (reference's height, ours)."""

    def __init__(self, products: Sequence[str]) -> None:
        self.matches = 0
        self.densities = {name: np.zeros((len(EDGES) - 1,) * 2, np.int64) for name in products}
        self._sums = {name: np.zeros((len(CLASSES), len(_SUMS))) for name in products}

    def add(self, matches: pd.DataFrame) -> None:
        """Count some matches."""
        self.matches += len(matches)
        members, reference = _members(matches).astype(float), matches["reference_height"].to_numpy(float)
        cloudy, found = np.isfinite(reference), matches["ctha_cloud_mask"].to_numpy() == 1
        mask = cloudy & found, cloudy & ~found, ~cloudy & found, ~cloudy & ~found
        sigma = matches["ctha_height_uncertainty"].to_numpy(float)
        for name, sums in self._sums.items():
            height = matches[name].to_numpy(float)
            paired = np.isfinite(height - reference)
            error = np.where(paired, height - reference, 0)
            within = paired & np.isfinite(sigma), paired & (np.abs(error) <= sigma)
            sums += members @ np.column_stack([cloudy, paired, error, np.abs(error), error**2, *within, *mask])
            pairs = np.clip([reference[paired], height[paired]], EDGES[0], EDGES[-1])
            self.densities[name] += np.histogram2d(pairs[0], pairs[1], EDGES)[0].astype(np.int64)

    def summary(self) -> pd.DataFrame:
        """Return a row for each product and class. Errors are ours less the reference's, in m."""
        return pd.concat(map(self._rows, self._sums), ignore_index=True)

    def _rows(self, product: str) -> pd.DataFrame:
        sums = pd.DataFrame(self._sums[product], columns=list(_SUMS))
        if product != BEST:  # the mask and the uncertainty are the best estimate's
            sums[["with_sigma", *_MASK]] = np.nan

        def per(name: str, total: pd.Series) -> pd.Series:
            return sums[name] / total.where(total > 0)

        count = sums["count"]
        rows = pd.DataFrame({"product": product, "class": CLASSES, "count": count.astype(int)}).assign(
            bias=per("error", count).round(1),
            mae=per("absolute", count).round(1),
            rms=np.sqrt(per("squared", count)).round(1),
            within_one_sigma=per("within_sigma", sums["with_sigma"]).round(4),
            coverage=per("count", sums["cloudy"]).round(4),
        )
        return rows.join(sums[list(_MASK)].astype("Int64")).assign(
            hit_rate=per("hits", sums["cloudy"]).round(4),
            false_alarm_rate=per("false_alarms", sums["false_alarms"] + sums["correct_clear"]).round(4),
        )
