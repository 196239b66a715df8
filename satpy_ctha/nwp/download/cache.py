"""A folder of downloads, of bounded size, that processes share and that a kill cannot spoil.

A file is written under another name and then renamed, so what has its final name is whole. Locks are the operating
system's, which end with their process.
"""

import os
import re
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import platformdirs
from filelock import FileLock, Timeout

from satpy_ctha.errors import InputError
from satpy_ctha.nwp.settings import Settings

_UNFINISHED = ".part"
_OURS = re.compile(r"ctha_(gfs|ifs|era5)_\d{10}\w*\.(grib2|nc)(\.part)?")  # the folder may hold the user's files too
_LOCKS = 64  # shared among the names, because a lock file cannot safely be removed


@dataclass(frozen=True)
class Cache:
    """A folder, and the bytes that the downloads in it may take."""

    folder: Path
    limit: float

    @classmethod
    def from_settings(cls, settings: Settings) -> "Cache":
        """Return the cache of `ctha.nwp_cache` and `ctha.nwp_cache_gb`."""
        folder = Path(settings.nwp_cache or platformdirs.user_cache_dir("satpy-ctha", appauthor=False))
        return cls(folder.expanduser().absolute(), settings.nwp_cache_gb * 1e9)

    def has(self, name: str) -> bool:
        """Tell whether a file is there now."""
        return os.path.exists(self.folder / name)

    @contextmanager
    def holding(self, name: str, write: Callable[[Path], None]) -> Iterator[Path]:
        """Yield a file's path, having called `write` for it if need be. Meanwhile no one else writes or removes it."""
        path, draft = self.folder / name, self.folder / (name + _UNFINISHED)
        with self.errors_reported(), self._lock(name):
            if path.exists():
                with suppress(PermissionError):  # another user's
                    os.utime(path)
            else:
                try:
                    write(draft)
                    with draft.open("rb+") as stream:
                        os.fsync(stream.fileno())
                    draft.replace(path)
                finally:
                    draft.unlink(missing_ok=True)
            yield path

    def trim(self, spared: Collection[str]) -> None:
        """Remove what killed processes left, and the files used longest ago until the rest fit."""
        found = {}
        for path in self.folder.iterdir():
            if _OURS.fullmatch(path.name):
                with suppress(FileNotFoundError):
                    found[path] = path.stat()
        size = sum(status.st_size for status in found.values())
        for path in sorted(found, key=lambda path: (path.suffix != _UNFINISHED, found[path].st_mtime_ns)):
            if path.suffix == _UNFINISHED or (size > self.limit and path.name not in spared):
                with suppress(Timeout, PermissionError), self._lock(path.name.removesuffix(_UNFINISHED), timeout=0):
                    path.unlink(missing_ok=True)
                    size -= found[path].st_size

    @contextmanager
    def errors_reported(self) -> Iterator[None]:
        """Name the folder and its setting if it cannot be written."""
        try:
            yield
        except OSError as error:
            raise InputError(
                f"{self.folder}: cannot keep downloads here: {error.strerror or error}; ctha.nwp_cache names the folder"
            ) from error

    def _lock(self, name: str, timeout: float = -1) -> FileLock:
        (self.folder / ".locks").mkdir(parents=True, exist_ok=True)
        return FileLock(self.folder / ".locks" / str(zlib.crc32(name.encode()) % _LOCKS), timeout=timeout)
