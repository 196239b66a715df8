"""Lists of an image's pixels, in the order and the lengths that kernels work on fastest."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from satpy_ctha._numerics.interpolation import within
from satpy_ctha._numerics.jit import leaf
from satpy_ctha._numerics.lanes import LANES

_SQUARE, _LEAD = 4, 2  # squares of 4 x 4 that start at -2 lie between the centres of four blocks
_BAND = 64  # rows


class Pixels(NamedTuple):
    """Rows and columns, as int32 vectors. The last pixel is repeated to fill whole ``LANES``."""

    y: np.ndarray
    x: np.ndarray

    @classmethod
    def at(cls, y: np.ndarray, x: np.ndarray) -> "Pixels":
        """Return the pixels at any integer indices."""
        return cls(*(in_strips(index.ravel(), np.int32) for index in np.broadcast_arrays(y, x)))

    def flat(self, columns: int) -> np.ndarray:
        """Return the pixels' indices in a flattened image of this width."""
        return (self.y * np.int32(columns) + self.x).astype(np.intp)


def in_strips(values: np.ndarray, dtype: type = np.float32) -> np.ndarray:
    """Return a copy of a vector, with its last value repeated to fill whole ``LANES``."""
    return np.concatenate([values, values[-1:].repeat(-len(values) % LANES)], dtype=dtype, casting="same_kind")


@leaf
def _list_by_squares(where: np.ndarray, top: int, bottom: int, out: np.ndarray) -> tuple[int, int]:
    """List pixels on (whole squares or the rest, row or column, pixel), and return the two counts."""
    whole = rest = 0
    for first in range(top, bottom, _SQUARE):
        rows = range(within(first, 0, bottom), within(first + _SQUARE, 0, bottom))
        for left in range(-_LEAD, where.shape[1], _SQUARE):
            count = 0
            for row in rows:
                for column in range(within(left, 0, where.shape[1]), within(left + _SQUARE, 0, where.shape[1])):
                    out[1, 0, np.uint64(rest + count)], out[1, 1, np.uint64(rest + count)] = row, column
                    count += where[np.uint64(row), np.uint64(column)]
            if count < _SQUARE**2:
                rest += count
                continue
            for n in range(_SQUARE**2):
                at = np.uint64(whole + n)
                out[0, 0, at], out[0, 1, at] = first + n // _SQUARE, left + n % _SQUARE
            whole += count
    return whole, rest


def bands(where: np.ndarray, rows: int = _BAND) -> Iterator[Pixels]:
    """Yield an image's true pixels, some rows at a time, so that little memory serves for what is made of them.

    They come in small squares, since a ``Table`` is read fastest where pixels that follow each other share a cell.
    Whole squares come first, so that each fills the lanes alone.
    """
    where, room = np.ascontiguousarray(where, bool), np.empty((2, 2, rows * where.shape[1] + 1), np.int32)
    for top in range(-_LEAD, len(where), rows):
        whole, rest = _list_by_squares(where, top, min(top + rows, len(where)), room)
        if whole + rest:
            room[0, :, whole : whole + rest] = room[1, :, :rest]
            yield Pixels(*(in_strips(index, np.int32) for index in room[0, :, : whole + rest]))
