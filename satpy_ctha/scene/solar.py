"""The bands that hold sunlight: reflectances, and 3.9 um. They only help, so an unusable one is left out."""

import warnings
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import satpy
import xarray as xr
from pyresample.geometry import AreaDefinition
from satpy.composites.core import IncompatibleAreas

from satpy_ctha.errors import CthaWarning, InputError
from satpy_ctha.nwp.settings import switch
from satpy_ctha.radiance import find_channel
from satpy_ctha.retrieval.imager import SolarBand
from satpy_ctha.scene.regrid import as_dask, onto


class SolarImage(NamedTuple):
    """A band on the infrared grid: reflectance in %, not divided by the sun's height; or at 3.9 um, K."""

    band: SolarBand
    image: da.Array


def is_solar(dataset: xr.DataArray) -> bool:
    """Tell whether a dataset fills a solar role."""
    return "ctha_solar_role" in dataset.attrs


def solar_channels_wanted() -> bool:
    """Return the setting ``ctha.solar_channels``."""
    value = satpy.config.get("ctha.solar_channels", None)
    return value is None or switch("solar_channels", value)


def solar_images(
    datasets: Sequence[xr.DataArray], area: Any, check_scan: Callable[[xr.DataArray], None]
) -> tuple[SolarImage, ...]:
    """Return the usable solar bands among ``datasets``. ``check_scan`` refuses one of another scan."""
    found = []
    for dataset in filter(is_solar, datasets if solar_channels_wanted() else ()):
        try:
            check_scan(dataset)
            found.append(SolarImage(_band(dataset), _on_grid(dataset, area)))
        except (InputError, IncompatibleAreas) as error:
            if not dataset.attrs.get("ctha_checked"):  # our own copy, which all products of one load share
                dataset.attrs["ctha_checked"] = True
                warnings.warn(f"{dataset.attrs['ctha_source']} is left out: {error}", CthaWarning, stacklevel=2)
    return tuple(found)


def _band(dataset: xr.DataArray) -> SolarBand:
    attrs = dataset.attrs
    role, name, wavelength = attrs["ctha_solar_role"], attrs["ctha_source"], attrs["ctha_wavelength"]
    needed = ("brightness_temperature", "K") if role == "shortwave" else ("reflectance", "%")
    calibration = attrs.get("calibration", needed[0])
    given = getattr(calibration, "name", calibration), attrs.get("units", needed[1])
    if given != needed:
        raise InputError("it holds {} in {!r}, not {} in {!r}".format(*given, *needed))
    if changes := [change for change in attrs.get("modifiers") or () if not str(change).startswith("ctha_")]:
        raise InputError(f"it has been through {', '.join(changes)}")
    if role != "shortwave":
        return SolarBand(role, name, wavelength, over_sun_cosine=attrs.get("reader") == "mviri_l1b_fiduceo_nc")
    platform = attrs.get("platform_name") or attrs.get("platform")
    channel = find_channel(attrs.get("sensor"), platform, name, wavelength, warn=False)
    return SolarBand(role, name, channel.wavelength, channel)


def _on_grid(dataset: xr.DataArray, area: Any) -> da.Array:
    image, own = as_dask(dataset), dataset.attrs["area"]
    factor = image.shape[0] // area.shape[0]
    if isinstance(own, AreaDefinition) and factor > 1 and not any(size % factor for size in image.shape):
        image, own = da.coarsen(_block_means, image, {0: factor, 1: factor}), own.aggregate(x=factor, y=factor)
    return onto(image, own, area, np.nan)


def _block_means(blocks: np.ndarray, axis: Any = None) -> np.ndarray:
    """Average (row, n, column, n) over the two short axes, several times faster than ``np.mean`` does."""
    if blocks.ndim != 4:  # dask asks for the type with a stand-in
        return blocks.astype(np.float32)
    n = blocks.shape[1]
    rows = reduce(np.add, (blocks[:, i] for i in range(n)))
    return (reduce(np.add, (rows[..., j] for j in range(n))) / n**2).astype(np.float32)
