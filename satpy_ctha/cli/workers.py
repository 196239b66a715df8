"""Doing many scans at once, in processes of this machine or on a dask cluster.

Each worker takes one scan at a time and writes its files itself. Threads alone would not do: opening a scan and drawing
its picture hold Python's lock, and satpy cannot open two scans at once.
"""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import traceback
import warnings
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import dask
import satpy
from dask.system import CPU_COUNT

from satpy_ctha.cli.job import Job
from satpy_ctha.cli.messages import compilation_notice, describe, one_line_warnings, say
from satpy_ctha.errors import CthaWarning, InputError
from satpy_ctha.nwp.formats.remote import is_url
from satpy_ctha.nwp.settings import Settings

_MEMORY = 2.5e9  # bytes that a process is allowed: enough for a full disk
_MEMORY_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")  # of a container
_ONE_AT_A_TIME = threading.Lock()  # several commands may share a cluster's worker
_may_speak: Callable[[], bool] = lambda: False  # noqa: E731 (of compiling; a cluster's workers cannot be heard)


@dataclass
class Report:
    """What a worker has to say about a job."""

    written: list[str] = field(default_factory=list)
    messages: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str = ""
    traceback: str = ""

    def show(self, job: Job) -> None:
        """Say it as if the job had been done here, and raise its error."""
        for warning in self.warnings:
            warnings.warn(warning, CthaWarning, stacklevel=2)
        for message in self.messages:
            say(message)
        if self.written:
            say(f"{job.label}: retrieved")
        for path in (job.request.folder / name for name in self.written):
            if not path.exists():
                raise InputError(f"{path} is on a worker's own disk: the workers must share the output folder")
            print(path, flush=True)
        if self.error:
            error = InputError(self.error)
            error.add_note(self.traceback)
            raise error


@dataclass(frozen=True)
class Workers:
    """Some workers, each of which does one job at a time."""

    threads: Callable[[], dict[Any, int]]
    """Returns the workers that there are now, each with its number of threads."""
    submit: Callable[..., Future]
    """Takes a worker, a function and its arguments."""

    def reports(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Report]]:
        """Start the jobs in order, and yield each as it ends."""
        waiting, settings = deque(jobs), _settings()
        running: dict[Future, tuple[Hashable, Job]] = {}
        while waiting or running:
            busy = {worker for worker, _ in running.values()}
            for worker, threads in self.threads().items():
                if waiting and worker not in busy:
                    job = waiting.popleft()
                    sent = replace(job, request=replace(job.request, folder=job.request.folder.absolute()))
                    running[self.submit(worker, ctha_scan, sent, threads, settings)] = worker, job
            for future in wait(running or [Future()], 1.0, FIRST_COMPLETED).done:  # then look for new workers
                job = running.pop(future)[1]
                try:
                    report = future.result()
                except (Exception, SystemExit) as error:
                    report = Report(error=f"its worker was lost, perhaps for lack of memory: {error!r}")
                yield job, report


def core_count() -> int:
    """Return the number of cores to use, which dask's setting ``num_workers`` overrides."""
    return dask.config.get("num_workers", None) or CPU_COUNT


def process_count(scans: int) -> int:
    """Return how many scans to do at once. A process takes seconds to start, which one scan does not repay."""
    limits = [float("inf")]
    with suppress(AttributeError, ValueError):  # Windows
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _MEMORY_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return max(1, int(min(core_count(), scans // 2, min(limits) / _MEMORY)))


@contextmanager
def processes(count: int) -> Iterator[Workers]:
    """Yield new processes, which share this machine's cores. They end with the block, or with this process."""
    context = multiprocessing.get_context("spawn")  # neither HDF5 nor fsspec survives a fork
    setup = (satpy.config.to_dict(), dask.config.config, context.Lock())
    pools: dict[int, ProcessPoolExecutor] = {}
    others = set(multiprocessing.active_children())

    def submit(worker: int, *call: Any) -> Future:
        with suppress(KeyError, RuntimeError):  # not yet started, or dead
            return pools[worker].submit(*call)
        pools[worker] = ProcessPoolExecutor(1, context, _start_process, setup)
        return pools[worker].submit(*call)

    try:
        yield Workers(lambda: dict.fromkeys(range(count), -(-core_count() // count)), submit)
    except BaseException:
        for child in set(multiprocessing.active_children()) - others:
            child.terminate()
        raise
    finally:
        with ThreadPoolExecutor(count) as threads:  # each process removes its temporary files as it ends
            threads.map(ProcessPoolExecutor.shutdown, pools.values())


def _start_process(satpy_settings: dict, dask_settings: dict, unsaid: Any) -> None:
    global _may_speak

    def end_with_parent() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    def stop_tidily(*_: Any) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        raise SystemExit(1)

    signal.signal(signal.SIGTERM, stop_tidily)
    threading.Thread(target=end_with_parent, daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    satpy.config.update(satpy_settings)
    dask.config.update(dask.config.config, dask_settings)
    sys.stdout = sys.stderr  # standard output is for the paths
    _may_speak = lambda: unsaid.acquire(block=False)  # noqa: E731
    gc.freeze()


@contextmanager
def cluster(scheduler: str) -> Iterator[Workers]:
    """Yield the workers of a dask.distributed scheduler."""
    try:
        import distributed
    except ImportError as error:
        raise InputError("--scheduler needs dask.distributed: install satpy-ctha[cluster]") from error
    try:
        client = distributed.Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No dask scheduler answers at {scheduler}: {error}") from error

    def submit(worker: str, *call: Any) -> Future:
        return client.get_executor(workers=[worker], allow_other_workers=True, pure=False).submit(*call)

    with client:
        if not client.nthreads():
            say(f"waiting for workers to join {scheduler}")
        yield Workers(client.nthreads, submit)


def _settings() -> dict[str, Any]:
    """Return the settings that shape the results. Paths are absolute, as a worker has its own working folder."""
    ours, parsed = dict(satpy.config.get("ctha", None) or {}), Settings.from_config()
    ours["nwp_files"] = [name if is_url(name) else _absolute(name) for name in parsed.nwp_files]
    ours["nwp_cache"] = _absolute(parsed.nwp_cache) if parsed.nwp_cache else None
    folders = [_absolute(str(folder)) for folder in satpy.config.get("config_path")]
    return {"ctha": ours, "config_path": folders, "readers": satpy.config.get("readers", {})}


def _absolute(path: str) -> str:
    return path if path.startswith(("~", "$")) else os.path.abspath(path)


def ctha_scan(job: Job, threads: int, settings: dict[str, Any]) -> Report:
    """Do a job in a worker. dask names the task after this function."""
    report = Report()
    with (
        _ONE_AT_A_TIME,
        satpy.config.set(settings),
        dask.config.set(scheduler="synchronous"),  # what a reader computes in passing must not go to the cluster
        one_line_warnings(show=report.warnings.append),
        compilation_notice(_may_speak),
    ):
        try:
            if not job.request.folder.is_dir():
                raise InputError(f"A worker cannot see {job.request.folder}: the workers must share the output folder")
            for path in job.results(threads, report.messages.append, is_watched=False):
                report.written.append(path.name)
        except Exception as error:
            report.error, report.traceback = describe(error), traceback.format_exc()
    return report
