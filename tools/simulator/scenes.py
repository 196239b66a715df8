"""One made-up scene: its air, clouds and ground, their radiances in two imagers, and the truth."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from satpy_ctha.radiance import Channel, find_channel
from simulator import air as atmospheres
from simulator import clouds as kinds
from simulator.air import LEVELS, MIDDLES, Air
from simulator.chance import Chance
from simulator.clouds import Clouds
from simulator.curtains import add_curtain, choose_position, read_curtain
from simulator.ground import Ground, draw_ground
from simulator.imaging import radiances
from simulator.truth import Truth, describe

# Sensor, platform and channels, with how often each is drawn. One of the first and one of the second fill the lanes.
_EIGHT_CHANNELS = {
    ("abi", "GOES-16", "C08 C09 C10 C11 C13 C14 C15 C16"): 3,
    ("abi", "GOES-18", "C08 C09 C10 C11 C13 C14 C15 C16"): 2,
    ("ahi", "Himawari-9", "B08 B09 B10 B11 B13 B14 B15 B16"): 2,
    ("ami", "GEO-KOMPSAT-2A", "WV063 WV069 WV073 IR087 IR105 IR112 IR123 IR133"): 1,
}
_FEWER_CHANNELS = {
    ("seviri", "Meteosat-9", "WV_062 WV_073 IR_087 IR_108 IR_120 IR_134"): 5,
    ("seviri", "Meteosat-11", "WV_062 WV_073 IR_087 IR_108 IR_120 IR_134"): 5,
    ("fci", "Meteosat-12", "wv_63 wv_73 ir_87 ir_105 ir_123 ir_133"): 3,
    ("agri", "FY-4A", "C09 C10 C11 C12 C13 C14"): 0.7,
    ("agri", "FY-4B", "C09 C10 C11 C12 C13 C14 C15"): 0.7,
    ("goes_imager", "GOES-15", "06_5 10_7 13_3"): 0.7,
    ("goes_imager", "GOES-10", "06_8 10_7 12_0"): 0.5,
    ("jami", "MTSAT-1R", "IR1 IR2 IR3"): 0.5,
    ("mviri", "Meteosat-7", "WV IR"): 0.7,
}
_FROM_CURTAINS = 0.45
# Pixels along a side, and points to a pixel. Most scenes are small, since it is their number that limits the learning.
_SIZES = {(40, 1): 0.35, (48, 1): 0.3, (64, 1): 0.12, (96, 1): 0.02, (32, 2): 0.13, (48, 2): 0.08}
_CURTAIN_WEIGHTS = {"era5": 1.0, "ifs": 1.8, "radar": 4.0, "um": 0.8}  # by file, so that each source has a fair share


@dataclass(frozen=True)
class Scene:
    """Images are on (row, column), and radiances have neither noise nor calibration errors."""

    source: str
    """The name of the file of columns that it drew on, if any."""
    air: Air
    ground: Ground
    imagers: list[dict[Channel, np.ndarray]]
    truth: Truth
    sun_cosine: float


class Sky(NamedTuple):
    """The air and its clouds. See ``draw_ground`` for the last two."""

    source: str
    air: Air
    clouds: Clouds
    surface: str
    usual_screen: float


def _made_up_sky(air: Air, clouds: Clouds, surface: str, chance: Chance) -> Air:
    if chance.happens(0.13):
        return air
    low = chance.choice({"stratus": {"sea": 0.45, "coast": 0.8, "land": 0.25}[surface], "cumulus": 0.22, "none": 0.36})
    if low != "none":
        air = (kinds.add_stratus if low == "stratus" else kinds.add_cumulus)(clouds, air, chance)
    if chance.happens(0.4 if low == "none" else 0.15):
        kinds.add_middle_cloud(clouds, air, chance)
    if low != "stratus" and chance.happens(0.15):
        kinds.add_convection(clouds, air, chance)
    elif chance.happens(0.7 if low == "none" else 0.42):
        for _ in range(1 + chance.happens(0.25)):
            kinds.add_ice_cloud(clouds, air, chance)
    return air


def _sky(files: Sequence[Path], chance: Chance) -> Sky:
    """Return clouds from a curtain or made up, in the curtain's air or in another."""
    clouds, surface = Clouds.none(chance), chance.choice({"sea": 0.48, "land": 0.35, "coast": 0.17})
    ground = min(chance.generator.exponential(600), 4500) if surface == "land" else 0.0
    path = chance.choice({path: _CURTAIN_WEIGHTS[path.name.split("_")[0]] for path in files})
    curtain = read_curtain(path)
    position = choose_position(curtain, chance)
    from_curtain = chance.happens(_FROM_CURTAINS)
    own_air = chance.happens(0.75 if from_curtain else 0.3)
    if own_air:
        air = curtain.air[position]
        surface = "land" if curtain.surface == "land" else surface
        ground = air.ground if curtain.surface == "land" else min(ground, chance.uniform(0, 700))
        raised = (np.interp(LEVELS + ground - air.ground, LEVELS, a) for a in (air.temperature, air.relative_humidity))
        air = atmospheres.varied(Air(*raised, ground, air.latitude, air.time), chance)
    else:
        air = atmospheres.weather(chance, ground)
    usual_screen = float(air.temperature[0])
    if from_curtain:
        add_curtain(clouds, curtain, position, air, chance)
        if chance.happens(0.06):
            kinds.add_cumulus(clouds, air, chance)
    else:
        air = _made_up_sky(air, clouds, surface, chance)
    if not (from_curtain and own_air):
        cover = np.zeros(len(MIDDLES))
        cover[: kinds.CLOUD_LAYERS] = (clouds.ice[:, ::7] + clouds.liquid[:, ::7] > 0.01).mean(axis=1)
        air = atmospheres.moistened(air, cover * (MIDDLES > 2700), chance)
    return Sky(path.stem if from_curtain or own_air else "", air, clouds, surface, usual_screen)


