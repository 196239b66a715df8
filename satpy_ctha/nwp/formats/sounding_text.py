"""Parse radiosonde text. Errors are ValueError, and name the line."""

import csv
import datetime as dt
import html
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from dateutil.parser import parse as parse_date

from satpy_ctha.nwp.formats.unit_rows import stated_conversion, unit_cells
from satpy_ctha.nwp.units import usual_conversion

# Column titles, in lower case without spaces or underscores, and the unit that Wyoming gives each.
_COLUMNS = {
    "pressure": (r"pressure|pres|p", "hPa"),
    "height": (r"geopotentialheight|height|hght|altitude|gph", "m"),
    "temperature": (r"airtemperature|temperature|temp|tmpc|t", "C"),
    "dew_point": (r"dewpointtemperature|dewpoint|dwpt|dwpc|td", "C"),
    "relative_humidity": (r"relativehumidity|relh|rh", "%"),
    "direction": (r"winddirection|direction|drct", "deg"),
    "knots": (r"sknt|speed", "knot"),
    "speed": (r"windspeed|sped", "m/s"),
    "longitude": (r"longitude|lon", "deg"),
    "latitude": (r"latitude|lat", "deg"),
    "time": (r"datetime|time|date|valid", "utc"),
}
_MEASURES = {"knots": "eastward_wind", "speed": "eastward_wind"}
_UNCONVERTED = ("direction", "longitude", "latitude", "time")
_BLANKS = {"", "-", "--", "nan", "na", "n/a", "#n/a", "null", "none", "m"}
_FILL_VALUES = (-9999.0, -8888.0, -999.0, -999.9, 99999.0)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TITLE_TIME = re.compile(rf"\b(\d\d) ?(?:Z|UTC) (\d\d?) ({'|'.join(_MONTHS)})\w* (\d{{4}})", re.IGNORECASE)
_POSITION = re.compile(r"(latitude|longitude):\s*(-?\d+(?:\.\d+)?)", re.IGNORECASE)
_IGRA_HEADER = re.compile(r"#\w{11} \d{4} \d\d \d\d \d\d ")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_MAX_LINE = 2000


@dataclass
class Ascent:
    """One sounding: its time and place where known, and its columns in this package's units, NaN where blank."""

    values: dict[str, np.ndarray]
    time: dt.datetime | None = None
    longitude: float = np.nan
    latitude: float = np.nan


def read_ascents(lines: list[str]) -> list[Ascent]:
    """Return the soundings in the lines of a file, which may be none."""
    starts = [number for number, line in enumerate(lines) if line[:1] == "#" and _IGRA_HEADER.match(line)]
    if starts:
        return [_igra(lines, start, end) for start, end in zip(starts, [*starts[1:], len(lines)], strict=True)]
    is_page = any(line.lstrip()[:4].lower() == "<pre" for line in lines[:200])
    if is_page and not any("</pre" in line.lower() for line in lines):
        raise ValueError("the page is truncated within its table")
    lines = [html.unescape(re.sub(r"<[^<>]*>", "", line[:_MAX_LINE])) if is_page else line for line in lines]
    tables = [(number, table) for number, line in enumerate(lines) if (table := _header(line))]
    ascents = []
    for at, (start, (columns, split)) in enumerate(tables):
        before = lines[tables[at - 1][0] if at else 0 : start]
        end = tables[at + 1][0] if at + 1 < len(tables) else len(lines)
        ascents += _table(lines, start, end, columns, split, before)
    return ascents


def _igra(lines: list[str], start: int, end: int) -> Ascent:
    """Read the fixed columns of one IGRA version 2 record."""
    header, rows = lines[start], [line for line in lines[start + 1 : end] if line.strip()]
    try:
        hour = int(header[24:26])
        if hour == 99:  # no nominal hour: take the release, or else noon
            hour = int(header[27:29]) if header[27:29] != "99" else 12
        time = dt.datetime(int(header[13:17]), int(header[18:20]), int(header[21:23])) + dt.timedelta(hours=hour)
        count, latitude, longitude = int(header[32:36]), int(header[55:62]) / 1e4, int(header[63:71]) / 1e4
        if rows and (len(rows) < count or len(rows[-1].rstrip()) < 51):
            raise ValueError(f"it is truncated after {len(rows)} of {count} levels")
        spans = ((9, 15), (16, 21), (22, 27), (28, 33), (34, 39), (40, 45), (46, 51))
        table = np.array([[row[first:last] for first, last in spans] for row in rows[:count]], float).reshape(-1, 7)
    except ValueError as error:
        raise ValueError(f"cannot read the IGRA2 record at line {start + 1}: {error}") from error
    pressure, height, temperature, relative, depression, direction, speed = np.where(table < -8000, np.nan, table).T
    values = {"pressure": pressure / 100, "height": height, "temperature": temperature / 10 + 273.15}
    values |= {"dew_point": values["temperature"] - depression / 10, "relative_humidity": relative / 1000}
    return Ascent(_finished(values | {"direction": direction, "speed": speed / 10}), time, longitude, latitude)


