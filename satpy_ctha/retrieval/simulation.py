"""Clear and overcast radiances at the nodes, as the NWP gives them and as corrected to the scene."""

from dataclasses import dataclass, replace

import numpy as np

from satpy_ctha._numerics.interpolation import LAND, SEA, surface_images
from satpy_ctha.earth.cover import Cover, emissivity
from satpy_ctha.radiance import PRESSURE_LEVELS, Radiances, integrate, optical_depth, surface_emissivity
from satpy_ctha.retrieval.background import Background
from satpy_ctha.retrieval.cloud_levels import (
    LAPSE_RATE,
    LEVELS,
    at_levels,
    terrain_following_pressure,
    tropopause_level,
)
from satpy_ctha.retrieval.imager import Imager
from satpy_ctha.retrieval.roles import GAS_ROLES, WATER_VAPOUR_ROLES
from satpy_ctha.retrieval.surface import Surface

# The share of a skin temperature's departure from the climatology that the air above it has too.
_AIR_SHARE = (0.8, 0.5)  # sea, land
# The error that humidity would give a window channel if it hid the ground, over the skin temperature's error.
_HUMIDITY_OVER_SKIN = (1.5, 0.6)  # sea, land
_AIR_SHIFT_TOP = 200.0  # hPa; the shift fades to nothing here
# A water-vapour channel sees down to a fixed amount of vapour. With e times as much, that level is about 1.4 km
# higher and so this much colder.
_KELVIN_PER_E_FOLD = 9.0
_MAX_E_FOLDS = 2.0


@dataclass(frozen=True)
class Simulation:
    """Tables at the nodes, on terrain-following levels from the top down. ``...`` is (node row, node column)."""

    pressure: np.ndarray
    """(..., level), hPa."""
    height: np.ndarray
    """(..., level), m above sea level."""
    temperature: np.ndarray
    """(..., level), K."""
    tropopause: np.ndarray
    """(...), a fractional level."""
    overcast: np.ndarray
    """(channel, ..., level), radiance."""
    transmittance: np.ndarray
    """(channel, ..., level)."""
    clear: np.ndarray
    """(surface, ..., channel), brightness temperature."""
    sensitivity: np.ndarray
    """(..., channel), the change of ``clear`` with skin temperature."""


def _regrid(values: np.ndarray, position: np.ndarray) -> np.ndarray:
    """Return (point, n, model level) values as (n, point, level), at fractional model levels (point, level)."""
    return np.array([at_levels(values[:, n], position) for n in range(values.shape[1])])


