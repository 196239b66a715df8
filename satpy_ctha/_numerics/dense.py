"""A neural network's layers. Unlike with BLAS, a pixel's result is the same to the bit whichever others are with it.

Values are on (unit, pixel), and weights on (input, output).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from satpy_ctha._numerics.jit import leaf, subroutine
from satpy_ctha._numerics.lanes import LANES, aligned, any_greater, larger, load, splat, store

_UNITS = 6
"""Outputs that are worked on at once. More would not fit in AVX2's 16 registers, which halves the speed."""


class Layers(NamedTuple):
    """A network's layers, padded with zeros to one size."""

    weights: np.ndarray
    """(layer, input, output)."""
    biases: np.ndarray
    widths: np.ndarray
    """Each layer's outputs, in whole ``_UNITS``."""

    @classmethod
    def of(cls, weights: Sequence[np.ndarray], biases: Sequence[np.ndarray]) -> "Layers":
        """Return the layers of these matrices."""
        widths = np.array([-(-len(bias) // _UNITS) * _UNITS for bias in biases])
        shape = (len(widths), max(*widths, len(weights[0])), max(widths))
        layers = cls(np.zeros(shape, np.float32), np.zeros(shape[::2], np.float32), widths)
        for n, (matrix, bias) in enumerate(zip(weights, biases, strict=True)):
            layers.weights[n, : len(matrix), : len(bias)], layers.biases[n, : len(bias)] = matrix, bias
        return layers


@subroutine
def _add_product(
    inputs: np.ndarray,
    used: np.ndarray,
    weights: np.ndarray,
    out: np.ndarray,
    first: int,
    end: int,
    p: int,
    rectify: bool,
) -> None:
    """Add to ``out[first:end, p : p + LANES]`` the ``used`` rows of the inputs times their weights.

    To ``rectify`` is to set negative sums to 0. As a pass of its own, that would compile to slow masked stores.
    """
    for j in range(first, end, _UNITS):
        a, b, c = load(out, (j, p)), load(out, (j + 1, p)), load(out, (j + 2, p))
        d, e, f = load(out, (j + 3, p)), load(out, (j + 4, p)), load(out, (j + 5, p))
        for n in range(len(used)):
            value, weight = load(inputs, (used[n], p)), weights[used[n], j:]
            a, b, c = a + weight[0] * value, b + weight[1] * value, c + weight[2] * value
            d, e, f = d + weight[3] * value, e + weight[4] * value, f + weight[5] * value
        if rectify:
            a, b, c, d, e, f = larger(a, 0), larger(b, 0), larger(c, 0), larger(d, 0), larger(e, 0), larger(f, 0)
        store(out, (j, p), a)
        store(out, (j + 1, p), b)
        store(out, (j + 2, p), c)
        store(out, (j + 3, p), d)
        store(out, (j + 4, p), e)
        store(out, (j + 5, p), f)


@subroutine
def forward(layers: Layers, inputs: np.ndarray, used: np.ndarray, units: np.ndarray, active: np.ndarray) -> None:
    """Run a network on ``LANES`` pixels, from the ``used`` rows of its inputs.

    ``units`` is on (layer, unit, pixel). Its first layer holds the bias on entry, and its last the outputs on return.
    ``active`` is room to list a layer's inputs. Neighbouring pixels have many of the same ones at 0, which are skipped.
    """
    for layer in range(len(layers.widths)):
        count = 0
        if layer == 0:
            for n in range(len(used)):
                active[count] = used[n]
                # The first lane alone settles most rows, and sooner.
                count += abs(inputs[used[n], 0]) > 0 or any_greater(abs(load(inputs, (used[n], 0))), 0)
        else:
            inputs = units[layer - 1]
            for k in range(layers.widths[layer - 1]):
                active[count] = k
                count += any_greater(load(inputs, (k, 0)), 0)
            for k in range(layers.widths[layer]):
                store(units, (layer, k, 0), splat(layers.biases[layer, k]))
        is_hidden = layer + 1 < len(layers.widths)
        _add_product(inputs, active[:count], layers.weights[layer], units[layer], 0, layers.widths[layer], 0, is_hidden)


@leaf
def _multiply(inputs: np.ndarray, used: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """The product is symmetric, so here the outputs take the lanes."""
    for j in range(0, len(out), _UNITS):
        for p in range(0, out.shape[1], LANES):
            for n in range(j, j + _UNITS):
                store(out, (n, p), splat(0))
            _add_product(weights, used, inputs, out, j, j + _UNITS, p, False)


def product(inputs: Sequence[np.ndarray], weights: np.ndarray) -> np.ndarray:
    """Return on (..., output) some groups of inputs on (input, ...) times weights."""
    grid, outputs = inputs[0].shape[1:], weights.shape[1]
    count = math.prod(grid)
    out = aligned((count + -count % _UNITS, outputs + -outputs % LANES))
    joined, padded = np.empty((len(weights), len(out)), np.float32), aligned((len(weights), out.shape[1]))
    np.concatenate(inputs, out=joined[:, :count].reshape(len(weights), *grid))
    joined[:, count:], padded[:, :outputs], padded[:, outputs:] = 0, weights, 0
    _multiply(joined, np.arange(len(weights), dtype=np.uint32), padded, out)
    return out[:count, :outputs].reshape(*grid, outputs)
