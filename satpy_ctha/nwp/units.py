"""Units as centres spell them. The usual spellings are in tables, and only the others load a library."""

import operator
import re
from functools import cache, reduce
from typing import Any

from satpy_ctha.nwp.variables import VARIABLES

Factors = tuple[float, float]  # scale and offset

# Spellings in the tables, and unyt's for them.
_ANCHORS = {
    "k": "K",
    "hpa": "hPa",
    "m": "m",
    "m2s-2": "m**2/s**2",
    "1": "dimensionless",
    "ms-1": "m/s",
    "kgm-2": "kg/m**2",
}
_KNOWN = {spelling for variable in VARIABLES.values() for spelling in variable.spellings}
_KNOWN |= {"", "-", "none", "unitless", "level", "levels", "layer", "sigma", "sigmalevel", "modellevel", "numeric"}
_FACTOR = re.compile(r"(\d+(?:\.\d+)?(?:e[-+]?\d{1,2})?)(?![\d.])[\s*]*", re.IGNORECASE)
_TERM = re.compile(r"[\s.*·]*(/|per\b)?\s*([^\W\d]+|%|°[a-z]?)(?:\^|\*\*)?\(?([-+]?\d)?\)?", re.IGNORECASE)
_PLAIN = str.maketrans("⁻¹²³\N{MINUS SIGN}", "-123-")


def normalise_units(units: object) -> str:
    """Return one spelling for the likes of "m**2 s**-2", "m^2 s^-2", "m+2 s-2" and "m2.s-2"."""
    return re.sub(r"[\s*^_+]|\.(?=[a-z])", "", str(units).lower())


def usual_conversion(variable: str, units: object) -> Factors | None:
    """Return the factors from a usual spelling to the variable's unit here, or None."""
    spellings = VARIABLES[variable].spellings
    return spellings.get(normalise_units(units)) if spellings else (1.0, 0.0)


def conversion(variable: str, units: object) -> Factors | None:
    """Return the factors from `units` to the variable's unit here, or None if they do not measure it."""
    text = str(units).strip().translate(_PLAIN)
    readings = [text]
    if glossed := re.fullmatch(r"([^(\[/*^]*)[(\[](.*)[)\]]", text):  # "Hectopascal(hPa)", "[K]"
        readings += [part for part in glossed.groups() if part]
    for reading in readings:
        if factors := usual_conversion(variable, reading):
            return factors
    unusual = [] if normalise_units(text) in _KNOWN or re.search(r" since |^degrees?_?[ENen]", text) else readings
    return next(filter(None, (_from_library(variable, reading) for reading in unusual)), None)


@cache
def _from_library(variable: str, text: str) -> Factors | None:
    import unyt  # not pint, which xarray would import for every Scene once it is installed

    number, terms = _terms(text)
    if not terms or re.search(r"mol|ppmv", text):  # shares of the molecules, not of the mass
        return None
    for anchor, target in _ANCHORS.items():
        if onward := VARIABLES[variable].spellings.get(anchor):
            try:
                units = [_named(name) if power == 1 else _named(name) ** power for name, power in terms]
                unit = reduce(operator.mul, units)
                zero, one = (float(unyt.unyt_quantity(value, unit).to_value(target)) for value in (0.0, number))
            except unyt.exceptions.UnytError:
                continue
            return (one - zero) * onward[0], zero * onward[0] + onward[1]
    return None


def _named(name: str) -> Any:
    """Return the unit with a symbol or name, which may be a plural. Nothing else reaches unyt's parser."""
    import unyt

    name = {"h": "hr", "feet": "ft"}.get(name, name)
    for each in (name, name.removesuffix("s").replace("metre", "meter")):
        if isinstance(unit := getattr(unyt.unit_symbols, each, None), unyt.Unit):
            return unit
    raise unyt.exceptions.UnitParseError(name)


def _terms(text: str) -> tuple[float, list[tuple[str, int]]]:
    """Split the notation of UDUNITS, which unyt does not read, into a number and units with their powers."""
    text = re.sub(
        r"^(?:deg(?:rees?)?|°)[\s_]*(c|f|k)(?:elsius|entigrade|ahrenheit|elvin)?$", _degrees, text, flags=re.I
    )
    number = _FACTOR.match(text)
    position, terms = number.end() if number else 0, []
    while position < len(text):
        if not (term := _TERM.match(text, position)):
            return 1.0, []
        name = term[2].lower() if len(term[2]) > 4 else term[2]  # case matters only in symbols
        terms.append((name, int(term[3] or 1) * (-1 if term[1] else 1)))
        position = term.end()
    return float(number[1]) if number else 1.0, terms


def _degrees(match: re.Match) -> str:
    return "deg" + match[1].upper()
