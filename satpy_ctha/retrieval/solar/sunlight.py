"""What clear sky would show in each band that holds sunlight.

Expected values are worked out on the fine grid, for sea and for land. Where a band cannot be trusted, in glint, over
sand or snow, at low sun or in dry air, its sigma grows smoothly. There are thus no thresholds to leave a seam.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from satpy_ctha._numerics.interpolation import LAND, SEA, to_pixels
from satpy_ctha._numerics.smoothing import smoothed
from satpy_ctha.earth.cover import Cover, reflectance
from satpy_ctha.earth.sun import SunAngles, sun_angles, sun_strength
from satpy_ctha.earth.view import Satellite
from satpy_ctha.radiance import C2, PRESSURE_LEVELS, Channel
from satpy_ctha.radiance.sunlight import solar_radiance
from satpy_ctha.retrieval.background import Background
from satpy_ctha.retrieval.geometry import REFINEMENT, Positions
from satpy_ctha.retrieval.imager import Imager, SolarBand
from satpy_ctha.retrieval.simulation import Simulator
from satpy_ctha.retrieval.solar.atmosphere import cirrus_band_transmittance, glint, haze

# Cosines of the solar zenith angle between which each kind of sign fades in. They overlap, so that none is missed.
_DAY, _NIGHT = (0.015, 0.045), (0.1, 0.03)
_LOWEST_SUN = 0.03  # under this, the Earth's curvature keeps the sunlight from fading as the cosine does
_STRONG_SUN = (0.2, 0.45)  # before this, what cloud reflects at 3.9 um only makes up for what it does not emit
_VAPOUR_SCALE_HEIGHT = 2000.0  # m
_KELVIN_PER_REFLECTANCE = 20.0  # at 3.9 um: T^2 / (c2 v), by Wien's law


class Reflected(NamedTuple):
    """The terms of a reflectance's sign."""

    gain: np.ndarray
    """The ground's reflectance for each % that is measured."""
    clear: np.ndarray
    precision: np.ndarray
    ground: np.ndarray


class ByNight(NamedTuple):
    """The terms of 3.9 um in the dark, in K."""

    over_window: np.ndarray
    """The clear sky's 3.9 um less its window, with no sun."""
    fading: np.ndarray
    variance: np.ndarray
    ground: np.ndarray


class ByDay(NamedTuple):
    """The terms of 3.9 um as a reflectance."""

    over_window: np.ndarray
    fading: np.ndarray
    variance: np.ndarray
    ground: np.ndarray
    per_radiance: np.ndarray
    thermal_doubt: np.ndarray
    """The sigma that the emitted part adds, in units of its radiance over its temperature squared."""


