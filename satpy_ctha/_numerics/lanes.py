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


def aligned(shape: tuple[int, ...]) -> np.ndarray:
    """Return an empty float32 array that starts on a cache line, so that no load straddles two."""
    size = math.prod(shape)
    room = np.empty(size + LANES, np.float32)
    start = -room.__array_interface__["data"][0] % (4 * LANES) // 4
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


def clip(value: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """Return the value within limits; NaN becomes ``low``."""
    return splat(np.fmin(np.fmax(value, low), high))


def load(vector: np.ndarray, start: int) -> Lanes:
    """Return ``LANES`` values of a contiguous float32 vector. A kernel checks no bounds."""
    return vector[start : start + LANES].copy()


def store(vector: np.ndarray, start: int, value: Lanes) -> None:
    """Set such values."""
    vector[start : start + LANES] = value
