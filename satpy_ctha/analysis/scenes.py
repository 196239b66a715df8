"""From a user's Scene to the retrieval's inputs and the methods' options."""

import warnings
from contextlib import suppress
from typing import Any

from satpy import Scene
from satpy.composites.config_loader import load_compositor_configs_for_sensor

from satpy_ctha.errors import CthaWarning, InputError
from satpy_ctha.scene.inputs import Inputs, gather
from satpy_ctha.scene.reading import readable_copy

INTERCEPTS = ("intercept", "intercept_clusters", "intercept_model", "intercept_regression", "intercept_split_window")
PUBLISHED = ("window", *INTERCEPTS, "ratioing", "co2", "nsmc")
BEST = "best_estimate"
METHODS = (BEST, *PUBLISHED)
_INPUTS = "_ctha_inputs"

Options = dict[str, dict[str, Any]]
"""Each published method's options."""


def column_name(method: str, quantity: str) -> str:
    """Return the name of a method's column, which is that of its composite where there is one."""
    return f"ctha_{quantity}" if method == BEST else f"ctha_{method}_{quantity}"


def inputs_of(scene: Scene) -> Inputs:
    """Return the channels, NWP and cloud mask that the products would use. The Scene is left as it was."""
    copy = readable_copy(scene)
    with suppress(KeyError):
        copy.load([_INPUTS])
    if _INPUTS not in copy:
        sensors = ", ".join(sorted(scene.sensor_names)) or "none"
        raise InputError(f"The Scene has no infrared window channel of a supported imager (its sensors: {sensors})")
    return gather(copy[_INPUTS].attrs["datasets"])


def options_of(inputs: Inputs) -> Options:
    """Return the options of each ``ctha_<method>_height``, so that a user's own YAML holds here too."""
    sensor = inputs.template.attrs["sensor"]
    definitions = load_compositor_configs_for_sensor(sensor if isinstance(sensor, str) else min(sensor))[0]
    by_name = {key["name"]: compositor for key, compositor in definitions.items()}
    return {method: by_name[column_name(method, "height")].options() for method in PUBLISHED}


def warn(message: str) -> None:
    """Warn the caller of a public function."""
    warnings.warn(message, CthaWarning, stacklevel=4)
