"""The row of units under the titles of a table."""

import re

from satpy_ctha.nwp.units import Factors, conversion

# One unit, which may hold spaces: in brackets, "deg C", or "m s-1".
_UNIT = re.compile(r"\[[^\]]*\]|\([^)]*\)|(?:deg(?:rees?)?|°) [CFK]\w*\b(?!/)|\S+(?: [a-z]+\^?-\d\b)*")


def unit_cells(header: str, line: str) -> list[str]:
    """Return a unit for each title of a table set with spaces: in order, or else the one that stands under it."""
    titles, units = list(re.finditer(r"\S+", header.expandtabs())), list(_UNIT.finditer(line.expandtabs()))
    if len(line.split()) == len(titles) != len(units):
        return line.split()
    if len(units) >= len(titles):
        return [unit[0] for unit in units]
    cells = [""] * len(titles)
    for unit in units:
        overlaps = [min(unit.end(), title.end()) - max(unit.start(), title.start()) for title in titles]
        cells[overlaps.index(max(overlaps))] += unit[0]
    return cells


def stated_conversion(variable: str, unit: str) -> Factors | None:
    """Return the factors from a unit as people write it, for whom F is not the farad."""
    unit = unit.strip("[]() ")
    return conversion(variable, "degF" if unit == "F" else unit)
