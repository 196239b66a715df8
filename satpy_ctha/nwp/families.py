"""Sort fields by their kind of level, and tell at which times the temperature makes a profile."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

from satpy_ctha.errors import InputError
from satpy_ctha.nwp.fields import Field, Level
from satpy_ctha.nwp.grids import Station

MIN_LEVELS = 4
REQUIRED_TOP = 400.0  # hPa; the climatology cannot stand in for more of the troposphere
TOP_TOLERANCE = 1.1  # model levels move with the surface pressure
REQUIRED_BOTTOM = 700.0  # hPa
REQUIRED_STATION_BOTTOM = 550.0  # hPa; stations in Tibet lie near 580
MAX_LEVEL_GAP = 400.0  # hPa
SURFACE_PRESSURES = ("surface_pressure", "log_surface_pressure")

Timeline = dict[dt.datetime | None, list[Field]]


def usable_temperature(fields: Sequence[Field], name: str) -> Timeline:
    """Return the temperature fields of each time at which they make a profile, or say why none does."""
    variables = {field.variable for field in fields}
    pressures = {field.levels[0].kind: field for field in reversed(fields) if field.variable == "pressure"}
    temperatures = (field for field in fields if field.variable == "temperature")
    families = by_family(each for each in temperatures if not each.levels[0].scale or each.levels[0].scale in pressures)
    if not families:
        held = ", ".join(sorted(variable.replace("_", " ") for variable in variables - {"temperature"}))
        raise InputError(
            f"{name}: no temperature on pressure or model levels" + (f"; found only {held}" if held else "")
        )
    problems: dict[tuple, str | None] = {}  # by layout, which the many times of a file share
    usable: Timeline = {}
    for timeline in families:
        if usable and (is_station(timeline) != is_station(usable) or _first(timeline).levels[0].scale):
            break
        for time, group in timeline.items():
            layout = tuple((id(field.levels), field.grid) for field in group)
            if layout not in problems:
                problems[layout] = _problem(group, variables, pressures.get(group[0].levels[0].kind))
            if not problems[layout]:
                usable.setdefault(time, group)
                for times in {field.times for field in group if field.times}:
                    usable = dict.fromkeys(times.known(), group) | usable
    if not usable:
        raise InputError(f"{name}: {next(iter(problems.values()))}")
    return {time: group for time, group in usable.items() if time or len(usable) == 1}


def by_family(fields: Iterable[Field]) -> list[Timeline]:
    """Sort fields by their kind of level and by time.

    Grids come before stations, and the kind with most levels first. Heights and the like, which often hold only the
    lowest part of the atmosphere, come after pressure and model levels.
    """
    families: dict[tuple, Timeline] = defaultdict(lambda: defaultdict(list))
    for field in fields:
        families[isinstance(field.grid, Station), field.levels[0].kind, field.model_levels][field.time].append(field)

    def rank(key: tuple) -> tuple:
        has_scale = bool(_first(families[key]).levels[0].scale)
        return (
            key[0],
            has_scale,
            -max(sum(len(field.levels) for field in group) for group in families[key].values()),
            key,
        )

    return [dict(families[key]) for key in sorted(families, key=rank)]


def is_station(timeline: Timeline) -> bool:
    """Tell whether these are single profiles."""
    return isinstance(_first(timeline).grid, Station)


def levels_of(fields: Sequence[Field]) -> tuple[Level, ...]:
    """Return all the levels of some fields, top first or by number."""
    levels = {level for field in fields for level in field.levels}
    return tuple(sorted(levels, key=lambda level: (level.nominal_pressure, level.number)))


def spans(levels: Sequence[Level], top: float, bottom: float) -> bool:
    """Tell whether levels reach from `bottom` to `top` (hPa). Numbered ones are taken to."""
    return bool(levels[0].number) or (levels[0].nominal_pressure <= top and levels[-1].nominal_pressure >= bottom)


def _first(timeline: Timeline) -> Field:
    return next(iter(timeline.values()))[0]


def _problem(fields: Sequence[Field], variables: set[str], pressure: Field | None) -> str | None:
    """Return why these temperature fields of one time make no profile."""
    levels = levels_of(fields)
    if levels[0].number and pressure is None:
        return (
            f"temperature is on {len(levels)} numbered levels, with no pressure or hybrid coefficients (a, b) for "
            "them; use pressure levels, or GRIB"
        )
    if len(levels) < MIN_LEVELS:
        return f"temperature is on too few levels: {len(levels)}, where at least {MIN_LEVELS} are needed"
    if levels[0].number and pressure and pressure.top and pressure.top > REQUIRED_TOP * TOP_TOLERANCE:
        return (
            f"the {len(levels)} levels of temperature end at {pressure.top:.0f} hPa; "
            f"they must reach up to {REQUIRED_TOP:.0f} hPa"
        )
    pressures = [level.nominal_pressure for level in levels]
    bottom = REQUIRED_STATION_BOTTOM if isinstance(fields[0].grid, Station) else REQUIRED_BOTTOM
    if not spans(levels, REQUIRED_TOP, bottom):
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
