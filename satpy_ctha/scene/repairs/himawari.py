"""Himawari's formats that do not say which satellite they are from."""

from datetime import datetime

import xarray as xr

_LONGITUDE = 140.7  # degrees east, of both satellites
# JMA's operational satellite, from each time (UTC) on. Himawari-8 stood in after a fault in October 2025.
_OPERATIONAL = (
    (datetime.min, "Himawari-8"),
    (datetime(2022, 12, 13, 5), "Himawari-9"),
    (datetime(2025, 10, 11, 15, 30), "Himawari-8"),
    (datetime(2025, 11, 26, 5), "Himawari-9"),
)


def with_platform(dataset: xr.DataArray) -> xr.DataArray:
    """Return an HRIT or gridded band with the satellite of its date, which the files do not name, and its longitude."""
    attrs, time = dataset.attrs, dataset.attrs["start_time"].replace(tzinfo=None)
    if attrs.get("platform_name", "Himawari-8") != "Himawari-8":
        return dataset
    return dataset.assign_attrs(
        platform_name=[name for start, name in _OPERATIONAL if start <= time][-1],
        orbital_parameters=attrs.get("orbital_parameters")
        or {"satellite_nominal_longitude": _LONGITUDE, "satellite_nominal_latitude": 0.0},
    )
