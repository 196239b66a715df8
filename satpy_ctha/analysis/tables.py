"""Reading tables as spreadsheets save them, and writing tables that are safe to open in one."""

import csv
import io
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from satpy_ctha.analysis.scenes import warn
from satpy_ctha.analysis.tracer_columns import has_positions, meaning, with_numbers
from satpy_ctha.errors import InputError
from satpy_ctha.nwp.formats.soundings import text_encoding

MAX_TABLE_BYTES = 256 * 2**20
_DELIMITERS = ",;\t| "
_HEADER_SEARCH = 200  # lines
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PLAIN_NUMBER = re.compile(r"\s*[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?\s*")
# A spreadsheet set to another delimiter starts a cell after a semicolon or tab too, whatever the quotes.
_FORMULA_START = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[\s\"]*[-+=@\uff0b\uff0d\uff1d\uff20])")


class Layout(NamedTuple):
    """A kind of table."""

    is_header: Callable[[list[str]], bool]
    is_needed: Callable[[str], object]
    """Whether a row must reach as far as the column of this title."""
    columns: str
    rows: str
    """What messages call the columns that it must have, and its rows."""


_TRACERS = Layout(has_positions, meaning, "'longitude' and 'latitude', or 'row' and 'column'", "tracers")


def read_tracers(path: str | os.PathLike, encoding: str | None = None) -> pd.DataFrame:
    """Return a CSV table of tracers, indexed by line. Positions, box sizes and winds are numbers, the rest text.

    The delimiter, decimal mark and Unicode encoding are found from the file. Anything else is read as Windows-1252,
    with a warning, unless ``encoding`` is given. InputError names the bad lines.
    """
    try:
        cells, delimiter = read_cells(Path(path), encoding, _TRACERS)
        return with_numbers(cells, point_is_decimal=delimiter in ", ")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_cells(path: Path, encoding: str | None, layout: Layout) -> tuple[pd.DataFrame, str]:
    """Return a table's cells as text, indexed by line, and its delimiter."""
    lines = io.StringIO(_text(path, encoding), newline=None).readlines()
    start, delimiter = _header(lines, layout)
    return _cells(lines, start, delimiter, layout), delimiter


def _text(path: Path, encoding: str | None) -> str:
    try:
        with path.open("rb") as stream:
            content = stream.read(MAX_TABLE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from error
    if len(content) > MAX_TABLE_BYTES:
        raise InputError(f"larger than the limit of {MAX_TABLE_BYTES >> 20} MiB: split it")
    if content.startswith(_WORKBOOKS):
        raise InputError("this is a workbook or an archive: save the sheet as CSV")
    found = encoding or text_encoding(content[:4096])
    try:
        text = content.decode(found)
    except LookupError:
        raise InputError(f"there is no encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        if encoding or found != "utf-8-sig" or _is_mostly_utf8(content):
            raise InputError(
                f"line {line} is not {found.removesuffix('-sig')} text: mend it, or give the encoding"
            ) from None
        text = content.decode("cp1252", "replace")
        if "\0" not in text:
            warn(f"{path}: line {line} is not UTF-8, so Windows-1252 is assumed. If that is wrong, give the encoding.")
    text = text.replace("\ufeff", "").rstrip("\x1a\0")  # marks between joined files; the end of a DOS file
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"line {line} has a zero byte, so this is not a text file")
    return text


def _is_mostly_utf8(content: bytes) -> bool:
    text = content.decode("utf-8", "replace")
    return 2 * text.count("\ufffd") <= sum(not character.isascii() for character in text)


def _reader(lines: list[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = [line.strip().replace("\t", " ") + "\n" for line in lines]
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _header(lines: list[str], layout: Layout) -> tuple[int, str]:
    """Return the index of the first line that names the columns, and its delimiter."""
    for delimiters in (_DELIMITERS[:-1], " "):  # the words of a title could pass for a header with spaces
        for start, line in enumerate(lines[:_HEADER_SEARCH]):
            for delimiter in delimiters:
                titles = next(_reader([line[: csv.field_size_limit()]], delimiter))
                if layout.is_header(titles) and not _is_prose(titles, lines[start + 1 :], delimiter, layout):
                    return start, delimiter
    first = next((line.strip() for line in lines if line.strip()), None)
    found = f"the first is {first[:80]!r}" if first else "the file is empty"
    raise InputError(f"no line names the columns {layout.columns}; {found}")


def _is_prose(titles: list[str], below: list[str], delimiter: str, layout: Layout) -> bool:
    """Tell whether a comment only mentions the columns, as the true header follows it."""
    if not titles[0].startswith("#"):
        return False
    return any(layout.is_header(row) for row in _reader(below[:_HEADER_SEARCH], delimiter))


def _cells(lines: list[str], start: int, delimiter: str, layout: Layout) -> pd.DataFrame:
    reader = _reader([*lines[start:-1], lines[-1].rstrip("\n") + "\n", "\n"], delimiter)
    titles = [title.strip() for title in next(reader)]
    if titles[0] == "#" and delimiter == " ":  # as numpy.savetxt writes a header
        del titles[0]
    # Some spreadsheets leave out a row's empty cells at its end. With spaces between cells, any might be missing.
    needed = [n for n, title in enumerate(titles) if layout.is_needed(title)]
    fewest = len(titles) if delimiter == " " else 1 + max(needed)
    rows, line = {}, start + reader.line_num + 1
    try:
        for row in reader:
            end = start + reader.line_num
            if end > len(lines) and row:
                raise InputError(f"line {line}: a quotation mark is not closed")
            trimmed = [cell.strip() for cell in row]
            if any(trimmed) and trimmed != titles and not _is_comment(trimmed, len(titles)):
                if len(row) < fewest or any(trimmed[len(titles) :]):
                    raise InputError(f"line {line}: there are {len(row)} cells, but the header has {len(titles)}")
                rows[line] = (trimmed + [""] * len(titles))[: len(titles)]
            line = end + 1
    except csv.Error as error:
        raise InputError(f"line {line}: {error}") from None
    if not rows:
        raise InputError(f"there are no {layout.rows} under the header")
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="line"), titles, dtype=object)
    return table.loc[:, [bool(title) or any(cells) for title, cells in table.items()]]


def _is_comment(cells: list[str], width: int) -> bool:
    """Tell a comment from a tracer whose first cell starts with "#"."""
    return cells[0].startswith("#") and (not any(cells[1:]) or (len(cells) != width and not cells[0][1:2].strip()))


def defused(value: object) -> object:
    """Return a cell with an apostrophe wherever a spreadsheet would start a formula."""
    if not isinstance(value, str) or _PLAIN_NUMBER.fullmatch(value):
        return value
    return _FORMULA_START.sub("'", value)


def write_table(table: pd.DataFrame, path: str | os.PathLike) -> None:
    """Write a table as CSV. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    safe = table.reset_index(drop=True)
    for position, (_, cells) in enumerate(table.items()):
        if cells.dtype == np.float32:  # its seventh digit is noise
            safe.isetitem(position, [f"{value:.6g}" if value == value else "" for value in cells.tolist()])
        elif not pd.api.types.is_numeric_dtype(cells):
            safe.isetitem(position, pd.array([defused(cell) for cell in cells], object))
    text = safe.to_csv(index=False, header=[defused(str(title)) for title in table.columns], lineterminator="\n")
    # Excel takes a file with no byte-order mark for its own code page.
    Path(path).write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))
