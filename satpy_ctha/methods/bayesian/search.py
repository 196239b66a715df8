"""The posterior of every cloudy pixel, reduced to its median and spread."""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from satpy_ctha._jit import kernel
from satpy_ctha.methods._grid import NAN, at_level, cell_row
from satpy_ctha.methods.bayesian import states as s
from satpy_ctha.methods.bayesian.likelihood import CHI_SQUARE, MEASURED, RESULT_SIZE, load_row, new_pixel, weigh_pixel
from satpy_ctha.methods.bayesian.neighbourhood import Pixels
from satpy_ctha.methods.levels import LEVELS
from satpy_ctha.methods.window import window_level

_ONE_SIGMA_TAIL = 0.159
_BLOCK = 8


class Posterior(NamedTuple):
    """Images of the search's result, NaN where there is no cloud."""

    level: np.ndarray
    """The median level from which the cloud radiates; unlike a mean, it never falls between two layers."""
    spread: np.ndarray
    """Half the height between the 16th and 84th percentiles, m."""
    emissivity: np.ndarray
    multilayer: np.ndarray
    """The probability of a lower layer."""
    chi_square: np.ndarray


@kernel
def _quantile(weights: np.ndarray, blocks: np.ndarray, target: float) -> float:
    """Return the level above which the weights sum to ``target``; ``blocks`` are their sums in eights."""
    block = 0
    while block < len(blocks) - 1 and blocks[block] < target:
        target -= blocks[block]
        block += 1
    k = block * _BLOCK
    while k < (block + 1) * _BLOCK - 1 and weights[k] < target:
        target -= weights[k]
        k += 1
    return min(max(f32(k) - f32(0.5) + min(target / weights[k], f32(1)), f32(0)), f32(LEVELS - 1))


@kernel
def search(
    pixels: Pixels, table: np.ndarray, optics: s.Optics, spacing: int, edges: tuple[int, int, int, int]
) -> Posterior:
    """Return the posterior of the cloudy pixels within ``edges`` (top, bottom, left, right), as images of that size."""
    top, bottom, left, right = edges
    level, spread, emissivity, multilayer, chi_square = np.full((5, bottom - top, right - left), NAN)
    start, step = np.empty(s.SIZE, np.float32), np.empty(s.SIZE, np.float32)
    single, double = np.zeros(RESULT_SIZE, np.float32), np.zeros(RESULT_SIZE, np.float32)
    radiances, pixel = np.zeros((s.SLOTS, spacing), np.float32), new_pixel(optics)
    weights, blocks = np.empty(LEVELS, np.float32), np.empty(LEVELS // _BLOCK, np.float32)
    height, cloud, cloud_step = start[s.HEIGHT : s.HEIGHT + LEVELS], start[s.CLOUD : LEVELS], step[s.CLOUD : LEVELS]
    for y in range(top, bottom):
        for j in range(left // spacing, (right + spacing - 1) // spacing):
            origin = j * spacing
            first, end = max(origin, left), min(origin + spacing, right)
            if not pixels.cloudy[y, first:end].any():
                continue
            cell_row(table, spacing, y, j, start, step)
            load_row(pixels.temperatures, y, origin, optics, radiances)
            for x in range(first, end):
                if not pixels.cloudy[y, x]:
                    continue
                ground = (pixels.land[y, x], pixels.relief[y, x], pixels.contrast[y, x])
                clear, low = weigh_pixel(start, step, x - origin, radiances, ground, optics, pixel, single, double)
                total = layered = misfit = f32(0)
                for k in range(LEVELS):
                    weights[k] = single[k] + double[k]
                    total += weights[k]
                    layered += double[k]
                    misfit += single[k] * single[CHI_SQUARE + k] + double[k] * double[CHI_SQUARE + k]
                here, at = (y - top, x - left), f32(x - origin)
                if not 1e-30 < total < np.inf:  # no cloud explains these radiances: trust the window alone
                    level[here] = window_level(pixel[MEASURED], cloud + at * cloud_step, 0.0)
                    spread[here], emissivity[here], multilayer[here], chi_square[here] = 4000, 1, 0, np.inf
                    continue
                for block in range(LEVELS // _BLOCK):
                    part = f32(0)
                    for k in range(_BLOCK):
                        part += weights[block * _BLOCK + k]
                    blocks[block] = part
                median = _quantile(weights, blocks, f32(0.5) * total)
                highest = _quantile(weights, blocks, f32(_ONE_SIGMA_TAIL) * total)
                lowest = _quantile(weights, blocks, f32(1 - _ONE_SIGMA_TAIL) * total)
                background = clear + layered / total * (low - clear)
                opaque = at_level(cloud, median) + at * at_level(cloud_step, median)
                amount = (pixel[MEASURED] - background) / (opaque - background)
                level[here], spread[here] = median, 0.5 * (at_level(height, highest) - at_level(height, lowest))
                emissivity[here] = max(amount, 0.0) if amount < 1 else 1.0
                multilayer[here], chi_square[here] = layered / total, misfit / total
    return Posterior(level, spread, emissivity, multilayer, chi_square)
