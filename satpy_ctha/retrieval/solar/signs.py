"""How each band that holds sunlight departs from what clear sky would show, pixel by pixel."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from satpy_ctha._numerics.gathering import Table
from satpy_ctha._numerics.pixels import Pixels
from satpy_ctha.radiance import Channel
from satpy_ctha.retrieval.imager import SolarBand
from satpy_ctha.retrieval.solar.sign import Sign, SignSource
from satpy_ctha.retrieval.solar.sunlight import ByDay, ByNight, Reflected, Sunlight

_REFLECTANCES, _TEMPERATURES = (-5.0, 250.0), (150.0, 420.0)  # %, K; anything else is a fill value


class _Wanted(NamedTuple):
    band: SolarBand
    image: np.ndarray
    rows: slice
    """Where its terms lie in the table."""


def _reflected(percent: np.ndarray, expected: Reflected) -> Sign:
    return Sign(percent * expected.gain - expected.clear, expected.precision, expected.ground)


def _by_night(measured: np.ndarray, window: np.ndarray, expected: ByNight) -> Sign:
    noise = np.exp((280 - window) * (1 / 19)) * 0.1  # K; cold scenes leave little radiance
    precision = expected.fading / np.sqrt(expected.variance + noise**2)
    return Sign(measured - (window + expected.over_window), precision, expected.ground)


def _by_day(measured: np.ndarray, window: np.ndarray, expected: ByDay, channel: Channel) -> Sign:
    unlit = window + expected.over_window
    emitted = channel.radiance(unlit)
    precision = expected.fading / np.sqrt(expected.variance + (emitted * expected.thermal_doubt / unlit**2) ** 2)
    excess = (channel.radiance(measured) - emitted) * expected.per_radiance - expected.ground
    return Sign(excess, precision, np.minimum(expected.ground, 0.8))


def _signs_at(
    wanted: Mapping[str, _Wanted], table: Table, window: np.ndarray, land: np.ndarray, pixels: Pixels
) -> dict[str, Sign]:
    index, found = pixels.flat(land.shape[1]), {}
    terms, window = table.at(pixels, land.take(index)), window.take(index)
    for name, (band, image, rows) in wanted.items():
        measured, (least, greatest) = image.take(index), _TEMPERATURES if band.channel else _REFLECTANCES
        measured[~((measured > least) & (measured < greatest))] = np.nan
        if band.channel is None:
            sign = _reflected(measured, Reflected(*terms[rows]))
        elif name == "shortwave_by_night":
            sign = _by_night(measured, window, ByNight(*terms[rows]))
        else:
            sign = _by_day(measured, window, ByDay(*terms[rows]), band.channel)
        unknown = np.flatnonzero(~np.isfinite(sign.excess * sign.precision))
        for values in sign:
            values[unknown] = 0
        found[name] = sign
    return found


def signs_of(
    light: Sunlight, images: Mapping[SolarBand, np.ndarray], window: np.ndarray, land: np.ndarray, step: int
) -> SignSource:
    """Return the signs of images in % or, at 3.9 um, in K. The fine grid has a point every ``step`` pixels."""
    wanted: dict[str, _Wanted] = {}
    terms: list[np.ndarray] = []
    for band, image in images.items():
        for name, own in light.expected(band).items():
            wanted[name] = _Wanted(band, image, slice(len(terms), len(terms) + len(own)))
            terms += own
    if not wanted:
        return SignSource()
    table = Table.of_images(np.array(np.broadcast_arrays(*terms), np.float32), step)
    return SignSource(tuple(wanted), partial(_signs_at, wanted, table, window, land))
