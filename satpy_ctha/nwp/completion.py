"""Make whole profiles from what the files hold, on the levels of their temperature."""

from dataclasses import dataclass

import numpy as np

from satpy_ctha.errors import InputError
from satpy_ctha.nwp import thermodynamics as thermo
from satpy_ctha.nwp.climatology import Climatology
from satpy_ctha.nwp.families import MIN_LEVELS, REQUIRED_TOP, TOP_TOLERANCE
from satpy_ctha.nwp.sampling import Layers, Samples
from satpy_ctha.nwp.selection import COMPLETE_HUMIDITY_TOP
from satpy_ctha.nwp.variables import HUMIDITIES, WINDS
from satpy_ctha.nwp.vertical import Interpolation, close_gaps, height_above_lowest, height_at, warmed_downwards

# Above the top, the departure from the climatology fades over this many e-folds of pressure.
TEMPERATURE_MEMORY = 0.7
HUMIDITY_MEMORY = 0.4
LEAST_HUMIDITY = 1e-8  # kg/kg; keeps logarithms finite


@dataclass
class State:
    """Finite float32 profiles on (level, point), top first, and the surface on (point,). Units are as in Columns."""

    pressure: np.ndarray
    temperature: np.ndarray
    humidity: np.ndarray
    height: np.ndarray
    winds: dict[str, np.ndarray]
    surface: dict[str, np.ndarray]


def has_profile(samples: Samples) -> np.ndarray:
    """Return at which points enough of the temperature is present."""
    layers = samples.upper["temperature"]
    known = ~np.isnan(layers.values)
    is_ordered = (np.diff(layers.pressure, axis=0) >= 0).all(axis=0)  # also false for a missing pressure
    high = layers.pressure <= REQUIRED_TOP * TOP_TOLERANCE
    low = layers.pressure >= np.minimum(REQUIRED_TOP, layers.pressure[-1])
    return is_ordered & (known.sum(axis=0) >= MIN_LEVELS - 1) & (known & high).any(axis=0) & (known & low).any(axis=0)


