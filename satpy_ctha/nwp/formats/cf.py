"""Find the NWP variables in a dataset, by CF standard names and units, GRIB attributes or their usual names."""

import re
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from satpy_ctha.errors import InputError
from satpy_ctha.nwp.fields import SURFACE, Field, Source
from satpy_ctha.nwp.formats import cf_coordinates as coordinates
from satpy_ctha.nwp.formats.cf_coordinates import units_of
from satpy_ctha.nwp.grids import Grid, ProductGrid, Station
from satpy_ctha.nwp.thermodynamics import Saturation
from satpy_ctha.nwp.units import conversion
from satpy_ctha.nwp.variables import AT_SURFACE, BY_GRIB2, ON_LEVELS, OPTIONAL, PARAMETERS, WINDS, Parameter

_BY_STANDARD_NAME = {name: parameter for parameter in PARAMETERS for name in parameter.standard_names}
_BY_NAME = _BY_STANDARD_NAME | {name: parameter for parameter in PARAMETERS for name in parameter.names}
_THREDDS_NAME = re.compile(r"(.+)_(isobaric|surface|height_above_ground|msl)")
_BY_THREDDS_NAME = _BY_NAME | {
    "u-component_of_wind": _BY_NAME["u"],
    "v-component_of_wind": _BY_NAME["v"],
    "pressure_reduced_to_msl": _BY_NAME["msl"],
    "dewpoint_temperature": _BY_NAME["td"],
}
_WGRIB2_NAME = re.compile(r"([a-z]+)_(?:surface|2maboveground|meansealevel|\d+mb)")
_MEMBER_DIMENSIONS = re.compile(r"number|realization|member|ens|ensemble(_member)?|member_id", re.IGNORECASE)


@dataclass(frozen=True)
class Address:
    """Which part of which variable a field is."""

    name: str
    selection: tuple[tuple[str, int], ...]
    vertical: str | None
    horizontal: tuple[str, ...]


def index_fields(dataset: xr.Dataset, source: Source) -> list[Field]:
    """Return a field for each known variable and time."""
    reader = coordinates.Coordinates(dataset, source.name)
    fields: list[Field] = []
    for name in map(str, dataset.variables):
        parameter = _identify(name, dataset.variables[name])
        if parameter and dataset.variables[name].size and not _is_axis(dataset, name, parameter):
            try:
                fields += _fields_of(dataset[name], parameter, reader, source)
            except InputError:
                if parameter.variable not in OPTIONAL:
                    raise
    return fields


def _identify(name: str, variable: xr.Variable) -> Parameter | None:
    attrs, name = variable.attrs, name.lower()
    if variable.dtype.kind not in "fiu" or "Grib_Statistical_Interval_Type" in attrs:
        return None
    if re.search(r"maximum|minimum|standard_deviation|variance", str(attrs.get("cell_methods", ""))):
        return None
    if "Grib2_Parameter" in attrs:
        code = tuple(np.ravel(attrs["Grib2_Parameter"]).tolist())
        return BY_GRIB2.get(code)
    standard_name = str(attrs.get("standard_name", "")).strip()
    if standard_name in _BY_STANDARD_NAME and name not in ("t2m", "tas", "orog"):
        return _BY_STANDARD_NAME[standard_name]
    if match := _THREDDS_NAME.fullmatch(name) or _WGRIB2_NAME.fullmatch(name):
        return _BY_THREDDS_NAME.get(match[1])
    return _BY_NAME.get(_plain(name))


def _plain(words: object) -> str:
    return re.sub(r"[^a-z0-9]+", "_", str(words).lower()).strip("_")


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
    vertical = reader.vertical(array, [str(dim) for dim in array.dims if dim not in taken])
    dimension, levels = vertical.dimension, vertical.levels
    fixed = {dim: int(np.argmin(array[dim].values)) for dim in members}
    if variable not in ON_LEVELS or not levels:
        placed = variable if variable not in ON_LEVELS else _single_level_variable(array, variable)
        if placed is None or (
            not levels and dimension and placed != "screen_temperature" and array.sizes[dimension] > 1
        ):
            return []
        if dimension:  # lnsp, padded to all model levels; or several heights above the ground
            fixed[dimension] = int(np.argmin(array[dimension].values))
        variable, dimension, levels = placed, None, (SURFACE,)
    elif variable == "height" and vertical.first_model_level is not None and _holds_orography(array, vertical):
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
            Address(name, own, dimension, horizontal),
            factors,
            model_levels=any(level.b or level.number for level in levels),
            member=_member(array),
            version=version,
            saturation=saturation,
            grid_relative=variable in WINDS and _is_grid_relative(array),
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


def _single_level_variable(array: xr.DataArray, variable: str) -> str | None:
    """Return what a temperature, height or pressure is that lies on no level of the atmosphere."""
    attrs = array.attrs
    level = attrs.get("GRIB_typeOfLevel") or attrs.get("Grib2_Level_Desc") or attrs.get("level_desc") or ""
    words = f"{array.name} {level} {attrs.get('long_name', '')}".lower()
    if re.search(r"tropopause|cloud|max|min|isotherm|freez|layer|sigma|vorticity|altitude_above|abovesea|depth", words):
        return None
    if variable == "temperature":
        heights = [each for name, each in array.coords.items() if str(name).lower().startswith("height")]
        if heights:
            return "screen_temperature" if min(each.values.min() for each in heights) <= 2 else None
        if re.search(r"2 ?m|near.surface", words) or (attrs.get("standard_name") == "air_temperature" and not level):
            return "screen_temperature"
        return "skin_temperature" if "surface" in words else None
    if variable == "pressure" and re.search("sea.?level|msl|meansea", words):
        return "sea_level_pressure"
    return AT_SURFACE.get(variable) if "surface" in words or array.name == "z" else None


def _holds_orography(array: xr.DataArray, vertical: coordinates.Vertical) -> bool:
    """Tell whether model level 1 holds the ground, as ECMWF files it, rather than the top of the atmosphere."""
    point = dict.fromkeys(array.dims, 0) | {vertical.dimension: vertical.first_model_level}
    return not float(array.variable.isel(point, missing_dims="ignore").values) > 2e5  # m2/s2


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
