"""Several float32 values as one number, for kernels that must vectorise.

LLVM vectorises only simple loops on its own. Arithmetic on this type is vector code on any processor, however long
the formula, and a lane's result never depends on the other lanes. Plain numbers mix with it.

The functions here say in numpy what each operation means; in a kernel, ``lanes_llvm`` takes their place.
"""

from typing import Any

import numpy as np

LANES = 8
Lanes = Any
"""The annotation for such a value."""


def splat(value: Lanes) -> Lanes:
    """Return a number in every lane."""
    return np.full(LANES, value, np.float32)


def lane_index() -> Lanes:
    """Return 0, 1, 2 and so on."""
    return np.arange(LANES, dtype=np.float32)


def where_greater(a: Lanes, b: Lanes, if_so: Lanes, otherwise: Lanes) -> Lanes:
    """Return ``if_so`` in the lanes where a > b, else ``otherwise``."""
    return splat(np.where(a > b, if_so, otherwise))


def clip(value: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """Return the value within limits; NaN becomes ``low``."""
    return splat(np.fmin(np.fmax(value, low), high))


def sqrt(value: Lanes) -> Lanes:
    """Return the square root."""
    return splat(np.sqrt(value))


def any_positive(value: Lanes) -> bool:
    """Tell whether any lane is above zero."""
    return bool(np.any(value > 0))


def lane_sum(value: Lanes) -> float:
    """Return the sum of the lanes."""
    return value.sum()


def load(array: np.ndarray, row: int) -> Lanes:
    """Return a row of a C-contiguous float32 array, taken as (n, LANES)."""
    return array.reshape(-1)[row * LANES : (row + 1) * LANES].copy()


def store(array: np.ndarray, row: int, value: Lanes) -> None:
    """Set such a row."""
    array.reshape(-1)[row * LANES : (row + 1) * LANES] = value
