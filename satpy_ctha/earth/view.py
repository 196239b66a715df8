"""Where a geostationary satellite is, where its pixels lie, and at what angle it sees them."""

from typing import Any, NamedTuple

import numpy as np
from pyproj import Transformer

GEOSTATIONARY_ALTITUDE = 35786e3  # m
_WGS84_RADIUS = 6378137.0  # m
_WGS84_ECCENTRICITY_SQUARED = 6.69438e-3


class Satellite(NamedTuple):
    """The satellite's position, in degrees and m above the ellipsoid."""

    longitude: float
    latitude: float
    altitude: float


def area_lonlats(area: Any, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return longitude and latitude (degrees, not finite in space) where rows and columns of an area cross."""
    x_first, y_first = area.pixel_upper_left
    x, y = np.meshgrid(x_first + columns * area.pixel_size_x, y_first - rows * area.pixel_size_y)
    return Transformer.from_crs(area.crs, area.crs.geodetic_crs, always_xy=True).transform(x, y)


def sample_lonlats(area: Any, count: int) -> np.ndarray:
    """Return longitude and latitude (degrees) on (2, point) of ``count`` x ``count`` points of an area, less space."""
    lonlats = np.array(area_lonlats(area, *(np.linspace(0, size - 1, count) for size in area.shape)))
    return lonlats[:, np.isfinite(lonlats).all(axis=0)]


def satellite_zenith_angle(longitude: np.ndarray, latitude: np.ndarray, satellite: Satellite) -> np.ndarray:
    """Return the angle in degrees between the ellipsoid's normal and the direction to the satellite."""

    def normal_and_position(lon: Any, lat: Any, height: float) -> tuple[list, list]:
        lon, lat = np.radians(lon), np.radians(lat)
        cos_lat = np.cos(lat)
        x, y, z = cos_lat * np.cos(lon), cos_lat * np.sin(lon), np.sin(lat)
        radius = _WGS84_RADIUS / np.sqrt(1 - _WGS84_ECCENTRICITY_SQUARED * z**2)
        polar_radius = radius * (1 - _WGS84_ECCENTRICITY_SQUARED)
        return [x, y, z], [(radius + height) * x, (radius + height) * y, (polar_radius + height) * z]

    normal, ground = normal_and_position(longitude, latitude, 0.0)
    sight = [s - g for s, g in zip(normal_and_position(*satellite)[1], ground, strict=True)]
    cosine = sum(n * s for n, s in zip(normal, sight, strict=True)) / np.sqrt(sum(s**2 for s in sight))
    return np.degrees(np.arccos(np.clip(cosine, -1, 1)))
