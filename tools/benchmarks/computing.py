"""Compute datasets in a process of its own, and print the seconds from ``Scene()`` to their values.

It uses satpy alone, so that it runs with any version of the plugin, and serves as the yardstick too.
"""

import argparse
import importlib.util
import logging
import time
import warnings
from pathlib import Path

import dask
import satpy


def compute(folder: Path, nwp: str | None, names: list[str]) -> tuple[float, float]:
    """Return the wall and processor seconds that the datasets take."""
    files = [str(path) for path in folder.glob("*.nc")]
    start, used = time.perf_counter(), time.process_time()
    reader = "fci_l1c_nc" if "FCI-1C" in files[0] else "abi_l1b"
    scene = satpy.Scene(filenames={reader: files} | ({"ctha_nwp": [nwp]} if nwp else {}))
    scene.load(names)
    dask.compute(*(scene[name].data for name in names))
    return time.perf_counter() - start, time.process_time() - used


def main() -> None:
    """Print the seconds, and the folder of the plugin that was in use."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="+")
    parser.add_argument("--nwp")
    parser.add_argument("--warm-up", type=Path, help="a small scan to compute first")
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    satpy.config.set({"ctha.nwp_max_age_hours": float("inf")})
    if args.warm_up:
        compute(args.warm_up, args.nwp, args.names)
    print(*compute(args.folder, args.nwp, args.names), sep="\n")
    print(Path(importlib.util.find_spec("satpy_ctha").origin).parents[1])


if __name__ == "__main__":
    main()
