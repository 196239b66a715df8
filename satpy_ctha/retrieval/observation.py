"""What one tile holds before anything is retrieved: its measurements, the ground under it and the air above."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from satpy_ctha._numerics.interpolation import LAND, NAN, to_pixels
from satpy_ctha._numerics.jit import leaf
from satpy_ctha._numerics.tiling import Extent, mosaic
from satpy_ctha.flags import Quality
from satpy_ctha.retrieval.background import Background
from satpy_ctha.retrieval.geometry import REFINEMENT, Geometry, Positions
from satpy_ctha.retrieval.imager import Imager
from satpy_ctha.retrieval.roles import POSSIBLE
from satpy_ctha.retrieval.solar.sign import SignSource
from satpy_ctha.retrieval.solar.signs import signs_of
from satpy_ctha.retrieval.solar.sunlight import Sunlight
from satpy_ctha.retrieval.surface import Surface, surface_of

_COLDEST, _HOTTEST = np.float32(150), np.float32(360)  # K
_UNSEEN = int(Quality.SPACE | Quality.BEYOND_VIEW_LIMIT)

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
    signs: SignSource
    """Of those solar bands that say anything here."""


def _positions(extent: Extent, geometry: Geometry) -> Positions:
    fine = extent.nodes(geometry.spacing, REFINEMENT).slices
    return Positions(*(grid[fine].copy() for grid in geometry.positions))


@leaf
def _copy_possible(
    source: np.ndarray, top: int, left: int, part: Extent, view: np.ndarray, limits: np.ndarray, out: np.ndarray, c: int
) -> None:
    """Copy a chunk, from its pixel (top, left) on, to a part of channel ``c``. The window channel must come first.

    What ``view`` rules out becomes NaN. So does what no sky explains, such as a saturated detector gives.
    """
    above_window, warmest, below_window, cold = limits[0], limits[1], limits[2], limits[3]
    for y in range(part.top, part.bottom):
        values, seen = source[top + y - part.top, left:], view[y, part.left :]
        window, row = out[0, y, part.left :] if c else values, out[c, y, part.left : part.right]
        for x in range(len(row)):
            value, difference = values[x], values[x] - window[x]
            too_warm = (difference > above_window) | (value > warmest)
            too_cold = (difference < -below_window) & (value < cold)
            possible = (value > _COLDEST) & (value < _HOTTEST) & ~too_warm & ~too_cold
            row[x] = value if possible & (seen[x] & _UNSEEN == 0) else NAN


def ground(extent: Extent, scan: Scan) -> tuple[Surface, Background]:
    """Return the ground under a rectangle, and the profiles at its nodes."""
    spacing = scan.geometry.spacing
    positions = _positions(extent, scan.geometry)
    background = scan.background[extent.nodes(spacing).slices]
    surface = surface_of(positions, background.map_elevation, spacing, extent.shape)
    if (landness := background.landness[LAND]).min() < 1:  # the model's water is flat
        surface.relief[:] *= to_pixels(landness, spacing, *extent.shape)
    return surface, background


def observe(extent: Extent, scan: Scan, readings: Readings) -> Observation:
    """Put a rectangle together from the chunks that touch it."""
    surface, background = ground(extent, scan)
    temperatures = np.empty((len(readings.channels), *extent.shape), np.float32)
    imager, geometry = scan.imager, scan.geometry
    for c, (role, pieces) in enumerate(zip(imager.roles, readings.channels, strict=True)):
        for place, piece in pieces:
            if part := place.overlap(extent):
                source, limits = np.require(piece, np.float32, ["C", "W", "E"]), np.array(POSSIBLE[role], np.float32)
                top, _, left, _ = part.within(place)
                _copy_possible(source, top, left, part.within(extent), surface.view, limits, temperatures, c)
    user_mask = mosaic(readings.user_mask, extent) if readings.user_mask else None
    signs = SignSource()
    bands = {band: pieces for band, pieces in zip(imager.solar, readings.solar, strict=True) if pieces}
    if bands:
        light = Sunlight(imager, geometry.satellite, _positions(extent, geometry), background)
        images = np.empty((len(bands), *extent.shape), np.float32)
        for image, pieces in zip(images, bands.values(), strict=True):
            mosaic(pieces, extent, image)
        signs = signs_of(light, [*bands], images, temperatures[0], surface.land, geometry.spacing // REFINEMENT)
    return Observation(imager, geometry.spacing, temperatures, user_mask, surface, background, signs)