Columns = dict[str, tuple[int, str]]  # position, and the unit in the title
Splitter = Callable[[str], list[str]]


def _header(line: str) -> tuple[Columns, Splitter] | None:
    """Return the known columns of a line of titles, and how to split the rows under it."""
    if len(line) > _MAX_LINE or not re.search(r"pres|\bp(\b|_)", line, re.IGNORECASE):
        return None
    splitters: list[Splitter] = [_delimited(mark) for mark in ",;\t|" if mark in line]
    for split in [*splitters, _aligned(line)]:
        columns: Columns = {}
        for position, title in enumerate(split(line)):
            title = re.sub(r"[^a-z0-9%/-]", "", title.lower())
            for name, (pattern, _) in _COLUMNS.items():
                match = re.fullmatch(rf"(?:{pattern})(.*)", title)
                if match and (not match[1] or _factors(name, match[1])):
                    columns.setdefault(name, (position, match[1]))
        if {"pressure", "temperature"} <= columns.keys():
            return columns, split
    return None


def _delimited(mark: str) -> Splitter:
    return lambda line: next(csv.reader([line[:_MAX_LINE]], delimiter=mark, skipinitialspace=True), [])


def _aligned(header: str) -> Splitter:
    """Split at spaces. In a row with blank cells, each value belongs to the title that ends where it does."""
    ends = [match.end() for match in re.finditer(r"\S+", header.expandtabs())]

    def split(line: str) -> list[str]:
        words = list(re.finditer(r"\S+", line.expandtabs()))
        if line != header and re.search(r"[A-Za-z]{5}", line):
            return []  # prose, such as the indices under the table
        if len(words) >= len(ends) or not words or not _NUMBER.fullmatch(words[0][0]):
            return [word[0] for word in words]
        # The first cell is never blank, so it shows how far a row was shifted by trimming.
        for shift in (0, ends[0] - words[0].end()):
            cells = {word.end() + shift: word[0] for word in words}
            if cells.keys() <= set(ends):
                return [cells.get(end, "") for end in ends]
        if len(words) == 2:  # pressure and height alone: a level under the ground
            return [word[0] for word in words] + [""] * (len(ends) - 2)
        raise ValueError("it is cut short, or has blank cells and does not line up with the titles")

    return split


def _factors(name: str, unit: str) -> tuple[float, float] | None:
    if name in _UNCONVERTED:
        return (1.0, 0.0) if re.fullmatch(r"deg\w*|utc|[en]", unit) else None
    return usual_conversion(_MEASURES.get(name, name), re.sub(r"[^a-z0-9%/-]", "", unit.lower()))


def _row_of_units(header: str, line: str, columns: Columns, split: Splitter) -> dict[str, tuple[float, float]]:
    """Return the scale and offset of each column for which a line under the titles gives a unit."""
    line = re.sub(r"^\W*units?\b:?|^\s*#", lambda match: " " * len(match[0]), line[:_MAX_LINE], flags=re.IGNORECASE)
    if not re.search(r"[^\W\deE]", line) or len(re.findall(r"(?<![\w*^+-])-?\d[\d.]+", line)) > 1:
        return {}  # a rule, or data
    cells = unit_cells(header, line) if split(header) == header.split() and "\t" not in line else split(line)
    units = {name: cells[at].strip() for name, (at, _) in columns.items() if at < len(cells)}
    units = {name: unit for name, unit in units.items() if name not in _UNCONVERTED and unit.lower() not in _BLANKS}
    factors = {
        name: _factors(name, unit) or stated_conversion(_MEASURES.get(name, name), unit) for name, unit in units.items()
    }
    if not (factors.get("pressure") or factors.get("temperature")):
        return {}
    if unknown := [name for name in factors if not factors[name]]:
        raise ValueError(f"{units[unknown[0]]!r} is no unit of {unknown[0].replace('_', ' ')}")
    return {name: each for name, each in factors.items() if each}


def _rows(
    lines: list[str], start: int, first: int, end: int, columns: Columns, split: Splitter
) -> Iterator[tuple[int, dict]]:
    """Yield the line number and known cells of each row of data from `first` on, passing over rules and prose."""
    width = len(split(lines[start]))
    for number in range(first, end):
        with _line_named(lines, number):
            cells = [cell.strip().replace("\N{MINUS SIGN}", "-") for cell in split(lines[number])]
            row = {name: cells[at] if at < len(cells) else "" for name, (at, _) in columns.items()}
            is_data = (
                sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) > 1 and row["pressure"].lower() not in _BLANKS
            )
            if is_data and len(cells) < width and number + 1 == len(lines):
                raise ValueError("the file is truncated")
            if is_data and any(cells[width:]):
                raise ValueError("it has more cells than there are titles")
        if is_data:
            yield number, row


