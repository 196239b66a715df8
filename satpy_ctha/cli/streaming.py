"""Computing all of a scan's files at once, each taking its blocks as they come."""

import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from typing import NamedTuple

import dask
import dask.array as da
import numpy as np
from dask.diagnostics import ProgressBar

Sink = Callable[[tuple[slice, ...], np.ndarray], None]


class Stream(NamedTuple):
    """An array, and the function that takes each block with its place. Several threads call it at once."""

    array: da.Array
    sink: Sink


def drain(streams: Sequence[Stream], threads: int, show_progress: bool) -> None:
    """Compute the arrays together, so that they share one retrieval, and keep none of their blocks."""
    receipts = [_receipts(*stream) for stream in streams]
    bar = ProgressBar(minimum=1.0, out=sys.stderr) if show_progress and sys.stderr.isatty() else nullcontext()
    # Leaving the pool waits for its threads, so that after an error none writes to a file that is being closed.
    with ThreadPoolExecutor(threads) as pool, bar:
        dask.compute(*receipts, scheduler="threads", pool=pool)


def _receipts(array: da.Array, sink: Sink) -> da.Array:
    def deliver(block: np.ndarray, block_info: dict) -> np.ndarray:
        sink(tuple(slice(*span) for span in block_info[0]["array-location"]), block)
        return np.ones((1,) * block.ndim, bool)

    chunks = tuple((1,) * count for count in array.numblocks)
    meta = np.empty((0,) * array.ndim, bool)
    return da.map_blocks(deliver, array, chunks=chunks, meta=meta, name=f"ctha-write-{id(sink)}", dtype=bool)
