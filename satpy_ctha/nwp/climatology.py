"""The embedded climatology; see tools/make_climatology.py for its sources."""

import datetime as dt
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from satpy_ctha.earth.cover import is_lake
from satpy_ctha.earth.maps import surface_at
from satpy_ctha.nwp import thermodynamics as thermo
from satpy_ctha.nwp.grids import ProductGrid, Stencil
from satpy_ctha.nwp.sampling import Layers, Samples

WATER_SKIN_EXCESS = 1.0  # K; water is on average this much warmer than the air above it
LAND_SKIN_RESPONSE = 22.0  # K per unit cosine of the solar zenith angle: a clear tropical day spans about this
AIR_SHARE = 0.45  # of the ground's daily cycle that the air at 2 m follows
ZERO_CELSIUS = 273.15  # K
SEA_ICE = (271.6, 272.6)  # K; a sea whose monthly mean is this cold is all ice, and all open
LAKE_ICE = (261.0, 269.0)  # K; likewise for the air over a lake
LAKE_LAG = 0.5  # months by which a lake follows the air
# West, east, south and north of the Great Lakes and the Caspian, which the map of sea temperature holds.
MAPPED_LAKES = ((267.5, 284.0, 41.0, 49.1), (46.5, 55.0, 36.0, 47.5))
HEATING_LAG = 1.0  # hours
ANOMALY_DEPTH = 0.25  # e-folds of pressure over which a local surface anomaly fades, about 2 km


@cache
def _tables() -> dict[str, np.ndarray]:
    with np.load(Path(__file__).parent / "data" / "climatology.npz") as tables:
        return {name: tables[name].astype(np.float32) for name in tables}


