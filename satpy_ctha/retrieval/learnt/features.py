"""Each pixel in physical terms: how it departs from clear sky, and from cloud at each level.

No feature belongs to one imager, so the same networks serve them all. Features come in named groups, each on
(pixel, value). A missing channel's features are zero, and a missing group counts as zero.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from satpy_ctha._numerics.gathering import Pixels, Table
from satpy_ctha._numerics.jit import exact, kernel
from satpy_ctha.radiance import C2
from satpy_ctha.retrieval.clear_sky import ClearSkyError
from satpy_ctha.retrieval.learnt.node_tables import SHARES, SLOTS, WINDOW_TEMPERATURES, node_tables, per_kelvin
from satpy_ctha.retrieval.learnt.texture import on_blocks, texture
from satpy_ctha.retrieval.observation import Observation
from satpy_ctha.retrieval.simulation import Simulation
from satpy_ctha.retrieval.solar.sign import SCALES, Sign

BATCH = 4096
"""Pixels that are described at once, so that their features stay in the processor's cache."""
_SLOT_COUNT, _LEVEL_COUNT = len(SLOTS), len(SHARES)
_LEAST_CONTRAST = 3.0  # K; a trial level this near the clear sky implies no emissivity
_MAX_EMISSIVITY = 1.3


@exact
def _soften(values: np.ndarray, scale: f32) -> None:
    for k in range(len(values)):
        values[k] = values[k] / np.sqrt(scale * (scale + abs(values[k])))


def softened(values: np.ndarray, scale: float) -> np.ndarray:
    """Change a contiguous array to units of ``scale``, growing only as the root beyond it, and return it.

    A tenth of a kelvin matters in thin cloud, and tens of kelvin occur in thick cloud.
    """
    _soften(values.reshape(-1), f32(scale))
    return values


