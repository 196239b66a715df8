"""The solar bands' signs for a scene, by two-stream formulas with generous errors.

These are far rougher than the thermal channels, on purpose: real reflectances depend on the cloud's shape and the
angles, so the networks must learn no more from them than bright or dark, water or ice, and high or low.
"""

import numpy as np
from scipy.ndimage import gaussian_filter

from satpy_ctha.earth.cover import Cover, reflectance
from satpy_ctha.retrieval.solar.sign import Sign
from simulator.chance import Chance
from simulator.scenes import Scene

# For each sign: its wavelengths in um, and the range of thick water cloud's and thick ice cloud's reflectance.
_REFLECTED = {
    "visible": ({0.47: 3, 0.64: 3, 0.86: 1}, (0.8, 1.0), (0.8, 1.0)),
    "near_infrared": ({1.6: 1, 2.2: 1}, (0.3, 0.7), (0.12, 0.4)),
    "shortwave_by_day": ({3.9: 1}, (0.05, 0.3), (0.01, 0.05)),
}
_HIGHEST_DECK = 6000.0  # m; a lower layer under this is taken for water
_OFTEN = {"visible": 0.75, "near_infrared": 0.8, "shortwave_by_day": 0.65, "cirrus": 0.62}


def _per_optical_depth(scene: Scene) -> float:
    """Return thin cloud's reflectance per optical depth: a phase function of 0.2 over 4 cos cos, less when slant."""
    return 0.05 / (scene.sun_cosine * np.cos(np.radians(scene.ground.zenith_angle))) ** 0.7


def _noise(chance: Chance) -> np.ndarray:
    """Return the error of the expected clear sky, in sigmas: the scene's own, patches, and pixels."""
    patches = chance.texture(chance.spread(8, 100), chance.uniform(2, 3.5)).reshape(chance.size, -1)
    return chance.error(0.6) + chance.spread(0.1, 0.8) * patches * (1 + 0.15 * patches**2)


def _lumpy(chance: Chance, sigma: float) -> np.ndarray:
    return np.exp(sigma * chance.texture(8, 2).reshape(chance.size, -1))


def _sign(excess: np.ndarray, sigma: np.ndarray, ground: np.ndarray, chance: Chance) -> Sign:
    fading = chance.spread(0.02, 1) if chance.happens(0.12) else 1  # as at the terminator
    shape = excess.shape
    return Sign(*(np.float32(np.broadcast_to(a, shape)).copy() for a in (excess, fading / sigma, ground)))


def _reflected(name: str, scene: Scene, snow: np.ndarray, told_of_snow: bool, chance: Chance) -> Sign:
    (wavelengths, water, ice), truth, ground = _REFLECTED[name], scene.truth, scene.ground
    means, spreads = reflectance(chance.choice(wavelengths))
    mapped = np.where(ground.mapped_land, ground.mapped_cover, Cover.WATER)
    expected = means[mapped] + told_of_snow * 0.7 * (means[Cover.SNOW] - means[mapped])
    sigma = np.hypot(
        spreads[mapped], told_of_snow * 0.3 * (means[Cover.SNOW] - means[mapped]) + chance.spread(0.004, 0.04)
    )
    if chance.happens(0.15):  # glint, or low sun through haze
        glint = chance.spread(0.01, 0.3) * (~ground.mapped_land | chance.happens(0.5))
        expected, sigma = expected + glint, sigma + 0.8 * glint
    shore = (ground.land.astype(float) - ground.mapped_land) * (means[ground.mapped_cover] - means[Cover.WATER])
    bare = expected if not told_of_snow else means[mapped]
    albedo = np.clip(bare + snow * (means[Cover.SNOW] - bare) + sigma * _noise(chance) + shore, 0, 0.95)

    # A deck of water cloud shines through thin ice.
    icy = np.nan_to_num(truth.ice) * np.where(truth.lower_top < _HIGHEST_DECK, truth.emissivity, 1)
    thick = chance.uniform(*water) + icy * (chance.uniform(*ice) - chance.uniform(*water))
    thick = np.clip(thick, 0.01, 1) * _lumpy(chance, chance.uniform(0.03, 0.15) / np.sqrt(scene.sun_cosine))
    per_depth = _per_optical_depth(scene) * chance.factor(0.3)
    depth = per_depth * truth.optical_depth * _lumpy(chance, 0.2)
    opacity = depth / (depth + thick)
    shade = np.roll(opacity, chance.generator.integers(-3, 4, 2), (0, 1))
    seen = thick * opacity + albedo * (1 - opacity) ** 1.5 * (1 - chance.uniform(0, 0.6) * shade)
    if name == "shortwave_by_day":  # thin cloud also lets the warm ground's own radiance through
        seen += chance.spread(0.002, 0.008) * np.maximum(truth.shortwave_excess, 0) * (1 - truth.emissivity)
    return _sign(gaussian_filter(seen, chance.uniform(0.2, 0.6)) - expected, sigma, expected, chance)


