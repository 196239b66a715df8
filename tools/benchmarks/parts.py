"""The measurements. Each is a function of the ``Bench``, and prints ratios of things that it has timed in turns."""

import shutil
import tempfile
from functools import partial
from pathlib import Path

from benchmarks import inputs
from benchmarks.bench import ROOT, YARDSTICK, Bench, Cost, compare, measured, report

_HEIGHT = ["ctha_height"]
_METHODS = "window intercept intercept_clusters intercept_model intercept_regression intercept_split_window"
_METHODS += " ratioing co2 nsmc"
_CONUS, _TEN_CONUS = (1500, 2500), (4743, 7906)
_SCANS = 20


def _beside_release(bench: Bench, label: str, folder: Path, thermal: Path, **environment: str) -> None:
    timers = (
        partial(bench.computing, files, _HEIGHT, checkout, **environment)
        for files, checkout in ((folder, ROOT), (thermal, bench.released()))
    )
    now, then = bench.least(*timers)
    compare(f"ctha_height, {label}", now, then, "release 0.1.0")


def thermal(bench: Bench) -> None:
    """``ctha_height`` of the disk, beside the first release."""
    _beside_release(bench, "thermal disk", bench.disk, bench.disk)


def solar(bench: Bench) -> None:
    """The same with the solar bands, by day."""
    if bench.solar is None:
        print("left out: the disk with solar bands, which needs --solar")
        return
    folder = bench.made("sunlit", partial(inputs.sunlit_disk, bench.disk, bench.solar))
    _beside_release(bench, "disk with solar bands", folder, bench.disk)


def overcast(bench: Bench) -> None:
    """The same on a disk that is all cloud."""
    folder = bench.made("overcast", partial(inputs.overcast_disk, bench.disk))
    _beside_release(bench, "overcast disk", folder, folder)


def fci(bench: Bench) -> None:
    """The same on an FCI disk's thermal channels, in one thread: with more, the first release crashes."""
    folder = bench.made("fci", partial(inputs.fci_disk, bench.mesoscale))
    settings = {"DASK_SCHEDULER": "synchronous", "SATPY_CTHA__SOLAR_CHANNELS": "false"}
    _beside_release(bench, "FCI disk, one thread", folder, folder, **settings)


def methods(bench: Bench) -> None:
    """The best estimate and each published method, against satpy's reading of six channels."""
    names = [*_HEIGHT, *(f"ctha_{method}_height" for method in _METHODS.split())]
    timers = (partial(bench.computing, bench.disk, each) for each in (YARDSTICK, *([name] for name in names)))
    yardstick, *costs = bench.least(*timers)
    for name, cost in zip(names, costs, strict=True):
        compare(name, cost, yardstick, "reading")


def run(bench: Bench) -> None:
    """``satpy-ctha run`` on the disk, against a process that reads six channels."""
    reading, cost = bench.least(partial(bench.reading, bench.disk), partial(bench.run, bench.disk))
    compare("run, disk", cost, reading, "the reading process")
    report("  peak memory", cost.memory, "GB")
    report("  netCDF file", next(bench.results.glob("*.nc")).stat().st_size / 1e6, "MB")


def archive(bench: Bench) -> None:
    """``run`` on twenty mesoscale scans, against one."""
    folder = bench.made("archive", partial(inputs.archive, bench.mesoscale, _SCANS))
    one, many = bench.least(partial(bench.run, bench.mesoscale), partial(bench.run, folder))
    if len(list(bench.results.glob("*.nc"))) != _SCANS:
        raise SystemExit(f"{folder} did not give {_SCANS} results")
    compare(f"run, {_SCANS} mesoscale scans", many, one, "one")
    report("  cores busy", many.processor / many.seconds, "of 2")


def scaling(bench: Bench) -> None:
    """``run`` on ten times the pixels of a CONUS scan. Both have pixels of 1 km, so that neither reaches space."""
    bands = sorted(bench.mesoscale.glob("*.nc"))
    folders = (
        bench.made("{}x{}".format(*shape), partial(inputs.enlarge, bands, shape, inputs.STEP / 2))
        for shape in (_CONUS, _TEN_CONUS)
    )
    small, large = bench.least(*(partial(bench.run, folder) for folder in folders))
    compare("run, ten times a CONUS scan", large, small, "the time")
    report("", large.memory / small.memory, "x the memory")


def demo(bench: Bench) -> None:
    """The demo with an empty cache of compiled code, against a second one."""
    with tempfile.TemporaryDirectory() as cache:

        def timer(is_first: bool) -> Cost:
            if is_first:
                shutil.rmtree(cache)
                Path(cache).mkdir()
            return bench.command("demo", NUMBA_CACHE_DIR=cache)

        first, second = bench.least(partial(timer, True), partial(timer, False))
    compare("first demo", first, second, "the second")


def bystanders(bench: Bench) -> None:
    """What having the plugin installed costs those who load none of its products."""

    def configuring(patch: str) -> Cost:
        script = (
            f"import time, satpy._config as c; from satpy.composites.config_loader import *; {patch}\n"
            "start = time.perf_counter(); load_compositor_configs_for_sensor('abi'); print(time.perf_counter() - start)"
        )
        cost, printed = measured(["-c", script])
        return cost._replace(seconds=float(printed))

    shown, hidden = bench.least(partial(configuring, ""), partial(configuring, "c.cached_entry_point = lambda _: []"))
    report("cost to users of other composites", shown.seconds - hidden.seconds, "s")


PARTS = {
    part.__name__: part for part in (thermal, solar, overcast, fci, methods, run, archive, scaling, demo, bystanders)
}
