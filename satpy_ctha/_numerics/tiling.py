"""Rectangles of an image: the tiles that are retrieved apart, and the boxes of the published methods."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

ALIGNMENT = 32
"""Tiles start on multiples of this, and so on nodes and on the default boxes."""
_SMALLEST_TILE, _LARGEST_TILE = 128, 1088


class Extent(NamedTuple):
    """Rows from ``top`` up to ``bottom`` and columns from ``left`` up to ``right``."""

    top: int
    bottom: int
    left: int
    right: int

    @property
    def shape(self) -> tuple[int, int]:
        """The number of rows and columns."""
        return self.bottom - self.top, self.right - self.left

    @property
    def slices(self) -> tuple[slice, slice]:
        """The index of this rectangle."""
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def grown(self, margin: int, shape: Sequence[int]) -> "Extent":
        """Return the rectangle with a margin, as far as an image of ``shape`` goes."""
        top, bottom, left, right = self
        return Extent(
            max(top - margin, 0), min(bottom + margin, shape[0]), max(left - margin, 0), min(right + margin, shape[1])
        )

    def within(self, outer: "Extent") -> "Extent":
        """Return the rectangle counted from the corner of another."""
        return Extent(self.top - outer.top, self.bottom - outer.top, self.left - outer.left, self.right - outer.left)

    def overlap(self, other: "Extent") -> "Extent | None":
        """Return the part that lies in another rectangle, if any."""
        part = Extent(
            max(self.top, other.top),
            min(self.bottom, other.bottom),
            max(self.left, other.left),
            min(self.right, other.right),
        )
        return part if min(part.shape) > 0 else None

    def cells(self, spacing: int) -> "Extent":
        """Return the cells that hold these pixels."""
        return Extent(self.top // spacing, -(-self.bottom // spacing), self.left // spacing, -(-self.right // spacing))

    def nodes(self, spacing: int, refinement: int = 1) -> "Extent":
        """Return the nodes around these pixels, or the points of a finer grid between the same nodes."""
        top, bottom, left, right = (edge * refinement for edge in self.cells(spacing))
        return Extent(top, bottom + 1, left, right + 1)


class Place(NamedTuple):
    """A tile's rectangles in the scene: the ``core`` that it answers for, and the ``outer`` one that it reads."""

    core: Extent
    outer: Extent
    rim: int = 0
    """Pixels around the core that need answers too, since boxes reach into them."""

    @property
    def answered(self) -> Extent:
        """The core with its rim, counted within the outer rectangle."""
        return self.inner.grown(self.rim, self.outer.shape)

    @property
    def inner(self) -> Extent:
        """The core, counted within the outer rectangle."""
        return self.core.within(self.outer)


@lru_cache(maxsize=16)
def extents(chunks: tuple[tuple[int, ...], ...]) -> dict[tuple[int, int], Extent]:
    """Return the rectangle of each block of a chunked image."""
    rows, columns = (list(pairwise(np.cumsum([0, *sizes]).tolist())) for sizes in chunks)
    return {(i, j): Extent(*down, *across) for i, down in enumerate(rows) for j, across in enumerate(columns)}


def tile_chunks(chunks: Sequence[Sequence[int]]) -> tuple[tuple[int, ...], ...]:
    """Return the tiles' sizes: about square, which keeps their margins cheap, and a little larger than the chunks."""
    rows, columns = max(chunks[0]), max(chunks[1])
    # Square chunks give tiles of twice their area. Strips, which hold more memory across the image, give about theirs.
    side = np.clip(np.sqrt(rows * columns + min(rows, columns) ** 2), _SMALLEST_TILE, _LARGEST_TILE)

    def split(size: int) -> tuple[int, ...]:
        step = int(np.ceil(size / np.ceil(size / side) / ALIGNMENT)) * ALIGNMENT
        return tuple(min(step, size - start) for start in range(0, size, step))

    return tuple(split(sum(sizes)) for sizes in chunks)


def mosaic(pieces: Sequence[tuple[Extent, np.ndarray]], extent: Extent, out: np.ndarray | None = None) -> np.ndarray:
    """Return a rectangle of an array from pieces that cover it."""
    if out is None:
        out = np.empty(extent.shape + pieces[0][1].shape[2:], pieces[0][1].dtype)
    for place, piece in pieces:
        if part := place.overlap(extent):
            out[part.within(extent).slices] = piece[part.within(place).slices]
    return out


def box_rim(size: int) -> int:
    """Return the rim in pixels that a tile needs to hold each box that touches it."""
    return 0 if ALIGNMENT % size == 0 else size


def boxes(core: Extent, outer: Extent, size: int) -> np.ndarray:
    """Return the edges, counted within ``outer``, of the image's boxes that touch ``core``."""
    first = core.cells(size)
    rows, columns = np.mgrid[first.slices].reshape(2, -1) * size
    edges = [rows, np.minimum(rows + size, outer.bottom), columns, np.minimum(columns + size, outer.right)]
    return np.stack(edges, axis=1) - [outer.top, outer.top, outer.left, outer.left]