def _cirrus(scene: Scene, chance: Chance) -> Sign:
    sigma = chance.spread(0.0015, 0.004) if chance.happens(0.8) else chance.spread(0.004, 0.05)  # dry air
    seen = scene.truth.cirrus_reflectance * _lumpy(chance, 0.12) * chance.factor(0.3)
    # The truth is an albedo, with a slope of 1 / 7.5 in thin cloud. In warm cloud the vapour between drops absorbs too.
    seen *= (7.5 * _per_optical_depth(scene)) ** (1 - 0.8 * scene.truth.emissivity)
    seen *= 0.35 + 0.65 * np.sqrt(np.nan_to_num(scene.truth.ice))
    return _sign(
        gaussian_filter(seen, chance.uniform(0.3, 0.8)) + sigma * _noise(chance), np.array(sigma), 0 * seen, chance
    )


def _night(scene: Scene, chance: Chance) -> Sign:
    truth, ground = scene.truth, scene.ground
    means, spreads = reflectance(3.9)
    mapped = np.where(ground.mapped_land, ground.mapped_cover, Cover.WATER)
    expected, sigma = -20 * (means[mapped] - 0.02), np.hypot(20 * spreads[mapped], chance.spread(0.5, 1.6))
    cloud = truth.shortwave_excess * np.where(
        truth.shortwave_excess < 0, chance.uniform(0.25, 1.4), chance.factor(0.35)
    )
    hidden = 1 - np.exp(-0.5 * truth.optical_depth)
    window_channel, radiance = next((c, r) for c, r in scene.imagers[0].items() if 11 < c.wavelength < 11.6)
    noise = 0.1 * np.exp((280 - window_channel.brightness_temperature(radiance)) / 19)  # little radiance is left
    excess = gaussian_filter(cloud, 0.5) - hidden * (expected - chance.normal(0, 0.8)) + sigma * _noise(chance)
    excess += noise * chance.normal(size=noise.shape) + np.nan_to_num(truth.ice) * hidden * chance.normal(1.5, 2)
    return _sign(excess, np.hypot(sigma, noise), expected, chance)


def signs(scene: Scene, snow: bool, told_of_snow: bool, chance: Chance) -> dict[str, Sign]:
    """Return the signs of some bands by day, by night, or in between; or of none."""
    light = chance.choice({"none": 0.48, "day": 0.36, "night": 0.13, "twilight": 0.03})
    cover = np.clip(chance.uniform(0, 1.2) + 0.4 * chance.texture(40).reshape(chance.size, -1), 0, 1)
    frozen = snow * cover * (scene.ground.land | (scene.ground.sea_skin < 271.5))
    found = {"shortwave_by_night": _night(scene, chance)} if light in ("night", "twilight") else {}
    for name, often in _OFTEN.items() if light in ("day", "twilight") else ():
        if chance.happens(often):
            found[name] = (
                _cirrus(scene, chance) if name == "cirrus" else _reflected(name, scene, frozen, told_of_snow, chance)
            )
    return found
