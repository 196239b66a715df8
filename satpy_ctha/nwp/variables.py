"""One record per NWP variable: its names in each format, its units and its possible values."""

import math
from dataclasses import dataclass
from typing import Any

from satpy_ctha.nwp.thermodynamics import GRAVITY

# Spelling -> (scale, offset) to the unit used here. Keys are as `units.normalise_units` writes them.
_KELVIN = dict.fromkeys(["k", "kelvin", "degk", "degreek", "degreesk", "degreeskelvin"], (1.0, 0.0))
_KELVIN |= dict.fromkeys(
    ["c", "°c", "degc", "celsius", "degreec", "degreesc", "degreecelsius", "degreescelsius"], (1.0, 273.15)
)
_HECTOPASCAL = dict.fromkeys(["hpa", "mb", "mbar", "millibar", "millibars", "hectopascal", "hectopascals"], (1.0, 0.0))
_HECTOPASCAL |= dict.fromkeys(["pa", "pascal", "pascals"], (0.01, 0.0)) | {"kpa": (10.0, 0.0), "bar": (1000.0, 0.0)}
_LENGTH = dict.fromkeys(["m", "gpm", "meter", "meters", "metre", "metres"], (1.0, 0.0))
_LENGTH |= {"km": (1000.0, 0.0), "dam": (10.0, 0.0)}
_METRE = _LENGTH | dict.fromkeys(["m2s-2", "m2/s2", "jkg-1", "j/kg"], (1 / GRAVITY, 0.0))
_MASS_FRACTION = dict.fromkeys(["kgkg-1", "kg/kg", "1", "gg-1", "g/g"], (1.0, 0.0))
_MASS_FRACTION |= dict.fromkeys(["gkg-1", "g/kg", "1e-3", "0.001"], (1e-3, 0.0))
_FRACTION = dict.fromkeys(["1", "0-1", "(0-1)", "fraction", "proportion"], (1.0, 0.0))
_FRACTION |= dict.fromkeys(["%", "percent"], (0.01, 0.0))
_SPEED = dict.fromkeys(["ms-1", "m/s", "meter/second"], (1.0, 0.0))
_SPEED |= dict.fromkeys(["kt", "kts", "knot", "knots"], (1852 / 3600, 0.0)) | {"km/h": (1 / 3.6, 0.0)}
_WATER_DEPTH = ["mofwaterequivalent", "mwe"]
_SNOW_WATER = dict.fromkeys(["kgm-2", "kg/m2", "mm"], (1.0, 0.0)) | dict.fromkeys(["m", *_WATER_DEPTH], (1000.0, 0.0))
# ECMWF's "snow depth" is a water equivalent; snow is taken to be a quarter as dense as water.
_SNOW_DEPTH = _LENGTH | {"cm": (0.01, 0.0)} | dict.fromkeys(_WATER_DEPTH, (4.0, 0.0))
_SNOW_DEPTH |= dict.fromkeys(["kgm-2", "kg/m2"], (0.004, 0.0))
_DEGREES = dict.fromkeys(["rad", "radian", "radians"], (180 / math.pi, 0.0))


@dataclass(frozen=True)
class Variable:
    """A quantity in the unit used here, and the values that it can take on Earth."""

    unit: str
    spellings: dict[str, tuple[float, float]]
    lowest: float
    highest: float


