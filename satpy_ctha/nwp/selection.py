"""Choose, from the index alone, the fields that serve a time, and tell what they lack."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from satpy_ctha.errors import InputError
from satpy_ctha.nwp.fields import Field, Level, near
from satpy_ctha.nwp.grids import Station
from satpy_ctha.nwp.variables import HUMIDITIES, ON_LEVELS, TIMELESS, VARIABLES, WINDS

MIN_LEVELS = 4
REQUIRED_TOP = 400.0  # hPa; the climatology cannot stand in for more of the troposphere
REQUIRED_BOTTOM = 700.0  # hPa
REQUIRED_STATION_BOTTOM = 550.0  # hPa; stations in Tibet lie near 580
COMPLETE_TOP = 70.0  # hPa; above any cloud
MAX_LEVEL_GAP = 400.0  # hPa
COMPLETE_BOTTOM = 900.0  # hPa
COMPLETE_HUMIDITY_TOP = 300.0  # hPa
MAX_INTERPOLATION_HOURS = 24.0
SURFACE_PRESSURES = ("surface_pressure", "log_surface_pressure")

Timeline = dict[dt.datetime | None, list[Field]]


@dataclass(frozen=True)
class Step:
    """A valid time, its weight, and its fields in order of preference; later ones fill the gaps of earlier ones."""

    time: dt.datetime | None
    weight: float
    fields: tuple[Field, ...]


@dataclass(frozen=True)
class Series:
    """How to get one variable at the wanted time: its levels, top first, and one or two steps."""

    levels: tuple[Level, ...]
    steps: tuple[Step, ...]

    @property
    def fields(self) -> list[Field]:
        """Return the fields of all steps."""
        return [field for step in self.steps for field in step.fields]


Selection = dict[str, Series]


def usable_temperature(fields: Sequence[Field], name: str) -> Timeline:
    """Return the temperature fields of each time at which they make a profile, or say why none does."""
    variables = {field.variable for field in fields}
    families = _families(field for field in fields if field.variable == "temperature")
    if not families:
        held = ", ".join(sorted(variable.replace("_", " ") for variable in variables))
        raise InputError(
            f"{name}: no temperature on pressure or model levels" + (f"; found only {held}" if held else "")
        )
    problems: dict[tuple, str | None] = {}  # by layout, which the many times of a file share
    usable: Timeline = {}
    for timeline in families:
        if usable and _is_station(timeline) != _is_station(usable):
            break
        for time, group in timeline.items():
            layout = tuple((id(field.levels), field.grid) for field in group)
            if layout not in problems:
                problems[layout] = _problem(group, variables)
            if not problems[layout]:
                usable.setdefault(time, group)
                for times in {field.times for field in group if field.times}:
                    usable = dict.fromkeys(times.known(), group) | usable
    if not usable:
        raise InputError(f"{name}: {next(iter(problems.values()))}")
    return {time: group for time, group in usable.items() if time or len(usable) == 1}


def select(fields: Sequence[Field], name: str, time: dt.datetime, max_age_hours: float) -> Selection:
    """Return the series of each usable variable. Raise InputError if the temperature is too far from `time`."""
    fields = near(fields, time)
    timeline = usable_temperature(fields, name)
    # Two soundings, or two kinds of model, share no levels on which to interpolate.
    nearest = min(timeline, key=lambda valid: (hours_between(valid, time), valid or time))
    levels = set(_levels(timeline[nearest]))
    alike = {
        valid: group
        for valid, group in timeline.items()
        if hours_between(valid, nearest or time) <= MAX_INTERPOLATION_HOURS
        and 2 * len(levels.intersection(_levels(group))) > len(levels)
    }
    if (age := hours_between(nearest, time)) > max_age_hours:
        raise InputError(
            f"{name}: the nearest valid time, {nearest:%Y-%m-%d %H:%M}, is {age:.1f} hours from {time:%Y-%m-%d %H:%M}; "
            f"ctha.nwp_max_age_hours allows {max_age_hours:g}"
        )
    selection = {"temperature": _series(alike, time)}
    times = [step.time for step in selection["temperature"].steps]
    # A raised age limit admits old files, but must not mix one day's temperature with another day's humidity.
    limit = min(max_age_hours, age + MAX_INTERPOLATION_HOURS)
    stations = {field.grid for field in timeline[nearest] if isinstance(field.grid, Station)}
    if len(stations) > 1:
        raise InputError(f"{name}: profiles from {len(stations)} places share the nearest time; give just one")
    by_variable = defaultdict(list)
    for field in fields:
        if stations:
            is_usable = field.grid in stations and (field.time in times or field.time is None)
        else:
            is_near = field.variable in TIMELESS or field.time in times or hours_between(field.time, time) <= limit
            is_usable = is_near and not isinstance(field.grid, Station)
        if is_usable and field.variable != "temperature":
            by_variable[field.variable].append(field)
    for variable in sorted(by_variable, key=lambda each: (each in ON_LEVELS, each != "pressure", each)):
        candidates = (_series(family, time) for family in _families(by_variable[variable]))
        if series := next((each for each in candidates if _is_placed(variable, each, selection)), None):
            selection[variable] = series
    if not _is_placed("temperature", selection["temperature"], selection):
        raise InputError(f"{name}: no pressure for the model levels near {time:%Y-%m-%d %H:%M}")
    return _without_spares(selection)


def lacking(selection: Selection) -> frozenset[str]:
    """Return the names of what must be filled in."""
    temperature = selection["temperature"].levels
    humidity = next((selection[name].levels for name in HUMIDITIES if name in selection), None)
    on_model_levels = any(level.b or level.number for level in temperature)
    is_station = isinstance(selection["temperature"].fields[0].grid, Station)
    checks = {
        "specific_humidity": humidity is None or not _spans(humidity, COMPLETE_HUMIDITY_TOP, _bottom(selection)),
        "upper_levels": not _spans(temperature, COMPLETE_TOP, 0),
        "lower_levels": not is_station and not _spans(temperature, math.inf, COMPLETE_BOTTOM),
        "height": "height" not in selection and not (on_model_levels and "surface_height" in selection),
        "surface_pressure": not selection.keys() & SURFACE_PRESSURES,
        "skin_temperature": "skin_temperature" not in selection,
    }
    return frozenset(name for name, is_lacking in checks.items() if is_lacking)


def hours_between(valid: dt.datetime | None, time: dt.datetime) -> float:
    """Return the distance in hours. A field with no time suits any."""
    return abs((valid - time).total_seconds()) / 3600 if valid else 0.0


def _families(fields: Iterable[Field]) -> list[Timeline]:
    """Sort fields by their kind of level and by time. Grids come before stations, then the kind with most levels."""
    families: dict[tuple, Timeline] = defaultdict(lambda: defaultdict(list))
    for field in fields:
        families[isinstance(field.grid, Station), field.levels[0].kind, field.model_levels][field.time].append(field)

    def rank(key: tuple) -> tuple:
        return key[0], -max(sum(len(field.levels) for field in group) for group in families[key].values()), key

    return [dict(families[key]) for key in sorted(families, key=rank)]


def _is_station(timeline: Timeline) -> bool:
    return isinstance(next(iter(timeline.values()))[0].grid, Station)


def _levels(fields: Sequence[Field]) -> tuple[Level, ...]:
    levels = {level for field in fields for level in field.levels}
    return tuple(sorted(levels, key=lambda level: (level.nominal_pressure, level.number)))


def _spans(levels: Sequence[Level], top: float, bottom: float) -> bool:
    return bool(levels[0].number) or (levels[0].nominal_pressure <= top and levels[-1].nominal_pressure >= bottom)


def _bottom(selection: Selection) -> float:
    return min(REQUIRED_BOTTOM, selection["temperature"].levels[-1].nominal_pressure)


def _problem(fields: Sequence[Field], variables: set[str]) -> str | None:
    """Return why these temperature fields of one time make no profile."""
    levels = _levels(fields)
    if levels[0].number and "pressure" not in variables:
        return (
            f"temperature is on {len(levels)} numbered levels, with no pressure or hybrid coefficients (a, b) for "
            "them; use pressure levels, or GRIB"
        )
    if len(levels) < MIN_LEVELS:
        return f"temperature is on too few levels: {len(levels)}, where at least {MIN_LEVELS} are needed"
    pressures = [level.nominal_pressure for level in levels]
    bottom = REQUIRED_STATION_BOTTOM if isinstance(fields[0].grid, Station) else REQUIRED_BOTTOM
    if not _spans(levels, REQUIRED_TOP, bottom):
        return (
            f"the {len(levels)} levels of temperature span only {pressures[-1]:.0f} to {pressures[0]:.0f} hPa; "
            f"they must reach down to {bottom:.0f} hPa and up to {REQUIRED_TOP:.0f} hPa"
        )
    for upper, lower in pairwise(pressures):
        if lower - upper > MAX_LEVEL_GAP:
            return f"temperature lacks levels between {lower:.0f} and {upper:.0f} hPa"
    if any(level.b for level in levels) and not variables.intersection(SURFACE_PRESSURES):
        return "temperature is on model levels, but the surface pressure (sp or lnsp) that places them is missing"
    return None


def _series(timeline: Timeline, time: dt.datetime) -> Series:
    """Interpolate between the times on either side if they are close together, or else take the nearest."""
    before = max((valid for valid in timeline if valid and valid <= time), default=None)
    after = min((valid for valid in timeline if valid and valid >= time), default=None)
    weights: dict[dt.datetime | None, float]
    if (
        before
        and after
        and 0 < hours_between(before, after) <= MAX_INTERPOLATION_HOURS
        and (not _is_station(timeline) or timeline[before][0].source == timeline[after][0].source)
    ):
        weights = {before: (after - time) / (after - before), after: (time - before) / (after - before)}
    else:
        weights = {min(timeline, key=lambda valid: (hours_between(valid, time), valid or time)): 1.0}
    steps = tuple(Step(valid, weight, _in_order(timeline[valid])) for valid, weight in weights.items())
    return Series(_levels([field for step in steps for field in step.fields]), steps)


def _in_order(fields: Sequence[Field]) -> tuple[Field, ...]:
    """Put the control member first, then the finest grid, then the latest run, and drop fields that add nothing."""

    def rank(field: Field) -> tuple:
        return (
            field.member,
            round(field.grid.spacing(), 1),
            dt.datetime.max - (field.run or dt.datetime.min),
            field.version,
        )

    kept = []
    seen: set[tuple] = set()
    for field in sorted(fields, key=rank):
        content = {(level, field.grid, field.version) for level in field.levels}
        if not content <= seen:
            kept.append(field)
            seen |= content
    return tuple(kept)


def _is_placed(variable: str, series: Series, selection: Selection) -> bool:
    """Tell whether a series has levels enough to use, whose pressure is known."""
    if variable not in ON_LEVELS:
        return True
    if series.levels[0].number:
        return variable == "pressure" or (
            "pressure" in selection and set(series.levels) <= set(selection["pressure"].levels)
        )
    if variable == "pressure" or (len(series.levels) < 2 and (variable != "height" or series.levels[0].b)):
        return False
    return not any(level.b for level in series.levels) or bool(selection.keys() & SURFACE_PRESSURES)


def _without_spares(selection: Selection) -> Selection:
    """Drop what a better variable makes needless, so that it is never decoded."""
    humidities = [name for name in HUMIDITIES if name in selection]
    spare = set(humidities) - {max(humidities, key=lambda name: len(selection[name].levels), default="")}
    if not selection.keys() >= set(WINDS) or selection[WINDS[0]].levels != selection[WINDS[1]].levels:
        spare.update(WINDS)
    if "surface_pressure" in selection:
        spare.add("log_surface_pressure")
    if selection.keys() & SURFACE_PRESSURES:
        spare.add("sea_level_pressure")
        if "height" in selection:
            spare.add("surface_height")
    if "skin_temperature" in selection:
        spare.update(("screen_temperature", "sea_temperature"))
    return {name: selection[name] for name in VARIABLES if name in selection and name not in spare}
