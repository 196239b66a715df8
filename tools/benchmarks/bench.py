"""What the parts share: their inputs, and the timing of processes."""

import io
import multiprocessing
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
RELEASE = "e6aa157"  # 0.1.0
YARDSTICK = ("C08", "C10", "C11", "C14", "C15", "C16")
_COMMAND = "import sys; from satpy_ctha.cli import main; sys.exit(main())"


class Cost(NamedTuple):
    """Wall and processor time in s, and the peak memory of the largest process in GB."""

    seconds: float
    processor: float
    memory: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s ({self.processor:.1f} core-s, {self.memory:.2f} GB)"


def report(label: str, value: float, unit: str, note: str = "") -> None:
    """Print one line of the table."""
    print(f"{label:<40}{value:8.2f} {unit:<23}{note}", flush=True)


def compare(label: str, cost: Cost, other: Cost, name: str) -> None:
    """Print the ratio of two wall times."""
    report(label, cost.seconds / other.seconds, f"x {name}", f"{cost} against {other}")


def measured(arguments: Sequence[object], checkout: Path = ROOT, **environment: str) -> tuple[Cost, str]:
    """Run Python on two threads, with the plugin of a checkout. Return the cost and what it printed."""
    environment = {**os.environ, "PYTHONPATH": str(checkout), "DASK_NUM_WORKERS": "2", **environment}
    command, start = [sys.executable, "-P", *map(str, arguments)], time.perf_counter()
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(command, env=environment, stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, status
        output.seek(0), errors.seek(0)
        if status:
            raise SystemExit(f"{' '.join(command)} failed:\n{errors.read()}")
        return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9), output.read()


@dataclass(frozen=True)
class Bench:
    """The benchmark's arguments."""

    disk: Path
    mesoscale: Path
    nwp: Path
    solar: Path | None
    release: Path | None
    work: Path
    runs: int

    def made(self, name: str, make: Callable[[Path], None]) -> Path:
        """Return a folder of inputs, which is made unless an earlier run has left it."""
        folder, draft = self.work / name, self.work / f"{name}.unfinished"
        if not folder.exists():
            shutil.rmtree(draft, ignore_errors=True)
            draft.mkdir(parents=True)
            # In a process of its own: Linux counts a parent's peak memory in that of its later children.
            child = multiprocessing.get_context("fork").Process(target=make, args=[draft])
            child.start(), child.join()
            if child.exitcode:
                raise SystemExit(f"could not make {folder}")
            draft.rename(folder)
        return folder

    def released(self) -> Path:
        """Return a checkout of the first release."""

        def unpack(folder: Path) -> None:
            content = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE])
            with tarfile.open(fileobj=io.BytesIO(content)) as archive:
                archive.extractall(folder, filter="data")

        return (self.release or self.made(RELEASE, unpack)).resolve()

    def least(self, *timers: Callable[[], Cost]) -> list[Cost]:
        """Return each timer's quickest run. They take turns, so that a busy spell does not fall on one alone."""
        rounds = [[timer() for timer in timers] for _ in range(self.runs)]
        return [min(costs) for costs in zip(*rounds, strict=True)]

    def computing(self, folder: Path, names: Sequence[str], checkout: Path = ROOT, **environment: str) -> Cost:
        """Return the cost of some datasets. Its seconds run from ``Scene()`` to their values, in a warm process."""
        nwp = ["--nwp", self.nwp] if names[0].startswith("ctha_") else []
        arguments = [Path(__file__).with_name("computing.py"), folder, *names, *nwp, "--warm-up", self.mesoscale]
        cost, printed = measured(arguments, checkout, **environment)
        seconds, processor, used = printed.splitlines()
        if Path(used).resolve() != checkout:
            raise SystemExit(f"the plugin came from {used}, not from {checkout}")
        return cost._replace(seconds=float(seconds), processor=float(processor))

    def reading(self, folder: Path) -> Cost:
        """Return the cost of a whole process in which satpy reads six channels."""
        return measured([Path(__file__).with_name("computing.py"), folder, *YARDSTICK])[0]

    def command(self, *words: object, **environment: str) -> Cost:
        """Return the cost of ``satpy-ctha``, writing to the empty folder ``results``."""
        shutil.rmtree(self.results, ignore_errors=True)
        return measured(["-c", _COMMAND, *words, "-o", self.results], **environment)[0]

    def run(self, *files: Path) -> Cost:
        """Return the cost of ``satpy-ctha run`` with its default outputs."""
        return self.command("run", *files, "--nwp", self.nwp, "--nwp-max-age", "inf")

    @property
    def results(self) -> Path:
        """Where the last command wrote."""
        return self.work / "results"
