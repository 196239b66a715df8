"""Statistics of a box's pixels."""

import numpy as np

from satpy_ctha._numerics.jit import kernel


@kernel
def kth_smallest(values: np.ndarray, k: int) -> float:
    """Return the value of rank ``k`` (from 0) by Hoare's selection, which compiles far faster than numpy's."""
    work = values.copy()
    low, high = 0, len(work) - 1
    while low < high:
        pivot, i, j = work[k], low, high
        while i <= j:
            while work[i] < pivot:
                i += 1
            while work[j] > pivot:
                j -= 1
            if i <= j:
                work[i], work[j] = work[j], work[i]
                i, j = i + 1, j - 1
        if j < k:
            low = i
        if k < i:
            high = j
    return work[k]


@kernel
def extreme(values: np.ndarray, among: np.ndarray, count: int, highest: bool) -> np.ndarray:
    """Return which are the ``count`` lowest or highest values where ``among`` is true; all of them if fewer."""
    sign = -1.0 if highest else 1.0
    pool, size = np.empty(len(values)), 0
    for i in range(len(values)):
        pool[size] = sign * values[i]
        size += among[i]
    if size <= count:
        return among.copy()
    limit = kth_smallest(pool[:size], count - 1)
    chosen = np.empty(len(values), np.bool_)
    for i in range(len(values)):
        chosen[i] = among[i] & (sign * values[i] < limit)
        count -= chosen[i]
    for i in range(len(values)):  # counts are quantised, so ties are the rule
        if count > 0 and among[i] and sign * values[i] == limit:
            chosen[i] = True
            count -= 1
    return chosen


@kernel
def moments(x: np.ndarray, y: np.ndarray, among: np.ndarray) -> tuple[float, float, float, float, float, float]:
    """Return count, mean x, mean y, variance of x, variance of y and covariance where ``among`` is true."""
    n = sum_x = sum_y = xx = yy = xy = 0.0
    for i in range(len(x)):
        a, b = (np.float64(x[i]), np.float64(y[i])) if among[i] else (0.0, 0.0)
        n += among[i]
        sum_x, sum_y, xx, yy, xy = sum_x + a, sum_y + b, xx + a * a, yy + b * b, xy + a * b
    mean_x, mean_y = sum_x / n, sum_y / n
    return n, mean_x, mean_y, max(xx / n - mean_x**2, 0.0), max(yy / n - mean_y**2, 0.0), xy / n - mean_x * mean_y