def _pixel_truth(truth: Truth, size: int, step: int) -> Truth:
    """Return each pixel's truth from that of its points. Its top is the highest that half its cloud reaches."""
    points = Truth(*(a.reshape(size, step, size, step).swapaxes(1, 2).reshape(size, size, -1) for a in truth))
    order = np.argsort(-np.nan_to_num(points.top + 1e5 * points.counts), axis=-1)
    middle = np.take_along_axis(
        order, np.maximum(points.counts.sum(axis=-1, keepdims=True).astype(int) - 1, 0) // 2, -1
    )
    chosen = ("top", "radiating", "ice", "lower_top")
    return Truth(
        **{
            name: np.take_along_axis(values, middle, -1)[..., 0] if name in chosen else values.mean(axis=-1)
            for name, values in points._asdict().items()
        }
    )


def render(seed: tuple[int, ...], data: Path, files: Sequence[Path]) -> Scene:
    """Return the scene of a seed. ``files`` are the curtains that it may use, and ``data`` holds ``optics/``."""
    size, step = Chance(seed).choice(_SIZES)
    chance = Chance((*seed, 1), size * step, step)
    source, air, clouds, surface, usual_screen = _sky(files, chance)
    shade = np.minimum((clouds.ice.sum(axis=0) + clouds.liquid.sum(axis=0)) / 5, 1)
    ground = draw_ground(surface, air, usual_screen, shade, chance)
    imagers = [
        [find_channel(sensor, platform, name) for name in names.split()]
        for sensor, platform, names in map(chance.choice, (_EIGHT_CHANNELS, _FEWER_CHANNELS))
    ]
    points = radiances(air, clouds, ground, imagers[0] + imagers[1], data, chance)
    blur = chance.uniform(0.25, 0.6)
    images = points.reshape(-1, size, step, size, step).mean(axis=(2, 4))
    images = iter(gaussian_filter(images, (0, blur, blur), mode="nearest", radius=(0, 2, 2)))
    sun_cosine = chance.uniform(0.15, 1)
    truth = _pixel_truth(describe(air, clouds, ground.skin, ground.zenith_angle, sun_cosine), size, step)
    maps = {name: a.reshape(size * step, -1)[::step, ::step].copy() for name, a in vars(ground).items() if np.ndim(a)}
    seen = [{channel: next(images) for channel in channels} for channels in imagers]
    return Scene(source, air, replace(ground, **maps), seen, truth, sun_cosine)
