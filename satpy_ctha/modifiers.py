"""The satpy modifiers.

satpy imports this module for every user, so it imports the rest of the package only when a dataset is modified.
"""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import satpy
import xarray as xr
from satpy.dataset.dataid import DataID
from satpy.modifiers.base import ModifierBase

from satpy_ctha import __version__
from satpy_ctha.errors import InputError
from satpy_ctha.scene.loading import on_request

if TYPE_CHECKING:
    import dask.array as da


class _Modifier(ModifierBase):
    """Keeps the dataset's metadata, and leaves its image to ``_modify``."""

    @property
    def id(self) -> DataID:
        """Return an ID that does not hand the dataset's calibration or resolution down to the prerequisites.

        satpy would otherwise look for infrared channels of 500 m, in reflectance, to correct a visible one.
        """
        on_request(self.attrs.get("prerequisites", ()))
        own = super().id
        return DataID({key: {**(rule or {}), "transitive": False} for key, rule in own.id_keys.items()}, **own)

    def __call__(
        self, datasets: Sequence[xr.DataArray], optional_datasets: Sequence[xr.DataArray] | None = None, **info: Any
    ) -> xr.DataArray:
        """Return the first dataset modified, with nothing computed."""
        dataset = datasets[0].transpose(..., "y", "x", missing_dims="ignore")
        image, attrs = self._modify(dataset, [*datasets[1:], *(optional_datasets or ())])
        modified = dataset.copy(deep=False, data=image.reshape(dataset.shape))
        modified.attrs = dataset.attrs | attrs | {"ctha_version": __version__}
        self.apply_modifier_info(dataset, modified)
        return modified

    def _modify(self, dataset: xr.DataArray, others: list[xr.DataArray]) -> tuple["da.Array", dict[str, Any]]:
        """Return the new image, and the attributes to add."""
        raise NotImplementedError


class ClearSky(_Modifier):
    """An infrared channel's simulated clear-sky brightness temperature, with no adjustment to the scene."""

    def _modify(self, dataset: xr.DataArray, others: list[xr.DataArray]) -> tuple["da.Array", dict[str, Any]]:
        from satpy_ctha.scene.inputs import gather_one
        from satpy_ctha.tiles.graph import Retrieval

        inputs = gather_one(dataset, others)
        retrieval = Retrieval(inputs)
        return retrieval.array(retrieval.clear_sky()), dict(inputs.atmosphere.attrs)


class SemitransparencyCorrection(_Modifier):
    """A channel as it would be if semi-transparent cloud were opaque. The prerequisites are those of the height."""

    def _modify(self, dataset: xr.DataArray, others: list[xr.DataArray]) -> tuple["da.Array", dict[str, Any]]:
        import dask.array as da

        from satpy_ctha.flags import Method
        from satpy_ctha.retrieval.products import opaque_temperature, product
        from satpy_ctha.scene.inputs import check_calibration, gather, source_name
        from satpy_ctha.scene.regrid import as_dask, onto
        from satpy_ctha.tiles.graph import Retrieval

        check_calibration(dataset)
        inputs = gather([dataset, *others] if dataset.attrs.get("modifiers") else others)
        name, names = source_name(dataset), [channel.name for channel in inputs.imager.channels]
        if name not in names:
            raise InputError(f"Semi-transparency can be corrected in {', '.join(names)}, but not in {name}")
        retrieval = Retrieval(inputs)
        opaque = retrieval.map(opaque_temperature, retrieval.best_estimate, channel=names.index(name))
        method = retrieval.array(retrieval.map(product, retrieval.best_estimate, quantity="method"), np.int8)
        is_thin = (method == Method.SEMI_TRANSPARENT.value) | (method == Method.MULTILAYER.value)
        corrected = onto(da.where(is_thin, retrieval.array(opaque), np.nan), inputs.area, dataset.attrs["area"], np.nan)
        measured = as_dask(dataset)
        return da.where(da.isnan(corrected), measured, corrected).astype(measured.dtype), dict(inputs.atmosphere.attrs)


