"""The columns of a tracer table that have a meaning: their titles, spellings of numbers, and limits."""

import re
import unicodedata
from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from satpy_ctha.analysis.positions import MAX_BOX_SIZE
from satpy_ctha.errors import InputError

# Titles in lower case, without unit, spaces or punctuation.
_TITLES = {
    "longitude": r"(longitude|long|lon|lng)(deg|degrees)?",
    "latitude": r"(latitude|lat)(deg|degrees)?",
    "row": r"row",
    "column": r"column|col",
    "box_size": r"boxsize",
    "u": r"u|uwind|eastwardwind",
    "v": r"v|vwind|northwardwind",
}
_FASTEST = 200.0  # m/s
_LIMITS = {
    "longitude": (-180, 360),
    "latitude": (-90, 90),
    "row": (0, 10**6),
    "column": (0, 10**6),
    "box_size": (1, MAX_BOX_SIZE),
    "u": (-_FASTEST, _FASTEST),
    "v": (-_FASTEST, _FASTEST),
}
_PAIRS = (("longitude", "latitude"), ("row", "column"), ("u", "v"))
_SPEED_UNITS = {"": 1.0, "ms": 1.0, "ms1": 1.0, "kmh": 1 / 3.6} | dict.fromkeys(
    ("kt", "kts", "kn", "knots"), 1852 / 3600
)
_DEGREE_UNITS = re.compile(r"(deg(rees?)?)?(e|east|n|north|(?P<negative>w|west|s|south))?")
_HEMISPHERES = {"longitude": {"E": 1, "W": -1}, "latitude": {"N": 1, "S": -1}}
_BLANKS = {"", "-", "--", "NAN", "NA", "N/A", "#N/A", "NULL", "NONE"}
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(E[-+]?\d+)?")
_DEGREES = re.compile(r"(?P<number>[^°NSEW]+)°?(?P<side>[NSEW]?)")
_MAYBE_THOUSANDS = re.compile(r"[1-9]\d?([.,])\d{3}")
_SHOWN = 5


def split_title(title: Hashable) -> tuple[str, str]:
    """Return the letters and digits of a title, and those of the unit in its brackets."""
    name, _, unit = unicodedata.normalize("NFKC", str(title)).lower().replace("[", "(").partition("(")
    return re.sub(r"[\W_]", "", name), re.sub(r"[\W_]", "", unit)


def meaning(title: Hashable) -> str | None:
    """Return which of the known columns a title stands for, if any."""
    name = split_title(title)[0]
    return next((known for known, pattern in _TITLES.items() if re.fullmatch(pattern, name)), None)


def has_positions(titles: Iterable[Hashable]) -> bool:
    """Tell whether these titles can place a tracer."""
    known = set(map(meaning, titles))
    return any(known.issuperset(pair) for pair in _PAIRS[:2])


def _scale(name: str, title: Hashable) -> float:
    """Return the factor from the unit in a column's title to ours."""
    unit = split_title(title)[1]
    if name in ("u", "v"):
        if unit not in _SPEED_UNITS:
            raise InputError(f"the unit of column {title!r} is unknown: use m/s, km/h or kt")
        return _SPEED_UNITS[unit]
    if name in _HEMISPHERES:
        if not (degrees := _DEGREE_UNITS.fullmatch(unit)):
            raise InputError(f"the unit of column {title!r} is unknown: use degrees")
        return -1 if degrees["negative"] else 1
    if unit not in ("", "px", "pixel", "pixels"):
        raise InputError(f"the unit of column {title!r} is unknown: use pixels")
    return 1


def parse_number(name: str, cell: object, point_is_decimal: bool) -> float:
    """Return the number in a cell, or NaN if it is blank. A ValueError says what is wrong with it."""
    if not isinstance(cell, str):
        if pd.isna(cell):
            return np.nan
        cell, point_is_decimal = str(cell), True
    text = unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-").strip().lstrip("'").upper()
    if text in _BLANKS:
        return np.nan
    sign = 1
    if name in _HEMISPHERES:
        if (parts := _DEGREES.fullmatch(text.replace(" ", "") if text[-1] in "°NSEW" else "")) and (
            not parts["side"] or (parts["side"] in _HEMISPHERES[name] and text[0] != "-")
        ):
            text, sign = parts["number"], _HEMISPHERES[name].get(parts["side"], 1)
    elif name in ("row", "column"):
        text = re.sub(r"(?<=\d)[ '](?=\d{3}\b)", "", text)
        if (mark := _MAYBE_THOUSANDS.fullmatch(text)) and not (mark[1] == "." and point_is_decimal):
            raise ValueError("could be thousands or a fraction: write it with no thousands separator")
    if not _NUMBER.fullmatch(text):
        raise ValueError("is not a number")
    return sign * float(text.replace(",", "."))


