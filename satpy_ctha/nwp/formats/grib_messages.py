"""Decode single GRIB messages with ecCodes: their values and their grid."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import eccodes
import numpy as np

from satpy_ctha.errors import InputError
from satpy_ctha.nwp import grids

MISSING = 2.0**100  # exact in float32


@contextmanager
def decoded(message: bytes, name: str) -> Iterator[Any]:
    """Yield the handle of a message from the file `name`."""
    if not (message.startswith(b"GRIB") and message.endswith(b"7777")):
        raise InputError(f"{name}: the file has changed since it was opened")
    try:
        handle = eccodes.codes_new_from_message(message)
        try:
            yield handle
        finally:
            eccodes.codes_release(handle)
    except eccodes.CodesInternalError as error:
        raise InputError(f"{name}: ecCodes cannot decode a message: {error}") from error


def values_of(handle: Any, size: int, name: str) -> np.ndarray:
    """Return the values in the order of the grid, with MISSING where there are none."""
    if eccodes.codes_get_size(handle, "values") != size:
        raise InputError(f"{name}: a message is damaged: its values do not match its grid")
    eccodes.codes_set_double(handle, "missingValue", MISSING)
    values = eccodes.codes_get_values(handle)
    if number(handle, "alternativeRowScanning", 0):
        rows = values.reshape(-1, int(number(handle, "Ni")))
        rows[1::2] = rows[1::2, ::-1]
    return values


def number(handle: Any, key: str, default: float | None = None) -> float:
    """Return a key as a number."""
    if default is not None and not eccodes.codes_is_defined(handle, key):
        return default
    return eccodes.codes_get_double(handle, key)


def grid_of(handle: Any, name: str) -> grids.Grid:
    """Return the grid."""
    kind = eccodes.codes_get_string(handle, "gridType")
    if kind.endswith("sh"):
        raise InputError(f"{name}: the fields are spherical harmonics; retrieve them on a grid")
    if number(handle, "numberOfDataPoints") > grids.MAX_GRID_POINTS:
        raise InputError(f"{name}: the grid has more than the limit of {grids.MAX_GRID_POINTS:,} points")
    if kind in ("regular_ll", "regular_gg", "rotated_ll"):
        return _longitude_latitude_grid(handle, kind)
    if kind in ("lambert", "polar_stereographic", "mercator"):
        return _projected_grid(handle, kind)
    if kind in ("reduced_ll", "unknown_PLPresent"):
        return _thinned_grid(handle)
    size = int(number(handle, "numberOfDataPoints"))
    if kind == "unstructured_grid":
        return grids.Unplaced(size, eccodes.codes_get_string(handle, "uuidOfHGrid"))
    try:
        longitude, latitude = (eccodes.codes_get_double_array(handle, key) for key in ("longitudes", "latitudes"))
    except eccodes.CodesInternalError:
        return grids.Unplaced(size)
    return grids.from_positions(longitude, latitude, int(number(handle, "Nx", 0)) if "reduced" not in kind else 0)


def _corners(handle: Any) -> tuple[float, float, float, float]:
    """Return the first and last longitude, unwrapped in the order of scanning, and the first and last latitude."""
    first, last, first_latitude, last_latitude = (
        number(handle, f"{axis}Of{end}GridPointInDegrees")
        for axis in ("longitude", "latitude")
        for end in ("First", "Last")
    )
    direction = -1 if number(handle, "iScansNegatively", 0) else 1
    return first, first + direction * ((direction * (last - first)) % 360 or 360), first_latitude, last_latitude


def _longitude_latitude_grid(handle: Any, kind: str) -> grids.Grid:
    first, last, first_latitude, last_latitude = _corners(handle)
    x = np.linspace(first, last, int(number(handle, "Ni")))
    y = np.linspace(first_latitude, last_latitude, int(number(handle, "Nj")))
    if x.size * y.size == 1:
        return grids.Station(first, first_latitude)
    crs = None
    if kind == "regular_gg":
        y = np.sort(eccodes.codes_get_double_array(handle, "distinctLatitudes"))[:: 1 if y[-1] > y[0] else -1]
    elif kind == "rotated_ll":
        longitude, latitude = (number(handle, f"{axis}OfSouthernPoleInDegrees") for axis in ("longitude", "latitude"))
        crs = grids.rotated_pole(longitude, latitude, number(handle, "angleOfRotationInDegrees", 0))
    return grids.ProductGrid(x, y, crs, bool(number(handle, "jPointsAreConsecutive", 0)))


def _projected_grid(handle: Any, kind: str) -> grids.Grid:
    if number(handle, "earthIsOblate", 0):
        crs = f"+a={number(handle, 'earthMajorAxisInMetres')} +b={number(handle, 'earthMinorAxisInMetres')}"
    else:
        crs = f"+R={number(handle, 'radius')}"
    first = [number(handle, f"{axis}OfFirstGridPointInDegrees") for axis in ("longitude", "latitude")]
    steps = ("DxInMetres", "DyInMetres")
    if kind == "lambert":
        parallel = number(handle, "Latin1InDegrees")
        crs += f" +proj=lcc +lat_0={parallel} +lat_1={parallel} +lat_2={number(handle, 'Latin2InDegrees')}"
        crs += f" +lon_0={number(handle, 'LoVInDegrees')}"
    elif kind == "polar_stereographic":
        pole = -1 if number(handle, "southPoleOnProjectionPlane") else 1
        crs += f" +proj=stere +lat_0={90 * pole} +lat_ts={pole * abs(number(handle, 'LaDInDegrees'))}"
        crs += f" +lon_0={number(handle, 'orientationOfTheGridInDegrees')}"
    else:
        crs += f" +proj=merc +lat_ts={number(handle, 'LaDInDegrees')} +lon_0={np.mean(_corners(handle)[:2])}"
        steps = ("DiInMetres", "DjInMetres")
    x0, y0 = grids.project(crs, *first)
    dx = number(handle, steps[0]) * (-1 if number(handle, "iScansNegatively") else 1)
    dy = number(handle, steps[1]) * (1 if number(handle, "jScansPositively") else -1)
    x, y = x0 + dx * np.arange(number(handle, "Ni")), y0 + dy * np.arange(number(handle, "Nj"))
    return grids.ProductGrid(x, y, crs, bool(number(handle, "jPointsAreConsecutive", 0)))


def _thinned_grid(handle: Any) -> grids.Grid:
    """Place rows that each span the same longitudes, as in the WAFS octants, which ecCodes cannot do."""
    first, last, first_latitude, last_latitude = _corners(handle)
    count = eccodes.codes_get_long_array(handle, "pl")
    wraps = last - first + 360 / count.max() > 359.99
    step = 360 / np.maximum(count, 1) if wraps else (last - first) / np.maximum(count - 1, 1)
    latitude = np.linspace(first_latitude, last_latitude, count.size)
    return grids.ReducedGrid(latitude, count, np.full(count.size, first), step)
