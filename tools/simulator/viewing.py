"""A scene as the retrieval gets it: through an imperfect imager, with an imperfect forecast."""

from typing import NamedTuple

import numpy as np

from satpy_ctha._numerics.pixels import Pixels
from satpy_ctha.radiance import Channel
from satpy_ctha.retrieval.imager import Imager
from satpy_ctha.retrieval.observation import Observation
from satpy_ctha.retrieval.roles import GAS_ROLES, assign_roles
from satpy_ctha.retrieval.solar.sign import Sign, SignSource
from satpy_ctha.retrieval.surface import Surface, coast_of
from simulator.chance import Chance
from simulator.forecast import KINDS, forecast
from simulator.scenes import Scene
from simulator.sunlight import signs


class View(NamedTuple):
    """An observation, the kind of its forecast, and whether one of its channels is broken."""

    observed: Observation
    forecast: str
    bad_channel: bool


def _some_channels(channels: list[Channel], chance: Chance) -> dict[str, Channel]:
    """Return role -> channel, for all the channels or for those that a user might have."""
    windows = [channel for channel in channels if 10.1 < channel.wavelength < 12.7]
    best = min(windows, key=lambda channel: abs(channel.wavelength - 11))
    match chance.choice({"all": 0.66, "two": 0.1, "any": 0.15, "no 11 um": 0.05, "one": 0.04}):
        case "two":
            channels = [best, channels[0]]
        case "any":
            channels = [c for c in channels if chance.happens(0.65)] + [
                windows[chance.generator.integers(len(windows))]
            ]
        case "no 11 um":
            channels = [c for c in channels if c not in windows[:-1]]
        case "one":
            channels = [windows[0] if chance.happens(0.5) else best]
    by_name = {channel.name: channel for channel in channels}
    roles = assign_roles({name: channel.wavelength for name, channel in by_name.items()})
    return {role: by_name[name] for role, name in roles.items()}


def _measured(channel: Channel, role: str, radiance: np.ndarray, quality: float, chance: Chance) -> np.ndarray:
    """Return brightness temperatures with misregistration, noise, stripes, and errors of calibration and gas model."""
    is_gas = role in GAS_ROLES
    for slope in np.gradient(radiance):
        radiance = radiance + chance.normal(0, 0.06 * quality) * slope
    reference = 250.0 if role.endswith("water_vapour") else 285.0
    per_kelvin = channel.radiance(reference + 0.5) - channel.radiance(reference - 0.5)
    noise = (0.16 if role == "co2" else 0.08) * quality * chance.factor(0.35) * chance.normal(size=radiance.shape)
    if is_gas and chance.happens(0.04):
        noise = noise + chance.spread(0.2, 2) * chance.normal(size=(len(radiance), 1))
    gain = 1 + chance.error(0.008 if role.endswith("water_vapour") else 0.004 if is_gas else 0.0018) * quality
    offset = chance.error(0.08 * quality)
    return channel.brightness_temperature(np.maximum(gain * radiance + per_kelvin * (noise + offset), 0.2 * radiance))


def _as_source(images: dict[str, Sign]) -> SignSource:
    def at(pixels: Pixels) -> np.ndarray:
        return np.array([[field[pixels] for field in sign] for sign in images.values()], np.float32)

    return SignSource(tuple(images), at) if images else SignSource()


def view(scene: Scene, chance: Chance) -> View:
    """Return one of the many ways in which a scene may reach the retrieval. ``chance`` has the scene's size."""
    which = int(chance.happens(0.5))
    radiances, spacing = scene.imagers[which], 16 if chance.happens(0.85 if which else 0.1) else 32
    by_role, quality = _some_channels(list(radiances), chance), chance.spread(0.6, 1.8)
    images = np.float32([_measured(c, role, radiances[c], quality, chance) for role, c in by_role.items()])
    other = chance.generator.integers(len(images) - 1) + 1 if len(images) > 1 else 0
    bad_channel = bool(other) and chance.happens(0.02)
    if bad_channel:
        wrong = images[other] + chance.choice({-1: 1, 1: 1}) * chance.spread(7, 30)
        images[other] = wrong if chance.happens(0.7) else wrong.mean()
    elif other and chance.happens(0.05):
        images[other, : chance.generator.integers(chance.size // 2, 2 * chance.size)] = np.nan

    ground, kind = scene.ground, chance.choice(KINDS)
    frozen = (ground.land_skin if ground.land.any() else ground.sea_skin + 3) < 274.5 and chance.happens(0.5)
    told_of_snow = kind == "fresh" and frozen and ground.mapped_land.std() == 0 and chance.happens(0.7)
    land = ground.mapped_land
    observed = Observation(
        imager=Imager(tuple(by_role.values()), tuple(by_role), scene.air.time),
        spacing=spacing,
        temperatures=images,
        user_mask=None,
        surface=Surface(land, coast_of(land), ground.mapped_relief, np.zeros(land.shape, np.uint8)),
        background=forecast(scene, kind, spacing, told_of_snow, chance),
        signs=_as_source(signs(scene, frozen, told_of_snow, chance)),
    )
    return View(observed, kind, bad_channel)
