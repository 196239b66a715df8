"""A compositor's datasets, checked and sorted into what a retrieval needs."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import dask.array as da
import numpy as np
import satpy
import xarray as xr
from pyresample.geometry import AreaDefinition, StackedAreaDefinition

from satpy_ctha.earth.view import GEOSTATIONARY_ALTITUDE, Satellite, sample_lonlats, satellite_zenith_angle
from satpy_ctha.errors import CthaWarning, InputError
from satpy_ctha.flags import FILL, VIEW_LIMIT
from satpy_ctha.nwp import Atmosphere, select_atmosphere
from satpy_ctha.radiance import Channel, find_channel
from satpy_ctha.retrieval.geometry import node_spacing
from satpy_ctha.retrieval.imager import Imager
from satpy_ctha.retrieval.roles import ROLES, assign_roles
from satpy_ctha.scene.regrid import as_dask, onto
from satpy_ctha.scene.repairs import usable
from satpy_ctha.scene.solar import is_solar, solar_images
from satpy_ctha.scene.user_mask import MASK_NAMES, translate_mask

_SWATH_PIXEL_SIZE = 4000.0  # m; that of the imagers whose readers give swaths
_METRES_PER_DEGREE = 111e3
_COVERAGE_SAMPLES = 48  # along each axis
_SAME_SCAN = timedelta(seconds=20)  # ABI's fastest scans are 30 s apart


@dataclass(frozen=True)
class Inputs:
    """Lazy images on one grid, and all that is known of them before computing."""

    imager: Imager
    channels: tuple[da.Array, ...]
    user_mask: da.Array | None
    template: xr.DataArray
    """A dataset on that grid, for coordinates and attributes."""
    lonlats: tuple[da.Array, da.Array] | None
    """Set when the area is no projection."""
    satellite: Satellite
    atmosphere: Atmosphere
    spacing: int
    solar: tuple[da.Array, ...] = ()
    """The images of ``imager.solar``."""

    @property
    def area(self) -> Any:
        """The grid."""
        return self.template.attrs["area"]


def source_name(dataset: xr.DataArray) -> str:
    """Return the name that the reader gave a dataset."""
    return str(dataset.attrs.get("ctha_source", dataset.attrs.get("name", dataset.name)))


def channel_of(dataset: xr.DataArray, warn: bool = True) -> Channel:
    """Return the forward model's channel for a dataset, with a warning if another one stands in."""
    attrs = dataset.attrs
    wavelength = attrs.get("wavelength")
    if isinstance(wavelength, Sequence | np.ndarray):
        wavelength = None if isinstance(wavelength, str) else float(wavelength[1])
    return find_channel(
        attrs.get("sensor"), attrs.get("platform_name") or attrs.get("platform"), source_name(dataset), wavelength, warn
    )


def gather(datasets: Sequence[xr.DataArray], required: Sequence[str] = ("window",)) -> Inputs:
    """Return the inputs among ``datasets``: the channels by role, the NWP and the user's cloud mask."""
    modified_last = sorted(map(usable, datasets), key=lambda dataset: bool(dataset.attrs.get("modifiers")))
    images = {source_name(dataset): dataset for dataset in modified_last if dataset.ndim >= 2 and not is_solar(dataset)}
    mask = next((images[name] for name in MASK_NAMES if name in images), None)
    channels = {
        name: channel_of(d, warn="ctha_source" not in d.attrs) for name, d in images.items() if name not in MASK_NAMES
    }
    assigned = assign_roles({name: channel.wavelength for name, channel in channels.items()})
    for role in required:
        if role not in assigned:
            raise InputError(missing_role_message(role, list(channels)))
    return _inputs({role: (channels[name], images[name]) for role, name in assigned.items()}, mask, datasets)


def gather_one(dataset: xr.DataArray, others: Sequence[xr.DataArray]) -> Inputs:
    """Return the inputs for simulating one channel, whatever its role, with the NWP among ``others``."""
    dataset = usable(dataset)
    return _inputs({"window": (channel_of(dataset), dataset)}, None, others)


def missing_role_message(role: str, names: Sequence[str]) -> str:
    """Return the complaint that no channel fills a role."""
    band, found = ROLES[role], f"; the Scene gave only {', '.join(names)}" if names else ""
    return f"Cloud-top heights need a {role.replace('_', ' ')} channel ({band.shortest} to {band.longest} um){found}"


def _inputs(
    by_role: dict[str, tuple[Channel, xr.DataArray]], mask: xr.DataArray | None, others: Sequence[xr.DataArray]
) -> Inputs:
    channels, datasets = zip(*by_role.values(), strict=True)
    window = datasets[0]
    for dataset in datasets:
        check_calibration(dataset)
    for dataset in (*datasets, *([] if mask is None else [mask])):
        _check_scan(dataset, window)
    template = max(datasets, key=_pixel_size)  # the first of the coarsest
    area, time = template.attrs["area"], _utc(window.attrs["start_time"])
    images = tuple(onto(as_dask(dataset), dataset.attrs["area"], area, np.nan) for dataset in datasets)
    user_mask = None if mask is None else onto(translate_mask(mask), mask.attrs["area"], area, FILL)
    satellite = satellite_of(window)
    atmosphere = select_atmosphere(next((d.attrs["profiles"] for d in others if "profiles" in d.attrs), None), time)
    lonlats = None
    if not isinstance(area, AreaDefinition):
        lonlats = tuple(
            da.asarray(getattr(grid, "data", grid) if isinstance(grid, xr.DataArray) else grid)
            for grid in area.get_lonlats(chunks=images[0].chunks)
        )
    _warn_once(window, atmosphere, satellite, area)
    solar = solar_images(others, area, lambda dataset: _check_scan(dataset, window))
    imager = Imager(channels, tuple(by_role), time, _period(window)[1], tuple(each.band for each in solar))
    spacing = node_spacing(_pixel_size(template))
    solar_data = tuple(each.image for each in solar)
    return Inputs(imager, images, user_mask, template, lonlats, satellite, atmosphere, spacing, solar_data)


