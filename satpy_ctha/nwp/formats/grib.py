"""Index GRIB 1 and 2 files, and decode single messages with ecCodes."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from os.path import getsize
from typing import Any

import eccodes
import numpy as np

from satpy_ctha.errors import InputError
from satpy_ctha.nwp import grids
from satpy_ctha.nwp.fields import SURFACE, Field, Gather, Level, hybrid_levels, isobaric
from satpy_ctha.nwp.formats.files import File
from satpy_ctha.nwp.formats.grib_headers import ECMWF, NCEP, Header, read_message, scan
from satpy_ctha.nwp.thermodynamics import Saturation
from satpy_ctha.nwp.units import conversion
from satpy_ctha.nwp.variables import AT_SURFACE, ON_LEVELS, OPTIONAL

_GFS_PROCESSES = (77, 80, 81, 82, 96, 98, 107)  # NCEP's global analyses, forecasts and ensemble
_MISSING = 2.0**100  # exact in float32


@dataclass(frozen=True)
class GribSource:
    """A GRIB file. A field's address holds the byte spans of each level's message."""

    file: File

    @property
    def name(self) -> str:
        """Return the name for messages."""
        return self.file.name

    @contextmanager
    def open(self) -> Iterator[Gather]:
        """Open the file, to decode one message at a time."""
        with self.file.on_disk() as path, open(path, "rb") as stream:

            def gather(field: Field, positions: list[int], index: np.ndarray) -> Iterator[np.ndarray]:
                for position in positions:
                    with _handle(read_message(stream, field.address[position]), self.name) as handle:
                        corners = _values(handle, field.grid.size, self.name).take(index).astype(np.float32)
                    corners[corners == _MISSING] = np.nan
                    yield corners

            yield gather


def index(file: File, path: str) -> list[Field]:
    """Return the usable fields of a GRIB file, whose content is at `path`."""
    groups: dict[tuple, dict[Level, Header]] = defaultdict(dict)
    with open(path, "rb") as stream:
        try:
            for header in scan(stream, getsize(path)):
                if placed := _place(header):
                    variable, level = placed
                    key = (variable, header.parameter, header.level_type, header.time, header.run, header.member)
                    groups[*key, header.grid].setdefault(level, header)
        except (ValueError, OverflowError) as error:
            raise InputError(f"{file.name}: cannot read this GRIB file: {error}") from error
        except LookupError as error:
            raise InputError(f"{file.name}: cannot read this GRIB file: a message is damaged") from error
        source, fields = GribSource(file), []
        known: dict[bytes, tuple[grids.Grid, bool]] = {}
        for (variable, *_), headers in groups.items():
            header = next(iter(headers.values()))
            if header.grid not in known:
                try:
                    with _handle(read_message(stream, header.spans), file.name) as handle:
                        known[header.grid] = _grid(handle, file.name), bool(_get(handle, "uvRelativeToGrid", 0))
                except InputError:
                    if variable in OPTIONAL:
                        continue
                    raise
            grid, grid_relative = known[header.grid]
            fields.append(
                Field(
                    variable,
                    header.time,
                    tuple(headers),
                    grid,
                    source,
                    tuple(each.spans for each in headers.values()),
                    conversion(variable, header.parameter.units) or (1.0, 0.0),
                    model_levels=header.level_type != "isobaric",
                    run=header.run,
                    member=header.member,
                    saturation=_saturation(header),
                    grid_relative=grid_relative,
                )
            )
    return fields


def _place(header: Header) -> tuple[str, Level] | None:
    """Return the variable that a message holds, and its level."""
    variable, level_type = header.parameter.variable, header.level_type
    if variable not in ON_LEVELS:
        return variable, SURFACE
    if level_type == "surface":
        return (AT_SURFACE[variable], SURFACE) if variable in AT_SURFACE else None
    if level_type == "sea":
        return ("sea_level_pressure", SURFACE) if variable == "pressure" else None
    if level_type == "above":
        return ("screen_temperature", SURFACE) if variable == "temperature" and header.level <= 2 else None
    if header.level <= 0:
        return None
    if level_type == "isobaric":
        return variable, isobaric(header.level)
    if level_type == "sigma":
        return variable, Level(b=header.level)
    levels = _hybrid_levels(header.coefficients)
    if header.level > len(levels):
        return variable, Level(number=int(header.level))
    if variable == "height":  # ECMWF files its orography under model level 1; the other heights follow from it
        return ("surface_height", SURFACE) if header.level == 1 and header.centre == ECMWF else None
    return variable, levels[int(header.level) - 1]


@lru_cache(maxsize=4)
def _hybrid_levels(coefficients: bytes) -> list[Level]:
    values = np.frombuffer(coefficients, ">f4").astype(float)
    return hybrid_levels(*values.reshape(2, -1)) if values.size >= 8 and values.size % 2 == 0 else []


def _saturation(header: Header) -> Saturation:
    if header.centre == NCEP and header.process in _GFS_PROCESSES:
        return Saturation.GFS
    return Saturation.ECMWF if header.centre == ECMWF else Saturation.WATER


@contextmanager
def _handle(message: bytes, name: str) -> Iterator[Any]:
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


def _values(handle: Any, size: int, name: str) -> np.ndarray:
    if eccodes.codes_get_size(handle, "values") != size:
        raise InputError(f"{name}: a message is damaged: its values do not match its grid")
    eccodes.codes_set_double(handle, "missingValue", _MISSING)
    values = eccodes.codes_get_values(handle)
    if _get(handle, "alternativeRowScanning", 0):
        rows = values.reshape(-1, int(_get(handle, "Ni")))
        rows[1::2] = rows[1::2, ::-1]
    return values


def _get(handle: Any, key: str, default: float | None = None) -> float:
    if default is not None and not eccodes.codes_is_defined(handle, key):
        return default
    return eccodes.codes_get_double(handle, key)


def _grid(handle: Any, name: str) -> grids.Grid:
    kind = eccodes.codes_get_string(handle, "gridType")
    if kind.endswith("sh"):
        raise InputError(f"{name}: the fields are spherical harmonics; retrieve them on a grid")
    if _get(handle, "numberOfDataPoints") > grids.MAX_GRID_POINTS:
        raise InputError(f"{name}: the grid has more than the limit of {grids.MAX_GRID_POINTS:,} points")
    if kind in ("regular_ll", "regular_gg", "rotated_ll"):
        return _longitude_latitude_grid(handle, kind)
    if kind in ("lambert", "polar_stereographic", "mercator"):
        return _projected_grid(handle, kind)
    if kind in ("reduced_ll", "unknown_PLPresent"):
        return _thinned_grid(handle)
    try:
        longitude, latitude = (eccodes.codes_get_double_array(handle, key) for key in ("longitudes", "latitudes"))
    except eccodes.CodesInternalError as error:
        raise InputError(f"{name}: the file lacks the positions of its grid ({kind}); regrid it") from error
    return grids.from_positions(longitude, latitude, int(_get(handle, "Nx", 0)) if "reduced" not in kind else 0)


def _corners(handle: Any) -> tuple[float, float, float, float]:
    """Return the first and last longitude, unwrapped in the order of scanning, and the first and last latitude."""
    first, last, first_latitude, last_latitude = (
        _get(handle, f"{axis}Of{end}GridPointInDegrees")
        for axis in ("longitude", "latitude")
        for end in ("First", "Last")
    )
    direction = -1 if _get(handle, "iScansNegatively", 0) else 1
    return first, first + direction * ((direction * (last - first)) % 360 or 360), first_latitude, last_latitude


def _longitude_latitude_grid(handle: Any, kind: str) -> grids.Grid:
    first, last, first_latitude, last_latitude = _corners(handle)
    x = np.linspace(first, last, int(_get(handle, "Ni")))
    y = np.linspace(first_latitude, last_latitude, int(_get(handle, "Nj")))
    if x.size * y.size == 1:
        return grids.Station(first, first_latitude)
    crs = None
    if kind == "regular_gg":
        y = np.sort(eccodes.codes_get_double_array(handle, "distinctLatitudes"))[:: 1 if y[-1] > y[0] else -1]
    elif kind == "rotated_ll":
        crs = grids.rotated_pole(
            *(_get(handle, f"{axis}OfSouthernPoleInDegrees") for axis in ("longitude", "latitude"))
        )
    return grids.ProductGrid(x, y, crs, bool(_get(handle, "jPointsAreConsecutive", 0)))


def _projected_grid(handle: Any, kind: str) -> grids.Grid:
    if _get(handle, "earthIsOblate", 0):
        crs = f"+a={_get(handle, 'earthMajorAxisInMetres')} +b={_get(handle, 'earthMinorAxisInMetres')}"
    else:
        crs = f"+R={_get(handle, 'radius')}"
    first = [_get(handle, f"{axis}OfFirstGridPointInDegrees") for axis in ("longitude", "latitude")]
    steps = ("DxInMetres", "DyInMetres")
    if kind == "lambert":
        parallel = _get(handle, "Latin1InDegrees")
        crs += f" +proj=lcc +lat_0={parallel} +lat_1={parallel} +lat_2={_get(handle, 'Latin2InDegrees')}"
        crs += f" +lon_0={_get(handle, 'LoVInDegrees')}"
    elif kind == "polar_stereographic":
        pole = -1 if _get(handle, "southPoleOnProjectionPlane") else 1
        crs += f" +proj=stere +lat_0={90 * pole} +lat_ts={pole * abs(_get(handle, 'LaDInDegrees'))}"
        crs += f" +lon_0={_get(handle, 'orientationOfTheGridInDegrees')}"
    else:
        crs += f" +proj=merc +lat_ts={_get(handle, 'LaDInDegrees')} +lon_0={np.mean(_corners(handle)[:2])}"
        steps = ("DiInMetres", "DjInMetres")
    x0, y0 = grids.project(crs, *first)
    dx = _get(handle, steps[0]) * (-1 if _get(handle, "iScansNegatively") else 1)
    dy = _get(handle, steps[1]) * (1 if _get(handle, "jScansPositively") else -1)
    x, y = x0 + dx * np.arange(_get(handle, "Ni")), y0 + dy * np.arange(_get(handle, "Nj"))
    return grids.ProductGrid(x, y, crs, bool(_get(handle, "jPointsAreConsecutive", 0)))


def _thinned_grid(handle: Any) -> grids.Grid:
    """Place rows that each span the same longitudes, as in the WAFS octants, which ecCodes cannot do."""
    first, last, first_latitude, last_latitude = _corners(handle)
    count = eccodes.codes_get_long_array(handle, "pl")
    wraps = last - first + 360 / count.max() > 359.99
    step = 360 / np.maximum(count, 1) if wraps else (last - first) / np.maximum(count - 1, 1)
    latitude = np.linspace(first_latitude, last_latitude, count.size)
    return grids.ReducedGrid(latitude, count, np.full(count.size, first), step)
