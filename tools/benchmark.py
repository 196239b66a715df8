"""Time the products against satpy's own reading of the same files, and print the ratios.

usage: python tools/benchmark.py FULL_DISK_DIR MESOSCALE_DIR NWP_FILE [--parts disk methods ...]

FULL_DISK_DIR holds the ABI L1b files of a 5424 x 5424 scan, and MESOSCALE_DIR those of a 500 x 500 one. Times run from
Scene() to computed values, with two threads and warm caches; each is the least of a few runs.
"""

import argparse
import logging
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import dask
import netCDF4
import numpy as np
import satpy

YARDSTICK = ["C08", "C10", "C11", "C14", "C15", "C16"]
METHODS = "window intercept intercept_clusters intercept_model intercept_regression intercept_split_window"
METHODS += " ratioing co2 nsmc"
BEST = "height pressure temperature emissivity height_uncertainty flight_level cloud_mask method quality"
RUNS = 3


def load(folder: Path, nwp: Path | None, names: Sequence[str], rows: slice = slice(None)) -> satpy.Scene:
    """Return a Scene with the datasets loaded, of some rows only if asked."""
    files = {"abi_l1b": [str(path) for path in folder.glob("*.nc")]}
    scene = satpy.Scene(filenames=files | ({"ctha_nwp": [str(nwp)]} if nwp else {}))
    if rows == slice(None):
        scene.load(names)
        return scene
    scene.load(names, generate=False)
    scene = scene[rows, rows]
    scene.generate_possible_composites(unload=True)
    return scene


def compute(folder: Path, nwp: Path | None, names: Sequence[str], rows: slice = slice(None)) -> tuple[np.ndarray, ...]:
    """Return the datasets' values."""
    scene = load(folder, nwp, names, rows)
    return dask.compute(*(scene[name].data for name in names))


def seconds(work: Callable[..., object], *arguments: object) -> float:
    """Return the least wall time of a few runs."""
    times = []
    for _ in range(RUNS):
        start = time.perf_counter()
        work(*arguments)
        times.append(time.perf_counter() - start)
    return min(times)


def in_new_process(folder: Path, nwp: Path | None, names: Sequence[str], chunk_size: str = "") -> float:
    """Compute in a process of its own, and return its peak memory in GB."""
    command = [sys.executable, __file__, str(folder), str(folder), str(nwp or ""), "--chunk-size", chunk_size]
    return float(subprocess.run([*command, "--only", *names], check=True, capture_output=True, text=True).stdout)


def make_overcast(source: Path, target: Path) -> None:
    """Copy a disk, tiled with its cloudiest 96 x 96 block of semi-transparent cloud: the most work a pixel can be."""
    with netCDF4.Dataset(next(source.glob("*C14_*.nc"))) as window:
        middle = np.array(window["Rad"].shape) // 2
        blocks = window["Rad"][middle[0] :, middle[1] :][:960, :960].reshape(10, 96, 10, 96).swapaxes(1, 2)
        row, column = middle + 96 * np.array(
            np.unravel_index(np.quantile(blocks.data, 0.99, (2, 3)).argmin(), (10, 10))
        )
    for path in source.glob("*.nc"):
        with netCDF4.Dataset(shutil.copyfile(path, target / path.name), "a") as band:
            radiance = band["Rad"][:]
            block = radiance.data[row : row + 96, column : column + 96]
            tiled = np.pad(block, [(0, size - 96) for size in radiance.shape], mode="symmetric")
            band["Rad"][:] = np.ma.array(tiled, mask=radiance.mask)


def report(label: str, value: float, unit: str, note: str = "") -> None:
    """Print one line of the table."""
    print(f"{label:<44}{value:7.2f} {unit:<14}{note}", flush=True)


