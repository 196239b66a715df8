"""Computing a scan's datasets, in this process or on a cluster, and showing how far it has come."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext

import dask
import dask.array as da
import xarray as xr
from dask.diagnostics import ProgressBar

from satpy_ctha.cli.messages import say
from satpy_ctha.errors import InputError

Groups = Sequence[Sequence[xr.DataArray]]


@contextmanager
def computer(scheduler: str | None = None) -> Iterator[Callable[[Groups], Groups]]:
    """Yield a function that brings groups of datasets into this process's memory, sharing one retrieval."""
    if scheduler is None:
        yield lambda groups: _in_memory(groups, _locally)
        return
    try:
        import distributed
    except ImportError as error:
        raise InputError("--scheduler needs dask.distributed: install satpy-ctha[cluster]") from error
    try:
        client = distributed.Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No dask scheduler answers at {scheduler}: {error}") from error

    def remotely(arrays: list[da.Array]) -> list[da.Array]:
        results = dask.compute(*arrays, scheduler=client.get)
        return [da.from_array(result, a.chunks, name=False) for result, a in zip(results, arrays, strict=True)]

    with client:
        if not client.nthreads():
            say(f"waiting for workers to join {scheduler}")
        yield lambda groups: _in_memory(groups, remotely)


def _locally(arrays: list[da.Array]) -> Sequence[da.Array]:
    with ProgressBar(minimum=1.0, out=sys.stderr) if sys.stderr.isatty() else nullcontext():
        return dask.persist(*arrays)


def _in_memory(groups: Groups, compute: Callable[[list[da.Array]], Sequence[da.Array]]) -> Groups:
    arrays = {id(dataset): da.asarray(dataset.data) for group in groups for dataset in group}
    results = dict(zip(arrays, compute(list(arrays.values())), strict=True))
    return [[dataset.copy(deep=False, data=results[id(dataset)]) for dataset in group] for group in groups]
