"""Tell from its names and attributes what a dataset's variable holds."""

import re

import numpy as np
import xarray as xr

from satpy_ctha.nwp.formats.cf_coordinates import units_of
from satpy_ctha.nwp.variables import AT_SURFACE, BY_GRIB2, PARAMETERS, Parameter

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


def identify(name: str, variable: xr.Variable) -> Parameter | None:
    """Return what a variable holds, by its GRIB code, its standard name or its own name."""
    attrs, name = variable.attrs, name.lower()
    if not _is_instantaneous(variable):
        return None
    if "Grib2_Parameter" in attrs:
        code = tuple(np.ravel(attrs["Grib2_Parameter"]).tolist())
        return BY_GRIB2.get(code)
    standard_name = _plain(attrs.get("standard_name", ""))
    if standard_name in _BY_STANDARD_NAME and name not in ("t2m", "tas", "orog"):
        return _BY_STANDARD_NAME[standard_name]
    if match := _THREDDS_NAME.fullmatch(name) or _WGRIB2_NAME.fullmatch(name):
        return _BY_THREDDS_NAME.get(match[1])
    return _BY_NAME.get(_plain(name))


def by_long_name(name: str, variable: xr.Variable) -> Parameter | None:
    """Return what a variable holds, if its description is exactly that of a known quantity."""
    attrs = variable.attrs
    if not _is_instantaneous(variable) or "Grib2_Parameter" in attrs or name in variable.dims or not units_of(variable):
        return None
    for key in ("long_name", "description", "GRIB_name"):
        words = _plain(re.sub(r"\[.*\]|\(.*\)", "", str(attrs.get(key, ""))))
        if words in _BY_NAME and len(words) > len("height"):  # shorter words say too little
            return _BY_NAME[words]
    return None


def _is_instantaneous(variable: xr.Variable) -> bool:
    statistic = re.search(r"maximum|minimum|standard_deviation|variance", str(variable.attrs.get("cell_methods", "")))
    return variable.dtype.kind in "fiu" and not statistic and "Grib_Statistical_Interval_Type" not in variable.attrs


def _plain(words: object) -> str:
    return re.sub(r"[^a-z0-9]+", "_", str(words).lower()).strip("_")


def single_level_variable(array: xr.DataArray, variable: str) -> str | None:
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
    return AT_SURFACE.get(variable) if re.search(r"surface|sfc", words) or array.name == "z" else None


def is_above_ground(array: xr.DataArray) -> bool:
    """Tell CF's `height`, which is counted from the ground, unless its own words say otherwise."""
    words = " ".join(str(array.attrs.get(key, "")) for key in ("long_name", "description")).lower()
    if re.search(r"sea.level|\ba?msl\b|\basl\b|geoid|geopotential", words):
        return False
    is_stated = re.search(r"above.(the.)?(model.)?(ground|surface|terrain)|\bagl\b", words)
    return bool(is_stated) or array.attrs.get("standard_name") == "height"
