"""How ice crystals and droplets absorb and scatter in each channel, from the tables of ``data/optics``."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
import xarray as xr

from satpy_ctha.radiance import Channel

ICE_DENSITY, DROPLET_DENSITY = 917.0, 1000.0  # kg/m3
RADII = np.geomspace(4, 100, 64)
"""Effective radii in um."""
ICE_TABLES = ("baum-general-habit-mixture_ice_scattering.nc", "fu-muskatel-rough_ice_scattering.nc")
DROPLET_TABLE = "mie_droplet_scattering.nc"
_VISIBLE = 18000.0  # cm-1
_HALF_WIDTH = 0.03  # of a channel, as a share of its wavenumber


def ice_radius(temperature: np.ndarray) -> np.ndarray:
    """Return a typical effective radius (um) of ice at a temperature (K): colder crystals are smaller."""
    return np.interp(temperature, [190, 215, 235, 260], [14, 24, 38, 55])


def radius_index(radius: np.ndarray) -> np.ndarray:
    """Return the fractional place of a radius (um) among ``RADII``."""
    return np.interp(np.log(radius), np.log(RADII), np.arange(len(RADII)))


@cache
def _table(path: Path) -> xr.Dataset:
    table = xr.load_dataset(path).sortby("wavenumber")
    radii = np.clip(1e-6 * RADII, *table.effective_radius.values[[0, -1]])
    return table.astype(float).interp(effective_radius=radii.astype(table.effective_radius.dtype))


@cache
def _in_band(path: Path, wavenumber: float) -> np.ndarray:
    table = _table(path)
    band = table.interp(wavenumber=wavenumber * np.linspace(1 - _HALF_WIDTH, 1 + _HALF_WIDTH, 7))
    extinction = band.mass_extinction_coefficient / table.mass_extinction_coefficient.interp(wavenumber=_VISIBLE)
    scattering = extinction * band.single_scattering_albedo
    return np.stack([part.mean("wavenumber") for part in (extinction, scattering, scattering * band.asymmetry_factor)])


def particle_optics(path: Path, channels: Sequence[Channel]) -> np.ndarray:
    """Return extinction, scattering, and scattering times asymmetry, per unit visible optical depth.

    The result is on (radius, those three, channel).
    """
    bands = [_in_band(path, round(channel.wavenumber / 2) * 2.0) for channel in channels]
    return np.ascontiguousarray(np.transpose(bands, (2, 1, 0)), np.float32)