class Sunlight:
    """The sun, the air and the ground on a tile's fine grid. Tables are on ([surface,] fine row, fine column)."""

    def __init__(self, imager: Imager, satellite: Satellite, positions: Positions, background: Background) -> None:
        self._imager, self._background, self._positions = imager, background, positions
        longitude, latitude = np.nan_to_num(positions.longitude), np.nan_to_num(positions.latitude)
        angles = sun_angles(longitude, latitude, satellite, imager.middle_time)
        self._sun = np.where(np.isnan(positions.longitude), np.nan, angles.sun)
        self._angles = SunAngles(np.maximum(angles.sun, _LOWEST_SUN), np.maximum(angles.view, 0.1), angles.between)

    def expected(self, band: SolarBand) -> dict[str, tuple[np.ndarray, ...]]:
        """Return the terms of each of a band's signs. One that is nowhere of use is left out."""
        if band.channel:
            return self._shortwave(band.channel)
        if not self._fading(*_DAY).any():
            return {}
        found = (self._cirrus if band.role == "cirrus" else self._reflected)(band.wavelength)
        return {band.role: found._replace(gain=found.gain * self._angles.sun) if band.over_sun_cosine else found}

    def _fading(self, absent: float, whole: float) -> np.ndarray:
        ramp = np.nan_to_num(np.clip((self._sun - absent) / (whole - absent), 0, 1))
        return ramp**2 * (3 - 2 * ramp)

    def _refined(self, at_nodes: np.ndarray) -> np.ndarray:
        if at_nodes.ndim > 2:
            return np.stack([self._refined(part) for part in at_nodes])
        padded = np.pad(at_nodes.astype(f32), ((0, 1), (0, 1)), "edge")
        return to_pixels(padded, REFINEMENT, *self._sun.shape)

    @cached_property
    def _frozen(self) -> np.ndarray:
        return self._refined(np.stack([self._background.sea_ice_fraction, self._background.snow_fraction]))

    @cached_property
    def _per_percent(self) -> np.ndarray:
        """The reflectance of 1 % of the radiance that a white surface under an overhead sun has."""
        return 0.01 / self._angles.sun

    def _bare_ground(self, wavelength: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the ground's reflectance and its sigma, without glint. Land is that of the fine points around."""
        (means, spreads), cover = reflectance(wavelength), self._positions.cover
        kinds, weight = np.where(cover == Cover.WATER, Cover.CROP, cover), (cover != Cover.WATER) + f32(1e-3)
        total, first, second = smoothed([weight, weight * means[kinds], weight * (means**2 + spreads**2)[kinds]], 1)
        mean = np.stack([means[Cover.WATER] + 0 * total, first / total])
        variance = np.stack([spreads[Cover.WATER] ** 2 + 0 * total, second / total - mean[LAND] ** 2])
        whitening = self._frozen * (means[Cover.SNOW] - mean)  # trees and leads show through
        return mean + 0.7 * whitening, np.sqrt(np.maximum(variance, 0) + (0.3 * whitening) ** 2)

    def _ground(self, wavelength: float) -> tuple[np.ndarray, np.ndarray]:
        mean, sigma = self._bare_ground(wavelength)
        mean[SEA] += 0.5 * self._glint
        sigma[SEA] += 0.4 * self._glint
        sigma[LAND] = np.hypot(sigma[LAND], 0.03 * mean[LAND] / self._angles.sun)  # slopes and shadows
        return mean, sigma

    @cached_property
    def _glint(self) -> np.ndarray:
        return glint(self._angles)

    def _reflected(self, wavelength: float) -> Reflected:
        ground, sigma = self._ground(wavelength)
        air = haze(wavelength, self._angles, self._refined(self._background.surface_pressure))
        sigma = np.hypot(sigma, (air.sigma + 0.1 * self._per_percent) / air.transmittance)
        gain, clear = self._per_percent / air.transmittance, ground + air.reflectance / air.transmittance
        return Reflected(gain, clear, self._fading(*_DAY) / sigma, np.minimum(ground, 0.8))

    def _cirrus(self, wavelength: float) -> Reflected:
        background, angles = self._background, self._angles
        layers = np.diff(np.minimum(PRESSURE_LEVELS, background.surface_pressure[..., None])) * (100 / 9.81)  # kg/m2
        vapour = self._refined((background.specific_humidity[..., 1:] * layers).sum(axis=-1))
        relief = np.nan_to_num(self._positions.elevation) - self._refined(background.map_elevation)
        path = vapour * np.exp(-relief / _VAPOUR_SCALE_HEIGHT) * (1 / angles.sun + 1 / angles.view)
        driest = 0.6 - 0.3 * self._refined(background.air_doubt)  # peaks, and the profile's error
        ground = self._ground(wavelength)[0]
        sigma = np.hypot(0.002 / np.sqrt(angles.sun), ground * cirrus_band_transmittance(driest * path))
        clear = ground * cirrus_band_transmittance(path)
        return Reflected(self._per_percent, clear, self._fading(*_DAY) / sigma, np.zeros_like(clear))

    def _shortwave(self, channel: Channel) -> dict[str, tuple[np.ndarray, ...]]:
        both = Imager((self._imager.channels[0], channel), ("window", "shortwave"), self._imager.time)
        clear, sensitivity = Simulator(self._background, both).clear_sky()
        difference = self._refined(clear[..., 1] - clear[..., 0])
        doubt = 0.5 + 0.2 * np.abs(difference[SEA]) + 0.2 * self._refined(self._background.air_doubt)  # K
        found: dict[str, tuple[np.ndarray, ...]] = {}
        if (fading := self._fading(*_NIGHT)).any():
            ground, sigma = (_KELVIN_PER_REFLECTANCE * a for a in self._bare_ground(channel.wavelength))
            found["shortwave_by_night"] = ByNight(difference, fading, sigma**2 + doubt**2, 0.4 - ground)
        if (fading := self._fading(*_STRONG_SUN)).any():
            ground, sigma = self._ground(channel.wavelength)
            paths = 0.8 * (1 + self._angles.view / self._angles.sun)  # two slant paths absorb less than twice one
            passed = np.maximum(self._refined(sensitivity[..., 1]), 0.1) ** paths
            white = (
                solar_radiance(channel) * sun_strength(self._imager.time) * self._angles.sun * np.maximum(passed, 0.05)
            )
            thermal = 2 * doubt * C2 * channel.wavenumber / white
            found["shortwave_by_day"] = ByDay(difference, fading, sigma**2, ground, 1 / white, thermal)
        return found
