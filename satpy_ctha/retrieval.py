"""One tile of a scene, from channels and profiles to simulated radiances and a cloud mask.

A tile is read with a margin wide enough for everything that looks at neighbours, so its core is the same however
the scene is cut.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from satpy_ctha.background import Background
from satpy_ctha.flags import FILL, Mask, Quality
from satpy_ctha.geography import global_grids
from satpy_ctha.geometry import REFINEMENT, Geometry, Positions
from satpy_ctha.imager import Imager
from satpy_ctha.methods._grid import LAND, surface_images, to_pixels
from satpy_ctha.methods.clear_sky import Channels, ClearSkyError, Expected, clear_sky_error
from satpy_ctha.methods.cloud_mask import cloud_mask, local_contrast, thresholds
from satpy_ctha.methods.survey import LAPSE_RATE, Survey, Tables, survey
from satpy_ctha.roles import GAS_ROLES
from satpy_ctha.simulation import Simulation, Simulator
from satpy_ctha.surface import Surface, copy_temperatures, surface_of
from satpy_ctha.tiling import Extent, Place, mosaic

Pieces = Sequence[tuple[Extent, np.ndarray]]
"""Chunks of an image, each with its place."""

_TRUSTED_DOUBT = 0.5  # NWP in less doubt than this (under about 17 hours old) can stand without correction


@dataclass(frozen=True)
class Tile:
    """All that the methods need. Images and node tables cover ``place.outer``."""

    place: Place
    spacing: int
    imager: Imager
    temperatures: np.ndarray
    """(channel, row, column) brightness temperatures, K; NaN where missing or not seen well enough."""
    surface: Surface
    contrast: np.ndarray
    mask: np.ndarray
    background: Background
    error: ClearSkyError
    simulator: Simulator

    @cached_property
    def corrected(self) -> Simulation:
        """The simulation, corrected to the scene's clear pixels."""
        return self.simulator.corrected(self.error.bias)

    @cached_property
    def from_nwp(self) -> Simulation:
        """The simulation as the NWP gives it; corrected only where it comes from the climatology or stale NWP."""
        return self.simulator.corrected(self.error.bias * (self.background.air_doubt >= _TRUSTED_DOUBT)[..., None])

    @cached_property
    def cloudy(self) -> np.ndarray:
        """Where the mask finds cloud."""
        return self.mask == Mask.CLOUDY

    def clear_temperature(self, simulation: Simulation, channel: int) -> np.ndarray:
        """Return a channel's simulated clear-sky brightness temperature (K) at each pixel."""
        return _clear_image(simulation.clear, simulation.sensitivity, channel, self.surface, self.spacing)


def _clear_image(
    clear: np.ndarray, sensitivity: np.ndarray, channel: int, surface: Surface, spacing: int
) -> np.ndarray:
    per_metre = np.ascontiguousarray(-LAPSE_RATE * sensitivity[..., channel])
    return surface_images(np.ascontiguousarray(clear[..., channel]), per_metre, surface.land, surface.relief, spacing)


def _ground(outer: Extent, geometry: Geometry, background: Background) -> tuple[Surface, Background]:
    fine = outer.nodes(geometry.spacing, REFINEMENT).slices
    positions = Positions(*(grid[fine].copy() for grid in geometry.positions))
    background = background[outer.nodes(geometry.spacing).slices]
    surface = surface_of(positions, background.map_elevation.copy(), global_grids()[0], geometry.spacing, *outer.shape)
    if (landness := background.landness[LAND]).min() < 1:  # lakes are flat
        surface.relief[:] *= to_pixels(landness, geometry.spacing, *outer.shape)
    return surface, background


def _temperatures(channels: Sequence[Pieces], outer: Extent, surface: Surface) -> np.ndarray:
    images = np.empty((len(channels), *outer.shape), np.float32)
    for image, pieces in zip(images, channels, strict=True):
        for place, piece in pieces:
            source = np.require(piece, np.float32, ["C", "W", "E"])
            copy_temperatures(source, surface.view, image, outer.top - place.top, outer.left - place.left)
    return images


