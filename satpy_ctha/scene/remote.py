"""Satellite files by path or fsspec URL. Many of satpy's readers open only local files, so the others are copied."""

import glob
import os
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

import satpy

from satpy_ctha.errors import InputError

_AT_ONCE = 6  # downloads
_PAUSES = (0.5, 2.0)  # s, before each further try
_TIMEOUT = 60  # s without a byte
_AWS_CREDENTIALS = (
    "AWS_ACCESS_KEY_ID",
    "AWS_PROFILE",
    "AWS_WEB_IDENTITY_TOKEN_FILE",
    "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
    "AWS_CONTAINER_CREDENTIALS_FULL_URI",
)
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
        return self.path if self.fs is None else self.fs.unstrip_protocol(self.path).partition("?")[0]

    def open(self) -> Any:
        """Return the file as a stream of bytes."""
        return open(self.path, "rb") if self.fs is None else self.fs.open(self.path, "rb")


def expand(name: Any) -> tuple[list[Source], bool]:
    """Return the files that a path, URL, ``UPath`` or ``FSFile`` stands for, and whether it is one file's name.

    A folder stands for all that is under it and not hidden, and a glob for what it matches.
    """
    path, fs = _locate(name)
    if fs is None:
        if os.path.isfile(path):
            return [Source(path)], True
        places = [path] if os.path.exists(path) else glob.glob(path, recursive=True)
        found = [Source(file) for place in places for file in _walk(place)]
    else:
        with _reaching(Source(path, fs)):
            is_web = path.startswith(("http://", "https://"))  # where ? starts a query
            if glob.has_magic(path.partition("?")[0] if is_web else path):
                places = list(fs.glob(path, detail=True).items())
            else:
                places = [(path, fs.info(path))]
                if not _is_folder(*places[0]):
                    return [Source(path, fs)], True
            files = (
                file for place, info in places for file in (fs.find(place) if _is_folder(place, info) else [place])
            )
            found = [source for file in files if (source := Source(file, fs)).name[:1] not in ("", ".")]
    if not places:
        raise InputError(f"{Source(path, fs)}: no such file or folder")
    return found, False


def _is_folder(path: str, info: dict[str, Any]) -> bool:
    return info["type"] == "directory" or info.get("mimetype") == "text/html" or path.endswith("/")


def _walk(path: str) -> Iterator[str]:
    if os.path.isfile(path):
        yield path
    for folder, folders, files in os.walk(path):
        folders[:] = [child for child in folders if not child.startswith(".")]
        yield from (os.path.join(folder, file) for file in files if not file.startswith("."))


def _locate(name: Any) -> tuple[str, Any]:
    """Return a path and its file system, which is None for this machine's."""
    if getattr(name, "fs", None) is not None:
        path, fs = getattr(name, "path", None) or os.fspath(name), name.fs
    elif "://" in (path := os.fspath(name)):
        import fsspec

        with _reaching(path):
            fs, path = fsspec.url_to_fs(path, **_options(path))
    else:
        return os.path.abspath(path), None
    return (os.path.abspath(path), None) if type(fs).__name__ == "LocalFileSystem" else (path, fs)


def _options(url: str) -> dict[str, Any]:
    """Return what fsspec needs for a URL, unless its own configuration speaks of that protocol."""
    import fsspec.config

    protocol = url.rpartition("::")[2].partition("://")[0]
    options: dict[str, Any] = {}
    configured = fsspec.config.conf.get(protocol, {})
    if protocol == "s3" and not configured.keys() & {"anon", "key", "profile"}:
        # Left to itself, botocore would wait for a cloud machine's metadata service, and then refuse an open bucket.
        stored = Path(os.environ.get("AWS_SHARED_CREDENTIALS_FILE", "~/.aws/credentials")).expanduser()
        options = {"anon": not (stored.is_file() or any(map(os.environ.get, _AWS_CREDENTIALS)))}
    elif protocol in ("http", "https") and "client_kwargs" not in configured:
        import aiohttp

        timeout = aiohttp.ClientTimeout(total=None, sock_connect=_TIMEOUT, sock_read=_TIMEOUT)
        options = {"client_kwargs": {"timeout": timeout, "trust_env": True}}  # the latter for proxies
    return {protocol: options} if "::" in url else options


@contextmanager
def _reaching(place: Any) -> Iterator[None]:
    """Turn whatever a file system raises into an error that names the place."""
    try:
        yield
    except ImportError as error:
        raise InputError(f"{place} needs a package that is missing: install satpy-ctha[remote] ({error})") from error
    except Exception as error:
        cause = error.__cause__ if isinstance(error, FileNotFoundError) and error.__cause__ else error
        is_missing = isinstance(cause, FileNotFoundError) or getattr(cause, "status", None) == 404
        reason = "no such file or folder" if is_missing else f"cannot be reached: {cause or type(cause).__name__}"
        raise InputError(f"{place}: {reason}") from error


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
    with _reaching(source):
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


def local_files(names: Iterable[Any] | str) -> list[str]:
    """Return paths that any satpy reader can open, for files, folders or globs: paths, URLs, UPaths or FSFiles.

    Remote files are copied to satpy's ``tmp_dir``, and stay there until the process ends.
    """
    sources = [source for name in ([names] if isinstance(names, str) else names) for source in expand(name)[0]]
    if all(source.fs is None for source in sources):
        return [source.path for source in sources]
    _kept.append(new_folder())
    return fetch(sources, _kept[-1].name)
