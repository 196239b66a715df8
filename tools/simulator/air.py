"""The true atmosphere of a scene."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from satpy_ctha.nwp import thermodynamics as thermo
from satpy_ctha.nwp.climatology import Climatology
from satpy_ctha.radiance import PRESSURE_LEVELS
from satpy_ctha.retrieval.cloud_levels import tropopause_level
from simulator.chance import Chance

LEVELS = np.array([*range(0, 3000, 100), *range(3000, 19001, 200), 20500, 23e3, 26e3, 30e3, 35e3, 42e3, 50e3], float)
"""m above the ground."""
MIDDLES, THICKNESS = (LEVELS[1:] + LEVELS[:-1]) / 2, np.diff(LEVELS)
_DRY_LAPSE_RATE, _CLOUDY_LAPSE_RATE = 9.8e-3, 5.5e-3  # K/m


@dataclass(frozen=True)
class Air:
    """Temperature (K) and relative humidity (1 at saturation, over ice where it is cold) on ``LEVELS``."""

    temperature: np.ndarray
    relative_humidity: np.ndarray
    ground: float
    """m above sea level."""
    latitude: float
    time: datetime

    @property
    def pressure(self) -> np.ndarray:
        """hPa, hydrostatic."""
        air = self.temperature + 1.5 * np.exp(-LEVELS / 2000)  # about the virtual temperature
        depth = np.cumsum([self.ground / air[0], *(2 * THICKNESS / (air[1:] + air[:-1]))]) / thermo.METRES_PER_KELVIN
        return thermo.STANDARD_PRESSURE * np.exp(-depth)

    @property
    def humidity(self) -> np.ndarray:
        """Specific humidity, kg/kg."""
        found = self.relative_humidity * saturation(self.temperature, self.pressure)
        return np.maximum(np.where(self.tropopause + 2500 < LEVELS, 3e-6, found), 2e-6)

    @property
    def tropopause(self) -> float:
        """m above the ground."""
        top_down = (np.float32(a[None, ::-1][:, 7:]).copy() for a in (self.pressure, LEVELS, self.temperature))
        return float(LEVELS[::-1][7 + int(tropopause_level(*top_down)[0])])

    def on_model_levels(self, values: np.ndarray) -> np.ndarray:
        """Return a profile on the forward model's levels."""
        return np.interp(-np.log(PRESSURE_LEVELS), -np.log(self.pressure), values)


def saturation(temperature: np.ndarray, pressure: np.ndarray) -> np.ndarray:
    """Return the specific humidity (kg/kg) of saturated air."""
    return thermo.specific_humidity(thermo.saturation_pressure(temperature, thermo.Saturation.ECMWF), pressure)


def climate(latitude: float, time: datetime, ground: float) -> Air:
    """Return the zonal mean of the package's climatology."""
    mean = Climatology(np.zeros(1), np.array([latitude]), time)
    air = Air(np.maximum(288 - 6.5e-3 * LEVELS, 216), 0 * LEVELS, ground, latitude, time)
    for _ in range(2):
        log_pressure = np.log(air.pressure)[:, None]
        air = replace(air, temperature=mean.temperature(log_pressure)[:, 0].astype(float))
    humidity = np.exp(mean.log_humidity(log_pressure)[:, 0])
    return replace(air, relative_humidity=np.minimum(humidity / saturation(air.temperature, air.pressure), 1))


def weather(chance: Chance, ground: float) -> Air:
    """Return an air mass of any place and season: the climatology of a latitude near by, with a day's anomalies."""
    latitude = np.degrees(np.arcsin(chance.uniform(-0.9, 0.92)))
    time = datetime(2022, 1, 1) + timedelta(days=chance.uniform(0, 365))
    unsettled = 0.3 + 0.7 * min(abs(latitude) / 45, 1)
    air = climate(np.clip(latitude + chance.normal(0, 8 * unsettled), -80, 80), time, ground)
    tropopause = air.tropopause
    anomaly = unsettled * (1.6 * chance.profile(LEVELS, 3000) + chance.normal(0, 3.5) * np.exp(-LEVELS / 2500))
    # A mean profile's tropopause is blurred. A day's is sharp, and lies higher or lower.
    today = tropopause + chance.normal(0, 900 * unsettled)
    start = min(today, tropopause) - 2500
    cooling = np.interp(start, LEVELS, air.temperature) - chance.uniform(5.5e-3, 8e-3) * (LEVELS - start)
    sharp = np.where(today >= LEVELS, cooling - air.temperature, 0) * (start < LEVELS)
    sharp += np.where(today < LEVELS, sharp[today >= LEVELS][-1] * np.exp(-np.abs(LEVELS - today) / 1800), 0)
    moist = air.relative_humidity * np.exp(0.55 * chance.profile(LEVELS, 2000) * (1 - 0.7 * np.exp(-LEVELS / 1200)))
    temperature = air.temperature + anomaly + chance.uniform(0.3, 1) * sharp
    return Air(temperature, np.clip(moist, 0.01, 0.97), ground, latitude, time)


def varied(air: Air, chance: Chance) -> Air:
    """Return an atmosphere like this one, but warmer or colder, deeper or shallower, and drier or moister."""
    stretch, tropopause = chance.factor(0.06), air.tropopause
    temperature, moist = (np.interp(LEVELS / stretch, LEVELS, a) for a in (air.temperature, air.relative_humidity))
    deepening = 5e-3 * (stretch - 1) * (np.maximum(tropopause - LEVELS / stretch, 0) - 0.3 * tropopause)
    temperature += deepening + chance.normal(0, 1.5) + 0.8 * chance.profile(LEVELS, 2500)
    moist = np.clip(moist * np.exp(0.15 * chance.profile(LEVELS, 2500)), 0.005, 1.05)
    return replace(air, temperature=temperature, relative_humidity=moist)


def capped(air: Air, top: float, base: float, jump: float, chance: Chance) -> Air:
    """Return the air with a mixed layer, cloudy from ``base`` to ``top`` (m), under an inversion of ``jump`` K.

    Part of the jump comes of warm, sinking air above, and the rest of a cold surface.
    """
    depth = chance.spread(100, 600)
    free = air.temperature + chance.uniform(0.2, 0.9) * jump * np.exp(-np.abs(LEVELS - top) / 2500)
    at_top = np.interp(top + depth, LEVELS, free) - jump
    mixed = at_top + _CLOUDY_LAPSE_RATE * (top - np.maximum(LEVELS, base))
    mixed += chance.uniform(0.75, 1) * _DRY_LAPSE_RATE * np.maximum(base - LEVELS, 0)
    above = np.clip((LEVELS - top) / depth, 0, 1)
    temperature = np.where(above < 1, np.where(above > 0, at_top + above * jump, mixed), free)
    dry = air.relative_humidity * (1 - chance.uniform(0, 0.85) * np.exp(-np.abs(LEVELS - top) / 5000))
    moist = np.clip(1 - 4e-4 * (base - LEVELS), 0.55, 1)
    return replace(air, temperature=temperature, relative_humidity=moist + above * (dry - moist))


def moistened(air: Air, cover: np.ndarray, chance: Chance) -> Air:
    """Return the air made moister around the layers of which a share ``cover`` is cloudy."""
    near = np.convolve(np.interp(LEVELS, MIDDLES, cover), np.ones(5) / 5, "same")
    least = chance.uniform(0.6, 0.95) * np.minimum(2 * near, 1) ** 0.3 * (air.tropopause > LEVELS)
    return replace(air, relative_humidity=np.maximum(air.relative_humidity, least))
