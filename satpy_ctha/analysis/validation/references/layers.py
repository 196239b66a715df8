"""Cloud layers as a reference gives them, and the choice of the one that an imager is held to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

THIN = 3.0
"""A layer of less visible optical depth than this is thin. It is about what a space lidar sees through."""
LAYER_GAP = 500.0
"""So many m of clear air make two layers."""
_MOST_LAYERS = 10
_HEIGHTS = (-500.0, 31000.0)  # m; anything else is an undeclared fill value or a false detection
_PRESSURES = (10.0, 1100.0)  # hPa


@dataclass
class Layers:
    """Clouds on (sample, layer), the highest first and NaN where there is none. The rest is on (sample,)."""

    top: np.ndarray
    """In m above sea level."""
    known: np.ndarray
    """False where the reference has no answer, which is not clear sky."""
    pressure: np.ndarray | None = None
    """At the top, in hPa, for layers that have no height."""
    base: np.ndarray | None = None
    optical_depth: np.ndarray | None = None
    thin: np.ndarray | None = None
    """1, 0 or NaN for the highest layer, where optical depths do not tell."""
    multilayer: np.ndarray | None = None
    """1, 0 or NaN, where the layers do not tell."""

    def tops(self, min_optical_depth: float) -> pd.DataFrame:
        """Return the highest layer that is thick enough in each known sample. With none, the sample is clear."""
        nothing = np.full(self.top.shape, np.nan)
        pressure, base, depth = (nothing if a is None else a for a in (self.pressure, self.base, self.optical_depth))
        present = np.isfinite(self.top) | np.isfinite(pressure)
        kept = present & ~(depth < min_optical_depth * (1 - 1e-6))  # single precision must not decide
        first, cloudy = kept.argmax(axis=1), kept.any(axis=1)

        def highest(values: np.ndarray) -> np.ndarray:
            return np.where(cloudy, values[np.arange(len(first)), first], np.nan)

        thin = np.where(np.isfinite(highest(depth)), highest(depth) < THIN, np.nan)
        if self.thin is not None:
            thin = np.where(np.isnan(thin) & cloudy, self.thin, thin)
        if self.multilayer is not None:
            multilayer = self.multilayer
        elif self.top.shape[1] > 1:
            ceiling = np.fmin.accumulate(np.where(kept, base, np.nan), axis=1)[:, :-1]
            apart = ~(ceiling - self.top[:, 1:] < LAYER_GAP)
            multilayer = (kept[:, 1:] & (kept.cumsum(axis=1)[:, :-1] > 0) & apart).any(axis=1)
        else:
            multilayer = nothing[:, 0]
        height = highest(self.top)
        columns = {"height": height, "pressure": np.where(np.isnan(height), highest(pressure), np.nan)}
        columns |= {"optical_depth": highest(depth), "thin": thin, "multilayer": np.where(cloudy, multilayer, np.nan)}
        tops = pd.DataFrame(columns, dtype=np.float32)
        possible = ~cloudy | tops["height"].between(*_HEIGHTS) | tops["pressure"].between(*_PRESSURES)
        return tops[self.known & possible]


def runs(cloud: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the first and the last bin of the highest layers in a mask on (sample, bin), top first; -1 for none."""
    steps = np.diff(cloud.astype(np.int8), axis=1, prepend=np.int8(0), append=np.int8(0))
    (sample, first), (_, after) = np.nonzero(steps > 0), np.nonzero(steps < 0)
    rank = np.arange(len(sample)) - np.searchsorted(sample, sample)
    kept = rank < _MOST_LAYERS
    found = np.full((2, len(cloud), _MOST_LAYERS), -1)
    found[:, sample[kept], rank[kept]] = first[kept], after[kept] - 1
    return found[0], found[1]


def at_bins(heights: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """Return the heights of the bins from :func:`runs`; NaN for none."""
    return np.append(heights, np.nan)[bins]
