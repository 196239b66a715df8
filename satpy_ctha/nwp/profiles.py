"""Opened NWP input, and the choice of a scene's atmosphere from it."""

import datetime as dt
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from satpy_ctha.errors import InputError
from satpy_ctha.nwp.atmosphere import Atmosphere
from satpy_ctha.nwp.fields import Field, fingerprint, listed
from satpy_ctha.nwp.formats.opening import Inputs, index_inputs
from satpy_ctha.nwp.selection import select, usable_temperature
from satpy_ctha.nwp.settings import Settings


class Profiles:
    """An index of NWP fields. It holds paths and offsets, not values, and never changes."""

    def __init__(self, names: Sequence[str], fields: Sequence[Field]) -> None:
        self._name, self._fields = listed(names), tuple(fields)
        self.times: tuple[dt.datetime, ...] = tuple(sorted(filter(None, usable_temperature(fields, self._name))))

    def __repr__(self) -> str:
        return f"Profiles({self._name})"

    def __deepcopy__(self, memo: dict) -> "Profiles":
        return self

    def __dask_tokenize__(self) -> str:
        return self._token

    def sample(self, longitude: ArrayLike, latitude: ArrayLike, time: dt.datetime, winds: bool = False) -> xr.Dataset:
        """Return profiles at points (degrees) and one UTC time, on the levels of the files' temperature, top first.

        On (point, level): `pressure` (hPa), `temperature` (K), `specific_humidity` (kg/kg), `height` (geopotential m)
        and, with `winds` and if the files have them, `eastward_wind` and `northward_wind` (m/s). On (point,):
        `surface_pressure` (hPa), `surface_height` (m), `skin_temperature` (K), `land_fraction` and `from_climatology`.

        One CthaWarning and `attrs["nwp_filled"]` tell what was filled in. InputError is raised if the files are
        further from `time` than `ctha.nwp_max_age_hours`, cover none of the points, or hold impossible values.
        """
        return self._atmosphere(_utc(time), Settings.from_config()).on_own_levels(longitude, latitude, winds)

    @cached_property
    def _token(self) -> str:
        return fingerprint(self._fields)

    def _atmosphere(self, time: dt.datetime, settings: Settings) -> Atmosphere:
        return Atmosphere(time, settings, select(self._fields, self._name, time, settings.nwp_max_age_hours))


def open_profiles(filenames: Inputs) -> Profiles:
    """Index GRIB, netCDF or radiosonde files, plain or in an archive, Zarr stores, or xarray Datasets.

    Only headers are read. InputError names a file that is damaged, and says what the input lacks to make a profile.
    """
    return Profiles(*index_inputs(filenames))


def as_dataset(profiles: Profiles | Inputs) -> xr.DataArray:
    """Return the satpy dataset that carries NWP to the compositors, as in `scn["ctha_nwp"] = as_dataset(era5)`."""
    if not isinstance(profiles, Profiles):
        profiles = open_profiles(profiles)
    # With no area, sensor or times, satpy passes it through resampling and leaves it out of the Scene's metadata.
    return xr.DataArray(np.int8(0), attrs={"name": "ctha_nwp", "long_name": "NWP profiles", "profiles": profiles})


def select_atmosphere(profiles: Profiles | None, time: dt.datetime) -> Atmosphere:
    """Return the atmosphere for a UTC time: from `profiles`, `ctha.nwp_files`, `ctha.nwp_download` or the climatology.

    The first that is given serves. No field is decoded. InputError is raised for stale NWP, for a download that fails,
    and for no NWP while `ctha.require_nwp` is set.
    """
    time, settings = _utc(time), Settings.from_config()
    if profiles is None and settings.nwp_files:
        from satpy_ctha.nwp.finding import index_nearest

        profiles = Profiles(*index_nearest(settings.nwp_files, time, settings.nwp_max_age_hours))
    if profiles is None and settings.nwp_download:
        from satpy_ctha.nwp.download.choosing import index_downloads

        profiles = Profiles(*index_downloads(time, settings))
    if profiles is not None:
        return profiles._atmosphere(time, settings)
    if settings.require_nwp:
        raise InputError("no NWP was given, and ctha.require_nwp forbids the climatology; add files as 'ctha_nwp'")
    return Atmosphere(time, settings)


def _utc(time: dt.datetime) -> dt.datetime:
    if isinstance(time, np.datetime64 | str):
        time = np.datetime64(time, "us").item()
    if time.tzinfo is not None:
        time = time.astimezone(dt.UTC)
    return dt.datetime(time.year, time.month, time.day, time.hour, time.minute, time.second, time.microsecond)
