"""What the retrieval is told of a scene's atmosphere: a fresh forecast, an old one, or the climatology."""

from dataclasses import replace
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter

from satpy_ctha.earth.cover import Cover
from satpy_ctha.nwp import thermodynamics as thermo
from satpy_ctha.radiance import PRESSURE_LEVELS
from satpy_ctha.retrieval.background import Background
from satpy_ctha.retrieval.geometry import Nodes
from simulator.air import LEVELS, Air, capped, climate
from simulator.chance import Chance
from simulator.scenes import Scene

KINDS = {"fresh": 0.55, "climatology": 0.27, "ageing": 0.04, "stale": 0.14}
_ERA5_LEVELS = [*range(1000, 749, -25), *range(700, 249, -50), *range(225, 99, -25), 70, 50, 30, 20, 10, 5, 1]
_FEW_LEVELS = [1000, 925, 850, 700, 600, 500, 400, 300, 250, 200, 150, 100, 50, 10, 1]
_EVEN = np.arange(0, 50001, 100.0)


def _as_a_model_has_it(air: Air, chance: Chance) -> Air:
    """Return the air with its inversions smoothed and misplaced, on a file's levels, and with a forecast's errors."""
    width, lift = chance.spread(60, 500), chance.factor(0.2)
    misplaced = _EVEN * (1 + (lift - 1) * np.exp(-_EVEN / 2000))
    kept = np.log(chance.choice({tuple(air.pressure): 0.2, tuple(_ERA5_LEVELS): 0.65, tuple(_FEW_LEVELS): 0.15}))
    kept = np.unique([0, *np.interp(-kept, -np.log(air.pressure), LEVELS)])

    def blurred(profile: np.ndarray, trend: float) -> np.ndarray:
        even = gaussian_filter1d(np.interp(misplaced, LEVELS, profile + trend * LEVELS), width / 100, mode="nearest")
        return np.interp(LEVELS, kept, np.interp(kept, _EVEN, even - trend * _EVEN))

    temperature = blurred(air.temperature, 6e-3) + chance.spread(0.3, 1.2) * chance.profile(LEVELS, 2000)
    wrong = chance.spread(0.08, 0.4) * chance.profile(LEVELS, 2500) * (1 - 0.55 * np.exp(-LEVELS / 2000))
    moist = np.clip(blurred(air.relative_humidity, 0) * np.exp(wrong), 0.003, 1.1)
    return replace(air, temperature=temperature, relative_humidity=moist)


def _anchored(mean: Air, screen: float) -> Air:
    """Return a zonal mean that is bent towards a temperature at the ground, as the climatology is."""
    return replace(mean, temperature=mean.temperature + (screen - mean.temperature[0]) * np.exp(-LEVELS / 2000))


class Told(NamedTuple):
    """A profile, the skin temperatures (K), how much warmer the air is over land, and the doubt of the air."""

    air: Air
    sea_skin: float
    land_skin: float
    warmer_ashore: float
    doubt: float


def _fresh(scene: Scene, chance: Chance) -> Told:
    air, ground = scene.air, scene.ground
    land_error = chance.error(2.0) - 0.15 * (ground.land_skin - air.temperature[0])
    skins = ground.sea_skin + chance.error(0.5), ground.land_skin + land_error
    return Told(_as_a_model_has_it(air, chance), *skins, 0.0, chance.uniform(0, 0.12) * chance.happens(0.5))


def _climatological(scene: Scene, stale: bool, chance: Chance) -> Told:
    """Return the climatology or, if ``stale``, the weather of another season. Neither knows of the day's cloud."""
    air, ground = scene.air, scene.ground
    sea_error, air_error = chance.error(1.1), chance.error(1.5 + 2 * min(abs(air.latitude) / 45, 1))
    mean = climate(air.latitude, air.time, air.ground)
    if stale:
        other = climate(air.latitude, air.time + timedelta(days=chance.uniform(0, 365)), air.ground)
        season = other.temperature[0] - mean.temperature[0]
        moist = np.clip(other.relative_humidity * np.exp(0.5 * chance.profile(LEVELS, 2500)), 0.01, 1)
        mean = replace(other, temperature=other.temperature + 2 * chance.profile(LEVELS, 4000), relative_humidity=moist)
        sea_error, air_error = sea_error + 0.5 * season, air_error + season + chance.normal(0, 3)
    sea, screen = ground.sea_skin + sea_error, ground.usual_screen + air_error
    heating = ground.heating * chance.uniform(0.2, 1.3) + chance.normal(0, 2.5)
    if ground.mapped_land.all():
        told, ashore = _anchored(mean, screen + 0.3 * heating), 0.0
    else:
        told, ashore = _anchored(mean, sea - 1), screen + 0.3 * heating - (sea - 1)
    if stale and chance.happens(0.5):  # that day had an inversion of its own
        told = capped(told, chance.spread(200, 2000), 200, chance.uniform(0, 5), chance)
    return Told(told, sea, screen + heating, ashore, 1.0)


