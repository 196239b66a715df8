"""Radiance ratioing, pixel by pixel.

With water vapour as the absorbing channel it is Ringer's (1998) equation 2. With 13.3 um it is the CO2 method of
Schmetz, Arriaga and Holmlund, equation 3, whose integrals are clear minus opaque radiance.
"""

import numpy as np

from satpy_ctha._numerics.interpolation import NAN, cell_row, value_at
from satpy_ctha._numerics.jit import kernel, leaf
from satpy_ctha.flags import Outcome
from satpy_ctha.methods._line import Column, Line, crossing


@leaf
def ratioing_level(
    window: float, absorbing: float, column: Column, max_pressure: float, min_signal: float
) -> tuple[float, Outcome]:
    """Return the level where opaque cloud lowers the two radiances in the measured ratio, and the outcome.

    ``min_signal`` is the share of its clear radiance by which each channel must be lowered.
    """
    if not (window < (1 - min_signal) * column.clear_window and absorbing < (1 - min_signal) * column.clear_absorbing):
        return np.nan, Outcome.TOO_LITTLE_CONTRAST
    ratio = (column.clear_absorbing - absorbing) / (column.clear_window - window)
    return crossing(Line(np.float64(window), np.float64(absorbing), np.float64(ratio)), column, max_pressure)


@kernel
def ratioing_levels(
    measured: tuple[np.ndarray, np.ndarray],
    clear: tuple[np.ndarray, np.ndarray],
    curves: np.ndarray,
    tropopause: np.ndarray,
    spacing: int,
    max_pressure: float,
    min_signal: float,
) -> np.ndarray:
    """Return :func:`ratioing_level` of each finite pixel, from images of window and absorbing radiance.

    At each node ``curves`` holds opaque window radiance, opaque absorbing radiance and pressure, end to end.
    """
    level = np.full(measured[0].shape, NAN)
    here, step = np.empty(curves.shape[2], np.float32), np.empty(curves.shape[2], np.float32)
    n = len(here) // 3
    window, absorbing, pressure = here[:n], here[n : 2 * n], here[2 * n :]
    for y in range(len(level)):
        for j in range(curves.shape[1] - 1):
            cell_row(curves, spacing, y, j, here, step)
            for x in range(j * spacing, min((j + 1) * spacing, len(level[y]))):
                if np.isfinite(measured[0][y, x]):
                    top = value_at(tropopause, spacing, y, x)
                    column = Column(window, absorbing, clear[0][y, x], clear[1][y, x], pressure, top)
                    level[y, x], _ = ratioing_level(
                        measured[0][y, x], measured[1][y, x], column, max_pressure, min_signal
                    )
                for k in range(len(here)):
                    here[k] += step[k]
    return level