class ParallaxCorrection(_Modifier):
    """A channel or product with each cloud moved to above its own ground. The prerequisite is a height in m."""

    def _modify(self, dataset: xr.DataArray, others: list[xr.DataArray]) -> tuple["da.Array", dict[str, Any]]:
        from satpy_ctha.scene.inputs import satellite_of, source_name
        from satpy_ctha.scene.parallax import correct_parallax
        from satpy_ctha.scene.regrid import as_dask, onto

        if not others or others[0].attrs.get("units") != "m":
            raise InputError("A parallax correction needs a height in m as its prerequisite, such as ctha_height")
        height, area, image = others[0], dataset.attrs["area"], as_dask(dataset)
        fill_value = np.nan
        if image.dtype.kind != "f":
            fill_value = dataset.attrs.get("_FillValue", np.iinfo(image.dtype).max)
        moved = correct_parallax(
            image,
            onto(as_dask(height), height.attrs["area"], area, np.nan),
            area,
            satellite_of(height),
            fill_value,
            fill_hidden=bool(self.attrs.get("fill_hidden", False)),
            pixel_size=dataset.attrs.get("resolution"),
        )
        attrs = {"ctha_parallax_height": source_name(height)}
        return moved, attrs if image.dtype.kind == "f" else attrs | {"_FillValue": image.dtype.type(fill_value)}


class CalibrationBias(_Modifier):
    """A channel with its radiance scaled by the YAML key ``percent``, or else by ``ctha.calibration_bias_percent``."""

    def _modify(self, dataset: xr.DataArray, others: list[xr.DataArray]) -> tuple["da.Array", dict[str, Any]]:
        from satpy_ctha.scene.inputs import check_calibration, source_name
        from satpy_ctha.scene.regrid import as_dask

        percent, image = self._percent(source_name(dataset)), as_dask(dataset)
        calibration, gain = dataset.attrs.get("calibration"), 1 + percent / 100
        if getattr(calibration, "name", calibration) in ("radiance", "radiance_wavenumber", "reflectance"):
            scaled = image * gain
        else:
            check_calibration(dataset)
            channel = _planck_function(dataset)
            scaled = image.map_blocks(scale_radiance, channel, gain, dtype=image.dtype) if percent else image
        return scaled, {"ctha_calibration_bias_percent": percent}

    def _percent(self, name: str) -> float:
        """Return the percentage, which is stated for all channels or in a mapping by their names."""
        stated = self.attrs.get("percent", satpy.config.get("ctha.calibration_bias_percent", None))
        if isinstance(stated, Mapping):  # environment variables give their keys in lower case
            stated = {str(key).lower(): value for key, value in stated.items()}.get(name.lower())
        if isinstance(stated, bool) or not isinstance(stated, int | float) or not -100 < stated < math.inf:
            raise InputError(
                f"The calibration bias of {name} must be a percentage above -100, not {stated!r}: "
                "set ctha.calibration_bias_percent, or 'percent' in the modifier's YAML"
            )
        return float(stated)


def _planck_function(dataset: xr.DataArray) -> Any:
    """Return the forward model's channel, or for one that it lacks a channel of a single wavelength."""
    from satpy_ctha.radiance import Channel
    from satpy_ctha.scene.inputs import channel_of

    try:
        return channel_of(dataset)
    except InputError:
        wavelength = getattr(dataset.attrs.get("wavelength"), "central", None)
        if wavelength is None:
            raise
        return Channel("", "", "", wavenumber=1e4 / wavelength, band_offset=0.0, band_slope=1.0, key="")


def scale_radiance(temperature: np.ndarray, channel: Any, gain: float) -> np.ndarray:
    """Return brightness temperatures (K) after a channel's radiance is multiplied by ``gain``."""
    return channel.brightness_temperature(gain * channel.radiance(temperature)).astype(temperature.dtype, copy=False)