def tracer_numbers(tracers: pd.DataFrame, point_is_decimal: bool = True) -> pd.DataFrame:
    """Return all the known columns as floats in degrees, pixels and m/s, NaN where not given, indexed from 0.

    InputError names the bad rows by their index. Without ``point_is_decimal``, row "1.234" is ambiguous.
    """
    if not has_positions(tracers.columns):
        raise InputError(
            "the table needs columns 'longitude' and 'latitude', or 'row' and 'column'; it has "
            + ", ".join(map(repr, tracers.columns[:20]))
        )
    numbers = pd.DataFrame(np.nan, index=range(len(tracers)), columns=list(_TITLES))
    titles: dict[str, Hashable] = {}
    faults: dict[int, str] = {}
    for title, cells in tracers.items():
        if name := meaning(title):
            if name in titles:
                raise InputError(f"columns {titles[name]!r} and {title!r} both give the {name}: rename one")
            titles[name] = title
            numbers[name] = _checked(name, cells, point_is_decimal, faults)
    for pair in _PAIRS:
        for one, other in (pair, pair[::-1]):
            if one in titles and other not in titles:
                if one in ("u", "v"):
                    raise InputError(f"the table has a column {titles[one]!r} but none for {other}")
                numbers[one] = np.nan
            for n in np.flatnonzero(numbers[one].notna() & numbers[other].isna()).tolist() if other in titles else ():
                faults.setdefault(n, f"{other} is missing")
    for n in np.flatnonzero(numbers["longitude"].isna() & numbers["row"].isna()).tolist():
        faults.setdefault(n, "there is no position")
    if faults:
        noun = tracers.index.name or "tracer"
        listed = "; ".join(f"{noun} {tracers.index[n]}: {faults[n]}" for n in sorted(faults)[:_SHOWN])
        raise InputError(listed + (f"; and {len(faults) - _SHOWN} more bad rows" if len(faults) > _SHOWN else ""))
    return numbers


def _checked(name: str, cells: pd.Series, point_is_decimal: bool, faults: dict[int, str]) -> np.ndarray:
    """Return a column's numbers in our unit, and add to ``faults`` what is wrong in each row."""
    if pd.api.types.is_numeric_dtype(cells):
        values = cells.to_numpy(float, na_value=np.nan, copy=True)
    else:
        values = np.full(len(cells), np.nan)
        for n, cell in enumerate(cells):
            try:
                values[n] = parse_number(name, cell, point_is_decimal)
            except ValueError as error:
                faults.setdefault(n, f"{name} {str(cell)[:40]!r} {error}")
    values *= _scale(name, cells.name)
    low, high = _LIMITS[name]
    for n in np.flatnonzero((values < low) | (values > high)).tolist():
        hint = " (leave a missing wind empty)" if name in ("u", "v") else ""
        faults.setdefault(n, f"{name} {values[n]:g} is not from {low:.0f} to {high:.0f}{hint}")
    for n in np.flatnonzero(values > np.floor(values)).tolist() if name == "box_size" else ():
        faults.setdefault(n, f"box_size {values[n]:g} is not a whole number")
    return values


def with_numbers(tracers: pd.DataFrame, point_is_decimal: bool) -> pd.DataFrame:
    """Return a table of text with its known columns as numbers, each still in the unit of its title."""
    tracer_numbers(tracers, point_is_decimal)
    result = tracers.copy()
    for position, (title, cells) in enumerate(tracers.items()):
        if name := meaning(title):
            values = np.array([parse_number(name, cell, point_is_decimal) for cell in cells], float)
            is_count = name in ("row", "column", "box_size") and not (values > np.floor(values)).any()
            result.isetitem(position, pd.array(values, "Int64") if is_count else values)
    return result
