"""How each channel varies with the window around a pixel.

Where one layer thickens and thins, the pixels lie on a line that meets the opaque curve at its level: the intercept
method (Ringer 1998, section 2). It owes nothing to the simulated clear sky, so it tells what single pixels cannot.
"""

import numpy as np
from numpy import float32 as f32

from satpy_ctha._numerics.gathering import Pixels, Table, smoothed
from satpy_ctha._numerics.jit import kernel
from satpy_ctha.retrieval.learnt.node_tables import GAS_SLOTS, SHARES, SLOTS, SURFACE_SLOTS

BLOCK = 4
"""Pixels along the side of the blocks on which neighbourhoods are described."""
REACHES = (1, 4)
"""Blocks each way. The first line is drawn through differences within blocks, and the second through all pixels."""

_LEVELS = tuple(SHARES.index(share) for share in (0.4, 0.74, 1.0))
_LEAST_VARIANCE = 0.1  # K2; the window varies this much with no cloud
_COUNT, _X, _Y, _XX_WITHIN, _XY_WITHIN, _XX, _XY = _MOMENTS = range(7)
_MOMENT_COUNT, _SLOT_COUNT = len(_MOMENTS), len(SLOTS)


def block_centres(shape: tuple[int, ...]) -> tuple[Pixels, tuple[int, int]]:
    """Return a pixel near the middle of each block of an image, and the number of blocks down and across."""
    y, x = (np.minimum(np.arange(0, size, BLOCK) + BLOCK // 2, size - 1) for size in shape)
    return Pixels.at(y[:, None], x), (len(y), len(x))


def on_blocks(values: np.ndarray) -> Table:
    """Return the table of values on (block row, block column, value)."""
    return Table(values[None], BLOCK, (BLOCK - 1) / 2)


@kernel
def _block_moments(radiances: np.ndarray, slots: np.ndarray) -> np.ndarray:
    """Return (block row, block column, slot, moment); x is the window. A block with a gap counts for nothing."""
    rows, columns = radiances.shape[1:]
    out = np.zeros((-(-rows // BLOCK), -(-columns // BLOCK), _SLOT_COUNT, _MOMENT_COUNT), f32)
    sum_y, sum_xy = np.empty(columns, f32), np.empty(columns, f32)
    for i in range(rows // BLOCK):
        for c in range(len(slots)):
            sum_y[:], sum_xy[:] = 0, 0
            for row in range(i * BLOCK, (i + 1) * BLOCK):
                window, channel = radiances[0, row], radiances[c, row]
                for x in range(columns):
                    sum_y[x] += channel[x]
                    sum_xy[x] += channel[x] * window[x]
            for j in range(columns // BLOCK):
                y = xy = f32(0)
                for x in range(j * BLOCK, (j + 1) * BLOCK):
                    y, xy = y + sum_y[x] / f32(BLOCK**2), xy + sum_xy[x] / f32(BLOCK**2)
                if np.isfinite(xy):
                    own, first = out[i, j, slots[c]], out[i, j, 0]
                    own[_COUNT], own[_Y], own[_XY] = 1, y, xy
                    own[_X], own[_XX] = first[_Y], first[_XY]
                    own[_XX_WITHIN], own[_XY_WITHIN] = own[_XX] - own[_X] ** 2, xy - own[_X] * y
    return out


@kernel
def _lines(moments: np.ndarray, within_blocks: bool, overcast: np.ndarray) -> np.ndarray:
    """Return for each block: the window's spread, the other surface channels' slopes, and the gas channels' misses."""
    out = np.zeros((len(moments), len(SURFACE_SLOTS) + len(GAS_SLOTS) * len(_LEVELS)), f32)
    for b in range(len(moments)):
        column = 0
        for slot in SURFACE_SLOTS + GAS_SLOTS:
            sums, is_gas = moments[b, slot], column >= len(SURFACE_SLOTS)
            if sums[_COUNT] > 0:
                per_count = f32(1) / sums[_COUNT]
                x, y = sums[_X] * per_count, sums[_Y] * per_count
                variance = sums[_XX_WITHIN] * per_count if within_blocks else sums[_XX] * per_count - x * x
                covariance = sums[_XY_WITHIN] * per_count if within_blocks else sums[_XY] * per_count - x * y
                variance = max(variance, f32(0))
                trust = min(sums[_COUNT] * f32(10), f32(1)) / (variance + f32(_LEAST_VARIANCE))
                if is_gas:  # by how much the line passes over opaque cloud at each level
                    for n, level in enumerate(_LEVELS):
                        window, channel = overcast[b, level * _SLOT_COUNT], overcast[b, level * _SLOT_COUNT + slot]
                        out[b, column + n] = trust * (variance * (y - channel) + covariance * (window - x))
                else:
                    out[b, column] = 2 * np.sqrt(variance) if slot == 0 else 20 * trust * (covariance - variance)
            column += len(_LEVELS) if is_gas else 1
    return out


def texture(radiances: np.ndarray, slots: np.ndarray, overcast: Table) -> np.ndarray:
    """Return both lines' descriptions on (block row, block column, value), from scaled radiance images."""
    centres, grid = block_centres(radiances.shape[1:])
    moments, opaque = _block_moments(radiances, slots), overcast.at(centres)
    near, far = (smoothed(moments, reach).reshape(-1, *moments.shape[2:]) for reach in REACHES)
    return np.concatenate([_lines(near, True, opaque), _lines(far, False, opaque)], axis=1).reshape(*grid, -1)