class Climatology:
    """The mean state at some points (degrees) on one day. Arrays are on (level, point), as in `vertical`."""

    def __init__(self, longitude: np.ndarray, latitude: np.ndarray, time: dt.datetime) -> None:
        self.longitude, self.latitude, self.time = longitude, latitude, time
        new_year = dt.datetime(time.year, 1, 1)
        self._year_fraction = (time - new_year) / (new_year.replace(year=time.year + 1) - new_year)
        self._log_pressure = np.log(_tables()["pressure"])
        self._row, self._north = _position(_tables()["latitude"], latitude)
        self._stencils: dict[str, Stencil] = {}

    @property
    def land(self) -> np.ndarray:
        """Return the land fraction."""
        return self._geography[0]

    @property
    def terrain(self) -> np.ndarray:
        """Return the height of the ground (m)."""
        return self._geography[1]

    @cached_property
    def sea_temperature(self) -> np.ndarray:
        """Return the skin temperature (K) of the sea, or of its ice. On land near a coast it is that sea's."""
        water = ZERO_CELSIUS + self._mapped("sea_celsius", axes="sea_")
        ice = np.minimum(self._mapped("sea_air") + WATER_SKIN_EXCESS, water)
        return (ice + np.interp(water, SEA_ICE, (0, 1)) * (water - ice)).astype(np.float32)

    @property
    def lake_temperature(self) -> np.ndarray:
        """Return the skin temperature (K) of a lake at the ground's height, or of its ice."""
        air = self._mapped("land_air", LAKE_LAG) - thermo.LAPSE_RATE * self.terrain
        water = np.maximum(air + WATER_SKIN_EXCESS, ZERO_CELSIUS)
        ice = np.minimum(self._mapped("land_air") - thermo.LAPSE_RATE * self.terrain, ZERO_CELSIUS)
        skin = (ice + np.interp(air, LAKE_ICE, (0, 1)) * (water - ice)).astype(np.float32)
        x, y = self.longitude % 360, self.latitude
        for west, east, south, north in MAPPED_LAKES:
            skin = np.where((west < x) & (x < east) & (south < y) & (y < north), self.sea_temperature, skin)
        return skin

    def temperature(self, log_pressure: np.ndarray) -> np.ndarray:
        """Return the zonal-mean temperature (K)."""
        return self._zonal("temperature", log_pressure)

    def log_humidity(self, log_pressure: np.ndarray) -> np.ndarray:
        """Return the logarithm of the zonal-mean specific humidity (kg/kg)."""
        return self._zonal("log_humidity", log_pressure)

    def humidity_for(self, log_pressure: np.ndarray, temperature: np.ndarray) -> np.ndarray:
        """Return the specific humidity (kg/kg) that keeps the troposphere's mean relative humidity at `temperature`."""
        usual = self.temperature(log_pressure)
        # Clausius-Clapeyron, with L/Rv = 5420 K. It fades from 400 to 200 hPa, as warmth there is stratospheric air.
        share = np.clip((log_pressure - np.float32(np.log(200))) / np.float32(np.log(2)), 0, 1)
        humidity = np.exp(self.log_humidity(log_pressure) + share * 5420 * (1 / usual - 1 / temperature))
        vapour = thermo.saturation_pressure(temperature, thermo.Saturation.ECMWF)
        return np.minimum(humidity, np.minimum(thermo.specific_humidity(vapour, np.exp(log_pressure)), 0.03))

    def skin_excess(self, land: np.ndarray) -> np.ndarray:
        """Return how much warmer (K) the surface is than the air at 2 m, under a clear sky."""
        water = np.where(self._is_inland, WATER_SKIN_EXCESS, self.sea_temperature - self._mapped("sea_air"))
        return land * (1 - AIR_SHARE) * self._daily_cycle + (1 - land) * water

    def samples(self) -> Samples:
        """Return the climatology as if it were NWP: the zonal mean, bent towards the local surface temperature."""
        tables, log_pressure = _tables(), self._log_pressure[:, None]
        inland = self._mapped("land_air") - thermo.LAPSE_RATE * self.terrain
        air = np.where(self._is_inland, inland, self._mapped("sea_air"))
        ground = np.log(np.float32(thermo.STANDARD_PRESSURE)) - self.terrain / (
            thermo.METRES_PER_KELVIN * (air + 0.003 * self.terrain)
        )
        anomaly = air - self.temperature(ground[None])
        fade = np.exp(np.minimum(log_pressure - ground, 0) / np.float32(ANOMALY_DEPTH))
        temperature = self.temperature(log_pressure) + anomaly * fade
        surface = {
            "screen_temperature": air + self.land * AIR_SHARE * self._daily_cycle,
            "surface_height": self.terrain,
            "sea_temperature": np.where(self._is_inland, self.lake_temperature, self.sea_temperature),
        }
        return Samples({"temperature": Layers(tables["pressure"][:, None], temperature)}, surface)

    @cached_property
    def _geography(self) -> tuple[np.ndarray, np.ndarray]:
        return surface_at(self.longitude, self.latitude)

    @cached_property
    def _is_inland(self) -> np.ndarray:
        return (self.land > 0.5) | is_lake(self.longitude, self.latitude)

    @cached_property
    def _daily_cycle(self) -> np.ndarray:
        """Return the land's departure (K) from its daily mean, which follows the sun's height with a lag."""
        declination = np.radians(-23.44) * np.cos(2 * np.pi * (self._year_fraction + 10 / 365.25))
        hour = self.time.hour + self.time.minute / 60 + self.longitude / 15 - HEATING_LAG
        latitude = np.radians(self.latitude)
        mean, swing = np.sin(latitude) * np.sin(declination), np.cos(latitude) * np.cos(declination)
        sunset = np.arccos(np.clip(-mean / np.maximum(swing, 1e-9), -1, 1))
        daily_mean = (sunset * mean + swing * np.sin(sunset)) / np.pi
        sun = np.maximum(mean + swing * np.cos(np.radians(15 * (hour - 12))), 0)
        return (LAND_SKIN_RESPONSE * (sun - daily_mean)).astype(np.float32)

    def _mapped(self, name: str, lag: float = 0.0, axes: str = "") -> np.ndarray:
        """Return a monthly map's values at the points, `lag` months ago. `axes` is the prefix of its axes' names."""
        if axes not in self._stencils:
            grid = ProductGrid(_tables()[f"{axes}longitude"], _tables()[f"{axes}latitude"])
            self._stencils[axes] = grid.stencil(self.longitude, np.clip(self.latitude, -89.5, 89.5))
        stencil = self._stencils[axes]
        return stencil.combine(self._today(name, lag).take(stencil.index))

    def _today(self, name: str, lag: float = 0.0) -> np.ndarray:
        """Interpolate a table between the middles of two months."""
        month, weight = divmod(12 * self._year_fraction - 0.5 - lag, 1)
        table = _tables()[name]
        return (1 - weight) * table[int(month) % 12] + weight * table[int(month + 1) % 12]

    def _zonal(self, name: str, log_pressure: np.ndarray) -> np.ndarray:
        table, row = self._today(name), self._row
        level, down = _position(self._log_pressure, log_pressure)
        if log_pressure.shape[1] == 1:
            table = table[level[:, 0]] + down * (table[level[:, 0] + 1] - table[level[:, 0]])
            south, north = table.take(row, axis=1), table.take(row + 1, axis=1)
        else:
            south, north = (
                table[level, at] + down * (table[level + 1, at] - table[level, at]) for at in (row, row + 1)
            )
        return south + self._north * (north - south)


def _position(axis: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the interval of a rising axis that holds each value, and the fraction of the way along it."""
    position = np.interp(values, axis, np.arange(axis.size))
    index = np.minimum(position.astype(int), axis.size - 2)
    return index, (position - index).astype(np.float32)
