"""Clouds and atmospheres from curtains of radar and weather-model columns, spread over a scene."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.special import ndtri

from satpy_ctha.nwp import thermodynamics as thermo
from simulator.air import LEVELS, MIDDLES, Air, saturation
from simulator.chance import Chance
from simulator.clouds import CLOUD_LAYERS, Clouds
from simulator.optics import DROPLET_DENSITY, ICE_DENSITY, ice_radius

_SNOW_RADIUS, _DROPLET_RADIUS = 120e-6, 10e-6  # m
_PIXEL = 3.0  # km


@dataclass(frozen=True)
class Curtain:
    """One file's columns, on (position, level or layer). Optical depths are visible, and means over the cell."""

    air: list[Air]
    skin_excess: np.ndarray
    fraction: np.ndarray
    ice: np.ndarray
    snow: np.ndarray
    liquid: np.ndarray
    surface: str
    km_per_position: float


@cache
def read_curtain(path: Path) -> Curtain:
    """Read a file of ``data/columns``."""
    file = xr.load_dataset(path)
    levels = file.interp(level=LEVELS)
    moist = levels.specific_humidity / saturation(levels.temperature, levels.pressure)
    start, hours = datetime.fromisoformat(file.time), float(file.hours_per_position)
    air = [
        Air(temperature, relative, float(file.ground_height), float(file.latitude), start + timedelta(hours=n * hours))
        for n, (temperature, relative) in enumerate(zip(levels.temperature.values, moist.values, strict=True))
    ]
    mass = -100 * np.diff(levels.pressure.values) / thermo.GRAVITY  # kg/m2
    layers = file.interp(layer=MIDDLES, method="nearest").fillna(0)

    def optical_depth(name: str, density: float, radius: np.ndarray | float) -> np.ndarray:
        return (1.5 * layers[name].values * mass / (density * radius))[:, :CLOUD_LAYERS]  # geometric optics

    return Curtain(
        air,
        (file.skin_temperature - file.temperature[:, 0]).values,
        layers.cloud_fraction.values[:, :CLOUD_LAYERS],
        optical_depth("ice", ICE_DENSITY, 1e-6 * ice_radius(levels.temperature.values[:, 1:])),
        optical_depth("snow", ICE_DENSITY, _SNOW_RADIUS),
        optical_depth("liquid", DROPLET_DENSITY, _DROPLET_RADIUS),
        file.surface,
        float(file.km_per_position),
    )


def choose_position(curtain: Curtain, chance: Chance) -> int:
    """Return a column, a cloudy one more often than a clear one."""
    weights = 0.15 + curtain.fraction.max(axis=1)
    return int(chance.generator.choice(len(weights), p=weights / weights.sum()))


def _subgrid(chance: Chance) -> np.ndarray:
    """Return a Gaussian field on (layer, point): lumpy low down, streaked aloft, and alike in layers that are near."""
    heights, slope = MIDDLES[:CLOUD_LAYERS], chance.uniform(2.5, 3.8)
    knots = np.arange(0, 19000, chance.spread(900, 3000))
    low = int((knots < chance.uniform(2500, 5500)).sum())
    fields = np.concatenate(
        [
            chance.textures(low, chance.spread(6, 60), slope - 0.2),
            chance.textures(len(knots) - low, chance.spread(25, 200), slope, chance.spread(1, 6)),
        ]
    )
    weights = np.exp(-np.abs(heights[:, None] - knots) / knots[1] * chance.uniform(0.7, 2))
    return (weights / np.sqrt((weights**2).sum(axis=1, keepdims=True))).astype(np.float32) @ fields


def add_curtain(clouds: Clouds, curtain: Curtain, position: int, air: Air, chance: Chance) -> None:
    """Add the clouds around a column, stretched to the depth of this air's troposphere, and thinned or thickened."""
    reach = max(
        chance.spread(0.03, 0.5) * chance.size / chance.step * 1.5 * _PIXEL / curtain.km_per_position,
        chance.uniform(0.1, 0.7),
    )
    field = chance.texture(chance.spread(80, 400), chance.uniform(3.3, 5), chance.spread(1, 4))
    along = np.clip(position + reach * field, 0, len(curtain.air) - 1.001)
    first, last = int(along.min()), int(along.max()) + 2
    left, share = along.astype(int) - first, (along % 1).astype(np.float32)

    stretch = air.tropopause / curtain.air[position].tropopause * chance.factor(0.05)
    heights = MIDDLES[:CLOUD_LAYERS]
    source = np.clip(
        np.searchsorted(LEVELS, heights / (1 + (stretch - 1) * np.minimum(heights / 4000, 1))) - 1, 0, None
    )
    source = np.minimum(source, CLOUD_LAYERS - 1)
    ice = curtain.ice * chance.factor(0.5) + curtain.snow * chance.uniform(0, 1.3)
    parts = [a[first:last, source].T for a in (curtain.fraction, ice, curtain.liquid * chance.factor(0.5))]
    used = np.flatnonzero((parts[0] > 0.003).any(axis=1) & (heights < air.tropopause + 1500))

    def at_points(values: np.ndarray) -> np.ndarray:
        values = values[used].astype(np.float32)
        return values.take(left, axis=1) + share * np.diff(values, axis=1).take(left, axis=1)

    fraction, ice, liquid = map(at_points, parts)
    fraction = np.clip(fraction, 1e-4, 0.9999)
    thresholds = ndtri(np.linspace(1e-4, 0.9999, 2001)).astype(np.float32)
    subgrid = _subgrid(chance)[used]
    inside = subgrid + thresholds[(2000 * fraction).astype(np.int32)]
    variety, softness = np.float32(chance.uniform(0.2, 1.0)), np.float32(chance.spread(0.02, 0.8))
    scale = np.clip(inside / softness, 0, 1) * np.exp(variety * (np.minimum(inside, subgrid + 0.8) - 0.8 - variety / 4))
    scale *= (fraction > 0.003) / np.maximum(fraction, 0.03)

    # In another air mass, droplets may have to freeze and ice to melt.
    temperature = air.temperature[used, None].astype(np.float32)
    frozen, melted = np.clip((243 - temperature) / 5, 0, 1) * liquid, np.clip((temperature - 272) / 3, 0, 1) * ice
    clouds.ice[used] += scale * (ice - melted + 0.4 * frozen)
    clouds.liquid[used] += scale * (liquid - frozen + melted)
