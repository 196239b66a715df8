"""Choose, from the index alone, the fields that serve a time, and tell what they lack."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from satpy_ctha.errors import InputError
from satpy_ctha.nwp.families import (
    MIN_LEVELS,
    REQUIRED_BOTTOM,
    SURFACE_PRESSURES,
    Timeline,
    by_family,
    is_station,
    levels_of,
    spans,
    usable_temperature,
)
from satpy_ctha.nwp.fields import Field, Level, near
from satpy_ctha.nwp.grids import Station
from satpy_ctha.nwp.variables import HUMIDITIES, ON_LEVELS, TIMELESS, VARIABLES, WINDS

COMPLETE_TOP = 70.0  # hPa; above any cloud
COMPLETE_BOTTOM = 900.0  # hPa
COMPLETE_HUMIDITY_TOP = 300.0  # hPa
MAX_INTERPOLATION_HOURS = 24.0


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
    half_levels: bool = False  # level n of the other variables lies between these levels n and n + 1

    @property
    def fields(self) -> list[Field]:
        """Return the fields of all steps."""
        return [field for step in self.steps for field in step.fields]

    @property
    def full_levels(self) -> dict[Level, int]:
        """Return the levels that lie between two of these half levels, each with the position of the first."""
        pairs = enumerate(pairwise(self.levels))
        return {level: at for at, (level, following) in pairs if following.number == level.number + 1}


Selection = dict[str, Series]


def select(fields: Sequence[Field], name: str, time: dt.datetime, max_age_hours: float) -> Selection:
    """Return the series of each usable variable. Raise InputError if the temperature is too far from `time`."""
    fields = near(fields, time)
    timeline = usable_temperature(fields, name)
    # Two soundings, or two kinds of model, share no levels on which to interpolate.
    nearest = min(timeline, key=lambda valid: (hours_between(valid, time), valid or time))
    levels = set(levels_of(timeline[nearest]))
    alike = {
        valid: group
        for valid, group in timeline.items()
        if hours_between(valid, nearest or time) <= MAX_INTERPOLATION_HOURS
        and 2 * len(levels.intersection(levels_of(group))) > len(levels)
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
            is_fixed = field.variable == "height" and _bounds_layers(field, timeline[nearest][0])  # ICON's HHL
            is_usable = (is_near or is_fixed) and not isinstance(field.grid, Station)
        if is_usable and field.variable != "temperature":
            by_variable[field.variable].append(field)
    for variable in sorted(by_variable, key=lambda each: (each in ON_LEVELS, each != "pressure", each)):
        candidates = (_fitted(_series(family, time), selection) for family in by_family(by_variable[variable]))
        if series := next((each for each in candidates if _is_placed(variable, each, selection)), None):
            selection[variable] = series
    selection["temperature"] = _fitted(selection["temperature"], selection)
    if not _is_placed("temperature", selection["temperature"], selection):
        raise InputError(f"{name}: no pressure for the model levels near {time:%Y-%m-%d %H:%M}")
    return _without_spares(selection)


def lacking(selection: Selection) -> frozenset[str]:
    """Return the names of what must be filled in."""
    temperature = selection["temperature"].levels
    humidity = next((selection[name].levels for name in HUMIDITIES if name in selection), None)
    on_model_levels = any(level.b or level.number for level in temperature)
    is_sounding = isinstance(selection["temperature"].fields[0].grid, Station)
    top = (selection["pressure"].fields[0].top or 0) if temperature[0].number else 0
    checks = {
        "specific_humidity": humidity is None or not spans(humidity, COMPLETE_HUMIDITY_TOP, _bottom(selection)),
        "upper_levels": not spans(temperature, COMPLETE_TOP, 0) or top > COMPLETE_TOP,
        "lower_levels": not is_sounding and not spans(temperature, math.inf, COMPLETE_BOTTOM),
        "height": "height" not in selection and not (on_model_levels and "surface_height" in selection),
        "surface_pressure": not selection.keys() & SURFACE_PRESSURES,
        "skin_temperature": "skin_temperature" not in selection,
    }
    return frozenset(name for name, is_lacking in checks.items() if is_lacking)


def hours_between(valid: dt.datetime | None, time: dt.datetime) -> float:
    """Return the distance in hours. A field with no time suits any."""
    return abs((valid - time).total_seconds()) / 3600 if valid else 0.0


def _bottom(selection: Selection) -> float:
    return min(REQUIRED_BOTTOM, selection["temperature"].levels[-1].nominal_pressure)


def _series(timeline: Timeline, time: dt.datetime) -> Series:
    """Interpolate between the times on either side if they are close together, or else take the nearest."""
    before = max((valid for valid in timeline if valid and valid <= time), default=None)
    after = min((valid for valid in timeline if valid and valid >= time), default=None)
    weights: dict[dt.datetime | None, float]
    if (
        before
        and after
        and 0 < hours_between(before, after) <= MAX_INTERPOLATION_HOURS
        and (not is_station(timeline) or timeline[before][0].source == timeline[after][0].source)
    ):
        weights = {before: (after - time) / (after - before), after: (time - before) / (after - before)}
    else:
        weights = {min(timeline, key=lambda valid: (hours_between(valid, time), valid or time)): 1.0}
    steps = tuple(Step(valid, weight, _in_order(timeline[valid])) for valid, weight in weights.items())
    return Series(levels_of([field for step in steps for field in step.fields]), steps)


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


def _bounds_layers(height: Field, temperature: Field) -> bool:
    return bool(temperature.layers and height.levels[0].number and not height.layers)


def _fitted(series: Series, selection: Selection) -> Series:
    """Match numbered levels with those of the pressure field."""
    first = series.fields[0]
    if not first.levels[0].number or "pressure" not in selection:
        return series
    placed = selection["pressure"].levels
    if first.levels[0].scale:  # a height may have wind or temperature but no pressure
        return replace(series, levels=tuple(level for level in series.levels if level in placed))
    has_one_more = first.layers is None and len(series.levels) == len(placed) + 1 and series.levels[:-1] == placed
    is_half = has_one_more or _bounds_layers(first, selection["temperature"].fields[0])
    return replace(series, half_levels=True) if first.variable == "height" and is_half else series


def _is_placed(variable: str, series: Series, selection: Selection) -> bool:
    """Tell whether a series has levels enough to use, whose pressure is known."""
    if variable not in ON_LEVELS:
        return True
    if variable == "height" and series.fields[0].above_ground and "surface_height" not in selection:
        return False
    if (first := series.fields[0].levels[0]).number:
        temperature = selection["temperature"].fields[0].levels[0]
        if variable == "pressure":
            return first.kind == temperature.kind if temperature.number else not first.scale
        placed = set(selection["pressure"].levels) if "pressure" in selection else set()
        if series.half_levels:
            return len(placed.intersection(series.full_levels)) >= MIN_LEVELS
        return set(series.levels) <= placed and len(series.levels) >= (MIN_LEVELS if first.scale else 1)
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
        if "height" in selection and not selection["height"].fields[0].above_ground:
            spare.add("surface_height")
    if not any(each.levels[0].number for name, each in selection.items() if name not in {*spare, "pressure"}):
        spare.add("pressure")
    if "skin_temperature" in selection:
        spare.update(("screen_temperature", "sea_temperature"))
    return {name: selection[name] for name in VARIABLES if name in selection and name not in spare}
