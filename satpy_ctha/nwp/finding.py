"""Find the files nearest a time among those that the `ctha.nwp_files` patterns name."""

import datetime as dt
import glob
import math
import os
import re
import time as clock
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

from trollsift import Parser

from satpy_ctha.errors import InputError
from satpy_ctha.nwp.fields import Field, near
from satpy_ctha.nwp.formats import remote
from satpy_ctha.nwp.formats.opening import index_file, store_at
from satpy_ctha.nwp.formats.positions import placed
from satpy_ctha.nwp.formats.remote import Location
from satpy_ctha.nwp.selection import MAX_INTERPOLATION_HOURS, hours_between
from satpy_ctha.nwp.variables import TIMELESS

MAX_FILES = 2000  # indexed for one scene
RECHECK_SECONDS = 300  # after which remote input that does not show its changes is indexed again
_FAR_RUNS = 8  # older names that are still tried, as a long forecast or a monthly file may reach the scene
_STEP = re.compile(r".*(step|lead|fcst).*|forecast_?(hour|time|period)s?|f+|fh\w*")
_RUN_HOUR = re.compile(r"cycle|run|(run_)?hour|hh")
_UNFINISHED = (".idx", ".index", ".tmp", ".part", ".md5", ".sha256")


def index_nearest(patterns: Sequence[str], time: dt.datetime, max_age_hours: float) -> tuple[list[str], list[Field]]:
    """Return the names and fields of the files around `time`, for each trollsift pattern or glob."""
    found: dict[Location, tuple[Field, ...]] = {}
    for pattern in patterns:
        found |= _search(os.path.expanduser(pattern), time, max_age_hours)
    paths = sorted(found, key=str)
    return list(map(str, paths)), placed([field for path in paths for field in near(found[path], time)])


def serving(indexes: Mapping[Any, Sequence[Field]], time: dt.datetime) -> list:
    """Return the files that may serve `time`. The nearest is always among them, so that stale NWP is reported."""

    def distance(fields: Iterable[Field]) -> float:
        return min((hours_between(each.time, time) for each in fields), default=math.inf)

    around = {file: near(fields, time) for file, fields in indexes.items()}
    temperatures = {
        file: [each for each in fields if each.variable == "temperature"] for file, fields in around.items()
    }
    limit = min(map(distance, temperatures.values()), default=0) + MAX_INTERPOLATION_HOURS
    fixed = _nearest_of_fixed(around, time)
    return [file for file, fields in around.items() if distance(fields) <= limit or file in fixed]


def _nearest_of_fixed(indexes: Mapping[Any, Sequence[Field]], time: dt.datetime) -> set:
    """Return the nearest file for each thing that does not age, such as the terrain or the height of a half level."""
    nearest: dict[tuple, tuple[float, Any]] = {}
    for file, fields in indexes.items():
        for each in fields:
            if each.variable in TIMELESS or (each.variable == "height" and each.levels[0].number):
                key, hours = (each.variable, each.levels, each.grid), hours_between(each.time, time)
                if key not in nearest or hours < nearest[key][0]:
                    nearest[key] = hours, file
    return {file for _, file in nearest.values()}


def _search(pattern: str, time: dt.datetime, max_age_hours: float) -> dict[Location, tuple[Field, ...]]:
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
            times = {
                each.time for fields in found.values() for each in near(fields, time) if each.variable not in TIMELESS
            }
            fresh = [valid for valid in times if valid and hours_between(valid, time) <= max_age_hours]
            is_enough = time in fresh or any((valid <= time) == (when <= time) for valid in fresh)
            is_far = hours_between(when, time) > max(max_age_hours, MAX_INTERPOLATION_HOURS)
            if is_enough or (is_far and count >= far_limit):
                break
            found |= {path: _indexed(path) for path in _limited([p for p in named if named[p] == when], pattern)}
    return found


def _named_times(pattern: str) -> dict[Location, dt.datetime | None]:
    """Return the matching files, each with the valid time that its name suggests, if any."""
    try:
        paths = _matches(Parser(pattern).globify() if "{" in pattern else pattern)
        # To trollsift, a glob's wildcards are plain characters.
        parser = Parser(_wildcards_as_fields(_without_protocol(pattern))) if "{" in pattern else None
    except InputError:
        raise
    except (ValueError, KeyError) as error:
        raise InputError(f"ctha.nwp_files: cannot understand the pattern {pattern}: {error}") from error
    named: dict[Location, dt.datetime | None] = {}
    for path, location in paths.items():
        if not path.endswith(_UNFINISHED) or pattern.endswith(_UNFINISHED):
            try:
                named[location] = _valid_time(parser.parse(_without_protocol(path))) if parser else None
            except ValueError:
                continue  # it fits the glob, but not the pattern
    return named


def _matches(pattern: str) -> dict[str, Location]:
    """Return the files and Zarr stores that fit a glob, by their paths."""
    pattern = pattern.removeprefix("file://").rstrip("/")
    if remote.is_url(pattern):
        return remote.find(pattern)
    paths = glob.glob(pattern, recursive=True)
    return {path: os.path.abspath(path) for path in paths if os.path.isfile(path) or store_at(path)}


def _without_protocol(path: str) -> str:
    return path.rpartition("://")[2].strip("/")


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


def _limited(paths: list[Location], pattern: str) -> list[Location]:
    if len(paths) > MAX_FILES:
        raise InputError(
            f"ctha.nwp_files: {pattern} leaves {len(paths)} files to open, more than the limit of {MAX_FILES}; "
            "name the time in the pattern, as in {start_time:%Y%m%d%H}"
        )
    return paths


def _indexed(path: Location) -> tuple[Field, ...]:
    period = clock.monotonic() // RECHECK_SECONDS
    if store := store_at(path):
        return _cached_store(path, store.version, 0 if store.is_consolidated or isinstance(path, str) else period)
    if isinstance(path, str):
        status = os.stat(path)
        return _cached_index(path, status.st_size, status.st_mtime_ns)
    info = path.info()
    return _cached_index(path, info.get("size"), remote.version_of(info) or period)


@lru_cache(maxsize=8)  # the times of one store may take tens of megabytes
def _cached_store(path: Location, *state: object) -> tuple[Field, ...]:
    return tuple(index_file(path))


@lru_cache(maxsize=MAX_FILES)
def _cached_index(path: Location, *state: object) -> tuple[Field, ...]:
    """Index a file once for as long as it stays the same: a chain asks again for every product and time slot."""
    return tuple(index_file(path))