def complete(
    samples: Samples, climate: Climatology, saturation: thermo.Saturation, name: str
) -> tuple[State, set[str]]:
    """Return whole profiles, and the variables that the files have but leave missing at some of these points."""
    pressure = samples.upper["temperature"].pressure
    log_pressure = np.log(pressure)
    temperature, top, bottom = close_gaps(log_pressure, samples.upper["temperature"].values)
    if temperature is not samples.upper["temperature"].values:
        temperature = continue_temperature(temperature, log_pressure, top, bottom, climate)
    _check_right_way_up(pressure, temperature, name)
    humidity = _humidity(samples, log_pressure, temperature, climate, saturation, name)
    virtual = thermo.virtual_temperature(temperature, humidity)
    height = _height(samples, log_pressure, virtual, climate, name)

    def at(log_target: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        to = Interpolation(log_pressure, log_target[None])
        return height_at(to, height, virtual)[0], warmed_downwards(to(temperature), log_target - log_pressure[-1])[0]

    ground = _surface(samples, "surface_pressure", np.nan)
    if np.isnan(ground).any():
        terrain = _surface(samples, "surface_height", climate.terrain)
        guess = np.log(np.float32(thermo.STANDARD_PRESSURE)) - terrain / 8000
        for _ in range(3):  # Newton's method on the hydrostatic equation
            found, air = at(guess)
            guess += (found - terrain) / (thermo.METRES_PER_KELVIN * air)
        ground = np.where(np.isnan(ground), np.exp(guess), ground)
    surface_height, air = at(np.log(ground))
    land = _surface(samples, "land_fraction", np.nan)
    if np.isnan(land).any():
        land = np.where(np.isnan(land), climate.land, land)
    land = np.clip(land, 0, 1)
    skin = _surface(samples, "skin_temperature", np.nan)
    if np.isnan(skin).any():
        estimate = _surface(samples, "screen_temperature", air) + climate.skin_excess(land)
        estimate = np.where(land < 0.5, _surface(samples, "sea_temperature", estimate), estimate)
        skin = np.where(np.isnan(skin), estimate, skin)
    winds = {
        name: np.nan_to_num(_regridded(samples.upper[name], log_pressure)[0]) for name in WINDS if name in samples.upper
    }
    surface = {
        "surface_pressure": ground,
        "surface_height": surface_height,
        "skin_temperature": skin,
        "land_fraction": land,
    }
    return State(pressure, temperature, humidity, height, winds, surface), _gaps(samples, ground)


def continue_temperature(
    held: np.ndarray, log_pressure: np.ndarray, top: np.ndarray, bottom: np.ndarray, climate: Climatology
) -> np.ndarray:
    """Replace values held beyond `top` and `bottom`: by the climatology above, and by 6.5 K/km below."""
    result = warmed_downwards(held, log_pressure - bottom)
    rows = np.flatnonzero((log_pressure < top).any(axis=1))
    if rows.size:
        memory = np.exp(np.minimum(log_pressure[rows] - top, 0) / np.float32(TEMPERATURE_MEMORY))
        blend = climate.temperature(log_pressure[rows]) + memory * (result[rows] - climate.temperature(top))
        result[rows] = np.where(log_pressure[rows] < top, blend, result[rows])
    return result


def continue_humidity(
    held: np.ndarray, log_pressure: np.ndarray, top: np.ndarray, temperature: np.ndarray, climate: Climatology
) -> np.ndarray:
    """Replace values held above `top`, whose ratio to the climatology fades upwards. They stay below saturation."""
    rows = np.flatnonzero((log_pressure < top).any(axis=1))
    if rows.size:
        level = log_pressure[rows]
        memory = np.exp(np.minimum(level - top, 0) / np.float32(HUMIDITY_MEMORY))
        departure = np.clip(np.log(held[rows]) - climate.log_humidity(top), -2, 2)
        blend = np.exp(climate.log_humidity(level) + memory * departure)
        vapour = thermo.saturation_pressure(temperature[rows], thermo.Saturation.ICE)
        held[rows] = np.where(
            level < top, np.minimum(blend, thermo.specific_humidity(vapour, np.exp(level))), held[rows]
        )
    return held


def _check_right_way_up(pressure: np.ndarray, temperature: np.ndarray, name: str) -> None:
    """Refuse a tropopause far warmer than all the lower troposphere, which even a polar winter does not give."""
    high = np.max(temperature, axis=0, where=(pressure >= 100) & (pressure <= 400), initial=-np.inf)
    low = np.max(temperature, axis=0, where=pressure >= 700, initial=0)
    if ((low > 0) & (high - low > 35)).any():
        raise InputError(f"{name}: impossible temperatures, far warmer aloft than below; are the levels reversed?")


def _surface(samples: Samples, name: str, default: np.ndarray | float) -> np.ndarray:
    values = samples.surface.get(name, np.full(samples.upper["temperature"].values.shape[1], np.nan, np.float32))
    return np.where(np.isnan(values), default, values).astype(np.float32)


def _regridded(layers: Layers, log_pressure: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the values on other levels, held beyond their ends, and the log pressure of those ends."""
    own = np.log(layers.pressure)
    values, top, bottom = close_gaps(own, layers.values)
    return values if np.array_equal(own, log_pressure) else Interpolation(own, log_pressure)(values), top, bottom


def _humidity(
    samples: Samples,
    log_pressure: np.ndarray,
    temperature: np.ndarray,
    climate: Climatology,
    saturation: thermo.Saturation,
    name: str,
) -> np.ndarray:
    kind = next((each for each in HUMIDITIES if each in samples.upper), None)
    pressure = samples.upper["temperature"].pressure
    if kind is None:
        return climate.humidity_for(log_pressure, temperature)
    layers = samples.upper[kind]
    if kind == "relative_humidity":
        if len(layers.values) >= MIN_LEVELS and 0 < np.fmax.reduce(layers.values, axis=None) <= 0.012:
            raise InputError(f"{name}: relative humidity is nowhere above 1.2 %; is it a fraction labelled as percent?")
        relative, top, bottom = _regridded(layers, log_pressure)
        # Held upwards, a relative humidity would put the top value at the wrong temperature.
        level = np.maximum(log_pressure, top)
        air = temperature if (top <= log_pressure[:1]).all() else Interpolation(log_pressure, level)(temperature)
        at_pressure = np.where(log_pressure < top, np.exp(top), pressure)
        humidity = thermo.specific_humidity(relative * thermo.saturation_pressure(air, saturation), at_pressure)
    else:
        values = layers.values
        if kind == "dew_point":
            values = thermo.specific_humidity(thermo.saturation_pressure(values), layers.pressure)
        elif kind == "mixing_ratio":
            values = values / (1 + values)
        logarithm, top, bottom = _regridded(
            Layers(layers.pressure, np.log(np.maximum(values, LEAST_HUMIDITY))), log_pressure
        )
        humidity = np.exp(logarithm)
    humidity = continue_humidity(np.maximum(humidity, LEAST_HUMIDITY), log_pressure, top, temperature, climate)
    # Far below the last value, and where there is none, the climatological relative humidity is the better guess.
    unknown = np.isnan(humidity) | (log_pressure > bottom + np.float32(0.4))
    return np.where(unknown, climate.humidity_for(log_pressure, temperature), humidity) if unknown.any() else humidity


def _height(
    samples: Samples, log_pressure: np.ndarray, virtual: np.ndarray, climate: Climatology, name: str
) -> np.ndarray:
    """Integrate the hydrostatic equation, and tie the result to the files' heights or else to the surface."""
    relative = height_above_lowest(log_pressure, virtual)

    def relative_at(log_target: np.ndarray) -> np.ndarray:
        if np.array_equal(log_target, log_pressure):
            return relative
        return height_at(Interpolation(log_pressure, log_target), relative, virtual)

    offset = np.full((1, virtual.shape[1]), np.nan, np.float32)
    if layers := samples.upper.get("height"):
        expected = relative_at(np.log(layers.pressure))
        offsets = layers.values - expected
        spread = np.fmax.reduce(offsets) - np.fmin.reduce(offsets)
        if (spread > 500 + 0.4 * (expected[0] - expected[-1])).any():
            raise InputError(
                f"{name}: the heights do not fit the temperatures; is geopotential labelled as height, or the reverse?"
            )
        offset = _regridded(Layers(layers.pressure, offsets), log_pressure)[0]
    if np.isnan(offset).any():
        ground = _surface(samples, "surface_pressure", np.nan)
        sea_level = _surface(samples, "sea_level_pressure", thermo.STANDARD_PRESSURE)
        terrain = _surface(samples, "surface_height", np.nan)
        # Other terrain than the model's own would not match its surface pressure: sea level is the safer anchor.
        on_ground = ~np.isnan(ground + terrain)
        anchor = np.log(np.where(on_ground, ground, sea_level))[None]
        estimate = np.where(on_ground, terrain, 0) - relative_at(anchor)
        at_sea = ~np.isnan(ground) & ~on_ground & (climate.land == 0) & (ground > 940)
        if at_sea.any():
            estimate = np.where(at_sea, -relative_at(np.log(np.where(at_sea, ground, sea_level))[None]), estimate)
        offset = np.where(np.isnan(offset), estimate, offset)
    return relative + offset


def _gaps(samples: Samples, ground: np.ndarray) -> set[str]:
    gaps = {name for name in ("surface_pressure", "skin_temperature") if np.isnan(samples.surface.get(name, 0)).any()}
    for name, layers in samples.upper.items():
        missing = np.isnan(layers.values)
        if missing.any():
            # Many files mask what is under the ground, by their own coarser terrain.
            aloft = layers.pressure < (0.85 if "surface_pressure" in samples.surface else 0.6) * ground
            if (missing & aloft & (layers.pressure >= (COMPLETE_HUMIDITY_TOP if name in HUMIDITIES else 0))).any():
                gaps.add("specific_humidity" if name in HUMIDITIES else name)
    return gaps
