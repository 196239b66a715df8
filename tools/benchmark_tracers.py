"""Time tracers against the full scene: the same products, by every method, from the same files in one run.

usage: benchmark_tracers.py FILES... [--nwp NWP...] [--tracers 10000]
"""

import argparse
import logging
import time
import warnings
from collections.abc import Callable

import dask
import numpy as np
import pandas as pd
import satpy

from satpy_ctha.analysis import tracer_heights
from satpy_ctha.analysis.assignment import TOP
from satpy_ctha.analysis.positions import lonlats_at
from satpy_ctha.analysis.scenes import METHODS, column_name, inputs_of
from satpy_ctha.cli.common import open_scene
from satpy_ctha.errors import CthaWarning


def products_of(scene: satpy.Scene) -> list[str]:
    """Return the height, pressure and temperature of each method that the scene has the channels for."""
    available = scene.available_composite_names()
    return [name for method in METHODS for quantity in TOP if (name := column_name(method, quantity)) in available]


def full_scene(scene: satpy.Scene, names: list[str]) -> None:
    """Compute some products. Each chunk is let go at once, and none is written."""
    scene.load(names)
    dask.compute([scene[name].data.max() for name in names])


def spread_over(scene: satpy.Scene, count: int) -> pd.DataFrame:
    """Return tracers with winds, spread at random over the pixels on the Earth."""
    inputs, random = inputs_of(scene), np.random.default_rng(0)
    longitude, latitude = lonlats_at(inputs, *random.integers(inputs.area.shape, size=(4 * count, 2)).T)
    return pd.DataFrame({"longitude": longitude, "latitude": latitude, "u": 20.0, "v": 0.0}).dropna()[:count]


def seconds(job: Callable[..., object], *arguments: object) -> np.ndarray:
    """Return the wall-clock and processor time of a job."""
    start = np.array([time.perf_counter(), time.process_time()])
    job(*arguments)
    return np.array([time.perf_counter(), time.process_time()]) - start


def main() -> None:
    """Print both times and their ratio."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--nwp", nargs="+", default=[], help="of any date")
    parser.add_argument("--tracers", type=int, default=10000)
    args = parser.parse_args()
    warnings.simplefilter("ignore", CthaWarning)
    logging.disable(logging.WARNING)
    satpy.config.set({"ctha.nwp_max_age_hours": np.inf})
    scene = open_scene(args.files, args.nwp)
    tracers, shape = spread_over(scene, args.tracers), inputs_of(scene).area.shape

    # Compile both on a piece from the middle.
    scene.load([channel.name for channel in inputs_of(scene).imager.channels] + ["ctha_nwp"] * bool(args.nwp))
    piece = scene[tuple(slice(size // 2, size // 2 + 128) for size in shape)]
    tracer_heights(piece, spread_over(piece, 20))
    full_scene(piece, products_of(piece))

    whole = seconds(full_scene, open_scene(args.files, args.nwp), products_of(scene))
    some = seconds(tracer_heights, open_scene(args.files, args.nwp), tracers)
    rows = {f"{shape[0]} x {shape[1]} pixels": whole, f"{len(tracers)} tracers": some, "ratio": some / whole}
    print(pd.DataFrame.from_dict(rows, "index", columns=["wall s", "processor s"]).round(2))


if __name__ == "__main__":
    main()
