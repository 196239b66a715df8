"""Find the NWP variables in a dataset, by CF standard names and units, GRIB attributes or their usual names."""

import re
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from satpy_ctha.errors import InputError
from satpy_ctha.nwp.fields import SURFACE, Field, Source, Times
from satpy_ctha.nwp.formats import cf_coordinates as coordinates
from satpy_ctha.nwp.formats.cf_coordinates import units_of
from satpy_ctha.nwp.formats.cf_levels import Vertical, VerticalAxes
from satpy_ctha.nwp.formats.cf_names import by_long_name, identify, is_above_ground, single_level_variable
from satpy_ctha.nwp.grids import Grid, ProductGrid, Station
from satpy_ctha.nwp.thermodynamics import Saturation
from satpy_ctha.nwp.units import conversion, usual_conversion
from satpy_ctha.nwp.variables import ON_LEVELS, OPTIONAL, WINDS, Parameter

_POSITION_NAMES = {"clon": "longitude", "tlon": "longitude", "clat": "latitude", "tlat": "latitude"}
_MEMBER_DIMENSIONS = re.compile(r"number|realization|member|ens|ensemble(_member)?|member_id", re.IGNORECASE)


@dataclass(frozen=True)
class Address:
    """Which part of which variable a field is."""

    name: str
    selection: tuple[tuple[str, int], ...]
    vertical: str | None
    horizontal: tuple[str, ...]
    rows: tuple[int, ...] | None = None  # of the field's levels along `vertical`, unless it has them all


def index_fields(dataset: xr.Dataset, source: Source) -> list[Field]:
    """Return the fields of all known variables. Long names count only for what the other names do not give."""
    reader = coordinates.Coordinates(dataset, source.name)
    fields = _positions(reader, source)
    doubts = []
    candidates = {str(name): identify(str(name), each) for name, each in dataset.variables.items()}
    described = {name: by_long_name(name, dataset.variables[name]) for name, known in candidates.items() if not known}
    for parameters in (candidates, described):
        held = {each.variable for each in fields}
        for name, parameter in parameters.items():
            if parameter and dataset.variables[name].size and not _is_axis(dataset, name, parameter):
                try:
                    found = _fields_of(dataset[name], parameter, reader, source)
                    fields += [each for each in found if each.variable not in held]
                except InputError as error:
                    if parameters is candidates and parameter.variable not in OPTIONAL:
                        raise
                    doubts += [error] if parameter.variable == "temperature" else []
    if doubts and not fields:
        raise doubts[0]
    return fields


def _positions(reader: coordinates.Coordinates, source: Source) -> list[Field]:
    """Return the positions of ICON's cells, which other files may need."""
    fields = []
    for name, each in reader.dataset.variables.items():
        if (variable := _POSITION_NAMES.get(str(name).lower())) and each.ndim and each.size == each.shape[-1]:
            address = Address(str(name), tuple((str(dim), 0) for dim in each.dims[:-1]), None, (str(each.dims[-1]),))
            factors = usual_conversion(variable, units_of(each)) or (1.0, 0.0)
            fields.append(Field(variable, None, (SURFACE,), reader.unplaced(each.size), source, address, factors))
    return fields


def _is_axis(dataset: xr.Dataset, name: str, parameter: Parameter) -> bool:
    """Tell a coordinate named like a variable (t, z, p, height) from the variable itself."""
    variable = dataset.variables[name]
    if name in variable.dims or " since " in units_of(variable):
        return True
    return name in dataset.coords and variable.ndim < 2 and parameter.variable in ("pressure", "height")


def _fields_of(
    array: xr.DataArray, parameter: Parameter, reader: coordinates.Coordinates, source: Source
) -> list[Field]:
    variable, name = parameter.variable, str(array.name)
    found = reader.horizontal(array)
    if found is None:
        return []
    grid, horizontal = found
    times = reader.times(array)
    members = [str(dim) for dim in array.dims if _is_member(array, str(dim))]
    taken = {*horizontal, *times.dims, *members, "expver"}
    vertical = VerticalAxes(reader.dataset, source.name).vertical(
        array, [str(dim) for dim in array.dims if dim not in taken]
    )
    dimension, levels = vertical.dimension, vertical.levels
    fixed = {dim: int(np.argmin(array[dim].values)) for dim in members}
    if variable not in ON_LEVELS or not levels:
        placed = variable if variable not in ON_LEVELS else single_level_variable(array, variable)
        if placed is None or (
            not levels and dimension and placed != "screen_temperature" and array.sizes[dimension] > 1
        ):
            return []
        if dimension:  # lnsp, padded to all model levels; or several heights above the ground
            fixed[dimension] = int(np.argmin(array[dimension].values))
        variable, dimension, levels = placed, None, (SURFACE,)
    elif (
        variable == "height" and vertical.first_model_level is not None and _holds_orography(array, vertical, parameter)
    ):
        if dimension:
            fixed[dimension] = vertical.first_model_level
        variable, dimension, levels = "surface_height", None, (SURFACE,)
    others = [str(dim) for dim in array.dims if dim not in {*taken, *fixed, dimension}]
    if any(array.sizes[dim] > 1 for dim in others):
        raise InputError(f"{source.name}: {name} has dimensions of unknown meaning, {others}; select one entry of each")
    fixed |= dict.fromkeys(others, 0)
    factors = _conversion(array, variable, parameter, source.name)
    if factors is None:
        return []
    saturation = _saturation(array, reader.dataset, grid) if variable == "relative_humidity" else Saturation.WATER
    fields = []
    for version in range(array.sizes.get("expver", 1)):
        own = tuple((dim, position) for dim, position in (fixed | {"expver": version}).items() if dim in array.dims)
        field = Field(
            variable,
            None,
            levels,
            grid,
            source,
            Address(name, own, dimension, horizontal, vertical.rows if dimension else None),
            factors,
            model_levels=any(level.b or level.number for level in levels),
            member=_member(array),
            version=version,
            saturation=saturation,
            grid_relative=variable in WINDS and _is_grid_relative(array),
            layers=str(dimension).endswith("Layer") or None,  # as cfgrib names them
            above_ground=variable == "height" and is_above_ground(array),
            top=_top(array, dimension, times) * factors[0] if variable == "pressure" and levels[0].number else None,
        )
        if times.valid.size <= coordinates.FEW_TIMES:
            fields += [field.at(times, at) for at in range(times.valid.size)]
        else:
            fields.append(replace(field, time=np.nanmin(times.valid).item(), times=times))
    return fields


