"""Index GRIB 1 and 2 files: which variable and level each message holds."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from os.path import getsize

import numpy as np

from satpy_ctha.errors import InputError
from satpy_ctha.nwp import grids
from satpy_ctha.nwp.fields import SURFACE, Field, Gather, Level, hybrid_levels, isobaric
from satpy_ctha.nwp.formats.files import File
from satpy_ctha.nwp.formats.grib_headers import ECMWF, HARMONIE_TABLE, NCEP, Header, read_message, scan
from satpy_ctha.nwp.formats.grib_messages import MISSING, decoded, grid_of, number, values_of
from satpy_ctha.nwp.thermodynamics import Saturation
from satpy_ctha.nwp.units import conversion
from satpy_ctha.nwp.variables import AT_SURFACE, BY_GRIB2, ON_LEVELS, OPTIONAL, SNOWS

_GFS_PROCESSES = (77, 80, 81, 82, 96, 98, 107)  # NCEP's global analyses, forecasts and ensemble
_HIGHEST_GROUND = 10_000.0  # m
_SINGLE_LEVELS = (
    "surface",
    "sea",
    "above",
    "hybrid",
    "isobaric",
    "sigma",
    "numbered",
)  # where surface fields are filed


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
                    with decoded(read_message(stream, field.address[position]), self.name) as handle:
                        corners = values_of(handle, field.grid.size, self.name).take(index).astype(np.float32)
                    corners[corners == MISSING] = np.nan
                    yield corners

            yield gather


def index(file: File, path: str) -> list[Field]:
    """Return the usable fields of a GRIB file, whose content is at `path`."""
    groups: dict[tuple, dict[Level, Header]] = defaultdict(dict)
    with open(path, "rb") as stream:

        def largest(header: Header) -> float:
            with decoded(read_message(stream, header.spans), file.name) as handle:
                return number(handle, "max")

        try:
            for header in scan(stream, getsize(path)):
                if placed := _place(header, largest):
                    variable, level = placed
                    key = (variable, header.parameter, header.level_type, header.time, header.run, header.member)
                    groups[*key, header.grid, level.kind, header.is_layer].setdefault(level, header)
        except InputError:
            raise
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
                    with decoded(read_message(stream, header.spans), file.name) as handle:
                        known[header.grid] = grid_of(handle, file.name), bool(number(handle, "uvRelativeToGrid", 0))
                except InputError:
                    if variable in OPTIONAL:
                        continue
                    raise
            grid, grid_relative = known[header.grid]
            units = header.parameter.units
            if variable == "relative_humidity" and header.table == HARMONIE_TABLE:  # some sites write a fraction
                units = "1" if max(map(largest, headers.values())) <= 1.5 else units
            fields.append(
                Field(
                    variable,
                    header.time,
                    tuple(headers),
                    grid,
                    source,
                    tuple(each.spans for each in headers.values()),
                    conversion(variable, units) or (1.0, 0.0),
                    model_levels=header.level_type != "isobaric",
                    run=header.run,
                    member=header.member,
                    saturation=_saturation(header),
                    grid_relative=grid_relative,
                    layers=header.is_layer,
                )
            )
    return fields


def _place(header: Header, largest: Callable[[Header], float]) -> tuple[str, Level] | None:
    """Return the variable that a message holds, and its level. `largest` decodes a message's largest value."""
    variable, level_type = header.parameter.variable, header.level_type
    is_harmonie = header.table == HARMONIE_TABLE
    if variable not in ON_LEVELS:
        is_doubtful = is_harmonie and variable in SNOWS  # its sites differ on the units
        return (variable, SURFACE) if level_type in _SINGLE_LEVELS and not is_doubtful else None
    if level_type == "surface" or (level_type == "above" and header.level == 0):
        return (AT_SURFACE[variable], SURFACE) if variable in AT_SURFACE else None
    if level_type == "sea" or (level_type == "altitude" and header.level == 0):
        return ("sea_level_pressure", SURFACE) if variable == "pressure" else None
    if level_type == "above" and header.level <= 2:
        return ("screen_temperature", SURFACE) if variable == "temperature" else None
    if header.level <= 0:
        return None
    if level_type == "isobaric":
        return variable, isobaric(header.level)
    if level_type == "sigma":
        return variable, Level(b=header.level)
    if level_type not in ("hybrid", "numbered"):
        return variable, Level(number=header.level, scale=level_type)
    levels = _hybrid_levels(header.coefficients)
    if header.level > len(levels):
        return variable, Level(number=header.level)
    if variable == "height" and header.parameter is BY_GRIB2[0, 3, 6]:  # which may be that of the half levels
        return None
    if variable == "height" and header.level == 1 and header.centre == ECMWF:
        # ECMWF files its orography under model level 1, unless the geopotential was computed for every level.
        scale = (conversion("height", header.parameter.units) or (1.0, 0.0))[0]
        if largest(header) * scale < _HIGHEST_GROUND:
            return "surface_height", SURFACE
    level = levels[int(header.level) - 1]
    return None if level == SURFACE else (variable, level)


@lru_cache(maxsize=4)
def _hybrid_levels(coefficients: bytes) -> list[Level]:
    """Return no levels if the numbers are no table of a and b: COSMO and others keep their own there."""
    values = np.frombuffer(coefficients, ">f4").astype(float)
    if values.size < 8 or values.size % 2:
        return []
    a, b = values.reshape(2, -1)
    steps = np.diff(b)
    is_table = 0 <= b.min() < 0.05 and b.max() <= 1.001 and ((steps >= 0).all() or (steps <= 0).all())
    return hybrid_levels(a, b) if is_table else []


def _saturation(header: Header) -> Saturation:
    if header.centre == NCEP and header.process in _GFS_PROCESSES:
        return Saturation.GFS
    return Saturation.ECMWF if header.centre == ECMWF else Saturation.WATER
