"""The satpy compositors. They handle options and metadata; the work is in the graph that they build.

satpy imports this module for every user, so it imports the rest of the package only when a product is made.
"""

import json
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import xarray as xr
from satpy.composites.core import CompositeBase
from satpy.dataset.dataid import DataID, default_id_keys_config, minimal_default_keys_config

from satpy_ctha import __version__
from satpy_ctha.errors import InputError
from satpy_ctha.methods.options import (
    BOX_SIZE,
    CO2_OPTIONS,
    SPLIT_WINDOW_THRESHOLD,
    InterceptOptions,
    NSMCOptions,
    RatioingOptions,
)
from satpy_ctha.scene.loading import on_request

if TYPE_CHECKING:
    import dask.array as da

    from satpy_ctha.retrieval.published import Answer
    from satpy_ctha.scene.inputs import Inputs

_KEPT_ATTRIBUTES = (
    "area",
    "start_time",
    "end_time",
    "platform_name",
    "sensor",
    "orbital_parameters",
    "resolution",
    "time_parameters",
)
_DESCRIPTIVE_KEYS = ("standard_name", "long_name", "description", "comment")
_SATPY_KEYS = ("name", "prerequisites", "optional_prerequisites", "resolution", "_satpy_id", "_satpy_id_keys")
_MAX_BOX_SIZE = 256
# satpy's composites have no modifiers in their IDs, and so can take none.
_ID_KEYS = minimal_default_keys_config | {"modifiers": default_id_keys_config["modifiers"]}
# Enhancements match on the reader, as other readers' datasets share our standard names.
_IDENTITY = {"_satpy_id_keys": _ID_KEYS, "modifiers": (), "reader": "ctha"}


def _mask_source(inputs: "Inputs") -> str:
    if inputs.user_mask is not None:
        return "the Scene's own"
    return "infrared and solar tests" if inputs.solar else "infrared tests"


class InputsCompositor(CompositeBase):
    """Carries its prerequisites to ``satpy_ctha.analysis``, in the attribute ``datasets``."""

    @property
    def id(self) -> DataID:
        """Return the ID, which satpy asks for when the composite is requested."""
        on_request(self.attrs["prerequisites"])
        return super().id

    def __call__(
        self, datasets: Sequence[xr.DataArray], optional_datasets: Sequence[xr.DataArray] | None = None, **info: Any
    ) -> xr.DataArray:
        """Return an empty dataset with that attribute."""
        return xr.DataArray(0, attrs={"name": self.attrs["name"], "datasets": [*datasets, *(optional_datasets or ())]})


class _CloudTopCompositor(CompositeBase):
    """A product named by the YAML key ``quantity``. Further keys override ``defaults``."""

    method: ClassVar[str]
    quantities: ClassVar[tuple[str, ...]] = ("height", "pressure", "temperature")
    defaults: ClassVar[dict[str, Any]] = {}

    @property
    def id(self) -> DataID:
        """Return an ID that can take modifiers."""
        on_request(self.attrs["prerequisites"])
        return DataID(_ID_KEYS, **super().id)

    def __call__(
        self, datasets: Sequence[xr.DataArray], optional_datasets: Sequence[xr.DataArray] | None = None, **info: Any
    ) -> xr.DataArray:
        """Return the product, with nothing computed."""
        from satpy_ctha.scene.attributes import ATTRIBUTES

        quantity, options = self.attrs.get("quantity", "height"), self.options()
        self._require(quantity in self.quantities, f"quantity must be one of {', '.join(self.quantities)}")
        inputs, data = self._retrieve([*datasets, *(optional_datasets or ())], quantity, options)
        template, imager = inputs.template, inputs.imager
        attrs = {key: template.attrs[key] for key in _KEPT_ATTRIBUTES if key in template.attrs}
        if "platform" in template.attrs:
            attrs.setdefault("platform_name", template.attrs["platform"])
        attrs |= _IDENTITY | ATTRIBUTES[quantity] | inputs.atmosphere.attrs
        attrs |= {key: self.attrs[key] for key in ("name", *_DESCRIPTIVE_KEYS) if key in self.attrs}
        attrs |= {
            "ctha_version": __version__,
            "ctha_algorithm": self.method,
            "ctha_options": json.dumps(options),
            "ctha_channels": " ".join(band.name for bands in (imager.channels, imager.solar) for band in bands),
            "ctha_mask_source": _mask_source(inputs),
        }
        coords = {name: template.coords[name] for name in ("y", "x", "crs") if name in template.coords}
        return xr.DataArray(data, dims=("y", "x"), coords=coords, attrs=attrs)

    def options(self) -> dict[str, Any]:
        """Return the method's options, or raise an error for one that it does not have."""
        unknown = set(self.attrs) - {"quantity", *self.defaults, *_DESCRIPTIVE_KEYS, *_SATPY_KEYS}
        self._require(
            not unknown, f"unknown option {', '.join(sorted(unknown))}; there are: {', '.join(self.defaults) or 'none'}"
        )
        options = {key: self.attrs.get(key, default) for key, default in self.defaults.items()}
        for key, default in self.defaults.items():
            if isinstance(default, float | int):
                self._require(
                    isinstance(options[key], float | int) and options[key] >= 0, f"{key} must be a number, 0 or more"
                )
        if "box_size" in options:
            size = options["box_size"]
            self._require(
                isinstance(size, int) and 2 <= size <= _MAX_BOX_SIZE, f"box_size must be from 2 to {_MAX_BOX_SIZE}"
            )
        return options

    def _require(self, condition: bool, complaint: str) -> None:
        if not condition:
            raise InputError(f"Composite {self.attrs['name']}: {complaint}")

    def _retrieve(
        self, datasets: list[xr.DataArray], quantity: str, options: dict[str, Any]
    ) -> tuple["Inputs", "da.Array"]:
        raise NotImplementedError


