"""The embedded land mask (1/30 degree) and terrain height (1/12 degree); see tools/make_geography.py."""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

ELEVATION_STEP = 28.0  # m


@cache
def grid(name: str) -> np.ndarray:
    """Return one of the embedded maps. All start at 90 N, 180 W, and masks have eight columns to a byte."""
    with np.load(Path(__file__).parent / "data" / "geography.npz") as grids:
        return grids[name]


def global_grids() -> tuple[np.ndarray, np.ndarray]:
    """Return the land mask, in which lakes are water, and the terrain in steps."""
    return grid("land_bits"), grid("elevation_steps")


def cells(rows: int, longitude: ArrayLike, latitude: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Return the row and column of finite positions (degrees) in a map of so many rows."""
    down = (90.0 - np.asarray(latitude, dtype=float)) / 180.0
    across = (np.asarray(longitude, dtype=float) + 180.0) / 360.0
    return np.clip((down * rows).astype(int), 0, rows - 1), np.floor(across * 2 * rows).astype(int) % (2 * rows)


def is_set(bits: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """Return a mask's value in these cells."""
    return (bits[row, column >> 3] << (column & 7)) & 128 != 0


def surface_at(longitude: ArrayLike, latitude: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Return the land fraction (0 or 1) and the surface's height (m) at finite positions in degrees.

    A lake has no land but keeps its height. The sea's height is 0.
    """
    land_bits, elevation_steps = global_grids()
    cell = cells(len(land_bits), longitude, latitude)
    land = is_set(land_bits, *cell)
    steps = elevation_steps[cells(len(elevation_steps), longitude, latitude)]
    inland = land | is_set(grid("lake_bits"), *cell)
    return land.astype(np.float32), inland * steps * np.float32(ELEVATION_STEP)
