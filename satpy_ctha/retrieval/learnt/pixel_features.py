"""Each pixel in physical terms: how it departs from clear sky, and from cloud at each level.

No feature belongs to one imager, so the same networks serve them all. A missing channel's features are zero. They are
worked out for ``LANES`` pixels at once, in the rows of a small array, so each variable here stands for that many.
"""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from satpy_ctha._numerics.gathering import Table, look_up
from satpy_ctha._numerics.jit import inner, subroutine
from satpy_ctha._numerics.lanes import LANES, Lanes, clip, larger, load, smaller, splat, sqrt, store, where_greater
from satpy_ctha._numerics.pixels import Pixels
from satpy_ctha.radiance.planck import planck_radiance
from satpy_ctha.retrieval.learnt.node_tables import SHARES, SLOTS, WINDOW_TEMPERATURES
from satpy_ctha.retrieval.solar.sign import SCALES

_SLOTS, _LEVELS = len(SLOTS), len(SHARES)
_WIDTHS = {
    # The groups of features.
    "departures": _SLOTS,  # each channel less its clear sky
    "opaque_misfits": _SLOTS,  # each channel less an opaque cloud that explains the window
    "opaque_heights": 3,  # the lowest and the highest place for that cloud, and the tropopause, in km above the ground
    "misfits": _LEVELS * _SLOTS,  # at each trial level, each channel less a grey cloud that explains the window
    "channels": _SLOTS,  # -1 for each channel that the pixel lacks; and in the window's slot, its temperature
    "ground": 3,  # land, coast, and relief in km
    "neighbours": 3,  # the mean, the least and the greatest of the 3 x 3 window temperatures, less the pixel's own
    **dict.fromkeys(SCALES, 4),  # a sign's excess in sigmas, its size, how well it is known, and the ground's value
    # What they are made from.
    "deficit": 1,  # by how much the window is colder than clear sky, K
    "contrast": 1,  # the window's range within 3 x 3 pixels, K
    "relief": 1,  # m
    "place": 2,  # row and column
    "adjacent": 9,  # the 3 x 3 window temperatures
    "window": 1,  # K
    "other temperatures": _SLOTS - 1,
    "radiance": _SLOTS,
    "gain": _SLOTS,  # K per unit of radiance
    "clear": 2 * _SLOTS,
}
ROWS = {name: range(end - _WIDTHS[name], end) for name, end in zip(_WIDTHS, accumulate(_WIDTHS.values()), strict=True)}
ROW_COUNT, FEATURE_COUNT = sum(_WIDTHS.values()), ROWS["deficit"].start
_DEPARTURES, _OPAQUE, _MISFITS, _CHANNELS, LAND, _NEIGHBOURS = (
    ROWS[name].start for name in ("departures", "opaque_misfits", "misfits", "channels", "ground", "neighbours")
)
_DEFICIT, _CONTRAST, _RELIEF, PLACE, _ADJACENT, _TEMPERATURE, _, _RADIANCE, _GAIN, _CLEAR = (
    rows.start for rows in ROWS.values() if rows.start >= FEATURE_COUNT
)
_COLDEST, _KELVIN_PER_SHEET = float(WINDOW_TEMPERATURES[0]), float(WINDOW_TEMPERATURES[1] - WINDOW_TEMPERATURES[0])
_LEAST_CONTRAST = 3.0  # K; a trial level this near the clear sky implies no emissivity
_MAX_EMISSIVITY = 1.3


class Sources(NamedTuple):
    """What a tile's pixels are described from. Images are flattened."""

    columns: int
    temperatures: np.ndarray
    """(channel, pixel)."""
    framed_window: np.ndarray
    """The window with its edges repeated once."""
    slots: np.ndarray
    planck: np.ndarray
    """(slot, 4): the ``planck_terms``, scaled to give radiances in the node tables' units."""
    land: np.ndarray
    coast: np.ndarray
    relief: np.ndarray
    clear: Table
    overcast: Table
    opaque: Table


class Signs(NamedTuple):
    """Those signs that a tile has."""

    values: np.ndarray
    """(sign, 3, pixel): the fields of a ``Sign``."""
    scales: np.ndarray
    rows: np.ndarray


@inner
def softened(value: Lanes, scale: float) -> Lanes:
    """Return a value in units of ``scale``, growing only as the root beyond it.

    A tenth of a kelvin matters in thin cloud, and tens of kelvin occur in thick cloud.
    """
    return value / sqrt(scale * (scale + abs(value)))


@subroutine
def read_strip(sources: Sources, pixels: Pixels, first: int, index: np.ndarray, rows: np.ndarray) -> None:
    """Copy what the images hold at a strip of ``LANES`` pixels. ``index`` is room for their flat indices."""
    columns = np.uint64(sources.columns)
    for p in range(LANES):
        y, x = np.uint64(pixels.y[first + p]), np.uint64(pixels.x[first + p])
        at = index[p] = y * columns + x
        rows[PLACE, p], rows[PLACE + 1, p] = pixels.y[first + p], pixels.x[first + p]
        rows[LAND, p], rows[LAND + 1, p], rows[_RELIEF, p] = sources.land[at], sources.coast[at], sources.relief[at]
        for down in range(3):
            for across in range(3):
                framed = at + y + y + np.uint64(down * (sources.columns + 2) + across)
                rows[_ADJACENT + 3 * down + across, p] = sources.framed_window[framed]
    for c in range(len(sources.slots)):
        image, out = sources.temperatures[c], rows[_TEMPERATURE + sources.slots[c]]
        for p in range(LANES):
            out[p] = image[index[p]]


