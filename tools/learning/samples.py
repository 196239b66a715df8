"""Pixels of simulated scenes with their features and their truth, made by the retrieval's own code."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter
from simulator.afar import from_afar
from simulator.chance import Chance
from simulator.scenes import Scene
from simulator.viewing import View, view

from satpy_ctha._numerics.gathering import Table
from satpy_ctha._numerics.pixels import Pixels
from satpy_ctha._numerics.tiling import Extent
from satpy_ctha.retrieval.clear_sky import Surveys, measure_clear_sky
from satpy_ctha.retrieval.learnt.context import look_around
from satpy_ctha.retrieval.learnt.features import Features
from satpy_ctha.retrieval.learnt.network import Network
from satpy_ctha.retrieval.learnt.on_tile import OnTile
from satpy_ctha.retrieval.learnt.pixel_features import ROWS
from satpy_ctha.retrieval.learnt.texture import on_blocks
from satpy_ctha.retrieval.simulation import Simulator
from satpy_ctha.retrieval.solar.sign import SCALES
from satpy_ctha.retrieval.survey import survey

THERMAL = ("departures", "opaque_misfits", "opaque_heights", "channels", "ground", "setting", "neighbours", "texture")
GROUPS = {
    "first_look": (*THERMAL, "misfits", *SCALES),
    "mask": (*THERMAL, "context", *SCALES),
    "tops": (*THERMAL, "misfits", "context", *SCALES),
}
"""The groups of features that each network takes."""
_PIXELS_PER_VIEW = 128
_CLEAR_WEIGHT = 2  # makes plainly clear sky about as likely as cloud, before anything is seen


@dataclass
class Samples:
    """Features on (pixel, value) by group, and truths on (pixel,) by name. Heights are in km above the ground."""

    groups: dict[str, np.ndarray]
    truth: dict[str, np.ndarray]

    @classmethod
    def joined(cls, parts: Sequence["Samples"]) -> "Samples":
        """Return all the parts' pixels."""
        groups = {name: np.concatenate([part.groups[name] for part in parts]) for name in parts[0].groups}
        return cls(groups, {name: np.concatenate([part.truth[name] for part in parts]) for name in parts[0].truth})

    def __getitem__(self, rows: np.ndarray) -> "Samples":
        return Samples(*({name: a[rows] for name, a in part.items()} for part in (self.groups, self.truth)))

    def __len__(self) -> int:
        return len(self.truth["top"])


def _features(scene: Scene, seen: View, chance: Chance) -> Features:
    observed = seen.observed
    size = len(observed.surface.land)
    simulator, whole = Simulator(observed.background, observed.imager), Extent(0, size, 0, size)
    surveys = Surveys(whole, [(whole, survey(observed, simulator.first_guess(), whole.cells(observed.spacing)))])
    error = measure_clear_sky(whole, observed, observed.background, surveys)
    if chance.happens(0.4):
        error = from_afar(error, scene, observed, simulator, chance)
    return Features(observed, simulator.corrected(error.bias), error)


def _truth(scene: Scene, seen: View) -> dict[str, np.ndarray]:
    truth = scene.truth
    cloudy, clear = truth.counts >= 0.5, truth.optical_depth < 0.02
    beside_cloud = maximum_filter(truth.counts > 0, 3)
    return {
        "cloudy": cloudy,
        # Faint cloud and cloud's edges are neither plainly cloudy nor plainly clear.
        "mask_weight": np.select([cloudy, clear & ~beside_cloud, clear], [1, _CLEAR_WEIGHT, 0.25], 0),
        "top_weight": np.select([cloudy, truth.counts > 0, truth.optical_depth > 0.08], [1, 0.5, 0.2], 0),
        "top": truth.top / 1000,
        "depth": (truth.top - truth.radiating) / 1000,
        "emissivity": truth.emissivity,
        "ice": truth.ice,
        "lower_top": truth.lower_top / 1000,
        "bad_channel": np.full(cloudy.shape, seen.bad_channel),
        "fresh": np.full(cloudy.shape, seen.forecast == "fresh"),
    }


def describe(features: Features, pixels: Pixels, names: Sequence[str]) -> dict[str, np.ndarray]:
    """Return the named groups on (value, pixel), from the kernel that feeds the networks. A missing sign is 0."""
    widths = {"ground": 3, "setting": len(features.setting), "texture": len(features.texture)}
    first = {name: np.zeros((width, 4), np.float32) for name, width in widths.items()}
    idle = Network(first, [np.zeros((4, 1))], [np.zeros(4), np.zeros(1)], {"ground": np.zeros((2, 3), np.float32)})
    described = OnTile(idle, features, 1, [name for name in names if name in ROWS]).describe(pixels)
    return described.groups | {
        "setting": Table.of_images(features.setting, features.observed.spacing).at(pixels, described.land),
        "texture": on_blocks(features.texture).at(pixels),
        **({"context": on_blocks(features.context.features).at(pixels)} if "context" in names else {}),
    }


def draw(scene: Scene, seed: tuple[int, ...], first_look: Network | None) -> Samples:
    """Return some pixels of one view of a scene. With no ``first_look``, they have no context."""
    size = len(scene.ground.land)
    chance = Chance(seed, size)
    seen = view(scene, chance)
    features = _features(scene, seen, chance)
    if first_look:
        features.context = look_around(features, first_look, Extent(0, size, 0, size))
    pixels = Pixels.at(*chance.generator.integers(0, size, (2, _PIXELS_PER_VIEW)))
    names = GROUPS["tops" if first_look else "first_look"]
    found = describe(features, pixels, names)
    groups = {name: np.ascontiguousarray(found[name].T, np.float16) for name in names}
    return Samples(groups, {name: image[pixels].astype(np.float32) for name, image in _truth(scene, seen).items()})
