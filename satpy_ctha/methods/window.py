"""The window method: an opaque cloud at the level that matches the window channel (Ringer 1998, section 1)."""

import numpy as np

from satpy_ctha._numerics.interpolation import NAN, cell_row, value_at
from satpy_ctha._numerics.jit import kernel, leaf


@leaf
def window_level(measured: float, curve: np.ndarray, tropopause: float) -> float:
    """Return the level at which ``curve``, of radiance or temperature, agrees best with ``measured``.

    Of several matches it is the lowest where the curve cools upwards. With no match it is the nearest level
    from the tropopause down.

    >>> window_level(250.0, np.array([220.0, 240.0, 260.0, 280.0]), 0.0)
    1.5
    """
    if not np.isfinite(measured):
        return np.nan
    top = np.int64(tropopause)
    for k in range(len(curve) - 2, top - 1, -1):
        if curve[k] <= measured < curve[k + 1]:
            return max(k + (measured - curve[k]) / (curve[k + 1] - curve[k]), tropopause)
    nearest = len(curve) - 1
    for k in range(top, len(curve)):
        if abs(curve[k] - measured) < abs(curve[nearest] - measured):
            nearest = k
    return max(float(nearest), tropopause)


@kernel
def window_levels(measured: np.ndarray, curves: np.ndarray, tropopause: np.ndarray, spacing: int) -> np.ndarray:
    """Return :func:`window_level` of each finite pixel of an image, from curves and tropopause levels at nodes."""
    level = np.full(measured.shape, NAN)
    curve, step = np.empty(curves.shape[2], np.float32), np.empty(curves.shape[2], np.float32)
    for row in range(measured.shape[0]):
        for j in range(curves.shape[1] - 1):
            cell_row(curves, spacing, row, j, curve, step)
            for column in range(j * spacing, min((j + 1) * spacing, measured.shape[1])):
                if np.isfinite(measured[row, column]):
                    top = value_at(tropopause, spacing, row, column)
                    level[row, column] = window_level(measured[row, column], curve, top)
                for k in range(len(curve)):
                    curve[k] += step[k]
    return level
