"""How each channel varies with the window around a pixel.

Where one layer thickens and thins, the pixels lie on a line that meets the opaque curve at its level: the intercept
method (Ringer 1998, section 2). It owes nothing to the simulated clear sky, so it tells what single pixels cannot.
"""

import numpy as np
from numpy import float32 as f32

from satpy_ctha._numerics.gathering import Table
from satpy_ctha._numerics.jit import leaf
from satpy_ctha._numerics.lanes import LANES, load, splat, store
from satpy_ctha._numerics.pixels import Pixels
from satpy_ctha._numerics.smoothing import smoothed
from satpy_ctha.retrieval.learnt.node_tables import GAS_SLOTS, SHARES, SLOTS, SURFACE_SLOTS
from satpy_ctha.retrieval.learnt.pixel_features import Sources, scaled_radiance

BLOCK = 4
"""Pixels along the side of the blocks on which neighbourhoods are described."""
REACHES = (1, 4)
"""Blocks each way. The first line is drawn through differences within blocks, and the second through all pixels."""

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


def on_blocks(values: np.ndarray, first_row: int = 0, first_column: int = 0) -> Table:
    """Return the table of values on (value, block row, block column)."""
    middle = (BLOCK - 1) / 2
    return Table.of_images(values, BLOCK, first_row * BLOCK + middle, first_column * BLOCK + middle)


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
                    radiance = scaled_radiance(planck, slots[c], load(images, (c, i * BLOCK + n, x)))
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


def _means(sources: Sources) -> np.ndarray:
    """Return :func:`_block_means`, with NaN for a block that has a gap or is cut by the image's edge."""
    images = sources.temperatures
    if images.shape[2] < LANES:
        images = np.pad(images, ((0, 0), (0, 0), (0, LANES - images.shape[2])), constant_values=np.nan)
    means = np.full((len(images), 2, *(-(-size // BLOCK) for size in images.shape[1:])), np.nan, f32)
    _block_means(images, sources.slots, sources.planck, np.empty((2 + BLOCK, images.shape[2]), f32), means)
    return means[..., : -(-sources.land.shape[1] // BLOCK)]


def _line(slot: int, moments: np.ndarray, within_blocks: bool, overcast: np.ndarray) -> list[np.ndarray]:
    """Return the window's spread, another surface channel's slope, or a gas channel's misses. x is the window."""
    count = moments[0]
    x, y, variance, covariance = moments[1:] / np.maximum(count, f32(1e-20))
    if not within_blocks:
        variance, covariance = variance - x * x, covariance - x * y
    variance = np.maximum(variance, 0)
    if slot == 0:
        return [2 * np.sqrt(variance)]
    trust = np.minimum(count * 10, 1) / (variance + _LEAST_VARIANCE)
    if slot in SURFACE_SLOTS:
        return [20 * trust * (covariance - variance)]
    # By how much the line passes over opaque cloud at each level.
    return [
        trust * (variance * (y - opaque[1 + GAS_SLOTS.index(slot)]) + covariance * (opaque[0] - x))
        for opaque in overcast
    ]


def _overcast_at_blocks(sources: Sources) -> np.ndarray:
    """Return the radiance of opaque cloud on (level, window and gas slots, block row, block column)."""
    table, (y, x) = sources.overcast, map(block_centres, sources.land.shape)
    at_nodes = table.values.reshape(1, table.rows, table.columns, len(SHARES), len(SLOTS))
    chosen = Table.of(at_nodes[..., _LEVELS, :][..., (0, *GAS_SLOTS)], round(1 / table.per_pixel))
    return chosen.at(Pixels.at(y[:, None], x))[:, : len(y) * len(x)].reshape(len(_LEVELS), -1, len(y), len(x))


def texture(sources: Sources) -> np.ndarray:
    """Return both lines' descriptions on (value, block row, block column), softened as the pixels' features are."""
    means, overcast = _means(sources), _overcast_at_blocks(sources)
    out = np.zeros((len(REACHES), sum(_WIDTHS.values()), *means.shape[2:]), f32)
    x, xx = means[0]
    for slot, (y, xy) in zip(sources.slots, means, strict=True):
        whole = np.isfinite(xy)
        near = [whole, x, y, xx - x * x, xy - x * y]
        for n, moments in enumerate([near, [whole, x, y, xx, xy]]):
            pooled = smoothed(moments, REACHES[n], whole)
            for k, values in enumerate(_line(slot, pooled, n == 0, overcast), _FIRST[slot]):
                np.divide(values, np.sqrt(1 + np.abs(values)), out=out[n, k])
    return out.reshape(-1, *means.shape[2:])
