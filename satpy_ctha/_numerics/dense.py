"""A neural network's layers. Unlike with BLAS, a pixel's result is the same to the bit whichever others are with it."""

import numpy as np

from satpy_ctha._numerics.jit import leaf
from satpy_ctha._numerics.lanes import LANES, clip, load, store

ROWS, COLUMNS = 4, 2 * LANES
"""The block of the result that is worked on at once. The result has a multiple of ``COLUMNS`` columns."""


@leaf
def add_product(inputs: np.ndarray, weights: np.ndarray, start: np.ndarray, floor: float, out: np.ndarray) -> None:
    """Set ``out`` to max(start + inputs @ weights, floor). ``start`` may be ``out`` itself, or one row for all."""
    shared = len(start) < len(out)
    for p in range(0, len(out), ROWS):
        # The last block repeats the last row, rather than reach beyond it.
        q, r, s = min(p + 1, len(out) - 1), min(p + 2, len(out) - 1), min(p + 3, len(out) - 1)
        for j in range(0, out.shape[1], COLUMNS):
            a0, a1 = load(start[0 if shared else p], j), load(start[0 if shared else p], j + LANES)
            b0, b1 = load(start[0 if shared else q], j), load(start[0 if shared else q], j + LANES)
            c0, c1 = load(start[0 if shared else r], j), load(start[0 if shared else r], j + LANES)
            d0, d1 = load(start[0 if shared else s], j), load(start[0 if shared else s], j + LANES)
            a, b, c, d = inputs[p], inputs[q], inputs[r], inputs[s]
            for k in range(len(weights)):
                w0, w1 = load(weights[k], j), load(weights[k], j + LANES)
                a0, a1, b0, b1 = a0 + a[k] * w0, a1 + a[k] * w1, b0 + b[k] * w0, b1 + b[k] * w1
                c0, c1, d0, d1 = c0 + c[k] * w0, c1 + c[k] * w1, d0 + d[k] * w0, d1 + d[k] * w1
            for row, first, second in ((p, a0, a1), (q, b0, b1), (r, c0, c1), (s, d0, d1)):
                store(out[row], j, clip(first, floor, np.inf))
                store(out[row], j + LANES, clip(second, floor, np.inf))
