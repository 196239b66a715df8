"""Thermal radiance through layers that scatter: six discrete ordinates, delta-M scaled, solved by iteration.

Each lane is a channel. The line of sight is a further direction with no weight in the quadrature. The phase function
is Henyey and Greenstein's, and the Planck radiance is linear in optical depth within a layer.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from satpy_ctha._numerics.jit import inner, leaf
from satpy_ctha._numerics.lanes import LANES, Lanes, aligned, clip, load, splat, store, where_greater

MAX_LAYERS = 192
_ANGLES, _MOMENTS, _ITERATIONS = 4, 6, 4
_DOWN, _UP = 0, 1


class Column(NamedTuple):
    """Layers from the top down, on (layer, lane), and the solver's working arrays."""

    depth: np.ndarray
    """Vertical optical depth of gas and particles."""
    scattering: np.ndarray
    """The part of that which is scattering."""
    asymmetry: np.ndarray
    black: np.ndarray
    """The Planck radiance at each layer's top, and at the last one's bottom."""
    scatters: np.ndarray
    """(layer,): whether any lane does."""
    cosines: np.ndarray
    polynomials: np.ndarray
    """(direction, angle, moment): Legendre's."""
    weights: np.ndarray
    phase: np.ndarray
    """(layer, moment, lane): the scaled albedo times the phase function's moments."""
    transmittance: np.ndarray
    """(layer, angle, lane)."""
    emission: np.ndarray
    """(layer, direction, angle, lane)."""
    intensity: np.ndarray
    """(edge, direction, angle, lane)."""


def new_column(view_cosine: float) -> Column:
    """Return an empty column, seen at this cosine of the zenith angle."""
    nodes, weights = legendre.leggauss(_ANGLES - 1)
    cosines = np.array([*(nodes + 1) / 2, view_cosine])
    polynomials = legendre.legvander(np.stack([-cosines, cosines]), _MOMENTS - 1)

    def room(*shape: int) -> np.ndarray:
        array = aligned((MAX_LAYERS + 1, *shape, LANES))
        array[:] = 0
        return array

    quadrature = (np.ascontiguousarray(a, np.float32) for a in (cosines, polynomials, weights / 4))
    work = room(_MOMENTS), room(_ANGLES), room(2, _ANGLES), room(2, _ANGLES)
    return Column(room(), room(), room(), room(), np.zeros(MAX_LAYERS, bool), *quadrature, *work)


@inner
def _decay(x: Lanes) -> Lanes:
    """Return exp(-x) to within 1e-5."""
    y = clip(x, 0, 60) * 0.125
    root = 1 / (1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120))))))
    root = root * root
    root = root * root
    return root * root


@inner
def _prepare(column: Column, k: int) -> None:
    depth = load(column.depth[k], 0)
    if column.scatters[k]:
        scattering, g = load(column.scattering[k], 0), load(column.asymmetry[k], 0)
        peak = g * g * g * g * g * g  # the share that goes straight on (Wiscombe's delta-M)
        depth = depth - peak * scattering
        albedo, power = scattering / (depth + 1e-12), splat(1)
        for order in range(_MOMENTS):
            store(column.phase[k, order], 0, (2 * order + 1) * albedo * (power - peak))
            power = power * g
    upper, lower = load(column.black[k], 0), load(column.black[k + 1], 0)
    for angle in range(_ANGLES):
        path = depth * (np.float32(1) / column.cosines[angle])
        passed = _decay(path)
        mean = where_greater(path, 0.05, (1 - passed) / path, 1 - path * (0.5 - path * (1 / 6)))
        store(column.transmittance[k, angle], 0, passed)
        store(column.emission[k, _DOWN, angle], 0, lower * (1 - mean) + upper * (mean - passed))
        store(column.emission[k, _UP, angle], 0, upper * (1 - mean) + lower * (mean - passed))
        store(column.intensity[k, _UP, angle], 0, upper)  # the first guess
        store(column.intensity[k + 1, _UP, angle], 0, lower)
        own = load(column.emission[k, _DOWN, angle], 0)
        store(column.intensity[k + 1, _DOWN, angle], 0, load(column.intensity[k, _DOWN, angle], 0) * passed + own)


@inner
def _excess(column: Column, k: int, angle: int) -> tuple[Lanes, Lanes]:
    """Return the even and odd parts of a layer's mean departure from Planck's radiance, with the angle's weight."""
    intensity, weight = column.intensity, 0.5 * column.weights[angle]
    up = load(intensity[k, _UP, angle], 0) + load(intensity[k + 1, _UP, angle], 0)
    down = load(intensity[k, _DOWN, angle], 0) + load(intensity[k + 1, _DOWN, angle], 0)
    black = load(column.black[k], 0) + load(column.black[k + 1], 0)
    return weight * (up + down - 2 * black), weight * (up - down)


@inner
def _scattered(column: Column, k: int, direction: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Return what scattering adds to a layer's source at each angle."""
    a = b = c = d = splat(0)
    if column.scatters[k]:
        first, second, third = _excess(column, k, 0), _excess(column, k, 1), _excess(column, k, 2)
        into, out_of = column.polynomials[direction], column.polynomials[_UP]
        for order in range(_MOMENTS):
            x, y, z = (first[1], second[1], third[1]) if order % 2 else (first[0], second[0], third[0])
            moment = (x * out_of[0, order] + y * out_of[1, order] + z * out_of[2, order]) * load(
                column.phase[k, order], 0
            )
            a, b = a + moment * into[0, order], b + moment * into[1, order]
            c, d = c + moment * into[2, order], d + moment * into[3, order]
    return a, b, c, d


@inner
def _cross(column: Column, k: int, direction: int) -> None:
    """Carry the intensity through a layer."""
    entry, leaving = (k, k + 1) if direction == _DOWN else (k + 1, k)
    sources = _scattered(column, k, direction)
    for angle in range(_ANGLES):
        passed = load(column.transmittance[k, angle], 0)
        added = load(column.emission[k, direction, angle], 0) + sources[angle] * (1 - passed)
        store(
            column.intensity[leaving, direction, angle],
            0,
            load(column.intensity[entry, direction, angle], 0) * passed + added,
        )


@leaf
def solve(column: Column, layers: int, ground: np.ndarray, emissivity: np.ndarray, out: np.ndarray) -> None:
    """Put the radiance that leaves the top in ``out``. The ground has Planck radiance ``ground``, and is a mirror."""
    highest = layers
    for k in range(layers):
        _prepare(column, k)
        if column.scatters[k]:
            highest = min(highest, k)
    for iteration in range(_ITERATIONS if highest < layers else 1):
        if iteration:
            for k in range(highest, layers):
                _cross(column, k, _DOWN)
        for angle in range(_ANGLES):
            sky = load(column.intensity[layers, _DOWN, angle], 0)
            store(column.intensity[layers, _UP, angle], 0, sky + load(emissivity, 0) * (load(ground, 0) - sky))
        for k in range(layers - 1, highest - 1, -1):
            _cross(column, k, _UP)
    for k in range(highest - 1, -1, -1):
        _cross(column, k, _UP)
    store(out, 0, load(column.intensity[0, _UP, _ANGLES - 1], 0))