@kernel
def _measure(
    images: tuple[np.ndarray, np.ndarray], slots: np.ndarray, wavenumbers: np.ndarray, y: np.ndarray, x: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return temperature, scaled radiance, and kelvin per unit of that, on (pixel, slot); 0 where there is none."""
    temperatures, radiances = images
    shape = (len(y), _SLOT_COUNT)
    temperature, radiance, gain = np.zeros(shape, f32), np.zeros(shape, f32), np.zeros(shape, f32)
    for c in range(len(slots)):
        slot, per_scale = slots[c], f32(1 / (C2 * wavenumbers[c]))
        for p in range(len(y)):
            row, column = np.uint32(y[p]), np.uint32(x[p])
            kelvin, scaled = temperatures[c, row, column], radiances[c, row, column]
            if kelvin > 0:
                temperature[p, slot], radiance[p, slot] = kelvin, scaled
                gain[p, slot] = kelvin * kelvin * per_scale / scaled  # from Wien's law
    return temperature, radiance, gain


@kernel
def _clear_sky(table: np.ndarray, relief: np.ndarray) -> np.ndarray:
    out = np.empty((len(table), _SLOT_COUNT), f32)
    for p in range(len(out)):
        for slot in range(_SLOT_COUNT):
            out[p, slot] = table[p, 0, slot] + table[p, 1, slot] * relief[p]
    return out


@kernel
def _misfits(radiance: np.ndarray, gain: np.ndarray, clear: np.ndarray, overcast: np.ndarray) -> np.ndarray:
    """Return for each trial level the emissivity that the window implies, and each other channel's misfit in K."""
    out = np.empty((len(radiance), _LEVEL_COUNT * _SLOT_COUNT), f32)
    for p in range(len(out)):
        for first in range(0, _LEVEL_COUNT * _SLOT_COUNT, _SLOT_COUNT):
            emissivity = (clear[p, 0] - radiance[p, 0]) / max(clear[p, 0] - overcast[p, first], f32(_LEAST_CONTRAST))
            emissivity = min(max(emissivity, f32(-0.1)), f32(_MAX_EMISSIVITY))
            for slot in range(1, _SLOT_COUNT):
                expected = clear[p, slot] + emissivity * (overcast[p, first + slot] - clear[p, slot])
                out[p, first + slot] = (radiance[p, slot] - expected) * gain[p, slot]
            out[p, first] = f32(10) * emissivity
    return out


@kernel
def _opaque_misfits(temperature: np.ndarray, differences: np.ndarray) -> np.ndarray:
    out = np.zeros((len(temperature), _SLOT_COUNT), f32)
    for p in range(len(out)):
        for slot in range(_SLOT_COUNT):
            if temperature[p, slot] > 0:
                out[p, slot] = temperature[p, slot] - temperature[p, 0] - differences[p, slot]
    return out


@kernel
def _neighbours(window: np.ndarray, y: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Return the mean, the least and the greatest of the 3 x 3 window temperatures, less the pixel's own."""
    out = np.empty((len(y), 3), f32)
    for p in range(len(y)):
        own, total, least, greatest = window[y[p], x[p]], f32(0), f32(0), f32(0)
        for row in (max(y[p] - 1, 0), y[p] + 0, min(y[p] + 1, window.shape[0] - 1)):
            for column in (max(x[p] - 1, 0), x[p] + 0, min(x[p] + 1, window.shape[1] - 1)):
                step = window[np.uint32(row), np.uint32(column)] - own
                step = step if step == step else f32(0)
                total, least, greatest = total + step, min(least, step), max(greatest, step)
        out[p, 0], out[p, 1], out[p, 2] = total / f32(9), least, greatest
    return out


@kernel
def _sign_features(sign: Sign, scale: f32, y: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Return the excess in sigmas, its size, how well it is known, and the ground's value. All fade with the sign."""
    out = np.zeros((len(y), 4), f32)
    for p in range(len(y)):
        row, column = np.uint32(y[p]), np.uint32(x[p])
        excess, precision = sign.excess[row, column], sign.precision[row, column]
        if precision > 0 and np.isfinite(excess):
            known = precision * scale / (f32(1) + precision * scale)
            out[p, 0], out[p, 1] = excess * precision, known * excess / scale
            out[p, 2], out[p, 3] = f32(4) * known, known * sign.ground[row, column] / scale
    return out


class Context(NamedTuple):
    """What the first look found around each pixel."""

    features: Table
    high_cover: Table
    """The share of the pixels near by that hold high cloud, and its top in km."""
    sea_deck: Table
    """The share that hold opaque low cloud over the sea, its top in km, and its window temperature."""


class Features:
    """All that is needed to describe any pixels of a tile."""

    def __init__(self, observed: Observation, simulation: Simulation, error: ClearSkyError) -> None:
        imager = observed.imager
        self.observed, self.error, self.tables = observed, error, node_tables(observed, simulation, error)
        self.slots = np.array([SLOTS[role] for role in imager.roles])
        self.wavenumbers = np.array([channel.wavenumber for channel in imager.channels])
        self.radiances = np.empty_like(observed.temperatures)
        for channel, temperature, out in zip(imager.channels, observed.temperatures, self.radiances, strict=True):
            np.divide(channel.radiance(temperature), per_kelvin(channel), out=out)
        self.texture = on_blocks(softened(texture(self.radiances, self.slots, self.tables.overcast), 1.0))
        self.context: Context
        """Set after the first look."""

    def of(self, pixels: Pixels) -> "Description":
        """Return the features of pixels that have a window temperature."""
        return Description(self, pixels)

    def batches(self, where: np.ndarray) -> Iterator[tuple[np.ndarray, "Description"]]:
        """Yield the flat indices and the features of an image's true pixels, a few at a time."""
        chosen = np.flatnonzero(where).astype(np.int32)
        for start in range(0, len(chosen), BATCH):
            index = chosen[start : start + BATCH].astype(np.intp)
            y = chosen[start : start + BATCH] // np.int32(where.shape[1])
            yield index, self.of(Pixels(y, chosen[start : start + BATCH] - y * np.int32(where.shape[1])))


class Description:
    """The features of some pixels. A group is a property, worked out when a network first asks for it."""

    def __init__(self, features: Features, pixels: Pixels) -> None:
        observed = features.observed
        self._features, self._tables, self.pixels, self._surface = features, features.tables, pixels, observed.surface
        images = observed.temperatures, features.radiances
        self._temperature, self._radiance, self._gain = _measure(images, features.slots, features.wavenumbers, *pixels)
        self._index = pixels.y * np.int64(observed.temperatures.shape[2]) + pixels.x
        self.land = self._surface.land.take(self._index).astype(f32)
        self.relief = self._surface.relief.take(self._index)
        self.window = self._temperature[:, 0].copy()

    def groups(self, names: Iterable[str]) -> dict[str, np.ndarray]:
        """Return the named groups, but for signs of bands that this tile does not have."""
        return {name: getattr(self, name) for name in names if name not in SCALES} | self._signs

    @cached_property
    def _signs(self) -> dict[str, np.ndarray]:
        signs = self._features.observed.signs.items()
        return {name: softened(_sign_features(sign, f32(SCALES[name]), *self.pixels), 1.0) for name, sign in signs}

    @cached_property
    def _clear(self) -> np.ndarray:
        return _clear_sky(self._tables.clear.at(self.pixels, self.land).reshape(-1, 2, _SLOT_COUNT), self.relief)

    @cached_property
    def _departures(self) -> np.ndarray:
        return (self._radiance - self._clear) * self._gain

    @cached_property
    def _steps(self) -> np.ndarray:
        return _neighbours(self._features.observed.temperatures[0], *self.pixels)

    @property
    def deficit(self) -> np.ndarray:
        """By how much the window is colder than clear sky, K. This and the next two are no groups."""
        return -self._departures[:, 0]

    @property
    def contrast(self) -> np.ndarray:
        """The window's range within 3 x 3 pixels, K."""
        _, least, greatest = self._steps.T
        return greatest - least

    @property
    def sigmas(self) -> dict[str, np.ndarray]:
        """Each sign's excess in its own sigmas."""
        signs = self._features.observed.signs.items()
        found = {name: sign.excess.take(self._index) * sign.precision.take(self._index) for name, sign in signs}
        return {name: np.where(np.isfinite(excess), excess, 0) for name, excess in found.items()}

    def sign_ground(self, name: str) -> np.ndarray:
        """Return the ground's part of what a sign expects."""
        return self._features.observed.signs[name].ground.take(self._index)

    @cached_property
    def _opaque(self) -> np.ndarray:
        first, second = WINDOW_TEMPERATURES[:2]
        return self._tables.opaque.at(self.pixels, (self.window - first) / (second - first))

    @cached_property
    def departures(self) -> np.ndarray:
        """Each channel less its clear sky."""
        return softened(self._departures.copy(), 0.5)

    @cached_property
    def misfits(self) -> np.ndarray:
        """Each channel less a grey cloud that explains the window, at each trial level."""
        return softened(_misfits(self._radiance, self._gain, self._clear, self._tables.overcast.at(self.pixels)), 0.5)

    @cached_property
    def opaque_misfits(self) -> np.ndarray:
        """Each channel less an opaque cloud that explains the window."""
        return softened(_opaque_misfits(self._temperature, self._opaque), 0.5)

    @cached_property
    def opaque_heights(self) -> np.ndarray:
        """The lowest and the highest place for that cloud, and the tropopause, in km above the ground."""
        return self._opaque[:, _SLOT_COUNT:].copy()

    @cached_property
    def channels(self) -> np.ndarray:
        """Which channels the pixel has; and in the window's slot, its temperature."""
        present = np.sign(self._temperature)
        present[:, 0] = (self.window - 260) / 20
        return present

    @cached_property
    def ground(self) -> np.ndarray:
        """Land, coast, and relief in km."""
        return np.stack([self.land, self._surface.coast.take(self._index), self.relief / 1000], axis=1, dtype=f32)

    @cached_property
    def setting(self) -> np.ndarray:
        """The air, the view, and how well they are known."""
        return self._tables.setting.at(self.pixels, self.land).copy()

    @cached_property
    def neighbours(self) -> np.ndarray:
        """The window in the adjacent pixels."""
        return softened(self._steps.copy(), 0.3)

    @cached_property
    def texture(self) -> np.ndarray:
        """How the channels vary together further around."""
        return self._features.texture.at(self.pixels)

    @cached_property
    def context(self) -> np.ndarray:
        """What the first look found around."""
        return self._features.context.features.at(self.pixels).copy()
