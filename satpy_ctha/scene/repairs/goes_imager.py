"""Sectors of the GOES-8 to 15 imager, whose files give each pixel's place but not the satellite's."""

import dask
import numpy as np
import satpy
import xarray as xr
from pyresample.geometry import SwathDefinition

_SAMPLES = 24  # along each axis
_RADII = 6378.137, 6356.752  # km
_ORBIT = 42164.16  # km from the Earth's centre
_MAX_MISFIT = 112e-6  # radians: one infrared pixel


def with_longitude(dataset: xr.DataArray) -> xr.DataArray:
    """Return a sector with the satellite's longitude, unless that is known or the setting gives it."""
    area, orbit = dataset.attrs["area"], dataset.attrs.get("orbital_parameters") or {}
    is_known = any(key.endswith("_longitude") for key in orbit)
    if is_known or satpy.config.get("ctha.satellite_longitude", None) is not None:
        return dataset
    # The visible channel has 16 times as many positions to read, and the window's satellite serves it.
    if not isinstance(area, SwathDefinition) or dataset.attrs.get("name") == "00_7":
        return dataset
    sample = tuple(slice(None, None, max(size // _SAMPLES, 1)) for size in area.shape)
    longitude = satellite_longitude(*map(np.asarray, dask.compute(area.lons[sample], area.lats[sample])))
    if longitude is None:
        return dataset
    found = {"satellite_nominal_longitude": longitude, "satellite_nominal_latitude": 0.0}
    return dataset.assign_attrs(orbital_parameters=orbit | found)


def satellite_longitude(longitude: np.ndarray, latitude: np.ndarray) -> float | None:
    """Return the longitude (degrees east) from which a grid of places is evenly spaced in scan angle, if there is one.

    The imager steps its mirror by equal angles, so only from the satellite are both angles linear in row and column.
    """
    on_earth = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)
    if on_earth.sum() < _SAMPLES:
        return None
    east, north = (np.radians(grid[on_earth].astype(float)) for grid in (longitude, latitude))
    linear = np.linalg.qr(np.column_stack([np.ones(east.size), *np.nonzero(on_earth)]))[0]
    a, b = _RADII
    normal = a**2 / np.hypot(a * np.cos(north), b * np.sin(north))
    across, z = normal * np.cos(north), normal * (b / a) ** 2 * np.sin(north)
    candidates = np.degrees(np.angle(np.exp(1j * east).mean())) + np.arange(-800, 801) / 10
    apart = east - np.radians(candidates)[:, None]
    depth, y = _ORBIT - across * np.cos(apart), across * np.sin(apart)
    angles = np.array([np.arctan(y / np.hypot(depth, z)), np.arctan(z / depth)])
    misfit = np.sqrt(((angles - angles @ linear @ linear.T) ** 2).mean(axis=(0, 2)))
    # Seen from the side a sector shrinks, and so would its misfit.
    best = np.argmin(misfit / angles.std(axis=2).prod(axis=0))
    return round(float(candidates[best] + 180) % 360 - 180, 1) if misfit[best] < _MAX_MISFIT else None