class BestEstimateCompositor(_CloudTopCompositor):
    """The learnt retrieval from all the channels."""

    method = "best_estimate"
    quantities = (
        "height",
        "pressure",
        "temperature",
        "emissivity",
        "height_uncertainty",
        "flight_level",
        "cloud_mask",
        "method",
        "quality",
        "cloud_probability",
        "phase",
        "lower_height",
    )

    def _retrieve(
        self, datasets: list[xr.DataArray], quantity: str, options: dict[str, Any]
    ) -> tuple["Inputs", "da.Array"]:
        from satpy_ctha.retrieval.products import product
        from satpy_ctha.scene.attributes import dtype_of
        from satpy_ctha.scene.inputs import gather
        from satpy_ctha.tiles.graph import Retrieval

        inputs = gather(datasets)
        retrieval = Retrieval(inputs)
        stage = retrieval.map(product, retrieval.best_estimate, quantity=quantity)
        return inputs, retrieval.array(stage, dtype_of(quantity))


class _SingleMethodCompositor(_CloudTopCompositor):
    """A published method."""

    def _function(self) -> Callable[..., "Answer"]:
        """Return the function that gets a tile and the options."""
        raise NotImplementedError

    def _roles(self, options: dict[str, Any]) -> tuple[str, ...]:
        """Return the roles that the method needs beside the window."""
        return ("water_vapour",)

    def _retrieve(
        self, datasets: list[xr.DataArray], quantity: str, options: dict[str, Any]
    ) -> tuple["Inputs", "da.Array"]:
        from satpy_ctha._numerics.tiling import box_rim
        from satpy_ctha.retrieval.published import product
        from satpy_ctha.scene.inputs import gather
        from satpy_ctha.tiles.graph import Retrieval

        inputs = gather(datasets, ("window", *self._roles(options)))
        retrieval = Retrieval(inputs, box_rim(options.get("box_size", 1)))
        answers = retrieval.map(self._function(), retrieval.tiles, **options)
        return inputs, retrieval.array(retrieval.map(product, answers, quantity=quantity))


class WindowCompositor(_SingleMethodCompositor):
    """Opaque cloud from the window channel (Ringer 1998, section 1)."""

    method = "window"

    def _function(self) -> Callable[..., "Answer"]:
        from satpy_ctha.retrieval.published import window

        return window

    def _roles(self, options: dict[str, Any]) -> tuple[str, ...]:
        return ()


class InterceptCompositor(_SingleMethodCompositor):
    """The water-vapour/window intercept on boxes (Ringer 1998, sections 2, 5 and 6)."""

    method = "intercept"
    variants = ("mask", "clusters", "model", "regression", "split_window")
    defaults: ClassVar[dict[str, Any]] = {
        "variant": "mask",
        "box_size": BOX_SIZE,
        **InterceptOptions()._asdict(),
        "split_window_threshold": SPLIT_WINDOW_THRESHOLD,
    }

    def _function(self) -> Callable[..., "Answer"]:
        from satpy_ctha.retrieval.published import water_vapour_intercept

        return water_vapour_intercept

    def _roles(self, options: dict[str, Any]) -> tuple[str, ...]:
        self._require(options["variant"] in self.variants, f"variant must be one of {', '.join(self.variants)}")
        self._require(options["cluster_size"] >= 1, "cluster_size must be 1 or more")
        return ("water_vapour", "split_window") if options["variant"] == "split_window" else ("water_vapour",)


class RatioingCompositor(_SingleMethodCompositor):
    """Water vapour against window, pixel by pixel (Ringer 1998, equation 2)."""

    method = "ratioing"
    defaults: ClassVar[dict[str, Any]] = RatioingOptions()._asdict()

    def _function(self) -> Callable[..., "Answer"]:
        from satpy_ctha.retrieval.published import water_vapour_ratioing

        return water_vapour_ratioing


class CO2RatioingCompositor(_SingleMethodCompositor):
    """13.3 um against window, pixel by pixel (Schmetz, Arriaga and Holmlund, equation 3)."""

    method = "co2"
    defaults: ClassVar[dict[str, Any]] = CO2_OPTIONS._asdict()

    def _function(self) -> Callable[..., "Answer"]:
        from satpy_ctha.retrieval.published import co2_ratioing

        return co2_ratioing

    def _roles(self, options: dict[str, Any]) -> tuple[str, ...]:
        return ("co2",)


class NSMCCompositor(_SingleMethodCompositor):
    """The NSMC scheme (CMA, CGMS-XXIX PRC-WP-08)."""

    method = "nsmc"
    defaults: ClassVar[dict[str, Any]] = {"box_size": BOX_SIZE} | {
        key: list(value) if isinstance(value, tuple) else value for key, value in NSMCOptions()._asdict().items()
    }

    def _function(self) -> Callable[..., "Answer"]:
        from satpy_ctha.retrieval.published import nsmc_scheme

        return nsmc_scheme

    def _roles(self, options: dict[str, Any]) -> tuple[str, ...]:
        limits, caps = options["correlation_limits"], options["slope_caps"]
        paired = isinstance(limits, list | tuple) and isinstance(caps, list | tuple) and len(limits) == len(caps) > 0
        self._require(
            paired and max(caps) < 1, "correlation_limits and slope_caps must be lists of one length, caps under 1"
        )
        return ("water_vapour",)
