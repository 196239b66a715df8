"""Print the tables of docs/accuracy.md.

usage: python tools/accuracy.py DATA_DIR

DATA_DIR holds ``skies``, ``simulated``, ``labelled``, ``scenes`` and ``nwp``. Errors are in m, over the pixels that are
given a height.
"""

import logging
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import dask
import numpy as np
import satpy
import xarray as xr

CLEAR, SUBVISIBLE = 0, 1
METHODS = "window intercept intercept_clusters intercept_model intercept_regression intercept_split_window"
METHODS += " ratioing co2 nsmc"
BEST = ["ctha_height", "ctha_height_uncertainty"]
TWO_CHANNELS = ("IR_108", "WV_062", "C14", "C08")
CASES = {"all channels": {}, "window and 6.2 um": {"channels": TWO_CHANNELS}, "no NWP": {"nwp": False}}


def retrieve(folder: Path, names: Sequence[str], channels: Sequence[str] = (), nwp: bool = True) -> list[np.ndarray]:
    """Return products of a simulated scene, from only those of the ``channels`` that it has, if any are given."""
    files = {"satpy_cf_nc": [str(path) for path in folder.glob("*-*.nc")]}
    scene = satpy.Scene(filenames=files | ({"ctha_nwp": [str(folder / "nwp.nc")]} if nwp else {}))
    if channels:
        scene.load([*set(channels).intersection(scene.available_dataset_names()), "ctha_nwp"])
        scene = scene.copy()  # a copy has no readers, so it has no other channels
    scene.load(names)
    return list(dask.compute(*(scene[name].data for name in names)))


def stacked(folders: Sequence[Path], names: Sequence[str], **case: Any) -> np.ndarray:
    """Return products on (product, scene, row, column)."""
    return np.array([retrieve(folder, names, **case) for folder in folders]).swapaxes(0, 1)


def score(folders: Sequence[Path], heights: np.ndarray, sigmas: np.ndarray | None = None) -> dict[str, float]:
    """Return mean absolute error and bias by class, and shares in percent; ``heights`` is (scene, row, column)."""
    truths = [xr.load_dataset(folder / "truth.nc") for folder in folders]
    label, error = np.array([t.cloud_class for t in truths]), heights - np.array([t.height for t in truths])
    classes = {name: label == n for n, name in enumerate(truths[0].cloud_class.flag_meanings.split()) if n > SUBVISIBLE}
    given, cloudy = np.isfinite(heights), label > SUBVISIBLE
    row = {name: np.abs(error[member & given]).mean() for name, member in ({"all": cloudy} | classes).items()}
    row |= {f"{name} bias": error[member & given].mean() for name, member in ({"all": cloudy} | classes).items()}
    row |= {"cloudy %": 100 * given[cloudy].mean(), "clear %": 100 * given[label == CLEAR].mean()}
    row |= {f"{name} %": 100 * given[classes[name]].mean() for name in ("low", "broken_low")}
    if sigmas is not None:
        in_sigmas = (np.abs(error) / sigmas)[cloudy & given]
        row |= {"within sigma %": 100 * (in_sigmas < 1).mean(), "beyond 3 sigma %": 100 * (in_sigmas > 3).mean()}
    return row


def labelled(data: Path, scene_name: str, nwp: bool, solar: bool) -> dict[str, float]:
    """Return the percentage of each model-labelled class that is right: clear, or with a height in its range."""
    labels = xr.load_dataset(data / "labelled" / f"{scene_name}.nc")
    files = [str(file) for folder in labels.folders.split() for file in (data / folder).iterdir()]
    settings = {"nwp_max_age_hours": float("inf"), "solar_channels": solar}
    settings["nwp_files"] = str(data / "nwp" / "gfs_grib2_pl" / "*") if nwp else None
    scene = satpy.Scene(filenames={labels.reader: files})
    with satpy.config.set({f"ctha.{key}": value for key, value in settings.items()}):
        scene.load(["ctha_height"])
    height, shares = scene["ctha_height"].values, {}
    for name, member in labels.data_vars.items():
        found = height[member.values > 0]
        low, high = member.attrs.get("height_range", (np.nan, np.nan))
        shares[f"{name} %"] = 100 * np.mean(np.isnan(found) if np.isnan(low) else (found >= low) & (found <= high))
    return shares