VARIABLES = {
    "temperature": Variable("K", _KELVIN, 100, 360),
    "specific_humidity": Variable("kg/kg", _MASS_FRACTION, -1e-3, 0.06),  # spectral models undershoot zero
    "mixing_ratio": Variable("kg/kg", _MASS_FRACTION, -1e-3, 0.06),
    "relative_humidity": Variable("(fraction)", _FRACTION, -0.2, 2.2),
    "dew_point": Variable("K", _KELVIN, 80, 320),
    "height": Variable("m", _METRE, -2000, 130_000),
    "pressure": Variable("hPa", _HECTOPASCAL, 0, 1150),
    "eastward_wind": Variable("m/s", _SPEED, -350, 350),
    "northward_wind": Variable("m/s", _SPEED, -350, 350),
    "surface_pressure": Variable("hPa", _HECTOPASCAL, 280, 1150),
    "log_surface_pressure": Variable("ln(Pa)", {}, 10.2, 11.7),
    "sea_level_pressure": Variable("hPa", _HECTOPASCAL, 820, 1150),
    "surface_height": Variable("m", _METRE, -1000, 9000),
    "skin_temperature": Variable("K", _KELVIN, 160, 370),
    "sea_temperature": Variable("K", _KELVIN, 200, 330),
    "screen_temperature": Variable("K", _KELVIN, 160, 345),
    "land_fraction": Variable("(fraction)", _FRACTION, -0.01, 1.01),
    "snow_cover": Variable("(fraction)", _FRACTION, -0.01, 1.01),
    "snow_depth": Variable("m", _SNOW_DEPTH, -0.01, 200),
    "snow_water": Variable("kg/m2", _SNOW_WATER, -1, 100_000),
    "sea_ice_fraction": Variable("(fraction)", _FRACTION, -0.01, 1.01),
    "longitude": Variable("degrees", _DEGREES, -720, 720),
    "latitude": Variable("degrees", _DEGREES, -90, 90),
}
HUMIDITIES = ("specific_humidity", "mixing_ratio", "relative_humidity", "dew_point")  # best first
WINDS = ("eastward_wind", "northward_wind")
SNOWS = ("snow_cover", "snow_depth", "snow_water")  # best first
OPTIONAL = (*SNOWS, "sea_ice_fraction")  # never a reason to refuse a file, or to warn
POSITIONS = ("longitude", "latitude")  # of a grid that other files leave unplaced
TIMELESS = ("surface_height", "land_fraction", *POSITIONS)
ON_LEVELS = ("temperature", *HUMIDITIES, "height", "pressure", *WINDS)

# What a variable of the free atmosphere is when it is given at the ground.
AT_SURFACE = {"temperature": "skin_temperature", "height": "surface_height", "pressure": "surface_pressure"}


@dataclass(frozen=True)
class Parameter:
    """One way in which files hold a variable. `units` applies in GRIB, and in netCDF without a units attribute."""

    variable: str
    units: str
    standard_names: tuple[str, ...] = ()
    names: tuple[str, ...] = ()  # netCDF names and long names, in lower case with underscores
    grib2: tuple[int, int, int] | None = None  # discipline, category, number
    wmo_grib1: int | None = None
    ecmwf_grib1: int | None = None  # table 128


def _parameter(variable: str, units: str, standard_names: str, names: str, *codes: Any) -> Parameter:
    return Parameter(variable, units, tuple(standard_names.split()), tuple(names.split()), *codes)


