"""The times of a table, as people and spreadsheets write them."""

import datetime as dt
import re
import unicodedata
import warnings

import numpy as np
import pandas as pd
from dateutil import parser

from satpy_ctha.analysis.tracer_columns import split_title
from satpy_ctha.analysis.validation.timing import seconds
from satpy_ctha.errors import InputError

_ISO = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?Z?"
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)\b")
_NAMED_OFFSET = re.compile(r"(UTC|GMT)\s*(?=[-+]\d)")  # dateutil gives these the opposite sign
_ADVICE = "write it like 2024-06-01T12:30:00Z"


def parse_times(times: pd.Series, dates: pd.Series | None = None) -> np.ndarray:
    """Return cells as seconds since 1970. They are UTC unless they give an offset. InputError names a bad line."""
    if split_title(times.name)[1] not in ("", "utc", "gmt", "z"):
        raise InputError(f"column {times.name!r} must be in UTC, or each time must give its offset")
    if dates is not None:
        times = times.where(times.str.contains(r"\d[-/.]\d+[-/.]\d"), dates + " " + times)
    if times.str.fullmatch(_ISO).all():
        quick = pd.to_datetime(times.str.removesuffix("Z"), format="ISO8601", errors="coerce")
        if quick.notna().all():
            return (quick - pd.Timestamp(0)).dt.total_seconds().to_numpy()
    cells = times.drop_duplicates()
    texts = cells.map(lambda cell: unicodedata.normalize("NFKC", cell).strip().lstrip("'"))
    day_first, parsed = _is_day_first(texts), {}
    for line, cell, text in zip(cells.index, cells, texts, strict=True):
        try:
            parsed[cell] = _parse(text, day_first)
        except (ValueError, OverflowError, parser.UnknownTimezoneWarning):
            raise InputError(f"line {line}: time {cell[:40]!r} is no date and time in UTC: {_ADVICE}") from None
    return times.map(parsed).to_numpy(float)


def _is_day_first(texts: pd.Series) -> bool:
    """Tell the order of dates such as 01/02/2024 from those that have only one reading."""
    dates = {line: parts for line, text in texts.items() if (parts := _YEAR_LAST.match(text))}
    day_first = any(int(parts[1]) > 12 or parts[2] == "." for parts in dates.values())
    month_first = any(int(parts[3]) > 12 for parts in dates.values())
    for line, parts in dates.items():
        if len(parts[4]) < 4 or (day_first == month_first and int(parts[1]) != int(parts[3])):
            raise InputError(f"line {line}: the order of day, month and year in {parts[0]!r} is unclear: {_ADVICE}")
    return day_first


def _parse(text: str, day_first: bool) -> float:
    if re.fullmatch(r"[\d.,]*", text) and not re.fullmatch(r"(19|20)\d{10}(\d\d)?", text):
        raise ValueError("a bare number has no known epoch")
    text, day_first = _NAMED_OFFSET.sub("", text), day_first and bool(_YEAR_LAST.match(text))
    with warnings.catch_warnings():
        warnings.simplefilter("error", parser.UnknownTimezoneWarning)
        # dateutil fills in what is missing, which two different defaults bring out.
        defaults = dt.datetime(2000, 1, 1, 0), dt.datetime(2001, 3, 2, 1)
        one, other = (parser.parse(text, default=default, dayfirst=day_first) for default in defaults)
    if one != other:
        raise ValueError("the date or the hour is missing")
    return seconds(one)
