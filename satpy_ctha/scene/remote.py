"""Satellite files by path or fsspec URL. Many of satpy's readers open only local files, so the others are copied."""

import glob
import os
import re
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

import satpy

from satpy_ctha.errors import InputError
from satpy_ctha.nwp.formats.remote import Remote, failure_reported, locate

_AT_ONCE = 6  # downloads
_PAUSES = (0.5, 2.0)  # s, before each further try
_kept: list[tempfile.TemporaryDirectory] = []  # until the process ends


class Source(NamedTuple):
    """A file, on this machine or on an fsspec file system."""

    path: str
    fs: Any = None

    @property
    def name(self) -> str:
        """The file's own name, without a URL's escapes and query."""
        is_web = self.path.startswith(("http://", "https://"))
        return os.path.basename(unquote(urlsplit(self.path).path) if is_web else self.path)

    def __str__(self) -> str:
        if self.fs is None:
            return self.path
        return re.sub(r"://[^/]*@", "://", self.fs.unstrip_protocol(self.path)).partition("?")[0]  # no secrets

    def open(self) -> Any:
        """Return the file as a stream of bytes."""
        return open(self.path, "rb") if self.fs is None else self.fs.open(self.path, "rb")


def expand(name: Any) -> tuple[list[Source], bool]:
    """Return the files that a path, URL, ``UPath`` or ``FSFile`` stands for, and whether it is one file's name.

    A folder stands for all that is under it and not hidden, and a glob for what it matches.
    """
    place = locate(name)
    found, is_one_file = _expand_local(place) if isinstance(place, str) else _expand_remote(place)
    if not found and glob.has_magic(str(place)):
        raise InputError(f"{place}: no such file or folder")
    return found, is_one_file


def _expand_local(path: str) -> tuple[list[Source], bool]:
    if not os.path.exists(path) and not glob.has_magic(path):
        raise InputError(f"{path}: no such file or folder")
    places = [path] if os.path.exists(path) else glob.glob(path, recursive=True)
    return [Source(file) for place in places for file in _walk(place)], os.path.isfile(path)


def _expand_remote(remote: Remote) -> tuple[list[Source], bool]:
    fs = remote.fs
    with failure_reported(remote.url):
        if glob.has_magic(remote.url):  # which holds no query
            fs.invalidate_cache()
            places = fs.glob(remote.path, detail=True)
        else:
            places = {remote.path: remote.info()}
            if not _is_folder(remote.path, places[remote.path]):
                return [Source(remote.path, fs)], True
        files = [
            file for path, info in places.items() for file in (fs.find(path) if _is_folder(path, info) else [path])
        ]
    return [source for file in files if (source := Source(file, fs)).name[:1] not in ("", ".")], False


def _is_folder(path: str, info: dict[str, Any]) -> bool:
    return info["type"] == "directory" or info.get("mimetype") == "text/html" or path.endswith("/")


def _walk(path: str) -> Iterator[str]:
    if os.path.isfile(path):
        yield path
    for folder, folders, files in os.walk(path):
        folders[:] = [child for child in folders if not child.startswith(".")]
        yield from (os.path.join(folder, file) for file in files if not file.startswith("."))


def new_folder() -> tempfile.TemporaryDirectory:
    """Return a folder for copies, under satpy's ``tmp_dir``. It goes when the last reference to it does."""
    return tempfile.TemporaryDirectory(prefix="satpy-ctha-", dir=satpy.config.get("tmp_dir"))


def fetch(sources: Sequence[Source], folder: str) -> list[str]:
    """Return a local path for each file. Remote ones are copied into ``folder``, several at once."""
    with ThreadPoolExecutor(_AT_ONCE) as pool:
        return list(pool.map(_fetch, sources, (os.path.join(folder, str(n)) for n in range(len(sources)))))


def _fetch(source: Source, folder: str) -> str:
    if source.fs is None:
        return source.path
    os.makedirs(folder, exist_ok=True)
    path = os.path.join(folder, source.name)
    with failure_reported(str(source)):
        for pause in _PAUSES:
            try:
                source.fs.get_file(source.path, path)
                return path
            except (FileNotFoundError, PermissionError):
                raise
            except Exception:  # each file system has its own errors for a broken connection
                time.sleep(pause)
        source.fs.get_file(source.path, path)
    return path


def local_files(names: Any) -> list[str]:
    """Return paths that any satpy reader can open, for one or more files, folders or globs, local or remote.

    Each is a path, URL, UPath or FSFile. Remote files are copied to satpy's ``tmp_dir`` until the process ends.
    """
    is_several = isinstance(names, Iterable) and not isinstance(names, str)
    sources = [source for name in (names if is_several else [names]) for source in expand(name)[0]]
    if all(source.fs is None for source in sources):
        return [source.path for source in sources]
    _kept.append(new_folder())
    return fetch(sources, _kept[-1].name)