def survey_tile(
    place: Place,
    imager: Imager,
    geometry: Geometry,
    background: Background,
    channels: Sequence[Pieces],
    user_mask: Pieces | None,
) -> Survey:
    """Return the survey of the core's cells."""
    surface, background = _ground(place.outer, geometry, background)
    images = _temperatures(channels, place.outer, surface)
    usable = np.isfinite(images[0]) & ~surface.coast
    if user_mask:
        usable &= mosaic(user_mask, place.outer) != Mask.CLOUDY
    guess = Simulator(background, imager).first_guess()
    opaque = np.stack([c.brightness_temperature(r) for c, r in zip(imager.channels, guess.overcast, strict=True)])
    wavenumbers, water_vapour = np.array([c.wavenumber for c in imager.channels]), imager.index("water_vapour")
    tables = (guess.clear, guess.sensitivity, opaque, guess.pressure, background.scatter)
    found = survey(
        images, surface.land, usable, surface.relief, Tables(*tables, wavenumbers, water_vapour, geometry.spacing)
    )
    return Survey(*(field[place.inner.cells(geometry.spacing).slices].copy() for field in found))


def prepare_tile(
    place: Place,
    surveyed: Extent,
    imager: Imager,
    geometry: Geometry,
    background: Background,
    channels: Sequence[Pieces],
    user_mask: Pieces | None,
    surveys: Sequence[tuple[Extent, Survey]],
) -> Tile:
    """Return a tile with its clear-sky correction and mask. ``surveys`` cover the pixels ``surveyed``."""
    spacing, outer = geometry.spacing, place.outer
    cells = surveyed.cells(spacing)
    region = Survey(
        *(mosaic([(e.cells(spacing), s[n]) for e, s in surveys], cells) for n in range(len(Survey._fields)))
    )
    around = background[surveyed.nodes(spacing).slices]
    expected = Expected(*around.clear_sky_sigmas(imager.roles), around.scatter)
    roles = (GAS_ROLES, ("split_window", "co2"), ("water_vapour", "co2"))
    groups = Channels(*(imager.indices(*group) for group in roles))
    error = clear_sky_error(region, expected, groups, outer.nodes(spacing).within(cells), bool(user_mask))

    surface, background = _ground(outer, geometry, background)
    images = _temperatures(channels, outer, surface)
    simulator, contrast = Simulator(background, imager), local_contrast(images[0])
    split, water_vapour = (
        max(imager.index(role), 0) for role in ("split_window", "water_vapour")
    )  # else the window, which passes its test
    limits = thresholds(
        simulator.corrected_clear(error.bias),
        error,
        background.unresolved,
        np.stack([background.sea_doubt, background.land_doubt]),
        split,
        water_vapour,
    )
    mask = cloud_mask(
        images[0],
        images[split],
        images[water_vapour],
        surface.land,
        surface.coast,
        surface.relief,
        contrast,
        limits,
        spacing,
    )
    if user_mask:
        theirs = mosaic(user_mask, outer)
        mask = np.where((theirs != FILL) & (mask != FILL), theirs, mask)
    return Tile(place, spacing, imager, images, surface, contrast, mask, background, error, simulator)


def core_mask(tile: Tile) -> np.ndarray:
    """Return the cloud mask of the tile's core."""
    return tile.mask[tile.place.inner.slices].copy()


def clear_sky_tile(place: Place, imager: Imager, geometry: Geometry, background: Background) -> np.ndarray:
    """Return the first channel's clear-sky brightness temperature (K), with no correction to the scene."""
    surface, background = _ground(place.outer, geometry, background)
    image = _clear_image(*Simulator(background, imager).clear_sky(), 0, surface, geometry.spacing)
    image[surface.view & (Quality.SPACE | Quality.BEYOND_VIEW_LIMIT) != 0] = np.nan
    return image[place.inner.slices]