# fmt: off
PARAMETERS = (
    _parameter("temperature", "K", "air_temperature",
               "t ta air temp tmp tmpprs temperature tdry dry_bulb_temperature", (0, 0, 0), 11, 130),
    _parameter("specific_humidity", "kg/kg", "specific_humidity", "q hus shum qv spfh spfhprs", (0, 1, 0), 51, 133),
    _parameter("mixing_ratio", "kg/kg", "humidity_mixing_ratio",
               "mixing_ratio mixr water_vapor_mixing_ratio water_vapour_mixing_ratio", (0, 1, 2), 53),
    _parameter("relative_humidity", "%", "relative_humidity", "r rh hur rhum rhprs", (0, 1, 1), 52, 157),
    _parameter("dew_point", "K", "dew_point_temperature", "dpt td dewpoint dew_point dewpoint_temperature",
               (0, 0, 6), 17),
    _parameter("height", "m2/s2", "geopotential", "z", (0, 3, 4), 6, 129),
    _parameter("height", "m", "geopotential_height altitude height_above_mean_sea_level",
               "gh zg hgt h hgtprs height altitude_above_mean_sea_level", (0, 3, 5), 7, 156),
    _parameter("height", "m", "", "hhl z_ifc z_mc geometric_height", (0, 3, 6), 8),
    _parameter("pressure", "Pa", "air_pressure", "pres p pl pressure", (0, 3, 0), 1, 54),
    _parameter("eastward_wind", "m/s", "eastward_wind x_wind grid_eastward_wind",
               "u ua uwnd ugrd ugrdprs u_wind u_component_of_wind zonal_wind eastward_wind_component",
               (0, 2, 2), 33, 131),
    _parameter("northward_wind", "m/s", "northward_wind y_wind grid_northward_wind",
               "v va vwnd vgrd vgrdprs v_wind v_component_of_wind meridional_wind northward_wind_component",
               (0, 2, 3), 34, 132),
    _parameter("surface_pressure", "Pa", "surface_air_pressure", "sp ps psfc pressfc surface_pressure",
               None, None, 134),
    _parameter("log_surface_pressure", "", "", "lnsp logarithm_of_surface_pressure", (0, 3, 25), None, 152),
    _parameter("sea_level_pressure", "Pa", "air_pressure_at_mean_sea_level air_pressure_at_sea_level",
               "msl prmsl psl slp mslp prmslmsl sea_level_pressure mean_sea_level_pressure pressure_reduced_to_msl",
               (0, 3, 1), 2, 151),
    _parameter("surface_height", "m", "surface_altitude",
               "orog hgtsfc hsurf orography surface_height surface_height_above_mean_sea_level", (2, 0, 7)),
    _parameter("surface_height", "m2/s2", "surface_geopotential", "phis geopotential_at_surface"),
    _parameter("skin_temperature", "K", "surface_temperature",
               "skt ts tsk tmpsfc t_g skin_temperature surface_skin_temperature", (0, 0, 17), None, 235),
    _parameter("sea_temperature", "K", "sea_surface_temperature", "sst", (10, 3, 0), 80, 34),
    _parameter("screen_temperature", "K", "",
               "t2m 2t tas t2 tmp2m t_2m 2m_temperature 2_metre_temperature temperature_at_2m", None, None, 167),
    _parameter("land_fraction", "1", "land_binary_mask land_area_fraction",
               "lsm land landsfc sftlf frland fr_land land_fraction land_sea_mask", (2, 0, 0), 81, 172),
    _parameter("snow_cover", "%", "surface_snow_area_fraction", "snowc snc snowcsfc snow_cover", (0, 1, 42)),
    _parameter("snow_cover", "1", "", "frsno fscov snow_fraction", (0, 1, 121)),
    _parameter("snow_depth", "m", "surface_snow_thickness", "sde snod snodsfc snodp snd h_snow snowh snow_depth",
               (0, 1, 11), 66),
    _parameter("snow_water", "kg/m2", "surface_snow_amount",
               "sdwe weasd weasdsfc snomas snw water_equivalent_of_accumulated_snow_depth", (0, 1, 13), 65),
    _parameter("snow_water", "kg/m2", "", "w_snow snow_depth_water_equivalent", (0, 1, 60)),
    _parameter("snow_water", "m", "lwe_thickness_of_surface_snow_amount", "sd", (0, 1, 254), None, 141),
    _parameter("sea_ice_fraction", "1", "sea_ice_area_fraction",
               "siconc ci sic icec icecsfc frseaice fr_ice fr_seaice seaice ice_cover sea_ice_cover sea_ice_fraction",
               (10, 2, 0), 91, 31),
    _parameter("latitude", "", "", "", (0, 191, 1)),
    _parameter("longitude", "", "", "", (0, 191, 2)),
)
# fmt: on
BY_GRIB2 = {parameter.grib2: parameter for parameter in PARAMETERS if parameter.grib2}