def _is_member(array: xr.DataArray, dim: str) -> bool:
    return bool(_MEMBER_DIMENSIONS.fullmatch(dim.rstrip("0123456789"))) or (
        array[dim].attrs.get("standard_name") == "realization"
    )


def _member(array: xr.DataArray) -> int:
    names = [name for name in array.coords if _is_member(array, str(name)) and array[name].dtype.kind in "fiu"]
    return int(array[names[0]].values.min()) if names else 0


def _holds_orography(array: xr.DataArray, vertical: Vertical, parameter: Parameter) -> bool:
    """Tell whether model level 1 holds the ground, as ECMWF files it, rather than the top of the atmosphere."""
    point = dict.fromkeys(array.dims, 0) | {vertical.dimension: vertical.first_model_level}
    scale = (conversion("height", units_of(array.variable) or parameter.units) or (1.0, 0.0))[0]
    return not float(array.variable.isel(point, missing_dims="ignore").values) * scale > 20_000


def _top(pressure: xr.DataArray, dimension: str | None, times: Times) -> float:
    """Return the lowest pressure over the middle of the grid at the first time, or 0 if there is none."""
    first = np.unravel_index(np.argmax(~np.isnat(times.valid)), times.valid.shape)
    point = {dim: size // 2 for dim, size in pressure.sizes.items() if dim != dimension}
    point |= dict(zip(times.dims, map(int, first), strict=True))
    column = pressure.variable.isel(point).compute(scheduler="synchronous").data
    column = np.asarray(getattr(column, "magnitude", column))
    return float(column.min()) if np.isfinite(column).all() else 0.0


def _conversion(array: xr.DataArray, variable: str, parameter: Parameter, name: str) -> tuple[float, float] | None:
    units = units_of(array.variable)
    factors = conversion(variable, units or parameter.units)
    if factors is None and variable == "land_fraction":
        return 1.0, 0.0
    if factors is None and (variable == "temperature" or "standard_name" in array.attrs):
        raise InputError(f"{name}: {array.name} is in unknown units, {units!r}")
    return factors


def _is_grid_relative(array: xr.DataArray) -> bool:
    if "GRIB_uvRelativeToGrid" in array.attrs:
        return bool(array.attrs["GRIB_uvRelativeToGrid"])
    # THREDDS passes the winds of projected GRIB grids on as they are.
    return (
        str(array.attrs.get("standard_name", "")).startswith(("x_", "y_", "grid_")) or "Grib2_Parameter" in array.attrs
    )


def _saturation(array: xr.DataArray, dataset: xr.Dataset, grid: Grid) -> Saturation:
    """Return what the relative humidity refers to: as its attributes say, or else by the model that made it."""
    own = " ".join(map(str, array.attrs.values())).lower()
    if stated := re.search(r"(?:respect to|w\.?r\.?t\.?|over) (?:liquid )?(ice|water)\b(?! (?:and|above|below))", own):
        return Saturation[stated[1].upper()]
    origin = " ".join(map(str, dataset.attrs.values())).lower()
    if re.search(r"\bgfs|gdas|gefs|global forecast|global_0p", origin):
        return Saturation.GFS
    if re.search(r"ecmwf|\becmf|\bera-?5|european centre|grib_to_netcdf", origin):
        return Saturation.ECMWF
    # Without a word on the model: NCEP's names on a longitude-latitude grid are GFS, and `r` is ECMWF's name.
    unprojected = isinstance(grid, Station) or (isinstance(grid, ProductGrid) and grid.crs is None)
    centre = str(dataset.attrs.get("GRIB_centre", dataset.attrs.get("Originating_or_generating_Center", ""))).lower()
    if centre:
        return Saturation.GFS if unprojected and re.search("kwbc|ncep", centre) else Saturation.WATER
    if unprojected and array.name in ("Relative_humidity_isobaric", "rhprs"):
        return Saturation.GFS
    return Saturation.ECMWF if array.name == "r" else Saturation.WATER