def time_disk(label: str, folder: Path, nwp: Path, parts: Sequence[str]) -> None:
    """Report the ratios for one disk."""
    yardstick = seconds(compute, folder, None, YARDSTICK)
    report(f"{label}: yardstick", yardstick, "s")
    cloudy = np.mean(compute(folder, nwp, ["ctha_cloud_mask"])[0].ravel()[::7] == [[1], [0]], axis=1)
    height = seconds(compute, folder, nwp, ["ctha_height"])
    report("  ctha_height", height / yardstick, "x yardstick", f"{height:.1f} s, {cloudy[0] / cloudy.sum():.0%} cloudy")
    if "together" in parts:
        together = seconds(compute, folder, nwp, [f"ctha_{name}" for name in BEST.split()])
        report("  all best-estimate products", together / height, "x ctha_height")
    for method in METHODS.split() if "methods" in parts else ():
        report(f"  {method}", seconds(compute, folder, nwp, [f"ctha_{method}_height"]) / yardstick, "x yardstick")
    if "scaling" in parts:
        size = load(folder, None, ["C14"])["C14"].shape[0]
        side = round(size / np.sqrt(10))
        tenth = seconds(compute, folder, nwp, ["ctha_height"], slice((size - side) // 2, (size + side) // 2))
        report("  ten times the pixels", height / tenth, "x the time")
    if "memory" in parts:
        for chunk_size in ("", "16MiB"):
            note = f"dask's array.chunk-size: {chunk_size or 'default'}"
            report("  peak memory", in_new_process(folder, nwp, ["ctha_height"], chunk_size), "GB", note)


def time_start_up(disk: Path, mesoscale: Path, nwp: Path) -> None:
    """Report what does not grow with the scene."""
    report("Scene() and load of a disk's ctha_height", seconds(load, disk, nwp, ["ctha_height"]), "s")
    runs = [
        [seconds(in_new_process, mesoscale, *run) for run in ((None, YARDSTICK), (nwp, ["ctha_height"]))]
        for _ in range(RUNS)
    ]
    alone, ours = np.min(runs, axis=0)
    report("500 x 500, whole process", ours - alone, "s more", f"satpy alone: {alone:.1f} s")
    script = (
        "import sys, time, satpy._config as c; from satpy.composites.config_loader import *\n"
        "if sys.argv[1] == 'hidden': c.cached_entry_point = lambda group: []\n"
        "start = time.perf_counter(); load_compositor_configs_for_sensor('abi'); print(time.perf_counter() - start)"
    )
    cost = {
        mode: min(float(subprocess.check_output([sys.executable, "-c", script, mode])) for _ in range(3 * RUNS))
        for mode in ("shown", "hidden")
    }
    report("cost to users of other composites", cost["shown"] - cost["hidden"], "s")


def main() -> None:
    """Run the benchmark."""
    parts = ["disk", "overcast", "together", "methods", "scaling", "memory", "start-up"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("disk", type=Path)
    parser.add_argument("mesoscale", type=Path)
    parser.add_argument("nwp", type=lambda text: Path(text) if text else None)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--only", nargs="+", help=argparse.SUPPRESS)
    parser.add_argument("--chunk-size", help=argparse.SUPPRESS)
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    dask.config.set({"num_workers": 2} | ({"array.chunk-size": args.chunk_size} if args.chunk_size else {}))
    satpy.config.set({"ctha.nwp_max_age_hours": float("inf")})
    if args.only:
        compute(args.disk, args.nwp, args.only)
        peak = [line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM")]
        print(int(peak[0].split()[1]) * 1024 / 1e9)
        return
    compute(args.mesoscale, args.nwp, ["ctha_height", *(f"ctha_{method}_height" for method in METHODS.split())])
    if "disk" in args.parts:
        time_disk("disk", args.disk, args.nwp, args.parts)
    if "overcast" in args.parts:
        with tempfile.TemporaryDirectory() as folder:
            make_overcast(args.disk, Path(folder))
            time_disk("overcast disk", Path(folder), args.nwp, args.parts)
    if "start-up" in args.parts:
        time_start_up(args.disk, args.mesoscale, args.nwp)


if __name__ == "__main__":
    main()
