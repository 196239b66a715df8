"""Join fields whose file gives no positions, as on ICON's icosahedral grid, with the files that do."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from satpy_ctha.errors import InputError
from satpy_ctha.nwp.fields import Field
from satpy_ctha.nwp.grids import Grid, Unplaced, from_positions
from satpy_ctha.nwp.variables import OPTIONAL, POSITIONS


def placed(fields: Sequence[Field]) -> list[Field]:
    """Return the fields on grids with positions, without the fields that held those positions."""
    known = [each for each in fields if each.variable in POSITIONS and isinstance(each.grid, Unplaced)]
    result = []
    for field in fields:
        if field.variable in POSITIONS:
            continue
        if isinstance(grid := field.grid, Unplaced):
            found = {each.variable: each for each in known if grid.suits(each.grid)}
            if len(found) < len(POSITIONS):
                if field.variable in OPTIONAL:
                    continue
                raise InputError(
                    f"{field.source.name}: the file lacks the positions of its grid of {grid.size:,} points; "
                    "add this grid's CLAT and CLON files or its grid file, or regrid it"
                )
            field = replace(field, grid=_grid(found["longitude"], found["latitude"]))
        result.append(field)
    return result


@lru_cache(maxsize=2)
def _grid(longitude: Field, latitude: Field) -> Grid:
    return from_positions(_degrees(longitude, 720), _degrees(latitude, 90.01))


def _degrees(field: Field, limit: float) -> np.ndarray:
    with field.source.open() as gather:
        values = next(gather(field, [0], np.arange(field.grid.size))) * field.conversion[0]
    if not (np.abs(values) <= limit).all():
        raise InputError(f"{field.source.name}: the {field.variable}s have missing or impossible values")
    return values