def _told(scene: Scene, kind: str, chance: Chance) -> Told:
    if kind != "ageing":
        return _fresh(scene, chance) if kind == "fresh" else _climatological(scene, kind == "stale", chance)
    fresh, mean, doubt = _fresh(scene, chance), _climatological(scene, False, chance), chance.uniform(0.15, 0.9)

    def between(one: Any, other: Any, share: float = doubt) -> Any:
        return one + share * (other - one)

    temperature = between(fresh.air.temperature, mean.air.temperature, doubt * chance.uniform(0, 1))
    moist = between(fresh.air.relative_humidity, mean.air.relative_humidity)
    skins = between(fresh.sea_skin, mean.sea_skin), between(fresh.land_skin, mean.land_skin)
    return Told(replace(fresh.air, temperature=temperature, relative_humidity=moist), *skins, 0.0, doubt)


def forecast(scene: Scene, kind: str, spacing: int, snow: bool, chance: Chance) -> Background:
    """Return the profiles at nodes ``spacing`` pixels apart. Their errors vary across the scene."""
    ground, size = scene.ground, len(scene.ground.land)
    air, sea, land, ashore, doubt = _told(scene, kind, chance)
    at = np.ix_(*[np.minimum(np.arange(-(-size // spacing) + 1) * spacing, size - 1)] * 2)
    land_fraction = np.clip(uniform_filter(ground.mapped_land.astype(np.float32), spacing)[at], 0, 1)
    model_land = ground.mapped_land[at] if kind == "climatology" else land_fraction
    if kind != "climatology" and not ground.mapped_land.all() and chance.happens(0.6 if land_fraction.any() else 0.15):
        model_land = model_land + chance.uniform(0, 1) * (chance.uniform(0, 0.7) - model_land)  # a coarse model's coast
    each = np.ones(land_fraction.shape, np.float32)

    def drift(sigma: float) -> np.ndarray:
        slopes = chance.normal(0, sigma * chance.uniform(0, 1.5) * (1 + 2 * doubt), 2) / 32
        return slopes[0] * (at[0] - size / 2) + slopes[1] * (at[1] - size / 2)

    pressure = air.pressure
    below = thermo.METRES_PER_KELVIN * air.temperature[0] * np.maximum(np.log(PRESSURE_LEVELS / pressure[0]), 0)
    above = 7500 * np.maximum(np.log(pressure[-1] / PRESSURE_LEVELS), 0)
    temperature = air.on_model_levels(air.temperature) + thermo.LAPSE_RATE * below + drift(0.25)[..., None]
    temperature += ashore * model_land[..., None] * air.on_model_levels(np.exp(-LEVELS / 2000))
    humidity = np.exp(air.on_model_levels(np.log(air.humidity)) + drift(0.08)[..., None] * (PRESSURE_LEVELS > 150))
    cover = np.eye(len(Cover), dtype=np.float32)[ground.mapped_cover] * each[..., None]
    nodes = Nodes(
        longitude=0 * each,
        latitude=air.latitude * each,
        zenith_angle=ground.zenith_angle * each,
        land_fraction=land_fraction,
        mean_elevation=air.ground * each,
        roughness=ground.mapped_relief.std() * chance.factor(0.3) * land_fraction,
        lake_fraction=0 * each,
        cover=cover,
    )
    fields = {
        "temperature": temperature,
        "specific_humidity": humidity,
        "height": (air.ground + air.on_model_levels(LEVELS) - below + above) * each[..., None],
        "surface_pressure": pressure[0] * each,
        "surface_height": air.ground * each,
        "skin_temperature": sea + drift(0.25) + model_land * (land - sea + drift(0.7)),
        "land_fraction": model_land,
        "map_elevation": air.ground * each,
        "air_doubt": doubt * each,
        "sea_doubt": (doubt * chance.uniform(0.1, 1) if kind in ("fresh", "ageing") else doubt) * each,
        "land_doubt": doubt * each,
        "snow_fraction": snow * each,
        "sea_ice_fraction": snow * each,
    }
    flags = {"from_climatology": np.full(each.shape, kind == "climatology"), "stale": np.full(each.shape, doubt > 0.2)}
    return Background(nodes, **{name: np.float32(a) for name, a in fields.items()}, **flags)
