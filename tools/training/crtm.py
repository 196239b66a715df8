"""CRTM's reference results, put on the forward model's levels."""

from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
import xarray as xr

from satpy_ctha.radiance import PRESSURE_LEVELS

HELD_OUT = "ckdmip50"
WATER_TO_AIR = 18.01528 / 28.9648  # ratio of molar masses


@dataclass(frozen=True)
class Profiles:
    """Atmospheres on (profile, level) at ``PRESSURE_LEVELS``, continued below the ground."""

    temperature: np.ndarray  #: K
    humidity: np.ndarray  #: specific, kg/kg
    ozone: np.ndarray  #: ppmv
    latitude: np.ndarray  #: degrees on (profile,); NaN for synthetic profiles
    surface_pressure: np.ndarray  #: hPa on (profile,)

    def take(self, index: np.ndarray) -> "Profiles":
        """Return copies of the profiles at ``index``."""
        return Profiles(*(getattr(self, field.name)[index] for field in fields(self)))


def open_crtm(data: Path, name: str, *, held_out: bool) -> xr.Dataset:
    """Return either the held-out profiles of one CRTM file or the training ones, never both."""
    with xr.open_dataset(data / "crtm" / f"crtm_{name}.nc") as dataset:
        return dataset.load().isel(profile=(dataset.source_set == HELD_OUT).values == held_out)


def on_levels(crtm: xr.Dataset, values: np.ndarray) -> np.ndarray:
    """Pick ``PRESSURE_LEVELS`` from values on (profile, ..., CRTM level); NaN at and below the surface."""
    pressure = crtm.pressure.values
    index = np.abs(np.nan_to_num(pressure)[:, None, :] - PRESSURE_LEVELS[:, None]).argmin(axis=2)
    in_air = np.take_along_axis(pressure, crtm.n_levels.values[:, None] - 1, 1) > PRESSURE_LEVELS
    shape = (len(pressure),) + (1,) * (values.ndim - 2) + (-1,)
    return np.where(in_air.reshape(shape), np.take_along_axis(values, index.reshape(shape), -1), np.nan)


def profiles_of(crtm: xr.Dataset) -> Profiles:
    """Return CRTM's input as NWP would give it: below the ground, 6.5 K/km and constant mixing ratios."""
    ground = np.arange(crtm.sizes["profile"]), crtm.n_levels.values - 1
    surface_pressure = crtm.pressure.values[ground]

    def continued(values: np.ndarray, exponent: float = 0.0) -> np.ndarray:
        above = on_levels(crtm, values)
        below = values[ground][:, None] * (PRESSURE_LEVELS / surface_pressure[:, None]) ** exponent
        return np.where(np.isnan(above), below, above).astype(np.float32, order="C")

    mixing_ratio = continued(crtm.h2o.values) * np.float32(1e-6 * WATER_TO_AIR)
    latitude = crtm.latitude.where(np.abs(crtm.latitude) <= 90).values.astype(np.float32)
    temperature = continued(crtm.temperature.values, 0.19)
    return Profiles(
        temperature, mixing_ratio / (1 + mixing_ratio), continued(crtm.o3.values), latitude, surface_pressure
    )
