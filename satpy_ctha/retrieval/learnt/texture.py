"""How each channel varies with the window around a pixel.

Where one layer thickens and thins, the pixels lie on a line that meets the opaque curve at its level: the intercept
method (Ringer 1998, section 2). It owes nothing to the simulated clear sky, so it tells what single pixels cannot.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from satpy_ctha._numerics.gathering import Table
from satpy_ctha._numerics.jit import leaf
from satpy_ctha._numerics.lanes import LANES, load, splat, store
from satpy_ctha._numerics.pixels import Pixels
from satpy_ctha._numerics.smoothing import smoothed
from satpy_ctha.radiance.planck import planck_radiance
from satpy_ctha.retrieval.learnt.node_tables import GAS_SLOTS, SHARES, SLOTS, SURFACE_SLOTS

BLOCK = 4
"""Pixels along the side of the blocks on which neighbourhoods are described."""
MIDDLE = (BLOCK - 1) / 2
"""Where a block's values stand, in pixels from its corner."""
REACHES = (1, 4)
"""Blocks each way. The first line is drawn through differences within blocks, and the second through all pixels."""

_NEAR, _FAR = range(len(REACHES))
_LEVELS = tuple(SHARES.index(share) for share in (0.4, 0.74, 1.0))
_LEAST_VARIANCE = 0.1  # K2; the window varies this much with no cloud
_WIDTHS = dict.fromkeys(SURFACE_SLOTS, 1) | dict.fromkeys(GAS_SLOTS, len(_LEVELS))
_FIRST = dict(zip(_WIDTHS, np.cumsum([0, *_WIDTHS.values()]), strict=False))


def block_centres(size: int) -> np.ndarray:
    """Return a pixel near the middle of each block along an axis."""
    return np.minimum(np.arange(0, size, BLOCK, dtype=np.int32) + BLOCK // 2, size - 1)


def blocks_around(index: np.ndarray) -> slice:
    """Return the blocks along an axis between whose middles these pixels lie."""
    first, last = (max(int(end) - BLOCK // 2, 0) // BLOCK for end in (index.min(), index.max()))
    return slice(first, last + 2)


def on_blocks(images: np.ndarray) -> Table:
    """Return the table of values on (value, block row, block column)."""
    return Table.of_images(images, BLOCK, MIDDLE, MIDDLE)


@leaf
def _block_means(images: np.ndarray, slots: np.ndarray, planck: np.ndarray, lines: np.ndarray, out: np.ndarray) -> None:
    """Fill in each whole block's mean radiance, and its mean product with the window's, on (channel, 2, row, column).

    ``lines`` is room for the sums down a row of blocks, and for the window's rows.
    """
    columns = images.shape[2]
    for i in range(images.shape[1] // BLOCK):
        for c in range(len(slots)):
            for start in range(0, columns, LANES):
                x = start if start < columns - LANES else columns - LANES
                total = products = splat(0)
                for n in range(BLOCK):
                    radiance = planck_radiance(planck, slots[c], load(images, (c, i * BLOCK + n, x)))
                    if c == 0:
                        store(lines, (2 + n, x), radiance)
                    total, products = total + radiance, products + radiance * load(lines, (2 + n, x))
                store(lines, (0, x), total / BLOCK**2)
                store(lines, (1, x), products / BLOCK**2)
            for kind in range(2):
                for j in range(columns // BLOCK):
                    mean = f32(0)
                    for n in range(BLOCK):
                        mean += lines[kind, j * BLOCK + n]
                    out[c, kind, i, j] = mean


def _means(images: np.ndarray, slots: np.ndarray, planck: np.ndarray) -> np.ndarray:
    """Return :func:`_block_means`, with NaN for a block that has a gap or is cut by the image's edge."""
    blocks = -(-images.shape[2] // BLOCK)
    if images.shape[2] < LANES:
        images = np.pad(images, ((0, 0), (0, 0), (0, LANES - images.shape[2])), constant_values=np.nan)
    means = np.full((len(images), 2, *(-(-size // BLOCK) for size in images.shape[1:])), np.nan, f32)
    _block_means(images, slots, planck, np.empty((2 + BLOCK, images.shape[2]), f32), means)
    return means[..., :blocks]


class _Window(NamedTuple):
    """The window's statistics around each block, over the blocks that a channel has whole."""

    per_count: np.ndarray
    mean: np.ndarray
    variance: np.ndarray
    trust: np.ndarray
    """About one over the variance; 0 where there are no such blocks."""


def _window_around(x: np.ndarray, squares: np.ndarray, whole: np.ndarray, line: int) -> _Window:
    count, mean, square = smoothed([whole, x, squares - x * x if line == _NEAR else squares], REACHES[line], whole)
    per_count = 1 / np.maximum(count, f32(1e-20))
    mean *= per_count
    variance = np.maximum(square * per_count - (0 if line == _NEAR else mean * mean), 0)
    return _Window(per_count, mean, variance, np.minimum(count * 10, 1) / (variance + _LEAST_VARIANCE))


def _line(slot: int, y: np.ndarray, covariance: np.ndarray, window: _Window, overcast: np.ndarray) -> list[np.ndarray]:
    """Return a surface channel's slope on the window, or by how much a gas channel's line passes over opaque cloud."""
    if slot in SURFACE_SLOTS:
        return [20 * window.trust * (covariance - window.variance)]
    weight, slope = window.trust * window.variance, window.trust * covariance
    return [weight * (y - level[1 + GAS_SLOTS.index(slot)]) + slope * (level[0] - window.mean) for level in overcast]


def _overcast_at_blocks(table: Table, shape: tuple[int, ...]) -> np.ndarray:
    """Return the radiance of opaque cloud on (level, window and gas slots, block row, block column)."""
    y, x = map(block_centres, shape)
    at_nodes = table.values.reshape(1, table.rows, table.columns, len(SHARES), len(SLOTS))
    chosen = Table.of(at_nodes[..., _LEVELS, :][..., (0, *GAS_SLOTS)], round(1 / table.per_pixel))
    return chosen.at(Pixels.at(y[:, None], x))[:, : len(y) * len(x)].reshape(len(_LEVELS), -1, len(y), len(x))


def texture(images: np.ndarray, slots: np.ndarray, planck: np.ndarray, at_nodes: Table) -> np.ndarray:
    """Return both lines' descriptions on (value, block row, block column), softened as the pixels' features are.

    The arguments are the channels' temperatures, two fields of ``Sources``, and ``NodeTables.overcast``.
    """
    means, overcast = _means(images, slots, planck), _overcast_at_blocks(at_nodes, images.shape[1:])
    out = np.zeros((len(REACHES), sum(_WIDTHS.values()), *means.shape[2:]), f32)
    (x, xx), has_window = means[0], np.isfinite(means[0, 1])
    for line in (_NEAR, _FAR):
        usual = _window_around(x, xx, has_window, line)
        found = {0: [2 * np.sqrt(usual.variance)]}
        for slot, (y, xy) in zip(slots[1:], means[1:], strict=True):
            whole = np.isfinite(xy)
            window = usual if np.array_equal(whole, has_window) else _window_around(x, xx, whole, line)
            mean, products = smoothed([y, xy - x * y if line == _NEAR else xy], REACHES[line], whole) * window.per_count
            covariance = products if line == _NEAR else products - window.mean * mean
            found[slot] = _line(slot, mean, covariance, window, overcast)
        for slot, described in found.items():
            for k, values in enumerate(described, _FIRST[slot]):
                np.divide(values, np.sqrt(1 + np.abs(values)), out=out[line, k])
    return out.reshape(-1, *means.shape[2:])
