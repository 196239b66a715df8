"""A user's own table of times, places and heights, read as tracer tables are."""

import re
from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from satpy_ctha.analysis import tracer_columns
from satpy_ctha.analysis.tables import Layout, read_cells
from satpy_ctha.analysis.validation.references.base import Profiles, Track
from satpy_ctha.analysis.validation.references.files import File
from satpy_ctha.analysis.validation.references.layers import Layers
from satpy_ctha.analysis.validation.references.table_times import parse_times
from satpy_ctha.errors import InputError

# Titles in lower case, without unit, spaces or punctuation.
_TITLES = {
    "time": r"(time|datetime|timestamp)(utc)?",
    "date": r"date",
    "height": r"(height|cloudtopheight|cth)(?P<unit>m|km|ft)?",
    "optical_depth": r"opticaldepth|opticalthickness",
    "layers": r"layers",
}
_PLACE = ("time", "longitude", "latitude")
_METRES = {"km": 1000.0, "ft": 0.3048} | dict.fromkeys(("", "m", "masl", "mamsl", "mmsl", "metres", "meters"), 1.0)
_LIMITS = {"height": (-500, 30000), "optical_depth": (0, 1000), "layers": (0, 100)}
_THOUSANDS = re.compile(r"[1-9]\d?([.,' ])\d{3}([.,]\d*)?")
_HIGHEST_IN_KM = 30


def _meaning(title: Hashable) -> str | None:
    name = tracer_columns.split_title(title)[0]
    found = next((known for known, pattern in _TITLES.items() if re.fullmatch(pattern, name)), None)
    return found or next((each for each in _PLACE if each == tracer_columns.meaning(title)), None)


def _is_header(titles: Iterable[Hashable]) -> bool:
    return set(map(_meaning, titles)) >= {*_PLACE, "height"}


_LAYOUT = Layout(
    _is_header, lambda title: _meaning(title) in _PLACE, "'time', 'longitude', 'latitude' and 'height'", "rows"
)


class Table(Track):
    """Heights are taken as they stand, in m above sea level. An empty one is clear sky."""

    kind = "table"

    @staticmethod
    def recognises(file: File) -> bool:
        """Take all that has no named arrays, so that the complaint says what a table lacks."""
        return not file.shapes and not file.head.startswith((b"GRIB", b"\x89HDF", b"CDF"))

    def read(self, file: File) -> Profiles:
        """Return the rows. InputError names the bad lines."""
        cells, _ = read_cells(file.path, file.encoding, _LAYOUT)
        columns: dict[str, pd.Series] = {}
        for title, column in cells.items():
            if name := _meaning(title):
                if name in columns:
                    raise InputError(f"columns {columns[name].name!r} and {title!r} both give the {name}: rename one")
                columns[name] = column
        longitude, latitude = _quickly(columns["longitude"]), _quickly(columns["latitude"])
        if longitude.dtype == float:  # a track that is carried on westward over the antimeridian
            longitude = longitude.mask(longitude.between(-360, -180), longitude + 360)
        numbers = tracer_columns.tracer_numbers(pd.concat([longitude, latitude], axis=1))
        marks = {mark for mark in ".," for name in _PLACE[1:] if columns[name].str.contains(mark, regex=False).any()}
        values = {name: _numbers(name, columns[name], marks) for name in _LIMITS if name in columns}
        layers = Layers(values["height"][:, None], np.ones(len(cells), bool))
        if "optical_depth" in values:
            layers.optical_depth = values["optical_depth"][:, None]
        if "layers" in values:
            layers.multilayer = np.where(np.isnan(values["layers"]), np.nan, values["layers"] > 1)
        time = parse_times(columns["time"], columns.get("date"))
        return Profiles(time, numbers["longitude"].to_numpy(), numbers["latitude"].to_numpy(), layers)


def _quickly(cells: pd.Series) -> pd.Series:
    """Return a column as numbers if all are plain ones, and else as it is."""
    try:
        return cells.astype(float)
    except ValueError:
        return cells


def _height_scale(title: Hashable) -> float | None:
    """Return the metres in the unit that a title names, if it names one."""
    name, unit = tracer_columns.split_title(title)
    parts = re.fullmatch(_TITLES["height"], name)
    unit = unit or (parts and parts["unit"]) or ""
    if unit not in _METRES:
        raise InputError(f"the unit of column {title!r} is unknown: use m above sea level, km or ft")
    return _METRES[unit] if unit else None


def _numbers(name: str, cells: pd.Series, decimal_marks: set[str]) -> np.ndarray:
    """Return a column in our unit. ``decimal_marks`` are those of the positions, and so separate no thousands."""
    scale = _height_scale(cells.name) if name == "height" else 1.0
    parsed = {}
    for line, cell in cells.drop_duplicates().items():
        text = " ".join(cell.split())
        try:
            if name == "height" and scale != _METRES["km"] and (parts := _THOUSANDS.fullmatch(text)):
                if parts[2] or parts[1] in "' " or decimal_marks == set(".,") - {parts[1]}:
                    text = text.replace(parts[1], "", 1)
                elif decimal_marks != {parts[1]} or parts[1] == ",":
                    raise ValueError("could be thousands or a fraction: write it with no thousands separator")
            parsed[cell] = value = tracer_columns.parse_number(name, text, True) * (scale or 1.0)
            low, high = _LIMITS[name]
            if value < low or value > high:
                raise ValueError(f"is not from {low} to {high}{' m (leave clear sky empty)' * (name == 'height')}")
        except ValueError as error:
            raise InputError(f"line {line}: {name} {cell[:40]!r} {error}") from None
    values = cells.map(parsed).to_numpy(float)
    if scale is None and (values > 0).any() and not (values > _HIGHEST_IN_KM).any():
        raise InputError(f"no height is over {_HIGHEST_IN_KM} m: call the column 'height (km)' or 'height (m)'")
    return values
