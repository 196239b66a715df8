"""What covers the ground (0.1 degree), and how each cover emits and reflects. docs/surface.md has the sources."""

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

from satpy_ctha.earth.maps import cells, grid, is_set


class Cover(IntEnum):
    """Groups of the IGBP's land-cover classes."""

    WATER = 0  #: sea and lakes
    FOREST = 1  #: with woody savanna
    CROP = 2  #: with savanna
    GRASS = 3  #: steppe and tundra
    SHRUB = 4  #: semi-desert
    BARREN = 5  #: sand, rock and salt
    WETLAND = 6
    URBAN = 7
    SNOW = 8  #: on the map, only permanent snow and ice


_THERMAL = (3.9, 6.0, 7.6, 8.3, 9.3, 10.8, 12.1, 14.3)  # um
_EMISSIVITY = {
    Cover.WATER: (0.977, 0.984, 0.983, 0.984, 0.987, 0.993, 0.987, 0.964),
    Cover.FOREST: (0.950, 0.980, 0.980, 0.965, 0.965, 0.970, 0.975, 0.975),
    Cover.CROP: (0.940, 0.980, 0.980, 0.960, 0.960, 0.970, 0.975, 0.975),
    Cover.GRASS: (0.920, 0.980, 0.980, 0.950, 0.950, 0.968, 0.975, 0.975),
    Cover.SHRUB: (0.890, 0.980, 0.980, 0.915, 0.915, 0.958, 0.970, 0.975),
    Cover.BARREN: (0.860, 0.980, 0.980, 0.830, 0.830, 0.950, 0.970, 0.975),
    Cover.WETLAND: (0.965, 0.980, 0.980, 0.975, 0.975, 0.980, 0.980, 0.970),
    Cover.URBAN: (0.940, 0.980, 0.980, 0.950, 0.950, 0.960, 0.965, 0.970),
    Cover.SNOW: (0.984, 0.980, 0.980, 0.980, 0.985, 0.990, 0.977, 0.965),
}

_SOLAR = (0.47, 0.64, 0.86, 1.38, 1.6, 2.2, 3.9)  # um
_REFLECTANCE = {
    Cover.WATER: (0.04, 0.02, 0.015, 0.01, 0.01, 0.01),
    Cover.FOREST: (0.025, 0.045, 0.25, 0.22, 0.17, 0.08),
    Cover.CROP: (0.045, 0.08, 0.27, 0.28, 0.25, 0.14),
    Cover.GRASS: (0.06, 0.11, 0.27, 0.31, 0.30, 0.20),
    Cover.SHRUB: (0.08, 0.17, 0.28, 0.33, 0.34, 0.27),
    Cover.BARREN: (0.14, 0.31, 0.40, 0.46, 0.48, 0.44),
    Cover.WETLAND: (0.035, 0.05, 0.19, 0.17, 0.13, 0.07),
    Cover.URBAN: (0.06, 0.09, 0.24, 0.24, 0.22, 0.15),
    Cover.SNOW: (0.76, 0.74, 0.70, 0.30, 0.10, 0.07),
}  # 3.9 um follows from the emissivity
_SPREAD = {
    Cover.WATER: (0.02, 0.015, 0.01, 0.01, 0.01, 0.01, 0.005),
    Cover.FOREST: (0.015, 0.025, 0.07, 0.06, 0.05, 0.04, 0.02),
    Cover.CROP: (0.025, 0.04, 0.07, 0.06, 0.06, 0.06, 0.03),
    Cover.GRASS: (0.03, 0.06, 0.07, 0.07, 0.09, 0.09, 0.05),
    Cover.SHRUB: (0.035, 0.06, 0.06, 0.07, 0.08, 0.08, 0.05),
    Cover.BARREN: (0.06, 0.10, 0.12, 0.14, 0.15, 0.15, 0.08),
    Cover.WETLAND: (0.02, 0.03, 0.08, 0.08, 0.06, 0.04, 0.02),
    Cover.URBAN: (0.03, 0.04, 0.05, 0.05, 0.06, 0.06, 0.03),
    Cover.SNOW: (0.20, 0.20, 0.17, 0.10, 0.05, 0.04, 0.015),
}


def cover_at(longitude: ArrayLike, latitude: ArrayLike) -> NDArray[np.uint8]:
    """Return the :class:`Cover` at finite positions in degrees. It is water just where the land mask has water."""
    land_bits, cover = grid("land_bits"), grid("cover")
    row, column = cells(len(land_bits), longitude, latitude)
    coarser = len(land_bits) // len(cover)
    return cover[row // coarser, column // coarser] * is_set(land_bits, row, column)


def is_lake(longitude: ArrayLike, latitude: ArrayLike) -> NDArray[np.bool_]:
    """Return whether finite positions (degrees) lie on inland water, the Caspian Sea included."""
    lake_bits = grid("lake_bits")
    return is_set(lake_bits, *cells(len(lake_bits), longitude, latitude))


def emissivity(wavelength_um: float) -> NDArray[np.float32]:
    """Return the emissivity from 3.7 to 14 um, indexed by :class:`Cover`. Water's is that seen from above."""
    return _at(wavelength_um, _THERMAL, _EMISSIVITY)


def reflectance(wavelength_um: float) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Return the mean reflectance (0 to 1) and its standard deviation between places, indexed by :class:`Cover`.

    These are of the surface alone, without the air above it or the sun's glint. They hold near 0.47, 0.64, 0.86, 1.38,
    1.6, 2.2 and 3.9 um; between those they are merely interpolated.
    """
    spread = _at(wavelength_um, _SOLAR, _SPREAD)
    if wavelength_um > 3:
        return 1 - emissivity(wavelength_um), spread  # Kirchhoff's law
    return _at(wavelength_um, _SOLAR[:-1], _REFLECTANCE), spread


def _at(wavelength: float, columns: tuple[float, ...], table: dict) -> NDArray[np.float32]:
    return np.array([np.interp(wavelength, columns, table[cover]) for cover in Cover], np.float32)
