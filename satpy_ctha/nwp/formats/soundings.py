"""Index radiosonde files: tables such as the University of Wyoming's, and NOAA's IGRA2."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from os.path import getsize

import numpy as np

from satpy_ctha.errors import InputError
from satpy_ctha.nwp.fields import SURFACE, Field, Gather, isobaric
from satpy_ctha.nwp.formats.files import File, read_head
from satpy_ctha.nwp.formats.sounding_text import Ascent, read_ascents
from satpy_ctha.nwp.grids import Station

MAX_TEXT_BYTES = 32 * 2**20


@dataclass(frozen=True, eq=False)
class AscentSource:
    """One ascent, small enough to keep in memory. A field's address is the name of its variable."""

    file: File
    number: int
    values: dict[str, np.ndarray] = field(repr=False)

    @property
    def name(self) -> str:
        """Return the name for messages."""
        return self.file.name

    @contextmanager
    def open(self) -> Iterator[Gather]:
        """Give access to the values."""
        yield lambda field, positions, index: (np.full(index.shape, self.values[field.address][at]) for at in positions)


def index(file: File, path: str) -> list[Field] | None:
    """Return the fields of every ascent in a text file whose content is at `path`, or None if it holds none."""
    head = read_head(path)
    encoding = text_encoding(head)
    if "\0" in head.decode(encoding, "replace"):
        return None
    if getsize(path) > MAX_TEXT_BYTES:
        raise InputError(
            f"{file.name}: not GRIB or netCDF, and larger than the limit of {MAX_TEXT_BYTES >> 20} MiB for radiosonde "
            "text; cut out the ascents that you need"
        )
    with open(path, encoding=encoding, errors="replace") as stream:
        lines = stream.read().split("\n")
    try:
        ascents = read_ascents(lines)
    except ValueError as error:
        raise InputError(f"{file.name}: {error}") from error
    return (
        [each for number, ascent in enumerate(ascents) for each in _fields(ascent, file, number)] if ascents else None
    )


def text_encoding(head: bytes) -> str:
    """Return the encoding. Any code page will do as UTF-8, as no letter outside ASCII carries meaning."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for name, zeros, letters in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if zeros.count(0) > 0.9 * len(zeros) and 0 not in letters:
            return name
    return "utf-8-sig"


def _fields(ascent: Ascent, file: File, number: int) -> Iterator[Field]:
    """Yield each variable on the levels where it was measured. Rows under the station have no temperature."""
    pressure = ascent.values["pressure"]
    measured = (pressure > 0) & ~np.isnan(ascent.values["temperature"])
    if not measured.any():
        return
    ground = pressure[measured].max()
    source = AscentSource(file, number, {"surface_pressure": np.array([ground], np.float32)})
    station = Station(ascent.longitude, ascent.latitude)
    yield Field("surface_pressure", ascent.time, (SURFACE,), station, source, "surface_pressure")
    for variable, values in ascent.values.items():
        rows = np.flatnonzero((pressure > 0) & (pressure <= ground) & ~np.isnan(values))
        unique, first = np.unique(pressure[rows], return_index=True)  # a level may be reported twice
        if variable != "pressure" and rows.size:
            source.values[variable] = values[rows[first]].astype(np.float32)
            yield Field(variable, ascent.time, tuple(map(isobaric, unique.tolist())), station, source, variable)
