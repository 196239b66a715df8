"""Errors against CRTM on the held-out profiles, through the public functions."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
import xarray as xr

from satpy_ctha.radiance import Channel, Radiances, integrate, optical_depth
from training.bands import Band
from training.crtm import Profiles, on_levels, profiles_of

CO2_ANGLE = 45.0  #: degrees, at which CRTM varied CO2
CO2_STEP = (375, 385)  #: ppmv; further out, CRTM clips the amount


def simulate(
    channels: Sequence[Channel], profiles: Profiles, angle: float, *, true_ozone: bool = True, co2: float = 380.0
) -> Radiances:
    """Run the forward model at one zenith angle (degrees) and amount of CO2 (ppmv)."""
    angles = np.full(len(profiles.latitude), angle)
    depth = optical_depth(
        channels,
        profiles.temperature,
        profiles.humidity,
        angles,
        profiles.latitude,
        datetime(2005, 7, 1),
        ozone=profiles.ozone if true_ozone else None,
        co2=co2,
    )
    return integrate(channels, depth, profiles.temperature, profiles.surface_pressure)


def kelvin(channels: Sequence[Channel], radiance: np.ndarray) -> np.ndarray:
    """Return brightness temperatures for radiances on (point, channel, ...)."""
    return np.stack([channel.brightness_temperature(radiance[:, i]) for i, channel in enumerate(channels)], axis=1)


def errors(channels: Sequence[Channel], crtm: xr.Dataset, *, true_ozone: bool = True) -> dict[str, np.ndarray]:
    """Return rms errors in K on (angle, channel): clear, with emissivity 0.95, and overcast below 100 hPa."""
    profiles = profiles_of(crtm)
    skin = crtm.skin_temperature.values
    rows: dict[str, list[np.ndarray]] = {"clear": [], "reflecting": [], "overcast": []}
    for angle in crtm.zenith.values:
        truth = crtm.sel(zenith=angle)
        result = simulate(channels, profiles, angle, true_ozone=true_ozone)
        cloudy = on_levels(crtm, truth.bt_overcast.where(truth.pressure > 100).values)
        rows["clear"].append(rms(kelvin(channels, result.clear(skin, 1.0)) - truth.bt_clear.values, 0))
        rows["reflecting"].append(rms(kelvin(channels, result.clear(skin, 0.95)) - truth.bt_clear_emis095.values, 0))
        rows["overcast"].append(rms(kelvin(channels, result.overcast) - cloudy, (0, 2)))
    return {name: np.array(values) for name, values in rows.items()}


def co2_response(channels: Sequence[Channel], crtm: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Return our and CRTM's mean clear-sky change in K over ``CO2_STEP``."""
    profiles, skin = profiles_of(crtm), crtm.skin_temperature.values
    low, high = (kelvin(channels, simulate(channels, profiles, CO2_ANGLE, co2=co2).clear(skin, 1)) for co2 in CO2_STEP)
    return (high - low).mean(axis=0), crtm_co2_response(crtm).mean(axis=0)


def crtm_co2_response(crtm: xr.Dataset) -> np.ndarray:
    """Return CRTM's clear-sky change in K over ``CO2_STEP``, on (profile, channel)."""
    low, high = (crtm.bt_clear_co2.sel(co2=co2).values for co2 in CO2_STEP)
    return high - low


def clear_from_layers(bands: list[Band], layers: np.ndarray, profiles: Profiles, skin: np.ndarray) -> np.ndarray:
    """Return brightness temperatures over a black surface, from layer optical depths on (band, point, level)."""
    channels = [Channel(band.name, band.sensor, band.platform, *band.planck, key="") for band in bands]
    depth = np.cumsum(layers, axis=2).transpose(1, 0, 2)
    return kelvin(channels, integrate(channels, depth, profiles.temperature, profiles.surface_pressure).clear(skin, 1))


def rms(values: np.ndarray, axis: int | tuple[int, ...]) -> np.ndarray:
    """Return the root mean square, leaving out NaN."""
    return np.sqrt(np.nanmean(values**2, axis=axis))
