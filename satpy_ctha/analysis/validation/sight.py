"""Lines of sight from a geostationary satellite, on the WGS 84 ellipsoid. Points are (x, y, z) in m on axis 0."""

import numpy as np
from numpy.typing import ArrayLike

from satpy_ctha.earth.view import GEOSTATIONARY_ALTITUDE, Satellite

_EQUATOR, _POLE = 6378137.0, 6356752.314  # m
_SQUASH = (_POLE / _EQUATOR) ** 2


def cartesian(longitude: ArrayLike, latitude: ArrayLike, height: ArrayLike = 0.0) -> np.ndarray:
    """Return the points at some heights (m) above positions (degrees)."""
    east, north = (np.radians(np.atleast_1d(angle), dtype=float) for angle in (longitude, latitude))
    radius = _EQUATOR / np.sqrt(1 - (1 - _SQUASH) * np.sin(north) ** 2)
    from_axis = (radius + height) * np.cos(north)
    return np.array([from_axis * np.cos(east), from_axis * np.sin(east), (radius * _SQUASH + height) * np.sin(north)])


def lonlats(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the longitude and latitude (degrees) of points on or near the ground."""
    x, y, z = points
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, _SQUASH * np.hypot(x, y)))


def along_sight(satellite: Satellite, through: np.ndarray, height: ArrayLike = 0.0) -> np.ndarray:
    """Return where the satellite's rays through some points first come down to a height (m); NaN if they never do.

    At height 0 that is where the image shows a cloud. Through a pixel, it is where that pixel's cloud really is.
    """
    origin = cartesian(*satellite)
    axes = np.array([[_EQUATOR], [_EQUATOR], [_POLE]]) + np.asarray(height)
    start, direction = origin / axes, (through - origin) / axes
    # With the ellipsoid scaled to a unit sphere, solve |start + share * direction| = 1.
    a, b, c = (direction**2).sum(0), (start * direction).sum(0), (start**2).sum(0) - 1
    with np.errstate(invalid="ignore"):
        return origin + (through - origin) * (-b - np.sqrt(b**2 - a * c)) / a


def northing(longitude: ArrayLike, latitude: ArrayLike, satellite: Satellite) -> np.ndarray:
    """Return the scan angle of positions, in radians north of the sub-satellite point."""
    x, y, z = cartesian(longitude, latitude) - cartesian(satellite.longitude, 0.0, GEOSTATIONARY_ALTITUDE)
    return np.arctan2(z, np.hypot(x, y))
