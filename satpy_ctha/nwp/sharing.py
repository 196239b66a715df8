"""Decoding NWP once for many scans: the values around a scene's nodes are kept in a folder that processes share."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np

from satpy_ctha.nwp.fields import Field, fingerprint

_MOST_BYTES = 1e9  # several times what one NWP time takes for a full disk
_folder: Path | None = None  # for the whole process, since dask's threads do the reading


@contextmanager
def shared_in(folder: Path | None) -> Iterator[None]:
    """Keep what is decoded during the block in a folder, if one is given, and use what is there."""
    global _folder
    before, _folder = _folder, folder
    try:
        yield
    finally:
        _folder = before


def decoded_once(
    field: Field, positions: list[int], index: np.ndarray, decode: Callable[[], Iterator[np.ndarray]]
) -> Iterable[np.ndarray]:
    """Return what ``decode`` does: the values of some of a field's levels at some points of its grid."""
    if _folder is None or not _folder.is_dir():  # a cluster's job may outlive the command
        return decode()
    from filelock import FileLock

    key = hashlib.sha256(repr((fingerprint([field]), positions, index.shape)).encode() + index.tobytes()).hexdigest()
    path = _folder / f"{key}.npy"
    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):  # with no lock, two processes may both decode
            stack.enter_context(FileLock(_folder / f"{key[:2]}.lock"))
        with suppress(OSError, ValueError, EOFError):  # not there, or cut short
            values = np.load(path)
            path.touch()
            return values
        values = np.stack(list(decode()))
        with suppress(OSError):
            np.save(path, values)
            _trim(_folder)
        return values


def _trim(folder: Path) -> None:
    """Remove what has been unused for longest."""
    total = 0
    for status, path in sorted(((path.stat(), path) for path in folder.glob("*.npy")), key=lambda x: -x[0].st_mtime):
        total += max(status.st_size, 500_000)  # which also bounds the number of files
        if total > _MOST_BYTES:
            path.unlink(missing_ok=True)
