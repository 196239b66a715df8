"""Files that appear whole or not at all, and the removal of what a killed process left half-written."""

import os
import shutil
import socket
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_PREFIX = ".unfinished-"
_LOCK, _HOST = ".lock", ".host"
_ABANDONED_AFTER = 24 * 3600  # s


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """Yield a hidden folder that goes with the block. Its lock, which ends with the process, shows it to be in use."""
    from filelock import FileLock

    with tempfile.TemporaryDirectory(prefix=_PREFIX, dir=parent, ignore_cleanup_errors=True) as name:
        folder = Path(name)
        with ExitStack() as stack:
            with suppress(OSError, NotImplementedError):  # some file systems have no locks
                stack.enter_context(FileLock(folder / _LOCK, timeout=0))
                (folder / _HOST).write_text(socket.gethostname())
            yield folder


@contextmanager
def whole_file(path: str | os.PathLike) -> Iterator[Path]:
    """Yield a path to write to, with the same name. It replaces ``path`` only if the block ends without an error."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    with scratch_folder(path.parent) as folder:
        draft = folder / path.name
        yield draft
        with draft.open("rb+") as stream:
            os.fsync(stream.fileno())  # else a power cut could leave an empty file under the final name
        draft.replace(path)


def remove_leftovers(parent: Path) -> None:
    """Remove the scratch folders of processes that have ended."""
    for folder in parent.glob(f"{_PREFIX}*"):
        with suppress(OSError):  # among them filelock's Timeout
            if _is_abandoned(folder):
                shutil.rmtree(folder)


def _is_abandoned(folder: Path) -> bool:
    from filelock import FileLock

    if (folder / _HOST).exists() and (folder / _HOST).read_text() == socket.gethostname():
        with FileLock(folder / _LOCK, timeout=0):
            return True
    # Another machine's lock may not be seen from here.
    return time.time() - max(path.stat().st_mtime for path in (folder, *folder.iterdir())) > _ABANDONED_AFTER
