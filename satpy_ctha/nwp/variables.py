"""One record per NWP variable: its names in each format, its units and its possible values."""

import re
from dataclasses import dataclass

from satpy_ctha.nwp.thermodynamics import GRAVITY

# Spelling -> (scale, offset) to the unit used here. Keys are as `normalise_units` writes them.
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
    "pressure": Variable("hPa", _HECTOPASCAL, 1e-6, 1150),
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
}
HUMIDITIES = ("specific_humidity", "mixing_ratio", "relative_humidity", "dew_point")  # best first
WINDS = ("eastward_wind", "northward_wind")
SNOWS = ("snow_cover", "snow_depth", "snow_water")  # best first
OPTIONAL = (*SNOWS, "sea_ice_fraction")  # never a reason to refuse a file, or to warn
TIMELESS = ("surface_height", "land_fraction")
ON_LEVELS = ("temperature", *HUMIDITIES, "height", "pressure", *WINDS)

# What a variable of the free atmosphere is when it is given at the ground.
AT_SURFACE = {"temperature": "skin_temperature", "height": "surface_height", "pressure": "surface_pressure"}


@dataclass(frozen=True)
class Parameter:
    """One way in which files hold a variable. `units` applies in GRIB, and in netCDF without a units attribute."""

    variable: str
    units: str
    standard_names: tuple[str, ...] = ()
    names: tuple[str, ...] = ()  # netCDF variable names, in lower case
    grib2: tuple[int, int, int] | None = None  # discipline, category, number
    wmo_grib1: int | None = None
    ecmwf_grib1: int | None = None  # table 128


# fmt: off
PARAMETERS = (
    Parameter("temperature", "K", ("air_temperature",), ("t", "ta", "air", "temp", "tmp", "tmpprs", "temperature"),
              (0, 0, 0), 11, 130),
    Parameter("specific_humidity", "kg/kg", ("specific_humidity",), ("q", "hus", "shum", "qv", "spfh", "spfhprs"),
              (0, 1, 0), 51, 133),
    Parameter("mixing_ratio", "kg/kg", ("humidity_mixing_ratio",), ("mixing_ratio", "mixr"), (0, 1, 2), 53),
    Parameter("relative_humidity", "%", ("relative_humidity",), ("r", "rh", "hur", "rhum", "rhprs"),
              (0, 1, 1), 52, 157),
    Parameter("dew_point", "K", ("dew_point_temperature",), ("dpt", "td", "dewpoint", "dew_point"), (0, 0, 6), 17),
    Parameter("height", "m2/s2", ("geopotential",), ("z",), (0, 3, 4), 6, 129),
    Parameter("height", "m", ("geopotential_height", "altitude", "height_above_mean_sea_level"),
              ("gh", "zg", "hgt", "h", "hgtprs", "height"), (0, 3, 5), 7, 156),
    Parameter("height", "m", grib2=(0, 3, 6), wmo_grib1=8),
    Parameter("pressure", "Pa", ("air_pressure",), ("pres", "p", "pl", "pressure"), (0, 3, 0), 1, 54),
    Parameter("eastward_wind", "m/s", ("eastward_wind", "x_wind", "grid_eastward_wind"),
              ("u", "ua", "uwnd", "ugrd", "ugrdprs"), (0, 2, 2), 33, 131),
    Parameter("northward_wind", "m/s", ("northward_wind", "y_wind", "grid_northward_wind"),
              ("v", "va", "vwnd", "vgrd", "vgrdprs"), (0, 2, 3), 34, 132),
    Parameter("surface_pressure", "Pa", ("surface_air_pressure",), ("sp", "ps", "psfc", "pressfc", "surface_pressure"),
              ecmwf_grib1=134),
    Parameter("log_surface_pressure", "", (), ("lnsp",), (0, 3, 25), None, 152),
    Parameter("sea_level_pressure", "Pa", ("air_pressure_at_mean_sea_level", "air_pressure_at_sea_level"),
              ("msl", "prmsl", "psl", "slp", "mslp", "prmslmsl"), (0, 3, 1), 2, 151),
    Parameter("surface_height", "m", ("surface_altitude",), ("orog", "hgtsfc", "surface_height"), (2, 0, 7)),
    Parameter("surface_height", "m2/s2", ("surface_geopotential",), ("phis",)),
    Parameter("skin_temperature", "K", ("surface_temperature",), ("skt", "ts", "tsk", "tmpsfc", "skin_temperature"),
              (0, 0, 17), None, 235),
    Parameter("sea_temperature", "K", ("sea_surface_temperature",), ("sst",), (10, 3, 0), 80, 34),
    Parameter("screen_temperature", "K", (), ("t2m", "2t", "tas", "t2", "tmp2m"), ecmwf_grib1=167),
    Parameter("land_fraction", "1", ("land_binary_mask", "land_area_fraction"),
              ("lsm", "land", "landsfc", "sftlf", "frland", "land_fraction"), (2, 0, 0), 81, 172),
    Parameter("snow_cover", "%", ("surface_snow_area_fraction",), ("snowc", "snc", "snowcsfc", "snow_cover"),
              (0, 1, 42)),
    Parameter("snow_cover", "1", (), ("frsno", "fscov", "snow_fraction"), (0, 1, 121)),
    Parameter("snow_depth", "m", ("surface_snow_thickness",),
              ("sde", "snod", "snodsfc", "snodp", "snd", "h_snow", "snowh", "snow_depth"), (0, 1, 11), 66),
    Parameter("snow_water", "kg/m2", ("surface_snow_amount",),
              ("sdwe", "weasd", "weasdsfc", "snomas", "snw", "water_equivalent_of_accumulated_snow_depth"),
              (0, 1, 13), 65),
    Parameter("snow_water", "kg/m2", (), ("w_snow", "snow_depth_water_equivalent"), (0, 1, 60)),
    Parameter("snow_water", "m", ("lwe_thickness_of_surface_snow_amount",), ("sd",), (0, 1, 254), None, 141),
    Parameter("sea_ice_fraction", "1", ("sea_ice_area_fraction",),
              ("siconc", "ci", "sic", "icec", "icecsfc", "frseaice", "fr_ice", "fr_seaice", "seaice", "ice_cover",
               "sea_ice_cover", "sea_ice_fraction"), (10, 2, 0), 91, 31),
)
# fmt: on
BY_GRIB2 = {parameter.grib2: parameter for parameter in PARAMETERS if parameter.grib2}


def normalise_units(units: object) -> str:
    """Return one spelling for the likes of "m**2 s**-2", "m^2 s^-2" and "m2.s-2"."""
    return re.sub(r"[\s*^_]|\.(?=[a-z])", "", str(units).lower())


def conversion(variable: str, units: object) -> tuple[float, float] | None:
    """Return the scale and offset from `units` to the variable's unit here, or None if they do not measure it."""
    spellings = VARIABLES[variable].spellings
    return spellings.get(normalise_units(units)) if spellings else (1.0, 0.0)
