"""Sixteen float32 values as one number, for the few kernels that LLVM will not vectorise on its own.

Arithmetic on this type is vector code on any processor, and a lane's result never depends on the other lanes. Plain
numbers mix with it. The functions here say in numpy what each operation means; in a kernel, ``lanes_llvm`` takes
their place. ``tools/benchmark_lanes.py`` shows what it gains.
"""

import math
from typing import Any

import numpy as np

LANES = 16
Lanes = Any
"""The annotation for such a value."""
Index = int | tuple[int, ...]


def aligned(shape: tuple[int, ...]) -> np.ndarray:
    """Return an empty float32 array that starts on a cache line, so that no load straddles two."""
    size = math.prod(shape)
    room = np.empty(size + LANES, np.float32)
    start = -room.ctypes.data % (4 * LANES) // 4
    return room[start : start + size].reshape(shape)


def splat(value: Lanes) -> Lanes:
    """Return a number in every lane."""
    return np.full(LANES, value, np.float32)


def lane_index() -> Lanes:
    """Return 0, 1, 2 and so on."""
    return np.arange(LANES, dtype=np.float32)


def where_greater(a: Lanes, b: Lanes, if_so: Lanes, otherwise: Lanes) -> Lanes:
    """Return ``if_so`` in the lanes where a > b, else ``otherwise``."""
    return splat(np.where(a > b, if_so, otherwise))


def larger(a: Lanes, b: Lanes) -> Lanes:
    """Return ``a`` where it is the greater, and ``b`` elsewhere, as also where either is NaN."""
    return where_greater(a, b, a, b)


def smaller(a: Lanes, b: Lanes) -> Lanes:
    """Return ``a`` where it is the less, and ``b`` elsewhere."""
    return where_greater(b, a, a, b)


def clip(value: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """Return the value within limits; NaN becomes ``low``."""
    return splat(np.fmin(np.fmax(value, low), high))


def floor(value: Lanes) -> Lanes:
    """Return the whole numbers at or under the value."""
    return np.floor(value)


def sqrt(value: Lanes) -> Lanes:
    """Return the root, correctly rounded."""
    return np.sqrt(value)


def exp(value: Lanes) -> Lanes:
    """Return e to a power between -87 and 87, to a relative 1e-6."""
    return np.exp(value)


def least(value: Lanes) -> np.float32:
    """Return the least of the lanes, none of which may be NaN."""
    return np.min(value)


def any_greater(a: Lanes, b: Lanes) -> bool:
    """Tell whether a > b in any lane."""
    return bool(np.any(a > b))


def _run(start: Index) -> tuple:
    *rows, column = start if isinstance(start, tuple) else (start,)
    return (*rows, slice(column, column + LANES))


def load(array: np.ndarray, start: Index) -> Lanes:
    """Return ``LANES`` values along the last axis of a contiguous float32 array. A kernel checks no bounds."""
    return array[_run(start)].copy()


def store(array: np.ndarray, start: Index, value: Lanes) -> None:
    """Set such values."""
    array[_run(start)] = value
