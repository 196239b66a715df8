"""A neural network's layers. Unlike with BLAS, a pixel's result is the same to the bit whichever others are with it.

Values are on (unit, pixel), and weights on (input, output).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from satpy_ctha._numerics.jit import leaf, subroutine
from satpy_ctha._numerics.lanes import LANES, aligned, any_greater, larger, load, splat, store
from satpy_ctha._numerics.pixels import STRIP

_UNITS = 4
"""Outputs that are worked on at once. A layer is padded to a multiple of this."""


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
def _add_product(inputs: np.ndarray, used: np.ndarray, weights: np.ndarray, out: np.ndarray, p: int) -> None:
    """Add to the ``STRIP`` of ``out`` that starts at ``p`` the ``used`` rows of the inputs times their weights."""
    q = p + LANES
    for j in range(0, len(out), _UNITS):
        a0, b0, c0, d0 = load(out, (j, p)), load(out, (j + 1, p)), load(out, (j + 2, p)), load(out, (j + 3, p))
        a1, b1, c1, d1 = load(out, (j, q)), load(out, (j + 1, q)), load(out, (j + 2, q)), load(out, (j + 3, q))
        for n in range(len(used)):
            k = used[n]
            first, second = load(inputs, (k, p)), load(inputs, (k, q))
            a, b, c, d = weights[k, j], weights[k, j + 1], weights[k, j + 2], weights[k, j + 3]
            a0, b0, c0, d0 = a0 + a * first, b0 + b * first, c0 + c * first, d0 + d * first
            a1, b1, c1, d1 = a1 + a * second, b1 + b * second, c1 + c * second, d1 + d * second
        store(out, (j, p), a0)
        store(out, (j + 1, p), b0)
        store(out, (j + 2, p), c0)
        store(out, (j + 3, p), d0)
        store(out, (j, q), a1)
        store(out, (j + 1, q), b1)
        store(out, (j + 2, q), c1)
        store(out, (j + 3, q), d1)


@subroutine
def forward(layers: Layers, inputs: np.ndarray, used: np.ndarray, units: np.ndarray, active: np.ndarray) -> None:
    """Run a network on a ``STRIP`` of pixels, from the ``used`` rows of its inputs.

    ``units`` is on (layer, unit, pixel). Its first layer holds the bias on entry, and its last the outputs on return.
    ``active`` is room to list a layer's inputs. Neighbouring pixels have many of the same ones at 0, which are skipped.
    """
    for layer in range(len(layers.widths)):
        count = 0
        if layer == 0:
            for n in range(len(used)):
                active[count] = used[n]
                count += any_greater(abs(load(inputs, (used[n], 0))) + abs(load(inputs, (used[n], LANES))), 0)
        else:
            inputs = units[layer - 1]
            for k in range(layers.widths[layer - 1]):
                first, second = larger(load(inputs, (k, 0)), 0), larger(load(inputs, (k, LANES)), 0)
                store(inputs, (k, 0), first)
                store(inputs, (k, LANES), second)
                active[count] = k
                count += any_greater(first + second, 0)
            for k in range(layers.widths[layer]):
                bias = splat(layers.biases[layer, k])
                store(units, (layer, k, 0), bias)
                store(units, (layer, k, LANES), bias)
        _add_product(inputs, active[:count], layers.weights[layer], units[layer][: layers.widths[layer]], 0)


@leaf
def _multiply(inputs: np.ndarray, used: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """The product is symmetric, so here the outputs take the lanes."""
    for p in range(0, out.shape[1], STRIP):
        _add_product(weights, used, inputs, out, p)


def product(inputs: Sequence[np.ndarray], weights: np.ndarray) -> np.ndarray:
    """Return on (..., output) some groups of inputs on (input, ...) times weights."""
    grid, outputs = inputs[0].shape[1:], weights.shape[1]
    count = math.prod(grid)
    out = aligned((count + -count % _UNITS, outputs + -outputs % STRIP))
    joined, padded = np.empty((len(weights), len(out)), np.float32), aligned((len(weights), out.shape[1]))
    np.concatenate(inputs, out=joined[:, :count].reshape(len(weights), *grid))
    joined[:, count:], padded[:, :outputs], padded[:, outputs:], out[:] = 0, weights, 0, 0
    _multiply(joined, np.arange(len(weights), dtype=np.uint32), padded, out)
    return out[:count, :outputs].reshape(*grid, outputs)
