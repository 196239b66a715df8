"""Cloud layers of every common kind, drawn from broad ranges of height, depth, optical depth and texture."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from simulator.air import LEVELS, MIDDLES, Air, capped
from simulator.chance import Chance

CLOUD_LAYERS = int(np.searchsorted(LEVELS, 19000))
_EDGES = LEVELS[: CLOUD_LAYERS + 1, None].astype(np.float32)


@dataclass
class Clouds:
    """Visible optical depths on (layer, point), and the points where a tower overshoots the tropopause."""

    ice: np.ndarray
    liquid: np.ndarray
    overshooting: np.ndarray

    @classmethod
    def none(cls, chance: Chance) -> "Clouds":
        """Return a clear sky."""
        points = chance.size**2
        return cls(*np.zeros((2, CLOUD_LAYERS, points), np.float32), np.zeros(points, bool))


def _fill(target: np.ndarray, top: np.ndarray, depth: np.ndarray, optical_depth: np.ndarray, taper: float) -> None:
    """Add a layer whose extinction grows downwards from its top as distance to the power ``taper``."""
    top = np.clip(top, 60, LEVELS[CLOUD_LAYERS]).astype(np.float32)
    depth = np.clip(depth, 50, top).astype(np.float32)
    first, last = max(np.searchsorted(LEVELS, (top - depth).min()) - 1, 0), np.searchsorted(LEVELS, top.max())
    above = np.clip((top - _EDGES[first : last + 1]) / depth, 0, 1) ** np.float32(1 + taper)
    target[first:last] += (above[:-1] - above[1:]) * optical_depth.astype(np.float32)


def _patches(chance: Chance, field: np.ndarray, overcast: float, softness: float) -> np.ndarray:
    """Return a thickness from 0 to about 1, which falls to nothing over ``softness`` sigmas of the field."""
    cover = 0.9999 if chance.happens(overcast) else chance.uniform(0.05, 0.97)
    inside = np.maximum(field + np.float32(ndtri(cover)), 0) / softness
    return inside**2 / (1 + inside**2)


def add_ice_cloud(clouds: Clouds, air: Air, chance: Chance) -> None:
    """Add cirrus, or the deep ice of a front. Lidar finds most tops within 3 km of the tropopause, and faint."""
    tropopause = air.tropopause
    top = tropopause + 200 - min(abs(chance.normal(0, 0.23)) + chance.uniform(0, 0.1), 0.55) * tropopause
    scale, slope, stretch = chance.spread(25, 250), chance.uniform(2.7, 4.2), chance.spread(1, 6)
    shape, detail, swell = chance.textures(3, scale, slope, stretch)
    typical = chance.spread(0.25, 5) if chance.happens(0.65) else chance.spread(4, 40)
    amount = _patches(chance, shape, 0.3, chance.spread(0.3, 1.5))
    amount *= np.exp(chance.uniform(0.2, 0.9) * (0.75 * shape + 0.65 * detail))
    thicker = np.log(amount + 0.1)
    tops = top + chance.spread(40, 700) * swell + chance.uniform(0, 1) ** 2 * 800 * thicker
    depth = np.clip(1400 * typical**0.35 * chance.factor(0.55), 300, 0.75 * top) * np.exp(0.25 * thicker)
    taper = 0 if chance.happens(0.3) else chance.uniform(0, 1.6)
    _fill(clouds.ice, np.minimum(tops, tropopause + 300), depth, typical * amount, taper)


def add_middle_cloud(clouds: Clouds, air: Air, chance: Chance) -> None:
    """Add a sheet with no inversion: droplets, with or without ice falling from them, or ice alone."""
    highest = max(MIDDLES[air.temperature[1:] > 243][:70].max(initial=0), 3500)
    top = (
        chance.uniform(2500, min(highest, air.tropopause - 1000)) if chance.happens(0.7) else chance.uniform(700, 2800)
    )
    shape, detail, swell = chance.textures(3, chance.spread(12, 200), chance.uniform(2.3, 3.6), chance.spread(1, 3))
    amount = _patches(chance, shape, 0.25, chance.spread(0.1, 1)) * np.exp(chance.uniform(0.1, 0.7) * detail)
    tops = top + chance.spread(30, 400) * swell
    freezing = np.interp(top, LEVELS, air.temperature) < 262
    if freezing and chance.happens(0.25):
        _fill(clouds.ice, tops, chance.spread(500, 4000), chance.spread(1, 25) * amount, chance.uniform(0, 1))
        return
    depth = chance.spread(150, 1200)
    _fill(clouds.liquid, tops, depth, chance.spread(1.2, 25) * amount, 0)
    if freezing and chance.happens(0.4):
        _fill(clouds.ice, tops - 100, depth + chance.spread(400, 3000), chance.spread(0.3, 6) * amount, 0)


def add_stratus(clouds: Clouds, air: Air, chance: Chance) -> Air:
    """Add stratus, stratocumulus or fog, and return the air with the inversion that caps it."""
    top = 100 * round(np.clip(900 * chance.factor(0.6), 100, 2600) / 100)
    depth = min(chance.spread(150, 600), top)
    shape, cells = (chance.texture(chance.spread(*scales), chance.uniform(2.3, 3.6)) for scales in ((12, 300), (4, 40)))
    amount = _patches(chance, shape, 0.4, chance.spread(0.1, 0.8)) * np.exp(chance.uniform(0.1, 0.8) * cells)
    tops = top - chance.spread(3, 90) * np.abs(0.7 * cells + 0.7 * shape - 1)
    _fill(clouds.liquid, tops, depth, chance.spread(2.5, 25) * amount, -0.3)
    return capped(air, top, top - depth, chance.uniform(1, 14), chance)


def add_cumulus(clouds: Clouds, air: Air, chance: Chance) -> Air:
    """Add heaps, from fair-weather ones smaller than a pixel to congestus. Return the air, perhaps now capped."""
    base, growth = chance.uniform(300, 1500), chance.spread(150, 1100)
    field = chance.texture(chance.spread(4, 40), chance.uniform(2.0, 3.4))
    field = 0.9 * field + 0.45 * chance.texture(80)
    inside = np.maximum(field + ndtri(chance.uniform(0.05, 0.75)), 0)
    deepest = chance.spread(400, 4500)
    depth = np.minimum(150 + growth * inside, deepest)
    amount = chance.spread(3, 30) * np.minimum(inside / chance.spread(0.05, 0.8), 1) * (depth / 600) ** 0.7
    _fill(clouds.liquid, base + depth, depth, amount, 0)
    if base + deepest < 3000 and chance.happens(0.6):
        return capped(air, base + deepest, base, chance.uniform(0.5, 5), chance)
    return air


def add_convection(clouds: Clouds, air: Air, chance: Chance) -> None:
    """Add towers that reach an anvil's level or overshoot it, and that anvil."""
    tropopause = air.tropopause
    anvil = tropopause - abs(chance.normal(0, 0.13)) * tropopause
    cells, lumps = chance.texture(chance.spread(25, 150), chance.uniform(3.5, 5)), chance.texture(10, 3.2)
    vigour = (cells - np.quantile(cells, chance.uniform(0.6, 0.97))) + chance.uniform(0.05, 0.3) * lumps
    rising = np.minimum(anvil * (1 + 1.5 * vigour), anvil + chance.uniform(200, 1800) * vigour)
    tops = np.clip(rising, 0, tropopause + 2200)
    tower = (vigour > -0.45) * np.float32(chance.spread(4e-3, 2e-2))  # extinction per m
    glaciated = np.interp(tops, LEVELS, air.temperature) < chance.uniform(238, 255)
    for target, here in ((clouds.ice, glaciated), (clouds.liquid, ~glaciated)):
        _fill(target, tops, tops - 800, here * tower * tops * 0.8, chance.uniform(0, 0.5))
    amount = chance.spread(6, 50) * np.exp(np.minimum(vigour, 0) * chance.uniform(1.2, 4))
    level = anvil + chance.uniform(0, 700) * np.clip(vigour, -2, 0) + 80 * lumps
    _fill(clouds.ice, level, 1500 * amount**0.3, np.where(amount > 0.03, amount, 0), chance.uniform(0, 1.2))
    clouds.overshooting |= (tops > tropopause) & (tower > 0)
