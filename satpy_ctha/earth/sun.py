"""Where the sun stands, and how its light reaches the satellite."""

from datetime import datetime
from typing import NamedTuple

import numpy as np
from pyorbital.astronomy import gmst, sun_earth_distance_correction, sun_ra_dec

from satpy_ctha.earth.view import Satellite

_ORBIT_IN_EARTH_RADII = 6.618


class SunAngles(NamedTuple):
    """Cosines of the angles at a place on the ground."""

    sun: np.ndarray
    """Of the solar zenith angle; negative at night."""
    view: np.ndarray
    """Of the satellite's zenith angle."""
    between: np.ndarray
    """Of the angle between the directions to the sun and to the satellite: 1 in backscatter."""


def _direction(longitude: np.ndarray | float, latitude: np.ndarray | float) -> np.ndarray:
    lon, lat = np.radians(longitude), np.radians(latitude)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def sun_angles(longitude: np.ndarray, latitude: np.ndarray, satellite: Satellite, time: datetime) -> SunAngles:
    """Return the angles at places (degrees) on a spherical Earth, at a UTC time."""
    right_ascension, declination = sun_ra_dec(time)
    sun = _direction(np.degrees(right_ascension - gmst(time)), np.degrees(declination))
    up = _direction(longitude, latitude)
    sight = _ORBIT_IN_EARTH_RADII * _direction(satellite.longitude, satellite.latitude) - up
    sight /= np.sqrt((sight**2).sum(axis=-1, keepdims=True))
    return SunAngles(*((a * b).sum(axis=-1).astype(np.float32) for a, b in ((up, sun), (up, sight), (sight, sun))))


def sun_strength(time: datetime) -> float:
    """Return the sunlight's strength relative to that at 1 AU."""
    return float(sun_earth_distance_correction(time)) ** -2
