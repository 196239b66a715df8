"""The posterior of every cloudy pixel, reduced to its median and spread."""

from typing import NamedTuple

import numpy as np

from satpy_ctha._numerics.interpolation import NAN, at_level, cell_row
from satpy_ctha._numerics.jit import inner, kernel
from satpy_ctha._numerics.lanes import LANES, clip, load, splat, store
from satpy_ctha.methods.window import window_level
from satpy_ctha.retrieval.bayesian import likelihood
from satpy_ctha.retrieval.bayesian import states as s
from satpy_ctha.retrieval.bayesian.likelihood import WEIGHT, Group, Pixels, fill_group, new_group, weigh_group
from satpy_ctha.retrieval.cloud_levels import LEVELS

_ONE_SIGMA_TAIL = 0.159
_UNDECIDED_SPREAD, _UNEXPLAINED_SPREAD = 2500.0, 4000.0  # m
_CIRRUS_LEVEL = 17  # about 10 km
_TOTAL, _LEVEL, _SPREAD, _LAYERED = range(4)


class Posterior(NamedTuple):
    """Images of the search's result, NaN where there is no cloud or too faint a one."""

    level: np.ndarray
    """The median level from which the cloud radiates; unlike a mean, it never falls between two layers."""
    spread: np.ndarray
    """Half the height between the 16th and 84th percentiles, m."""
    emissivity: np.ndarray
    multilayer: np.ndarray
    """The probability of a lower layer."""
    chi_square: np.ndarray


@inner
def _summarise(group: Group, summary: np.ndarray) -> None:
    """Fill in the weights' sum, median level, spread and upper layers' share."""
    rows, total, layered = group.rows, splat(0), splat(0)
    for k in range(s.UPPER_LEVELS):
        layered += load(rows, WEIGHT + LEVELS + k)
        store(rows, WEIGHT + k, load(rows, WEIGHT + k) + load(rows, WEIGHT + LEVELS + k))
    for k in range(LEVELS):
        total += load(rows, WEIGHT + k)
    # A quantile is the sum, over the levels, of the share of each that lies above it.
    per_total = 1 / total
    above = level = spread = splat(0)
    for k in range(LEVELS):
        weight = load(rows, WEIGHT + k) * per_total
        per_weight = 1 / (weight + 1e-12)
        level += clip((0.5 - above) * per_weight, 0, 1)
        within = clip((1 - _ONE_SIGMA_TAIL - above) * per_weight, 0, 1) - clip(
            (_ONE_SIGMA_TAIL - above) * per_weight, 0, 1
        )
        spread += within * (group.start[s.HEIGHT + max(k - 1, 0)] - group.start[s.HEIGHT + min(k + 1, LEVELS - 1)])
        above += weight
    store(summary, _TOTAL, total)
    store(summary, _LEVEL, clip(level - 0.5, 0, LEVELS - 1))
    store(summary, _SPREAD, 0.25 * spread)
    store(summary, _LAYERED, layered * per_total)


@inner
def _write(group: Group, summary: np.ndarray, lane: int, out: Posterior, y: int, x: int) -> None:
    rows, cloud, cloud_step = group.rows, group.start[s.CLOUD : LEVELS], group.step[s.CLOUD : LEVELS]
    measured, total, level = rows[likelihood.MEASURED, lane], summary[_TOTAL, lane], summary[_LEVEL, lane]
    if not 1e-30 < total < np.inf:  # no cloud explains these radiances: trust the window alone
        out.level[y, x], out.spread[y, x] = window_level(measured, cloud, 0.0), _UNEXPLAINED_SPREAD
        out.emissivity[y, x], out.multilayer[y, x], out.chi_square[y, x] = 1, 0, np.inf
        return
    layered, clear = summary[_LAYERED, lane], rows[likelihood.CLEAR_WINDOW, lane]
    as_cirrus = (measured - clear) / (cloud[_CIRRUS_LEVEL] - clear)
    if summary[_SPREAD, lane] > _UNDECIDED_SPREAD and as_cirrus < s.FAINTEST_CIRRUS:
        return  # low cloud or the faint rim of cirrus, and nothing tells which
    background = clear + layered * (rows[likelihood.LOW_WINDOW, lane] - clear)
    opaque = at_level(cloud, level) + rows[likelihood.OFFSET, lane] * at_level(cloud_step, level)
    amount = (measured - background) / (opaque - background)
    out.level[y, x], out.spread[y, x] = level, summary[_SPREAD, lane]
    out.emissivity[y, x] = max(amount, 0.0) if amount < 1 else 1.0
    out.multilayer[y, x], out.chi_square[y, x] = layered, rows[likelihood.MISFIT, lane] / total


@kernel
def _search(
    pixels: Pixels, table: np.ndarray, optics: s.Optics, spacing: int, top: int, left: int, out: Posterior
) -> None:
    group, summary = new_group(), np.empty((4, LANES), np.float32)
    bottom, right = top + out.level.shape[0], left + out.level.shape[1]
    for i in range(top // spacing, (bottom + spacing - 1) // spacing):  # cell by cell, while its nodes are in the cache
        for j in range(left // spacing, (right + spacing - 1) // spacing):
            first, end = max(j * spacing, left), min((j + 1) * spacing, right)
            for y in range(max(i * spacing, top), min((i + 1) * spacing, bottom)):
                size, x = fill_group(group, pixels, y, first, end, 1, j * spacing)
                if size:
                    cell_row(table, spacing, y, j, group.start, group.step)
                while size:
                    weigh_group(group, optics, len(pixels.temperatures))
                    _summarise(group, summary)
                    for lane in range(size):
                        _write(group, summary, lane, out, y - top, group.columns[lane] - left)
                    size, x = fill_group(group, pixels, y, x, end, 1, j * spacing)


def search(
    pixels: Pixels, table: np.ndarray, optics: s.Optics, spacing: int, edges: tuple[int, int, int, int]
) -> Posterior:
    """Return the posterior of the cloudy pixels within ``edges`` (top, bottom, left, right), as images of that size."""
    top, bottom, left, right = edges
    out = Posterior(*(np.full((bottom - top, right - left), NAN) for _ in Posterior._fields))
    _search(pixels, table, optics, spacing, top, left, out)
    return out
