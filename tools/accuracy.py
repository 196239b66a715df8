"""Print the tables of docs/accuracy.md.

usage: python tools/accuracy.py DATA_DIR

DATA_DIR holds ``simulated`` and ``scenes``. Errors are mean absolute errors in m, over the pixels given a height.
"""

import logging
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

import dask
import numpy as np
import satpy
import xarray as xr

CLEAR, SUBVISIBLE = 0, 1
METHODS = "window intercept intercept_clusters intercept_model intercept_regression intercept_split_window"
METHODS += " ratioing co2 nsmc"
BEST = ["ctha_height", "ctha_height_uncertainty"]


def retrieve(folder: Path, names: Sequence[str], channels: Sequence[str] = (), nwp: bool = True) -> list[np.ndarray]:
    """Return products of a simulated scene, from only some ``channels`` if given."""
    files = {"satpy_cf_nc": [str(path) for path in folder.glob("Meteosat*.nc")]}
    scene = satpy.Scene(filenames=files | ({"ctha_nwp": [str(folder / "nwp.nc")]} if nwp else {}))
    if channels:
        scene.load([*channels, "ctha_nwp"])
        scene = scene.copy()  # a copy has no readers, so it has no other channels
    scene.load(names)
    return list(dask.compute(*(scene[name].data for name in names)))


def score(folders: Sequence[Path], heights: np.ndarray, sigmas: np.ndarray | None = None) -> dict[str, float]:
    """Return the error by class, and shares of pixels in percent; ``heights`` is (scene, row, column)."""
    truths = [xr.load_dataset(folder / "truth.nc") for folder in folders]
    label, error = np.array([t.cloud_class for t in truths]), np.abs(heights - np.array([t.height for t in truths]))
    classes = {name: label == n for n, name in enumerate(truths[0].cloud_class.flag_meanings.split()) if n > SUBVISIBLE}
    given, cloudy = np.isfinite(heights), label > SUBVISIBLE
    row = {name: error[member & given].mean() for name, member in (classes | {"all": cloudy}).items()}
    row |= {"cloudy %": 100 * given[cloudy].mean(), "clear %": 100 * given[label == CLEAR].mean()}
    if sigmas is not None:
        row |= {f"{name} %": 100 * given[classes[name]].mean() for name in ("low", "broken_low")}
        row["within sigma %"] = 100 * (error < sigmas)[cloudy & given].mean()
    return row


def print_table(rows: dict[str, dict[str, float]]) -> None:
    """Print rows as a Markdown table."""
    columns = list(next(iter(rows.values())))
    print(f"\n| | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")
    for name, row in rows.items():
        print(f"| {name} | {' | '.join(f'{row[c]:.1f}' if '%' in c else f'{row[c]:.0f}' for c in columns)} |")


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
    folders = sorted(path for path in (data / "simulated").iterdir() if path.is_dir())

    def stacked(names: Sequence[str], **case: object) -> np.ndarray:
        return np.array([retrieve(folder, names, **case) for folder in folders]).swapaxes(0, 1)

    cases = {"all channels": {}, "window and 6.2 um": {"channels": ["IR_108", "WV_062"]}, "no NWP": {"nwp": False}}
    print_table({name: score(folders, *stacked(BEST, **case)) for name, case in cases.items()})
    heights = stacked([f"ctha_{method}_height" for method in METHODS.split()])
    print_table({f"`{method}`": score(folders, h) for method, h in zip(METHODS.split(), heights, strict=True)})
    for measure in (california_regions, mask_agreement):
        print_table({"climatology": measure(data, False), "GFS of January 2011": measure(data, True)})


if __name__ == "__main__":
    main(Path(sys.argv[1]))