@subroutine
def describe_channels(sources: Sources, rows: np.ndarray) -> None:
    """Fill in the departures, the opaque cloud, and which channels there are."""
    y, x, relief = load(rows, (PLACE, 0)), load(rows, (PLACE + 1, 0)), load(rows, (_RELIEF, 0))
    window = load(rows, (_TEMPERATURE, 0))
    look_up(sources.clear, y, x, load(rows, (LAND, 0)), rows, _CLEAR, 0, False)
    look_up(sources.opaque, y, x, (window - _COLDEST) / _KELVIN_PER_SHEET, rows, _OPAQUE, 0, False)
    for slot in range(_SLOTS):
        kelvin = load(rows, (_TEMPERATURE + slot, 0))  # NaN or 0 where there is none
        radiance = where_greater(kelvin, 0, planck_radiance(sources.planck, slot, kelvin), 0)
        gain = where_greater(kelvin, 0, kelvin * kelvin / (sources.planck[slot, 1] * radiance), 0)  # from Wien's law
        clear = load(rows, (_CLEAR + slot, 0)) + load(rows, (_CLEAR + _SLOTS + slot, 0)) * relief
        misfit = where_greater(kelvin, 0, kelvin - window - load(rows, (_OPAQUE + slot, 0)), 0)
        store(rows, (_RADIANCE + slot, 0), radiance)
        store(rows, (_GAIN + slot, 0), gain)
        store(rows, (_CLEAR + slot, 0), clear)
        store(rows, (_DEPARTURES + slot, 0), softened((radiance - clear) * gain, 0.5))
        store(rows, (_OPAQUE + slot, 0), softened(misfit, 0.5))
        store(rows, (_CHANNELS + slot, 0), where_greater(kelvin, 0, 0, -1))
    store(rows, (_CHANNELS, 0), (window - 260) / 20)
    store(rows, (_DEFICIT, 0), (load(rows, (_CLEAR, 0)) - load(rows, (_RADIANCE, 0))) * load(rows, (_GAIN, 0)))
    store(rows, (LAND + 2, 0), relief / 1000)


@subroutine
def describe_misfits(overcast: Table, rows: np.ndarray) -> None:
    """Fill in for each trial level the emissivity that the window implies, and each other channel's misfit."""
    look_up(overcast, load(rows, (PLACE, 0)), load(rows, (PLACE + 1, 0)), splat(0), rows, _MISFITS, 0, False)
    window, clear_window = load(rows, (_RADIANCE, 0)), load(rows, (_CLEAR, 0))
    for first in range(_MISFITS, _MISFITS + _LEVELS * _SLOTS, _SLOTS):
        emissivity = (clear_window - window) / larger(clear_window - load(rows, (first, 0)), _LEAST_CONTRAST)
        emissivity = clip(emissivity, -0.1, _MAX_EMISSIVITY)
        store(rows, (first, 0), softened(10 * emissivity, 0.5))
        for slot in range(1, _SLOTS):
            clear = load(rows, (_CLEAR + slot, 0))
            expected = clear + emissivity * (load(rows, (first + slot, 0)) - clear)
            kelvin = (load(rows, (_RADIANCE + slot, 0)) - expected) * load(rows, (_GAIN + slot, 0))
            store(rows, (first + slot, 0), softened(kelvin, 0.5))


@subroutine
def describe_neighbours(rows: np.ndarray) -> None:
    """Fill in the neighbours and the contrast. A neighbour with no data counts as the pixel itself."""
    window = load(rows, (_TEMPERATURE, 0))
    total = coldest = warmest = splat(0)
    for n in range(9):
        other = load(rows, (_ADJACENT + n, 0))
        step = where_greater(other, 0, other - window, 0)
        total, coldest, warmest = total + step, smaller(step, coldest), larger(step, warmest)
    store(rows, (_NEIGHBOURS, 0), softened(total / 9, 0.3))
    store(rows, (_NEIGHBOURS + 1, 0), softened(coldest, 0.3))
    store(rows, (_NEIGHBOURS + 2, 0), softened(warmest, 0.3))
    store(rows, (_CONTRAST, 0), warmest - coldest)


@subroutine
def describe_signs(signs: Signs, first: int, rows: np.ndarray) -> None:
    """Fill in the signs, whose features all fade with their precision."""
    for n in range(len(signs.rows)):
        excess, ground = load(signs.values, (n, 0, first)), load(signs.values, (n, 2, first))
        precision, scale, row = load(signs.values, (n, 1, first)), signs.scales[n], signs.rows[n]
        known = precision * scale / (1 + precision * scale)
        store(rows, (row, 0), softened(excess * precision, 1.0))
        store(rows, (row + 1, 0), softened(known * excess / scale, 1.0))
        store(rows, (row + 2, 0), softened(4 * known, 1.0))
        store(rows, (row + 3, 0), softened(known * ground / scale, 1.0))