def _utc(time: datetime) -> datetime:
    return time if time.tzinfo is None else time.astimezone(UTC).replace(tzinfo=None)


def check_calibration(dataset: xr.DataArray) -> None:
    """Refuse a dataset that is no brightness temperature in K."""
    calibration, units = dataset.attrs.get("calibration", "brightness_temperature"), dataset.attrs.get("units", "K")
    calibration = getattr(calibration, "name", calibration)
    if calibration != "brightness_temperature" or str(units).lower() not in ("k", "kelvin"):
        raise InputError(
            f"Channel {source_name(dataset)} holds {calibration} in {units!r}, but cloud-top heights need brightness "
            "temperatures in K: load it with calibration='brightness_temperature'"
        )


def _check_scan(dataset: xr.DataArray, window: xr.DataArray) -> None:
    """Refuse a dataset that has no place or time, or is not of the window channel's scan."""
    name = source_name(dataset)
    for key in ("area", "start_time"):
        if dataset.attrs.get(key) is None:
            raise InputError(f"{name} has no '{key}' attribute, which cloud-top heights need")
    area = dataset.attrs["area"]
    if isinstance(area, StackedAreaDefinition) and len({part.area_extent for part in area.defs}) < len(area.defs):
        raise InputError(f"{name} holds several scans of one area: give a Scene the files of one time")
    if as_dask(dataset).shape != area.shape:
        raise InputError(f"{name} has shape {dataset.shape}, but its area has {area.shape}")
    (start, duration), (window_start, window_duration) = (_period(d) for d in (dataset, window))
    apart = min(abs(start - window_start), abs(start + duration / 2 - window_start - window_duration / 2))
    if apart > max(window_duration / 2, _SAME_SCAN):
        raise InputError(
            f"{name} is from {start:%Y-%m-%d %H:%M:%S}, but {source_name(window)} from "
            f"{window_start:%Y-%m-%d %H:%M:%S}: cloud-top heights need the channels of one scan"
        )


def _period(dataset: xr.DataArray) -> tuple[datetime, timedelta]:
    start = _utc(dataset.attrs["start_time"])
    return start, _utc(dataset.attrs.get("end_time") or start) - start


def _pixel_size(dataset: xr.DataArray) -> float:
    """Return the nominal pixel size in m."""
    area = dataset.attrs["area"]
    if not isinstance(area, AreaDefinition):
        return float(dataset.attrs.get("resolution") or _SWATH_PIXEL_SIZE)
    unit = _METRES_PER_DEGREE if area.crs.is_geographic else area.crs.axis_info[0].unit_conversion_factor
    return round(max(abs(area.pixel_size_x), abs(area.pixel_size_y)) * unit)


def satellite_of(dataset: xr.DataArray) -> Satellite:
    """Return the satellite's position from ``orbital_parameters``, else from a geostationary projection."""
    known = {**dataset.attrs, **(dataset.attrs.get("orbital_parameters") or {})}
    for prefix in ("satellite_actual", "satellite_nominal", "projection"):
        longitude, latitude = (known.get(f"{prefix}_{key}") for key in ("longitude", "latitude"))
        if longitude is not None and np.isfinite([longitude, latitude or 0]).all():
            # Readers disagree on the altitude's unit and origin, and the true one moves no angle by 0.01 degree.
            return Satellite(float(longitude), float(latitude or 0), GEOSTATIONARY_ALTITUDE)
    projection = getattr(dataset.attrs["area"], "crs", None)
    grid_mapping = projection.to_cf() if projection else {}
    if grid_mapping.get("grid_mapping_name") == "geostationary":
        return Satellite(float(grid_mapping["longitude_of_projection_origin"]), 0.0, GEOSTATIONARY_ALTITUDE)
    longitude = satpy.config.get("ctha.satellite_longitude", None)
    if longitude is None:
        raise InputError(
            f"{source_name(dataset)} has no position in 'orbital_parameters' and no geostationary projection, "
            "so the viewing angle is unknown: add {'satellite_nominal_longitude': ...} or set ctha.satellite_longitude"
        )
    return Satellite(float(longitude), 0.0, GEOSTATIONARY_ALTITUDE)


def _warn_once(window: xr.DataArray, atmosphere: Atmosphere, satellite: Satellite, area: Any) -> None:
    """Check that the NWP covers the scene, and give its warning once for all the products that are loaded together."""
    if window.attrs.get("ctha_checked"):
        return
    messages = [atmosphere.warning] if atmosphere.warning else []
    if isinstance(area, AreaDefinition) and not atmosphere.is_climatology:
        longitude, latitude = sample_lonlats(area, _COVERAGE_SAMPLES)
        seen = satellite_zenith_angle(longitude, latitude, satellite) <= VIEW_LIMIT
        if seen.any() and not atmosphere.check_coverage(longitude[seen], latitude[seen]):
            source = atmosphere.attrs["nwp_source"]
            messages.append(
                f"{source} covers only part of the scene. The rest uses the climatology, and ctha_quality says where."
            )
    if messages:
        warnings.warn(" ".join(messages), CthaWarning, stacklevel=2)
    if "ctha_source" in window.attrs:  # our own copy, made anew by each load
        channel_of(window)  # one warning of an unknown platform serves all its channels
        window.attrs["ctha_checked"] = True
