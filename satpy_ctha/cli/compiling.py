"""``satpy-ctha compile``: fill the cache of compiled code, by making everything once from a simulated scene."""

import argparse
import warnings
from typing import TYPE_CHECKING, Any

from satpy_ctha.cli.messages import say
from satpy_ctha.errors import InputError

if TYPE_CHECKING:
    from satpy import Scene

_SHAPES = ((256, 384), (8, 8), (8, 384))
_SOLAR = {"VIS006": 0.635, "VIS008": 0.81, "IR_016": 1.64, "IR_039": 3.92}  # um


def add_parser(subparsers: Any) -> None:
    """Add the subcommand."""
    parser = subparsers.add_parser(
        "compile",
        help="compile all the code now, as when building a container",
        description="Compile the code of every product and study, so that no later run has to. It goes to "
        "NUMBA_CACHE_DIR if that is set, else beside the package or to the user's cache folder.",
    )
    parser.set_defaults(func=_compile)


def _compile(_: argparse.Namespace) -> None:
    import satpy

    from satpy_ctha._numerics.jit import cache_folder

    if cache_folder() is None:
        raise InputError("No cache folder can be written: set NUMBA_CACHE_DIR to one")
    # The site's settings must neither start a download nor leave a band out.
    with satpy.config.set(ctha={}), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # numba compiles anew for each layout in memory, and arrays of one row, column or channel have their own.
        for shape in _SHAPES:
            _make_products(_scene(shape), _every_product())
        _make_products(_scene(channels=("IR_108",)), ["ctha_height", "ctha_window_height"])
        _make_products(_with_one_cloudy_pixel(_scene((64, 64))), ["ctha_height", "ctha_window_height"])
        _make_studies()
    say(f"all the code is compiled, and kept under {cache_folder()}")


def _scene(shape: tuple[int, int] = _SHAPES[0], channels: tuple[str, ...] = ()) -> "Scene":
    """Return the demo's scene with its NWP, in several tiles: with all its channels and sunlight, or with only some."""
    from satpy import Scene
    from satpy.dataset.dataid import WavelengthRange

    from satpy_ctha.cli import demo_scene
    from satpy_ctha.nwp import as_dataset

    simulated, scene = demo_scene.scene(), Scene()
    for name in channels or [dataset.attrs["name"] for dataset in simulated]:
        scene[name] = simulated[name].chunk(192)
    scene = scene[: shape[0], : shape[1]]
    window = scene["IR_108"]
    for name, wavelength in () if channels else _SOLAR.items():
        attrs = {key: value for key, value in window.attrs.items() if key != "_satpy_id"}
        attrs |= {"name": name, "wavelength": WavelengthRange(wavelength - 0.05, wavelength, wavelength + 0.05)}
        if wavelength < 3:  # any values will do
            attrs |= {"calibration": "reflectance", "standard_name": "toa_bidirectional_reflectance", "units": "%"}
        scene[name] = (300 - window if wavelength < 3 else window).drop_attrs(deep=False).assign_attrs(attrs)
    scene["ctha_nwp"] = as_dataset(demo_scene.nwp())
    return scene


def _with_one_cloudy_pixel(scene: "Scene") -> "Scene":
    window = scene["IR_108"]
    attrs = {key: window.attrs[key] for key in ("area", "start_time", "end_time", "sensor")}
    scene["cma"] = (window == window.min()).astype("int8").drop_attrs(deep=False).assign_attrs(attrs)
    return scene


def _every_product() -> list[str]:
    from satpy.composites.config_loader import load_compositor_configs_for_sensor

    from satpy_ctha.compositors import BestEstimateCompositor

    compositors = load_compositor_configs_for_sensor("seviri")[0]
    # A method's pressure and temperature need no more code than its height. A site's own variants are included.
    return [
        key["name"]
        for key, compositor in compositors.items()
        if isinstance(compositor, BestEstimateCompositor)
        or (hasattr(compositor, "quantities") and compositor.attrs.get("quantity", "height") == "height")
    ]


def _make_products(scene: "Scene", names: list[str]) -> None:
    import dask

    scene.load(names)
    dask.compute(*(scene[name].data for name in names if name in scene))


def _make_studies() -> None:
    import numpy as np
    import pandas as pd

    from satpy_ctha import analysis

    scene = _scene()
    rows, columns = np.mgrid[16:256:48, 16:384:48].reshape(2, -1)
    tracers = pd.DataFrame({"row": rows, "column": columns, "u": 10.0, "v": 0.0})
    place = analysis.tracer_heights(scene, tracers).iloc[len(tracers) // 2]
    analysis.tracer_heights(scene, tracers[:1])  # an array of one row has a layout of its own
    analysis.scene_sensitivity(scene, tracers, [2], ["window_and_water_vapour"])
    analysis.box_diagram(scene, place["ctha_longitude"], place["ctha_latitude"])
    analysis.clear_sky_boxes(scene, {"climatology": None})
    analysis.thin_cirrus_sensitivity([2])
