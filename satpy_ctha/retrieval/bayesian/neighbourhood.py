"""The local prior: which levels hold cloud around each node, learnt from a sample of the pixels there.

Expectation-maximisation finds the mixture of levels that best explains the sample. Thick pixels fix the levels, and
thin ones, which fit many, then follow them. Two layers side by side stay two layers.
"""

import numpy as np
from numpy import float32 as f32

from satpy_ctha._numerics.interpolation import cell_row
from satpy_ctha._numerics.jit import inner, kernel
from satpy_ctha._numerics.lanes import LANES, lane_sum, load, splat, store
from satpy_ctha.retrieval.bayesian import states as s
from satpy_ctha.retrieval.bayesian.likelihood import OFFSET, STATES, WEIGHT, Pixels, fill_group, new_group, weigh_group
from satpy_ctha.retrieval.cloud_levels import LEVELS

REACH = 2
"""Cells around a node from which it learns."""

_SAMPLES_ALONG_CELL = LANES  # a row of samples is one group
_ITERATIONS = 4
_SURPRISE = 0.08  # prior left for a cloud that the sample missed
_PRIOR_SAMPLES = 3.0  # the weight of the climatological prior, in samples
_EDGE = 4  # pixels at the rim of the reach whose mask may depend on pixels beyond it


@kernel
def _sample(
    pixels: Pixels, table: np.ndarray, optics: s.Optics, spacing: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the cloudy samples' posteriors (cell row, cell column, sample, state), positions, and count a cell."""
    stride = max(spacing // _SAMPLES_ALONG_CELL, 1)
    cells = (table.shape[0] - 1, table.shape[1] - 1)
    posterior = np.empty((*cells, (spacing // stride) ** 2, STATES), np.float32)
    position, count = np.empty((*cells, (spacing // stride) ** 2, 2), np.float32), np.zeros(cells, np.int64)
    group = new_group()
    rows, columns = pixels.cloudy.shape
    for i, j in np.ndindex(cells):
        left, right = j * spacing, min((j + 1) * spacing, columns)
        for y in range(i * spacing + stride // 2, min((i + 1) * spacing, rows), stride):
            size, _ = fill_group(group, pixels, y, left + stride // 2, right, stride, left)
            if size:
                cell_row(table, spacing, y, j, group.start, group.step)
                weigh_group(group, optics, len(pixels.temperatures))
            for lane in range(size):
                n, total = count[i, j], f32(0)
                for k in range(STATES):
                    total += group.rows[WEIGHT + k, lane]
                if 1e-30 < total < np.inf:
                    for k in range(STATES):
                        posterior[i, j, n, k] = group.rows[WEIGHT + k, lane] / total
                    position[i, j, n, 0] = (y - i * spacing) / spacing
                    position[i, j, n, 1] = group.rows[OFFSET, lane] / spacing
                    count[i, j] += 1
    return posterior, position, count


@kernel
def _blurred(values: np.ndarray) -> np.ndarray:
    """Return states smoothed over adjacent levels: a layer is not level, and tops must not snap to the grid."""
    out = values * f32(0.5)
    for first, end in ((0, LEVELS), (LEVELS, STATES)):
        for k in range(first, end):
            out[k] += f32(0.25) * (values[max(k - 1, first)] + values[min(k + 1, end - 1)])
    return out


@inner
def _add_sample(counts: np.ndarray, samples: np.ndarray, n: int, ratio: np.ndarray, weight: float) -> None:
    """Add a sample's posterior under the prior as it now stands, but for the factor ``ratio`` itself."""
    vectors, products = STATES // LANES, splat(0)
    for k in range(vectors):
        products += load(samples, n * vectors + k) * load(ratio, k)
    share = weight / lane_sum(products)
    for k in range(vectors):
        store(counts, k, load(counts, k) + share * load(samples, n * vectors + k))


@kernel
def _learn(
    posterior: np.ndarray,
    position: np.ndarray,
    count: np.ndarray,
    table: np.ndarray,
    spacing: int,
    nodes: tuple[int, int, int, int],
) -> np.ndarray:
    """Replace the table's priors at the nodes (top, bottom, left, right); return the samples found at each level."""
    found = np.zeros((*table.shape[:2], LEVELS), np.float32)
    per_reach_squared = f32(1 / (REACH - _EDGE / spacing) ** 2)
    ratio, counts = np.empty(STATES, np.float32), np.empty(STATES, np.float32)
    for i in range(nodes[0], nodes[1]):
        for j in range(nodes[2], nodes[3]):
            prior = table[i, j, s.PRIOR : s.PRIOR + STATES]
            base = prior + f32(1e-9)
            ratio[:] = 1
            for _ in range(_ITERATIONS):
                counts[:] = 0
                for a in range(max(i - REACH, 0), min(i + REACH, count.shape[0])):
                    for b in range(max(j - REACH, 0), min(j + REACH, count.shape[1])):
                        samples = posterior[a, b]
                        for n in range(count[a, b]):
                            squared = (f32(a - i) + position[a, b, n, 0]) ** 2 + (
                                f32(b - j) + position[a, b, n, 1]
                            ) ** 2
                            nearness = f32(1) - squared * per_reach_squared
                            if nearness > 0:
                                _add_sample(counts, samples, n, ratio, nearness * nearness * nearness)
                counts *= ratio
                size = counts.sum()
                trust = f32(1 - _SURPRISE) / (size + f32(_PRIOR_SAMPLES))
                smooth = _blurred(counts)
                for k in range(STATES):
                    ratio[k] = (f32(1) - trust * size) + trust * smooth[k] / base[k]
                    ratio[k] = min(ratio[k], f32(1e3))
            prior *= ratio
            found[i, j] = counts[:LEVELS]
    return found


def learn_priors(
    pixels: Pixels, table: np.ndarray, optics: s.Optics, spacing: int, nodes: tuple[int, int, int, int]
) -> None:
    """Give the table's nodes (top, bottom, left, right) their local prior, and the low layer seen around them."""
    s.set_lower_layer(table, _learn(*_sample(pixels, table, optics, spacing), table, spacing, nodes))