@contextmanager
def _line_named(lines: list[str], number: int) -> Iterator[None]:
    try:
        yield
    except (ValueError, csv.Error) as error:
        raise ValueError(f"line {number + 1}, {lines[number].strip()[:50]!r}: {error}") from error


def _table(
    lines: list[str], start: int, end: int, columns: Columns, split: Splitter, before: list[str]
) -> list[Ascent]:
    """Return the soundings of one table: one, or one for each launch if it has a column of times."""
    units = {name: unit or _COLUMNS[name][1] for name, (_, unit) in columns.items()}
    rows: list[dict[str, float]] = []
    times: list[dt.datetime | None] = []
    factors = {name: _factors(name, unit) or (1.0, 0.0) for name, unit in units.items()}
    first = start + 1
    for number in range(start + 1, min(start + 4, end)):
        with _line_named(lines, number):
            if stated := _row_of_units(lines[start], lines[number], columns, split):
                factors, first = factors | stated, number + 1
                break
    for number, row in _rows(lines, start, first, end, columns, split):
        with _line_named(lines, number):
            rows.append({name: _number(text) for name, text in row.items() if name != "time"})
            times.append(_time(row["time"]) if row.get("time") else times[-1] if times else None)
    if not rows:
        raise ValueError(f"the table at line {start + 1} has no rows")
    table = {}
    for name in rows[0]:
        scale, offset = factors[name]
        table[name] = np.array([row[name] for row in rows]) * scale + offset
    if np.nanmax(table["pressure"]) > 1200:
        raise ValueError(f"impossible pressure of {np.nanmax(table['pressure']):g} hPa; state the unit in the title")
    # The title comes before its table, and the station's position either before or after it.
    title = [match for line in before if (match := _TITLE_TIME.search(line))]
    position = {
        key.lower(): float(value) for line in before + lines[start:end] for key, value in _POSITION.findall(line)
    }
    launches = defaultdict(list)
    launch = times[0] or (_title_time(title[-1]) if title else None)
    for at, time in enumerate(times):
        if time and launch and abs(time - launch) > dt.timedelta(hours=2.5):  # longer than a balloon climbs
            launch = time
        launches[launch].append(at)
    ascents = []
    for launch, own in launches.items():
        values = {name: column[own] for name, column in table.items()}
        place = [
            _first(values.pop(name, np.empty(0)), position.get(name, np.nan)) for name in ("longitude", "latitude")
        ]
        ascents.append(Ascent(_finished(values), launch, *place))
    return ascents


def _first(values: np.ndarray, default: float) -> float:
    return float(next(iter(values[~np.isnan(values)]), default))


def _number(text: str) -> float:
    if text.lower() in _BLANKS:
        return np.nan
    digits = re.sub(r"\s", "", text)
    if not _NUMBER.fullmatch(digits):
        raise ValueError(f"{text!r} is not a number")
    value = float(digits.replace(",", "."))
    return np.nan if value in _FILL_VALUES else value


def _title_time(match: re.Match) -> dt.datetime:
    return dt.datetime(int(match[4]), _MONTHS.index(match[3].lower()) + 1, int(match[2]), int(match[1]))


def _time(text: str) -> dt.datetime:
    """Read a time in ISO order, or as a spreadsheet writes it where day and month cannot be confused."""
    advice = "write it as 2010-12-09 11:06"
    if not re.search(r"\d{4}", text) or (_NUMBER.fullmatch(text) and len(text) not in (8, 12, 14)):
        raise ValueError(f"cannot read the time {text!r}; {advice}")
    parts = re.match(r"(\d\d?)([-/.])(\d\d?)\2\d{4}", text)
    if parts and parts[2] != "." and int(parts[1]) != int(parts[3]) and max(int(parts[1]), int(parts[3])) <= 12:
        raise ValueError(f"the day and month of {text!r} could be either way round; {advice}")
    try:
        time = parse_date(text, dayfirst=bool(parts and parts[2] == "."))
    except (ValueError, OverflowError):
        raise ValueError(f"cannot read the time {text!r}; {advice}") from None
    return time.astimezone(dt.UTC).replace(tzinfo=None) if time.tzinfo else time


def _finished(values: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Turn wind direction and speed into components."""
    direction, knots = values.pop("direction", None), values.pop("knots", None)
    speed = values.pop("speed", knots)
    if direction is not None and speed is not None:
        values["eastward_wind"] = -speed * np.sin(np.radians(direction))
        values["northward_wind"] = -speed * np.cos(np.radians(direction))
    return values
