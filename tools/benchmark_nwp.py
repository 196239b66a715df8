"""Time the NWP reader on a global 0.25-degree GFS-like file against ecCodes decoding only the needed messages.

python tools/benchmark_nwp.py [--file PATH] [--points 30000]

The file is made if it does not exist. Each timing runs in a fresh process, after its imports, and the best of three
is reported. It is CPU time, which other work on the machine disturbs least.
"""

import argparse
import datetime as dt
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import eccodes
import numpy as np

VALID = dt.datetime(2024, 1, 15, 12)
# The 41 levels of GFS version 16, in Pa.
LEVELS = [1, 2, 4, 7, 10, 20, 40, 70, 100, 200, 300, 500, 700, 1000, 1500, 2000, 3000, 4000, 5000, 7000]
LEVELS += [*range(10000, 90001, 5000), 92500, 95000, 97500, 100000]
# WMO category and number: relative humidity, winds, vertical motion, vorticity, ozone, cloud and hydrometeors.
UNNEEDED = [
    (1, 1),
    (2, 2),
    (2, 3),
    (2, 8),
    (2, 9),
    (2, 10),
    (14, 192),
    (6, 1),
    *((1, n) for n in (22, 23, 24, 25, 32, 20)),
]
GRID = {
    "centre": 7,
    "generatingProcessIdentifier": 96,
    "dataDate": int(f"{VALID:%Y%m%d}"),
    "dataTime": 100 * VALID.hour,
    "Ni": 1440,
    "Nj": 721,
    "latitudeOfFirstGridPointInDegrees": 90.0,
    "latitudeOfLastGridPointInDegrees": -90.0,
    "longitudeOfFirstGridPointInDegrees": 0.0,
    "longitudeOfLastGridPointInDegrees": 359.75,
    "iDirectionIncrementInDegrees": 0.25,
    "jDirectionIncrementInDegrees": 0.25,
    "packingType": "grid_complex_spatial_differencing",
}


def make_file(path: Path) -> None:
    """Write the file, packed as NCEP does, and beside it the offsets of the messages that a retrieval needs."""
    latitude, longitude = np.radians(np.mgrid[90:-90.1:-0.25, 0:360:0.25])
    noise = np.random.default_rng(0).normal(0, 0.004, latitude.shape)
    weather = (np.cos(latitude) * np.sin(5 * longitude) * np.cos(7 * latitude) + noise).ravel()
    handle = eccodes.codes_grib_new_from_samples("regular_ll_pl_grib2")
    for key, value in GRID.items():
        eccodes.codes_set(handle, key, value)
    needed = []
    with open(path, "wb") as stream:

        def write(code: tuple[int, int, int], pascals: int | None, values: np.ndarray | None = None) -> None:
            keys = dict(zip(("discipline", "parameterCategory", "parameterNumber"), code, strict=True))
            keys |= {"typeOfFirstFixedSurface": 100 if pascals else 1, "scaleFactorOfFirstFixedSurface": 0}
            for key, value in (keys | {"scaledValueOfFirstFixedSurface": pascals or 0}).items():
                eccodes.codes_set(handle, key, value)
            if values is not None:  # the others repeat the last values
                eccodes.codes_set(handle, "bitsPerValue", 13)
                eccodes.codes_set_values(handle, values)
                needed.append((stream.tell(), eccodes.codes_get_message_size(handle)))
            eccodes.codes_write(handle, stream)

        for pascals in LEVELS:
            ratio = pascals / 101325
            height = 44331 * (1 - ratio**0.19026) if pascals > 22632 else 11000 + 6342 * np.log(22632 / pascals)
            write((0, 3, 5), pascals, height + 50 * weather)
            write((0, 0, 0), pascals, max(288.15 * ratio**0.19026, 216.65) + 5 * weather)
            write((0, 1, 0), pascals, max(0.008 * ratio**4, 3e-6) * (1 + 0.5 * weather))
            for code in UNNEEDED:
                write((0, *code), pascals)
        write((0, 3, 0), None, 101325 + 600 * weather)
        write((0, 0, 0), None, 288 + 5 * weather)
        write((2, 0, 0), None, (weather > 0.3).astype(float))
    eccodes.codes_release(handle)
    path.with_suffix(".json").write_text(json.dumps(needed))


def time_eccodes(path: Path, points: int) -> float:
    """Return the CPU seconds that ecCodes takes to decode the needed messages, told where they are."""
    needed = json.loads(path.with_suffix(".json").read_text())
    start = time.process_time()
    with open(path, "rb") as stream:
        for offset, length in needed:
            stream.seek(offset)
            handle = eccodes.codes_new_from_message(stream.read(length))
            eccodes.codes_get_values(handle)
            eccodes.codes_release(handle)
    return time.process_time() - start


def time_reader(path: Path, points: int) -> float:
    """Return the CPU seconds from the file's name to profiles on 65 levels, at points over a full disk."""
    import satpy  # noqa: F401  # a user has it loaded already

    from satpy_ctha.nwp import open_profiles, select_atmosphere

    axis = np.linspace(-75, 75, round(points**0.5))
    longitude, latitude = np.meshgrid(axis - 75, axis)
    levels = np.r_[np.geomspace(0.005, 90, 24), np.linspace(100, 1100, 41)]
    start = time.process_time()
    select_atmosphere(open_profiles(path), VALID).columns(longitude, latitude, levels)
    return time.process_time() - start


def main() -> None:
    """Print both times, their ratio and the reader's peak memory."""
    timers = {"ecCodes": time_eccodes, "reader": time_reader}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--file", type=Path, default=Path(tempfile.gettempdir()) / "ctha_benchmark_gfs.grib2")
    parser.add_argument("--points", type=int, default=30_000)
    parser.add_argument("--only", choices=timers, help="run one timing in this process")
    arguments = parser.parse_args()
    path = arguments.file
    if arguments.only:
        seconds = timers[arguments.only](path, arguments.points)
        print(
            seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 1024)
        )
        return
    if not path.exists():
        make_file(path)
    runs: dict[str, list[list[float]]] = {name: [] for name in timers}
    for name in [*timers] * 3:
        command = [sys.executable, __file__, "--file", str(path), "--points", str(arguments.points), "--only", name]
        runs[name].append([float(word) for word in subprocess.check_output(command).split()])
    needed = len(json.loads(path.with_suffix(".json").read_text()))
    print(f"{path.stat().st_size / 1e6:.0f} MB, {needed + len(LEVELS) * len(UNNEEDED)} messages, {needed} needed")
    for name, results in runs.items():
        print(f"{name:8} {min(results)[0]:.2f} s, peak {max(peak for _, peak in results):.0f} MB")
    print(f"ratio    {min(runs['reader'])[0] / min(runs['ecCodes'])[0]:.2f}")


if __name__ == "__main__":
    main()
