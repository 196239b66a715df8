"""The true surface of a scene, and what a map knows of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

from satpy_ctha.earth import cover
from satpy_ctha.earth.cover import Cover
from satpy_ctha.radiance import Channel, surface_emissivity
from simulator.air import Air
from simulator.chance import Chance

_COVERS = {Cover.FOREST: 3, Cover.CROP: 3, Cover.GRASS: 2, Cover.SHRUB: 2, Cover.BARREN: 2, Cover.SNOW: 0.7}


@dataclass(frozen=True)
class Ground:
    """Images, but for the numbers."""

    zenith_angle: float
    land: np.ndarray
    skin: np.ndarray
    """K."""
    cover: Cover
    sand: np.ndarray
    """How far the land's emissivity lies from its cover's towards that of sand; it may be negative."""
    mapped_land: np.ndarray
    mapped_relief: np.ndarray
    """m."""
    mapped_cover: Cover
    sea_skin: float
    """The mean in K. So is the next, at the mean height of the land."""
    land_skin: float
    usual_screen: float
    heating: float
    """By how much the land is warmer than the air under a clear sky, K."""

    def emissivity(self, channels: Sequence[Channel]) -> np.ndarray:
        """Return the emissivity on (point, channel)."""
        table = np.array([cover.emissivity(channel.wavelength) for channel in channels])
        land = table[:, self.cover] + self.sand[:, None] * (table[:, Cover.BARREN] - table[:, Cover.FOREST])
        sea = surface_emissivity(channels, self.zenith_angle, False)
        return np.where(self.land[:, None], np.minimum(land, 0.995), sea).astype(np.float32)


def draw_ground(kind: str, air: Air, usual_screen: float, shade: np.ndarray, chance: Chance) -> Ground:
    """Return "sea", "land" or "coast" under some air.

    ``usual_screen`` is what the air at the ground would be (K) but for a stratus deck. Cloud's ``shade``, from 0 to 1
    at each point, damps the land's daily cycle.
    """
    shore = chance.texture(60, 3.6)
    shore += {"sea": -99, "land": 99, "coast": -np.quantile(shore, chance.uniform(0.15, 0.85))}[kind]
    shift = chance.generator.normal(0, 0.8 * chance.step, 2).round().astype(int)  # of the navigation
    padded = np.pad(shore.reshape(chance.size, -1), 8, "edge")
    mapped = np.roll(padded, shift, (0, 1))[8:-8, 8:-8].ravel() > 0

    screen = float(air.temperature[0])
    sea = screen + np.clip(chance.normal(0.9, 1.1), -2, 5)
    sea = max(sea, 271.3) if screen > 262 else screen + chance.normal(0, 2)  # colder air lies over ice
    eddies = np.tanh(chance.spread(0.4, 6) * chance.texture(chance.spread(30, 150), chance.uniform(3.3, 4.6)))
    eddies *= chance.spread(0.08, 0.8) if chance.happens(0.65) else chance.uniform(0.7, 2.4)
    upwelling = chance.uniform(0, 4) * chance.happens(0.5) * np.exp(2 * np.minimum(shore, 0))

    by_day = chance.happens(0.55)
    heating = chance.uniform(0, 1) ** 1.3 * 20 if by_day else -chance.uniform(0, 7)
    hills, ridges = chance.texture(chance.spread(25, 100), 4), chance.texture(chance.spread(8, 25), 3)
    roughness = chance.spread(15, 200) if chance.happens(0.6) else chance.uniform(150, 650)
    relief = np.maximum(roughness * hills, -air.ground) * np.clip(2 * shore, 0, 1)
    lapse_rate = chance.normal(8.5e-3 if by_day else 3.5e-3, 2.5e-3)
    # Forests, irrigated fields and wetlands stay cool by day; valleys and bare soil grow cold by night.
    fields = np.tanh(chance.spread(0.3, 2) * (chance.texture(chance.spread(10, 80), chance.uniform(2.4, 3.6)) + 0.3))
    patchiness = chance.spread(0.4, 1.8) * (1 + abs(heating) / 6) * (1 + roughness / 600)
    sunlit = 1 - 0.9 * gaussian_filter(shade.reshape(chance.size, -1), 2 * chance.step).ravel()
    open_air = heating + 0.5 * (usual_screen - screen)
    land = screen - lapse_rate * (relief + 0.45 * roughness * ridges) + sunlit * (open_air + patchiness * fields)

    true_cover = chance.choice(_COVERS)
    sand = chance.normal(0, 0.12) + chance.spread(0.02, 0.2) * chance.texture(chance.spread(15, 150))
    sand *= 2.5 if true_cover in (Cover.SHRUB, Cover.BARREN) else 1
    steepest = max(1.17 * abs(air.latitude), 3)
    return Ground(
        zenith_angle=float(np.clip(np.hypot(steepest, chance.uniform(0, 62)), 0, chance.uniform(66, 80))),
        land=shore > 0,
        skin=np.where(shore > 0, land, sea + eddies - upwelling).astype(np.float32),
        cover=true_cover,
        sand=sand,
        mapped_land=mapped,
        mapped_relief=(relief * mapped).astype(np.float32),
        mapped_cover=true_cover if chance.happens(0.7) else chance.choice(_COVERS),
        sea_skin=sea,
        land_skin=screen + open_air * float(sunlit.mean()),
        usual_screen=usual_screen,
        heating=heating,
    )
