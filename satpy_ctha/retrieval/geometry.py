"""Positions, viewing angles and terrain, on grids much coarser than the image.

Profiles and radiances are computed at *nodes*, every ``spacing`` pixels from the array's first pixel; a *cell* is
the square between four nodes. Positions are computed on a grid ``REFINEMENT`` times finer.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from satpy_ctha.earth.cover import Cover, cover_at, is_lake
from satpy_ctha.earth.maps import surface_at
from satpy_ctha.earth.view import Satellite, satellite_zenith_angle
from satpy_ctha.flags import VIEW_LIMIT

REFINEMENT = 4
_MAX_NODE_DISTANCE = 70e3  # m; the shortest waves that global NWP resolves are about twice this
_NODE_VIEW_LIMIT = VIEW_LIMIT + 4.0  # nodes reach past the last pixel that gets a height


class Positions(NamedTuple):
    """The fine grid: degrees (NaN in space), and terrain height in m, and the map's ``Cover``."""

    longitude: np.ndarray
    latitude: np.ndarray
    zenith_angle: np.ndarray
    elevation: np.ndarray
    cover: np.ndarray


class Nodes(NamedTuple):
    """The nodes: degrees (NaN where no pixel needs one), and the map's statistics of the ground around each."""

    longitude: np.ndarray
    latitude: np.ndarray
    zenith_angle: np.ndarray
    land_fraction: np.ndarray
    mean_elevation: np.ndarray
    roughness: np.ndarray
    lake_fraction: np.ndarray
    cover: np.ndarray
    """(..., cover): each ``Cover``'s share of the land."""


@dataclass(frozen=True)
class Geometry:
    """A whole scene's coarse grids."""

    satellite: Satellite
    spacing: int
    positions: Positions
    nodes: Nodes


def node_spacing(pixel_size: float) -> int:
    """Return the number of pixels between nodes, for pixels of ``pixel_size`` m."""
    return next((n for n in (32, 16, 8) if n * pixel_size <= _MAX_NODE_DISTANCE), REFINEMENT)


def grid_indices(size: int, spacing: int) -> np.ndarray:
    """Return the fine grid's pixel indices along an axis of ``size`` pixels. The last ones lie beyond it."""
    return np.arange(-(-size // spacing) * REFINEMENT + 1) * (spacing // REFINEMENT)


def extend_swath(
    longitude: np.ndarray, latitude: np.ndarray, shape: tuple[int, int], spacing: int
) -> tuple[np.ndarray, np.ndarray]:
    """Continue a swath's thinned positions (degrees) linearly to the end of the fine grid."""
    padding = [(0, len(grid_indices(size, spacing)) - have) for size, have in zip(shape, longitude.shape, strict=True)]
    with np.errstate(invalid="ignore"):
        # An odd reflection is 2 * edge - inner, which is right modulo 360 across the antimeridian too.
        lon, lat = (np.pad(np.asarray(a, float), padding, "reflect", reflect_type="odd") for a in (longitude, latitude))
    return lon, lat


def locate(lonlats: tuple[np.ndarray, np.ndarray], satellite: Satellite, spacing: int) -> Geometry:
    """Return the geometry of a scene, from the longitude and latitude (degrees) of its fine grid."""
    on_earth = np.isfinite(lonlats[0]) & (np.abs(lonlats[1]) <= 90)
    lon, lat = (lonlats[0][on_earth] + 180) % 360 - 180, lonlats[1][on_earth]

    def gridded(values: np.ndarray) -> np.ndarray:
        grid = np.full(on_earth.shape, np.nan, np.float32)
        grid[on_earth] = values
        return grid

    land, elevation = map(gridded, surface_at(lon, lat))
    cover = np.zeros(on_earth.shape, np.uint8)
    cover[on_earth] = cover_at(lon, lat)
    zenith_angle = gridded(satellite_zenith_angle(lon, lat, satellite))
    positions = Positions(gridded(lon), gridded(lat), zenith_angle, elevation, cover)
    mean_elevation = _mean_around_nodes(elevation)
    nodes = Nodes(
        *_visible_nodes(positions),
        land_fraction=_mean_around_nodes(land),
        mean_elevation=mean_elevation,
        roughness=np.sqrt(np.maximum(_mean_around_nodes(elevation**2) - mean_elevation**2, 0)),
        lake_fraction=_mean_around_nodes(gridded(is_lake(lon, lat))),
        cover=_cover_shares(cover),
    )
    return Geometry(satellite, spacing, positions, nodes)


def _cover_shares(cover: np.ndarray) -> np.ndarray:
    around = np.array(_around_nodes(cover.astype(np.float32), REFINEMENT // 2))
    counts = np.stack([(around == kind).sum(axis=0, dtype=np.float32) for kind in Cover], axis=-1)
    counts[..., Cover.WATER] = 0
    counts[..., Cover.CROP] += 0.1  # for islands that the grid misses
    return counts / counts.sum(axis=-1, keepdims=True)


def _around_nodes(grid: np.ndarray, reach: int) -> list[np.ndarray]:
    """Return the fine grid's values at each offset from the nodes, nearest offset first."""
    padded = np.pad(grid, reach, constant_values=np.nan)
    steps = range(-reach, reach + 1)
    offsets = sorted(((i, j) for i in steps for j in steps), key=lambda offset: np.hypot(*offset))
    rows, columns = grid.shape
    return [padded[reach + i :, reach + j :][:rows:REFINEMENT, :columns:REFINEMENT] for i, j in offsets]


def _mean_around_nodes(grid: np.ndarray) -> np.ndarray:
    around = np.array(_around_nodes(grid, REFINEMENT // 2))
    return np.nansum(around, axis=0) / np.maximum(np.isfinite(around).sum(axis=0), 1).astype(np.float32)


def _visible_nodes(positions: Positions) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return longitude, latitude and zenith angle of the nodes. One past the limb takes the nearest visible place."""
    zenith_angle = np.array(_around_nodes(positions.zenith_angle, REFINEMENT))
    visible = zenith_angle <= _NODE_VIEW_LIMIT
    nearest = visible.argmax(axis=0)[None]
    around = [np.array(_around_nodes(grid, REFINEMENT)) for grid in positions[:2]] + [zenith_angle]
    lon, lat, angle = (np.where(visible.any(axis=0), np.take_along_axis(a, nearest, 0)[0], np.nan) for a in around)
    return lon, lat, angle
