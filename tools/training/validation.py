"""Errors against CRTM on the held-out profiles, through the public functions."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
import xarray as xr

from satpy_ctha.radiance import Channel, Radiances, integrate, optical_depth
from training.crtm import Profiles, on_levels, profiles_of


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
        rows["clear"].append(_rms(kelvin(channels, result.clear(skin, 1.0)) - truth.bt_clear.values, 0))
        rows["reflecting"].append(_rms(kelvin(channels, result.clear(skin, 0.95)) - truth.bt_clear_emis095.values, 0))
        rows["overcast"].append(_rms(kelvin(channels, result.overcast) - cloudy, (0, 2)))
    return {name: np.array(values) for name, values in rows.items()}


def _rms(values: np.ndarray, axis: int | tuple[int, ...]) -> np.ndarray:
    return np.sqrt(np.nanmean(values**2, axis=axis))
