"""How each band that holds sunlight departs from what clear sky would show, pixel by pixel.

As in ``pixel_features``, each variable in the kernels stands for ``LANES`` pixels.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from satpy_ctha._numerics.gathering import Table, look_up
from satpy_ctha._numerics.jit import inner, leaf
from satpy_ctha._numerics.lanes import LANES, Lanes, aligned, exp, load, smaller, sqrt, store, where_greater
from satpy_ctha._numerics.pixels import Pixels
from satpy_ctha.radiance.planck import planck_radiance, planck_terms
from satpy_ctha.retrieval.imager import SolarBand
from satpy_ctha.retrieval.solar.sign import SignSource
from satpy_ctha.retrieval.solar.sunlight import ByDay, ByNight, Reflected, Sunlight

_REFLECTED, _BY_NIGHT, _BY_DAY = range(3)
_KINDS = {Reflected: _REFLECTED, ByNight: _BY_NIGHT, ByDay: _BY_DAY}
_REFLECTANCES, _TEMPERATURES = (-5.0, 250.0), (150.0, 420.0)  # %, K; anything else is a fill value
_ROW, _COLUMN, _LAND, _WINDOW, _MEASURED = range(5)


class _Sources(NamedTuple):
    """What a tile's signs are made from. Images are flattened."""

    terms: Table
    signs: np.ndarray
    """(sign, 3): its kind, its image, and where its terms start."""
    planck: np.ndarray
    """The ``planck_terms`` of 3.9 um, if there is that band."""
    columns: int
    land: np.ndarray
    window: np.ndarray
    images: np.ndarray


@inner
def _reflected(percent: Lanes, terms: np.ndarray) -> tuple[Lanes, Lanes, Lanes]:
    """Return a ``Sign``'s fields, from the rows of a ``Reflected``."""
    gain, clear, precision, ground = load(terms, (0, 0)), load(terms, (1, 0)), load(terms, (2, 0)), load(terms, (3, 0))
    return percent * gain - clear, precision, ground


@inner
def _by_night(measured: Lanes, window: Lanes, terms: np.ndarray) -> tuple[Lanes, Lanes, Lanes]:
    """Return a ``Sign``'s fields, from the rows of a ``ByNight``."""
    over_window, fading, variance = load(terms, (0, 0)), load(terms, (1, 0)), load(terms, (2, 0))
    noise = 0.1 * exp((280 - window) / 19)  # K; cold scenes leave little radiance
    return measured - (window + over_window), fading / sqrt(variance + noise * noise), load(terms, (3, 0))


@inner
def _by_day(measured: Lanes, window: Lanes, terms: np.ndarray, planck: np.ndarray) -> tuple[Lanes, Lanes, Lanes]:
    """Return a ``Sign``'s fields, from the rows of a ``ByDay``."""
    over_window, fading, variance = load(terms, (0, 0)), load(terms, (1, 0)), load(terms, (2, 0))
    ground, per_radiance, thermal_doubt = load(terms, (3, 0)), load(terms, (4, 0)), load(terms, (5, 0))
    unlit = window + over_window
    emitted = planck_radiance(planck, 0, unlit)
    doubt = emitted * thermal_doubt / (unlit * unlit)
    excess = (planck_radiance(planck, 0, measured) - emitted) * per_radiance - ground
    return excess, fading / sqrt(variance + doubt * doubt), smaller(ground, 0.8)


@leaf
def _fill(
    sources: _Sources, pixels: Pixels, flat: np.ndarray, rows: np.ndarray, terms: np.ndarray, out: np.ndarray
) -> None:
    """Fill in the signs on (sign, field, pixel). ``flat``, ``rows`` and ``terms`` are room for ``LANES`` pixels."""
    for first in range(0, len(pixels.y), LANES):
        for p in range(LANES):
            y, x = pixels.y[np.uint64(first + p)], pixels.x[np.uint64(first + p)]
            at = flat[p] = np.uint64(y * sources.columns + x)
            rows[_ROW, p], rows[_COLUMN, p] = y, x
            rows[_LAND, p], rows[_WINDOW, p] = sources.land[at], sources.window[at]
        for n in range(len(sources.images)):
            for p in range(LANES):
                rows[_MEASURED + n, p] = sources.images[n, flat[p]]
        land, window = load(rows, (_LAND, 0)), load(rows, (_WINDOW, 0))
        look_up(sources.terms, load(rows, (_ROW, 0)), load(rows, (_COLUMN, 0)), land, terms, 0, 0, False)
        for n in range(len(out)):
            kind, own = sources.signs[n, 0], terms[sources.signs[n, 2] :]
            measured = load(rows, (_MEASURED + sources.signs[n, 1], 0))
            least, greatest = _REFLECTANCES if kind == _REFLECTED else _TEMPERATURES
            measured = where_greater(measured, least, where_greater(greatest, measured, measured, np.nan), np.nan)
            if kind == _REFLECTED:
                excess, precision, ground = _reflected(measured, own)
            elif kind == _BY_NIGHT:
                excess, precision, ground = _by_night(measured, window, own)
            else:
                excess, precision, ground = _by_day(measured, window, own, sources.planck)
            sigmas = abs(excess * precision)  # not finite where anything is missing
            store(out, (n, 0, first), where_greater(np.inf, sigmas, excess, 0))
            store(out, (n, 1, first), where_greater(np.inf, sigmas, precision, 0))
            store(out, (n, 2, first), where_greater(np.inf, sigmas, ground, 0))


def _signs_at(sources: _Sources, pixels: Pixels) -> np.ndarray:
    out = np.empty((len(sources.signs), 3, len(pixels.y)), np.float32)
    rows, terms = aligned((_MEASURED + len(sources.images), LANES)), aligned((sources.terms.width, LANES))
    _fill(sources, pixels, np.empty(LANES, np.uint64), rows, terms, out)
    return out


def signs_of(
    light: Sunlight, bands: Sequence[SolarBand], images: np.ndarray, window: np.ndarray, land: np.ndarray, step: int
) -> SignSource:
    """Return the signs of images on (band, row, column), in % or, at 3.9 um, in K.

    The fine grid has a point every ``step`` pixels.
    """
    signs: dict[str, tuple[int, int, int]] = {}
    terms: list[np.ndarray] = []
    for n, band in enumerate(bands):
        for name, own in light.expected(band).items():
            signs[name] = _KINDS[type(own)], n, len(terms)
            terms += own
    if not signs:
        return SignSource()
    table = Table.of(np.stack(np.broadcast_arrays(*terms), axis=-1, dtype=np.float32), step)
    planck = planck_terms([band.channel for band in bands if band.channel])
    flat = land.ravel(), window.ravel(), images.reshape(len(images), -1)
    sources = _Sources(table, np.array([*signs.values()]), planck, land.shape[1], *flat)
    return SignSource(tuple(signs), partial(_signs_at, sources))