def print_table(columns: dict[str, dict[str, float]]) -> None:
    """Print columns as a Markdown table."""
    print(f"\n| | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")
    for row in next(iter(columns.values())):
        cells = (f"{column[row]:.1f}" if "%" in row else f"{column[row]:.0f}" for column in columns.values())
        print(f"| {row} | {' | '.join(cells)} |")


def open_abi(data: Path, name: str, names: Sequence[str], nwp: bool) -> satpy.Scene:
    """Return a real ABI scene with datasets loaded; the GFS file of another day stands in for its NWP."""
    files = {"abi_l1b": [str(path) for path in (data / "scenes" / name).glob("*-L1b-*")]}
    gfs = {"ctha_nwp": [str(path) for path in (data / "nwp" / "gfs_grib2_pl").iterdir()]}
    scene = satpy.Scene(filenames=files | (gfs if nwp else {}))
    with satpy.config.set({"ctha.nwp_max_age_hours": float("inf")}):
        scene.load(names)
    return scene


def california_regions(data: Path, nwp: bool) -> dict[str, float]:
    """Return the median heights in m of two cloudy regions, and how much of a clear one is found clear."""
    names = ["ctha_height", "ctha_window_height", "ctha_cloud_mask", "C14"]
    scene = open_abi(data, "g17_m1_20191027_2000", names, nwp)
    height, window_height, mask, window = dask.compute(*(scene[name].data for name in names))
    cirrus, mid_level = np.s_[350:500, 50:250], np.s_[190:240, 300:420]
    thin = (window[cirrus] > 245) & (window[cirrus] < 270)
    return {
        "cirrus": np.nanmedian(height[cirrus][thin]),
        "cirrus by the window": np.nanmedian(window_height[cirrus][thin]),
        "mid-level": np.nanmedian(height[mid_level][window[mid_level] < 262]),
        "clear %": 100 * (mask[100:280, :80] == 0).mean(),
    }


def mask_agreement(data: Path, nwp: bool) -> dict[str, float]:
    """Return how our cloud mask of 2019-07-28 compares with NOAA's, in percent."""
    name = "g16_m1_20190728_1147_window_and_mask"
    noaa = satpy.Scene(filenames=[str(path) for path in (data / "scenes" / name).glob("*-L2-*")], reader="abi_l2_nc")
    noaa.load(["BCM"])
    scene = open_abi(data, name, ["ctha_cloud_mask"], nwp)
    ours, theirs = scene["ctha_cloud_mask"].values, noaa["BCM"].values
    shares = {
        "all %": ours == theirs,
        "NOAA's cloudy %": ours[theirs == 1] == 1,
        "NOAA's clear %": ours[theirs == 0] == 0,
    }
    return {name: 100 * agrees.mean() for name, agrees in shares.items()}


def main(data: Path) -> None:
    """Print the tables."""
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    for kind in ("skies", "simulated"):
        folders = sorted(path for path in (data / kind).iterdir() if path.is_dir())
        print(f"\n{kind}")
        print_table({name: score(folders, *stacked(folders, BEST, **case)) for name, case in CASES.items()})
        if kind == "skies":
            heights = stacked(folders, [f"ctha_{method}_height" for method in METHODS.split()])
            print_table({method: score(folders, h) for method, h in zip(METHODS.split(), heights, strict=True)})
    runs = {"climatology": (False, True), "GFS": (True, True), "thermal, climatology": (False, False)}
    runs["thermal, GFS"] = (True, False)
    for path in sorted((data / "labelled").glob("*.nc")):
        print(f"\n{path.stem}")
        print_table({name: labelled(data, path.stem, *run) for name, run in runs.items()})
    for measure in (california_regions, mask_agreement):
        print_table({"climatology": measure(data, False), "GFS of January 2011": measure(data, True)})


if __name__ == "__main__":
    main(Path(sys.argv[1]))
