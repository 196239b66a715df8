"""The embedded land mask (1/30 degree) and terrain height (1/12 degree); see tools/make_geography.py."""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

ELEVATION_STEP = 28.0  # m


@cache
def global_grids() -> tuple[np.ndarray, np.ndarray]:
    """Return the land mask, eight columns to a byte, and the terrain in steps; both start at 90 N, 180 W."""
    with np.load(Path(__file__).parent / "data" / "geography.npz") as grids:
        return grids["land_bits"], grids["elevation_steps"]


def surface_at(longitude: ArrayLike, latitude: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Return the land fraction (0 or 1) and the terrain height (m, 0 at sea) at finite positions in degrees."""
    land_bits, elevation_steps = global_grids()
    down = (90.0 - np.asarray(latitude, dtype=float)) / 180.0
    across = (np.asarray(longitude, dtype=float) + 180.0) / 360.0

    def cell(rows: int) -> tuple[np.ndarray, np.ndarray]:
        return np.clip((down * rows).astype(int), 0, rows - 1), np.floor(across * 2 * rows).astype(int) % (2 * rows)

    row, column = cell(len(land_bits))
    land = ((land_bits[row, column // 8] >> (7 - column % 8)) & 1).astype(np.float32)
    return land, land * elevation_steps[cell(len(elevation_steps))] * np.float32(ELEVATION_STEP)
