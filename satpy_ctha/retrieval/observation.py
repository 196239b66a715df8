"""What one tile holds before anything is retrieved: its measurements, the ground under it and the air above."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from satpy_ctha._numerics.interpolation import LAND, to_pixels
from satpy_ctha._numerics.tiling import Extent, mosaic
from satpy_ctha.earth.maps import global_grids
from satpy_ctha.retrieval.background import Background
from satpy_ctha.retrieval.geometry import REFINEMENT, Geometry, Positions
from satpy_ctha.retrieval.imager import Imager
from satpy_ctha.retrieval.roles import POSSIBLE
from satpy_ctha.retrieval.solar.sign import Sign
from satpy_ctha.retrieval.solar.signs import Sunlight
from satpy_ctha.retrieval.surface import Surface, copy_temperatures, surface_of

Pieces = Sequence[tuple[Extent, np.ndarray]]
"""Chunks of an image, each with its place."""


class Scan(NamedTuple):
    """What all the tiles of a scene share."""

    imager: Imager
    geometry: Geometry
    background: Background


class Readings(NamedTuple):
    """The chunks of the Scene's images that touch a tile."""

    channels: Sequence[Pieces]
    user_mask: Pieces | None
    solar: Sequence[Pieces] = ()
    """One for each of the imager's solar bands. A reflectance has no pieces where the whole tile is dark."""


@dataclass(frozen=True)
class Observation:
    """Images of a rectangle that starts on a node, and the profiles at the nodes around it."""

    imager: Imager
    spacing: int
    temperatures: np.ndarray
    """(channel, row, column) brightness temperatures, K; NaN where missing or not seen well enough."""
    user_mask: np.ndarray | None
    surface: Surface
    background: Background
    signs: Mapping[str, Sign]
    """Of those solar bands that say anything here."""


def _positions(extent: Extent, geometry: Geometry) -> Positions:
    fine = extent.nodes(geometry.spacing, REFINEMENT).slices
    return Positions(*(grid[fine].copy() for grid in geometry.positions))


def _drop_impossible(temperatures: np.ndarray, roles: tuple[str, ...]) -> None:
    """Set to NaN what no sky explains beside the window channel, such as a saturated detector gives."""
    window = temperatures[0]
    for image, role in zip(temperatures[1:], roles[1:], strict=True):
        limits, difference = POSSIBLE[role], image - window
        too_warm = (difference > limits.above_window) | (image > limits.warmest)
        image[too_warm | ((difference < -limits.below_window) & (image < limits.cold))] = np.nan


def ground(extent: Extent, scan: Scan) -> tuple[Surface, Background]:
    """Return the ground under a rectangle, and the profiles at its nodes."""
    spacing = scan.geometry.spacing
    positions = _positions(extent, scan.geometry)
    background = scan.background[extent.nodes(spacing).slices]
    surface = surface_of(positions, background.map_elevation.copy(), global_grids()[0], spacing, *extent.shape)
    if (landness := background.landness[LAND]).min() < 1:  # the model's water is flat
        surface.relief[:] *= to_pixels(landness, spacing, *extent.shape)
    return surface, background


def observe(extent: Extent, scan: Scan, readings: Readings) -> Observation:
    """Put a rectangle together from the chunks that touch it."""
    surface, background = ground(extent, scan)
    temperatures = np.empty((len(readings.channels), *extent.shape), np.float32)
    for image, pieces in zip(temperatures, readings.channels, strict=True):
        for place, piece in pieces:
            source = np.require(piece, np.float32, ["C", "W", "E"])
            copy_temperatures(source, surface.view, image, extent.top - place.top, extent.left - place.left)
    imager, geometry = scan.imager, scan.geometry
    _drop_impossible(temperatures, imager.roles)
    user_mask = mosaic(readings.user_mask, extent) if readings.user_mask else None
    signs = {}
    bands = {band: pieces for band, pieces in zip(imager.solar, readings.solar, strict=True) if pieces}
    if bands:
        light = Sunlight(
            imager, geometry.satellite, _positions(extent, geometry), background, surface.land, geometry.spacing
        )
        images = {band: mosaic(pieces, extent).astype(np.float32, copy=False) for band, pieces in bands.items()}
        signs = light.signs(images, temperatures[0])
    return Observation(imager, geometry.spacing, temperatures, user_mask, surface, background, signs)