class Simulator:
    """The forward model on a block of nodes. The absorption is computed once, whatever is simulated from it."""

    def __init__(self, background: Background, imager: Imager) -> None:
        self._imager, self._grid = imager, background.surface_pressure.shape
        self._background = points = background.flattened()
        zenith_angle, latitude = np.nan_to_num(points.nodes.zenith_angle), np.nan_to_num(points.nodes.latitude)
        channels = imager.channels
        self._depth = optical_depth(
            channels, points.temperature, points.specific_humidity, zenith_angle, latitude, imager.time
        )
        sea, by_cover = surface_emissivity(channels, zenith_angle, False), [emissivity(c.wavelength) for c in channels]
        land = (points.cover[:, None] * np.array(by_cover)).sum(axis=-1)
        sea += points.sea_ice_fraction[:, None] * (np.array(by_cover)[:, Cover.SNOW] - sea)
        self._emissivity = (sea, sea + points.landness[LAND, :, None] * (land - sea))
        self._skin = points.skin_temperatures
        self._radiances = integrate(channels, self._depth, points.temperature, points.surface_pressure)
        self._clear = np.stack(
            [self._temperatures(self._radiances.clear(*own)) for own in zip(self._skin, self._emissivity, strict=True)]
        )
        warmer = self._temperatures(self._radiances.clear(self._skin[SEA] + 2, sea))
        self._sensitivity = np.maximum((warmer - self._clear[SEA]) / 2, 0)
        self._sensitivity[:, 0] = np.maximum(self._sensitivity[:, 0], 0.1)  # it divides; a steep, moist path nears 0

    def first_guess(self) -> Simulation:
        """Return the simulation with no correction."""
        return self._tables(self._background, self._radiances, self._clear)

    def clear_sky(self) -> tuple[np.ndarray, np.ndarray]:
        """Return only the first guess's ``clear`` and ``sensitivity``."""
        return self._clear.reshape(2, *self._grid, -1), self._sensitivity.reshape(*self._grid, -1)

    def corrected_clear(self, bias: np.ndarray) -> np.ndarray:
        """Return only the ``clear`` of :meth:`corrected`."""
        clear, sensitivity = self.clear_sky()
        clear = clear + bias
        clear[..., 1:] += bias[..., :1] * sensitivity[..., 1:] / sensitivity[..., :1]
        return clear

    def corrected(self, bias: np.ndarray) -> Simulation:
        """Return the simulation whose clear sky is off the first guess by a ``ClearSkyError.bias``.

        The error is put where it most likely arose, so that clouds above it are spared: in the skin temperature,
        in the air's temperature if that is in doubt, and in the water vapour's optical depth.
        """
        points, channels, roles = self._background, self._imager.channels, np.array(self._imager.roles)
        clear = self.corrected_clear(bias).reshape(self._clear.shape)
        passed = self._sensitivity[:, 0]  # through a moist, slant path, the window's error says little of the skin
        by_humidity = np.array(_HUMIDITY_OVER_SKIN, np.float32)[:, None] * np.maximum(1 - passed, 0)
        skin_error = (clear - self._clear)[..., 0] * passed / (passed**2 + by_humidity**2)

        shares = np.stack([1 - points.nodes.land_fraction, points.nodes.land_fraction])
        target = (shares[..., None] * clear).sum(axis=0)
        skin = (shares * (self._skin + skin_error)).sum(axis=0)
        air_error = (shares * np.array(_AIR_SHARE, np.float32)[:, None] * skin_error).sum(axis=0)
        points = _warmed(points, np.minimum(points.air_doubt, 1) * air_error)

        excess = (shares[..., None] * self._clear).sum(axis=0) - target
        excess += 0.5 * (points.temperature - self._background.temperature)[:, -1:]  # about what reaches mid-levels
        e_folds = np.clip(excess / _KELVIN_PER_E_FOLD, -_MAX_E_FOLDS, _MAX_E_FOLDS) * np.isin(roles, WATER_VAPOUR_ROLES)
        depth = self._depth * np.exp(e_folds)[..., None]
        radiances = integrate(channels, depth, points.temperature, points.surface_pressure)
        simulated = radiances.clear(skin, (shares[..., None] * np.stack(self._emissivity)).sum(axis=0))

        # What is left in each channel goes to the air above each level, by its share of the absorption.
        ratio = np.stack([c.radiance(target[:, i]) for i, c in enumerate(channels)], axis=1) / simulated - 1
        ratio /= np.maximum(1 - radiances.surface_transmittance, np.where(np.isin(roles, GAS_ROLES), 0.05, 0.3))
        np.multiply(radiances.overcast, 1 + ratio[..., None] * (1 - radiances.transmittance), out=radiances.overcast)
        return self._tables(points, radiances, clear)

    def _temperatures(self, radiance: np.ndarray) -> np.ndarray:
        return np.stack([c.brightness_temperature(radiance[:, i]) for i, c in enumerate(self._imager.channels)], axis=1)

    def _tables(self, points: Background, radiances: Radiances, clear: np.ndarray) -> Simulation:
        pressure = terrain_following_pressure(points.surface_pressure)
        position = np.interp(np.log(pressure), np.log(PRESSURE_LEVELS), np.arange(len(PRESSURE_LEVELS)))
        position = np.minimum(position, len(PRESSURE_LEVELS) - 1.001).astype(np.float32)
        temperature, height = at_levels(points.temperature, position), at_levels(points.height, position)
        height[:, -1] = points.surface_height
        height[:, :-1] = np.maximum(height[:, :-1], height[:, -1:] + np.arange(LEVELS - 1, 0, -1))
        grid = self._grid
        return Simulation(
            pressure.reshape(*grid, -1),
            height.reshape(*grid, -1),
            temperature.reshape(*grid, -1),
            tropopause_level(pressure, height, temperature).reshape(grid),
            _regrid(radiances.overcast, position).reshape(-1, *grid, LEVELS),
            _regrid(radiances.transmittance, position).reshape(-1, *grid, LEVELS),
            clear.reshape(2, *grid, -1).astype(np.float32),
            self._sensitivity.reshape(*grid, -1),
        )


def _warmed(points: Background, shift: np.ndarray) -> Background:
    """Return profiles that are ``shift`` K warmer at the ground, with the heights that the air then takes."""
    surface = points.surface_pressure[:, None]
    change = shift[:, None] * np.clip((PRESSURE_LEVELS - _AIR_SHIFT_TOP) / (surface - _AIR_SHIFT_TOP), 0, 1)
    above_ground = np.maximum(points.height - points.surface_height[:, None], 0)
    growth = (above_ground[:, :-1] - above_ground[:, 1:]) * (change / points.temperature)[:, 1:]
    height = points.height.copy()
    height[:, :-1] += np.cumsum(growth[:, ::-1], axis=1)[:, ::-1]
    return replace(points, temperature=points.temperature + change, height=height)


def clear_image(clear: np.ndarray, sensitivity: np.ndarray, channel: int, surface: Surface, spacing: int) -> np.ndarray:
    """Return a channel's clear-sky brightness temperature (K) at each pixel, from a simulation's two tables."""
    per_metre = np.ascontiguousarray(-LAPSE_RATE * sensitivity[..., channel])
    return surface_images(np.ascontiguousarray(clear[..., channel]), per_metre, surface.land, surface.relief, spacing)
