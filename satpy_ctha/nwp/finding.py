"""Find the files nearest a time among those that the `ctha.nwp_files` patterns name."""

import datetime as dt
import glob
import os
import re
from collections.abc import Sequence
from functools import lru_cache

from trollsift import Parser

from satpy_ctha.errors import InputError
from satpy_ctha.nwp.fields import Field
from satpy_ctha.nwp.formats.opening import index_file
from satpy_ctha.nwp.selection import MAX_INTERPOLATION_HOURS, hours_between
from satpy_ctha.nwp.variables import TIMELESS

MAX_FILES = 2000  # indexed for one scene
_FAR_RUNS = 8  # older names that are still tried, as a long forecast or a monthly file may reach the scene
_STEP = re.compile(r".*(step|lead|fcst).*|forecast_?(hour|time|period)s?|f+|fh\w*")
_RUN_HOUR = re.compile(r"cycle|run|(run_)?hour|hh")
_UNFINISHED = (".idx", ".index", ".tmp", ".part", ".md5", ".sha256")


def index_nearest(patterns: Sequence[str], time: dt.datetime, max_age_hours: float) -> tuple[list[str], list[Field]]:
    """Return the names and fields of the files around `time`, for each trollsift pattern or glob."""
    found: dict[str, tuple[Field, ...]] = {}
    for pattern in patterns:
        found |= _search(os.path.expanduser(pattern), time, max_age_hours)
    return sorted(found), [field for path in sorted(found) for field in found[path]]


def _search(pattern: str, time: dt.datetime, max_age_hours: float) -> dict[str, tuple[Field, ...]]:
    """Index files in order of the time in their names, until the rest can add nothing.

    A name may give the start of a run, a day or a month, so it only orders the search: the content decides.
    """
    named = _named_times(pattern)
    if not named:
        raise InputError(f"ctha.nwp_files: no file matches {pattern}")
    found = {path: _indexed(path) for path in _limited([path for path, when in named.items() if not when], pattern)}
    dated = sorted({when for when in named.values() if when})
    earlier, later = [when for when in dated[::-1] if when <= time], [when for when in dated if when > time]
    for side, far_limit in ((earlier, _FAR_RUNS), (later, 0 if earlier else 1)):
        for count, when in enumerate(side):
            times = {field.time for fields in found.values() for field in fields if field.variable not in TIMELESS}
            near = [valid for valid in times if valid and hours_between(valid, time) <= max_age_hours]
            is_enough = time in near or any((valid <= time) == (when <= time) for valid in near)
            is_far = hours_between(when, time) > max(max_age_hours, MAX_INTERPOLATION_HOURS)
            if is_enough or (is_far and count >= far_limit):
                break
            found |= {path: _indexed(path) for path in _limited([p for p in named if named[p] == when], pattern)}
    return found


def _named_times(pattern: str) -> dict[str, dt.datetime | None]:
    """Return the matching files, each with the valid time that its name suggests, if any."""
    try:
        parser = Parser(pattern) if "{" in pattern else None
        paths = glob.glob(parser.globify() if parser else pattern, recursive=True)
        # To trollsift, a glob's wildcards are plain characters.
        parser = parser and Parser(_wildcards_as_fields(pattern))
    except (ValueError, KeyError) as error:
        raise InputError(f"ctha.nwp_files: cannot understand the pattern {pattern}: {error}") from error
    named: dict[str, dt.datetime | None] = {}
    for path in paths:
        if os.path.isfile(path) and (not path.endswith(_UNFINISHED) or pattern.endswith(_UNFINISHED)):
            try:
                named[path] = _valid_time(parser.parse(path)) if parser else None
            except ValueError:
                continue  # it fits the glob, but not the pattern
    return named


def _wildcards_as_fields(pattern: str) -> str:
    return re.sub(r"\{[^}]*\}|\*\*/|\*+|\?", lambda m: m[0] if m[0][0] == "{" else f"{{wildcard{m.start()}}}", pattern)


def _valid_time(parts: dict) -> dt.datetime | None:
    """Return the latest date in a name, or the start of its range, plus any run hour and forecast step."""
    times = [value for value in parts.values() if isinstance(value, dt.datetime)]
    dates = {value for value in times if value.year > 1900}
    if not dates:
        return None
    time = min(dates) if any("end" in key for key in parts) else max(dates)
    numbers = {key.lower(): int(value) for key, value in parts.items() if str(value).isdigit()}
    hours = 0
    if time.hour == 0:  # the hour may stand apart from the day, as in gfs.20240101/gfs.t06z
        apart = [value.hour for value in times if value.year == 1900]
        hours += max(apart + [value for key, value in numbers.items() if _RUN_HOUR.fullmatch(key)], default=0)
    if not any("valid" in key for key in parts):
        hours += max((value for key, value in numbers.items() if _STEP.fullmatch(key)), default=0)
    return time + dt.timedelta(hours=hours)


def _limited(paths: list[str], pattern: str) -> list[str]:
    if len(paths) > MAX_FILES:
        raise InputError(
            f"ctha.nwp_files: {pattern} leaves {len(paths)} files to open, more than the limit of {MAX_FILES}; "
            "name the time in the pattern, as in {start_time:%Y%m%d%H}"
        )
    return paths


def _indexed(path: str) -> tuple[Field, ...]:
    status = os.stat(path)
    return _cached_index(os.path.abspath(path), status.st_size, status.st_mtime_ns)


@lru_cache(maxsize=MAX_FILES)
def _cached_index(path: str, size: int, modified: int) -> tuple[Field, ...]:
    """Index a file once for as long as it stays the same: a chain asks again for every product and time slot."""
    return tuple(index_file(path))
