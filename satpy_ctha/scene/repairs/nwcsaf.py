"""NWC SAF GEO v2025, whose projection is in units of the satellite's height (``+h=1``). satpy takes them for km."""

import numpy as np
import xarray as xr
from pyresample.geometry import AreaDefinition

from satpy_ctha.scene.repairs._sources import on_area

_EQUATORIAL_RADIUS = 6378137.0  # m


def in_metres(dataset: xr.DataArray) -> xr.DataArray:
    """Return a product on the Earth's true ellipsoid. Its extent, in radians of scan angle, is as satpy gives it."""
    area = dataset.attrs["area"]
    if not isinstance(area, AreaDefinition) or area.crs.ellipsoid.semi_major_metre > _EQUATORIAL_RADIUS / 2:
        return dataset
    about, ellipsoid = area.crs.to_cf(), area.crs.ellipsoid
    scale = _EQUATORIAL_RADIUS / ellipsoid.semi_major_metre
    height = about["perspective_point_height"] * scale
    crs = {"proj": "geos", "a": _EQUATORIAL_RADIUS, "b": ellipsoid.semi_minor_metre * scale, "h": height}
    crs |= {"lon_0": about["longitude_of_projection_origin"], "sweep": about["sweep_angle_axis"]}
    return on_area(dataset, area.copy(projection=crs, area_extent=tuple(np.multiply(area.area_extent, height))))
