"""Files on disk and inside archives: their format by content, and the limits on their size."""

import bz2
import gzip
import os
import re
import tempfile
import time
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import Any

from satpy_ctha.errors import InputError
from satpy_ctha.nwp.formats.remote import Location, Remote, local_copy, version_of

MAX_FILE_BYTES = 64 * 2**30
MAX_UNPACKED_BYTES = 4 * 2**30
MAX_MEMBERS = 1000
MAX_PACKING_RATIO = 200  # applies past the size below; weather data packs by less than 20
ALWAYS_UNPACKED_BYTES = 64 * 2**20
HEAD_BYTES = 4096

GRIB_START = re.compile(rb"GRIB...[\x01\x02]", re.DOTALL)
_MAGIC = {
    "netcdf": (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n\x1a\n"),
    "zip": (b"PK\x03\x04", b"PK\x05\x06"),
    "gzip": (b"\x1f\x8b",),
    "bzip2": (b"BZh",),
}
ARCHIVES = ("zip", "gzip", "bzip2")


def format_of(head: bytes) -> str:
    """Return "netcdf", "grib", one of ARCHIVES or "other", from a file's first bytes."""
    for name, magic in _MAGIC.items():
        if head.startswith(magic):
            return name
    return "grib" if GRIB_START.search(head) else "other"  # a WMO bulletin header may come first


@dataclass(frozen=True)
class File:
    """A file, or one member of an archive, as it was when it was indexed."""

    path: str
    size: int
    version: str
    archive: str = ""
    member: str = ""
    remote: Remote | None = None  # then `path` is its URL

    @property
    def name(self) -> str:
        """Return the name for messages."""
        return f"{self.path} ({self.member})" if self.member else self.path

    @contextmanager
    def on_disk(self) -> Iterator[str]:
        """Yield a path to the content. An archive's member is unpacked into the temporary folder meanwhile."""
        copy = self.remote and local_copy(self.remote, self.size, self.version)
        whole = copy.path if copy else self.path
        if _stat(whole).st_size != self.size:
            raise InputError(f"{self.path}: the file has changed since it was opened")
        if not self.archive:
            yield whole
            return
        with tempfile.TemporaryDirectory(prefix="satpy_ctha_") as folder:
            path = os.path.join(folder, "unpacked")
            self._unpack(whole, path)
            yield path

    def _unpack(self, archive: str, path: str) -> None:
        with _damage_reported(self), ExitStack() as stack, open(path, "wb") as target:
            stream: Any
            if self.archive == "zip":
                stream = stack.enter_context(zipfile.ZipFile(archive)).open(self.member)
            else:
                stream = (gzip if self.archive == "gzip" else bz2).open(archive)
            stack.enter_context(stream)
            while block := stream.read(2**20):
                target.write(block)
                _check_unpacked(self, target.tell())


def list_files(location: Location) -> list[File]:
    """Return the file itself, or the members of an archive. A remote file is fetched."""
    if isinstance(location, str):
        status = _stat(location)
        _check_file(location, os.path.isfile(location), status.st_size)
        return _members(File(location, status.st_size, str(status.st_mtime_ns)), location)
    info = location.info()
    _check_file(location.url, info["type"] != "directory", info.get("size"))
    version = version_of(info) or str(time.time_ns())
    copy = local_copy(location, info.get("size"), version, is_current=True)
    _check_file(location.url, True, copy.size)
    return _members(File(location.url, copy.size, version, remote=location), copy.path)


def _check_file(name: str, is_file: bool, size: int | None) -> None:
    if not is_file:
        raise InputError(f"{name}: not a file or a Zarr store; give the NWP files one by one")
    if size == 0:
        raise InputError(f"{name}: the file is empty")
    if size and size > MAX_FILE_BYTES:
        raise InputError(f"{name}: the file is larger than the limit of {MAX_FILE_BYTES >> 30} GiB")


def _members(file: File, path: str) -> list[File]:
    kind = format_of(read_head(path))
    if kind not in ARCHIVES:
        return [file]
    if kind != "zip":
        return [replace(file, archive=kind)]
    with _damage_reported(file), zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
    if len(entries) > MAX_MEMBERS:
        raise InputError(f"{file.path}: the archive has {len(entries)} members, more than the limit of {MAX_MEMBERS}")
    _check_unpacked(file, sum(entry.file_size for entry in entries))
    names = [entry.filename for entry in entries if entry.file_size and os.path.basename(entry.filename)[:1] != "."]
    if not names:
        raise InputError(f"{file.path}: the archive is empty")
    return [replace(file, archive=kind, member=name) for name in names]


def read_head(path: str) -> bytes:
    """Return the first bytes of a file."""
    try:
        with open(path, "rb") as stream:
            return stream.read(HEAD_BYTES)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error


def _stat(path: str) -> os.stat_result:
    try:
        return os.stat(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error


def _check_unpacked(file: File, size: int) -> None:
    if size > min(MAX_UNPACKED_BYTES, max(ALWAYS_UNPACKED_BYTES, MAX_PACKING_RATIO * file.size)):
        raise InputError(
            f"{file.path}: the archive unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 30} GiB or "
            f"{MAX_PACKING_RATIO} times its size; unpack it yourself"
        )


@contextmanager
def _damage_reported(file: File) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise InputError(f"{file.name}: cannot unpack the archive, which may be truncated: {error}") from error
