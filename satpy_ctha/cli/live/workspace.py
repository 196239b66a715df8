"""The satellite files of one scan at a time, on disk for as long as they are needed."""

import gc
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from filelock import FileLock, Timeout

from satpy_ctha.cli.live.catalogue import Scan
from satpy_ctha.nwp.download.cache import Cache
from satpy_ctha.nwp.download.service import connect

_PREFIX = "ctha_scan_"


@dataclass(frozen=True)
class Workspace:
    """A folder that belongs to this process."""

    folder: Path

    def fetch(self, scan: Scan, bands: Sequence[str]) -> list[Path]:
        """Return the files of some bands. Those that an earlier try fetched are kept, and other scans' are removed."""
        self.clear(spared={PurePosixPath(path).name for path in scan.pieces.values()})
        files = {self.folder / PurePosixPath(path).name: path for band in bands for path in scan.paths(band)}
        with connect(scan.root) as service:
            missing = [file for file in files if not file.exists()]
            contents = service.each(lambda file: service.read(files[file]), missing, str(scan))
            for file, content in zip(missing, contents, strict=True):
                file.write_bytes(content)
        return list(files)

    def clear(self, spared: frozenset[str] | set[str] = frozenset()) -> None:
        """Remove the files."""
        if unwanted := [file for file in self.folder.glob("[!.]*") if file.name not in spared]:
            gc.collect()  # only then does satpy close them, and remove the copies that it has unpacked
        for file in unwanted:
            file.unlink()


@contextmanager
def workspace(cache: Cache) -> Iterator[Workspace]:
    """Yield a new workspace in the cache's folder, having removed those of processes that were killed."""
    with cache.errors_reported():
        (cache.folder / ".locks").mkdir(parents=True, exist_ok=True)
        with FileLock(cache.folder / ".locks" / "scans"):  # so that no one sees a new folder before it is locked
            for old in cache.folder.glob(f"{_PREFIX}*"):
                with suppress(Timeout, OSError):
                    with FileLock(old / ".lock", timeout=0):
                        pass
                    shutil.rmtree(old)
            folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=cache.folder))
            lock = FileLock(folder / ".lock")
            lock.acquire()
    try:
        yield Workspace(folder)
    finally:
        lock.release()
        shutil.rmtree(folder, ignore_errors=True)
