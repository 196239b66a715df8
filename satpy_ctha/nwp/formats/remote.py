"""Input that fsspec reaches: URLs, UPaths and satpy's FSFiles."""

import os
import re
import tempfile
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from satpy_ctha.errors import InputError

KEPT_BYTES = 4 * 2**30  # of copies that are not in use
TIMEOUT = 60.0  # s of silence from a web server
_URL = re.compile(r"[a-z][a-z0-9+]+(://|::)", re.IGNORECASE)
_ANONYMOUS: dict[str, dict] = {"s3": {"anon": True}, "gs": {"token": "anon"}, "gcs": {"token": "anon"}}
_CREDENTIALS = {"anon", "key", "secret", "token", "username", "profile", "session", "requester_pays"}
_VERSIONS = ("ETag", "etag", "generation", "Last-Modified", "LastModified", "mtime", "created")


@dataclass(frozen=True)
class Remote:
    """A path in a file system. `url` is for messages and records, and holds no password or signature."""

    url: str
    path: str = field(repr=False)
    fs: Any = field(repr=False)

    def __str__(self) -> str:
        return self.url

    def info(self) -> dict:
        """Return what the file system says of the path now."""
        with failure_reported(self.url):
            self.fs.invalidate_cache(self.path)
            return self.fs.info(self.path)

    def read(self, name: str) -> bytes | None:
        """Return a small file under this path, or None if there is none."""
        with failure_reported(self.url):
            try:
                return self.fs.cat_file(f"{self.path.rstrip('/')}/{name}")
            except (FileNotFoundError, NotADirectoryError, PermissionError):
                return None
            except Exception as error:
                if getattr(error, "status", None) in (400, 403):  # a bucket that cannot be listed says no more
                    return None
                raise


Location = str | Remote  # a local path is absolute


def is_url(text: str) -> bool:
    """Tell a URL from a local path."""
    return bool(_URL.match(text))


def locate(item: Any) -> Location:
    """Return where a path, URL, UPath, FSFile or fsspec OpenFile is."""
    if isinstance(item, Remote):
        return item
    if hasattr(item, "storage_options") and bool(getattr(item, "protocol", "")):  # a UPath
        return _from_url(str(item), dict(item.storage_options))
    if (fs := getattr(item, "fs", None)) is not None:
        return _from_file_system(fs, item.path if hasattr(item, "path") else os.fspath(item))
    text = os.fsdecode(item)
    return _from_url(text, {}) if is_url(text) else os.path.abspath(text)


def version_of(info: dict) -> str:
    """Return what changes with a file's content, or an empty string if the server does not say."""
    return " ".join(str(info[key]) for key in _VERSIONS if info.get(key))


def find(pattern: str) -> dict[str, Location]:
    """Return what matches a URL with wildcards, by its path in the file system."""
    root = locate(pattern)
    if isinstance(root, str):
        raise ValueError("give local files by their path")
    if not re.search(r"[*?\[]", root.url):  # a web server need not list anything
        return {root.path: root}
    with failure_reported(root.url):
        root.fs.invalidate_cache()
        # "?" starts the query of a web address, so it cannot be a wildcard there.
        found = root.fs.glob(re.sub(r"\*?\?+\*?", "*", root.path) if is_url(root.path) else root.path, detail=True)
    paths = [path.rstrip("/") for path, info in found.items() if info["type"] != "directory" or ".zarr" in path]
    return {path: Remote(_shown(root.fs.unstrip_protocol(path)), path, root.fs) for path in paths}


@contextmanager
def failure_reported(url: str) -> Iterator[None]:
    """Turn a failure into InputError. The libraries behind fsspec share no class of exception."""
    try:
        yield
    except InputError:
        raise
    except ImportError as error:
        raise InputError(f'{url}: reading this needs pip install "satpy-ctha[remote]"') from error
    except Exception as error:
        cause = error.__cause__ if isinstance(error, FileNotFoundError) and error.__cause__ else error
        if isinstance(error, FileNotFoundError) and (cause is error or _is_absence(cause)):
            raise InputError(f"{url}: cannot be read: No such file") from error
        raise InputError(f"{url}: cannot be read: {_shown(str(cause)) or type(cause).__name__}") from error


def _is_absence(error: BaseException) -> bool:
    return getattr(error, "status", None) == 404 or bool(re.search("Not Found|NoSuchKey", str(error)))


def _shown(text: str) -> str:
    return re.sub(r"\?\w[\w-]*=[^\s'\"]*", "", re.sub(r"://[^/\s]*@", "://", text))


def _from_url(url: str, options: dict) -> Location:
    from fsspec.core import url_to_fs

    protocols = [part.split("://")[0].lower() for part in url.split("::")]
    with failure_reported(_shown(url)):
        public = {protocol: extra for protocol in protocols if (extra := _public_options(protocol, options))}
        fs, path = url_to_fs(url, **(options | public.get(protocols[0], {}) if len(protocols) == 1 else public))
        if public.keys() & _ANONYMOUS and _is_refused(fs, path):
            fs, path = url_to_fs(url, **options)
    return _location(fs, path, url)


def _from_file_system(fs: Any, path: str) -> Location:
    url = path if is_url(path) else fs.unstrip_protocol(path)
    with failure_reported(_shown(url)):
        if public := _public_options(_protocol(fs), fs.storage_options):
            opened = type(fs)(*fs.storage_args, **fs.storage_options | public)
            fs = fs if _protocol(fs) in _ANONYMOUS and _is_refused(opened, path) else opened
    return _location(fs, path, url)


def _location(fs: Any, path: str, url: str) -> Location:
    return os.path.abspath(fs._strip_protocol(path)) if _protocol(fs) == "file" else Remote(_shown(url), path, fs)


def _protocol(fs: Any) -> str:
    return type(fs).protocol if isinstance(type(fs).protocol, str) else type(fs).protocol[0]


def _public_options(protocol: str, given: dict) -> dict:
    """Return the options that open public data, unless the user has chosen others."""
    if protocol in ("http", "https") and "client_kwargs" not in given:
        import aiohttp

        # aiohttp's own limit, of five minutes in all, would cut a large file short.
        timeout = aiohttp.ClientTimeout(total=None, sock_connect=TIMEOUT, sock_read=TIMEOUT)
        return {"client_kwargs": {"timeout": timeout, "trust_env": True}}
    has_credentials = given.keys() & _CREDENTIALS or "aws_access_key_id" in (given.get("client_kwargs") or {})
    return {} if has_credentials else _ANONYMOUS.get(protocol, {})


def _is_refused(fs: Any, path: str) -> bool:
    """Tell whether a bucket is closed to the public, so that the user's usual credentials are needed."""
    try:
        fs.info(re.split(r"/[^/]*[*?\[]", path)[0])
    except FileNotFoundError:
        return False
    except Exception as error:
        if isinstance(error, PermissionError) or getattr(error, "code", None) == 401 or "Forbidden" in str(error):
            return True
        raise
    return False


class Copy:
    """A remote file in the temporary folder, which is removed with this object."""

    def __init__(self, remote: Remote, size: int | None) -> None:
        descriptor, self.path = tempfile.mkstemp(prefix="satpy_ctha_")
        os.close(descriptor)
        remove = weakref.finalize(self, _remove, self.path, os.getpid())
        try:
            with failure_reported(remote.url):
                remote.fs.get_file(remote.path, self.path)
            self.size = os.path.getsize(self.path)
            if size is not None and self.size != size:
                raise InputError(f"{remote}: {self.size} of {size} bytes came; the file is truncated or has changed")
        except BaseException:
            remove()
            raise


_copies: dict[tuple, Copy] = {}  # the last used comes last
_lock = threading.Lock()


def local_copy(remote: Remote, size: int | None, version: str, is_current: bool = False) -> Copy:
    """Fetch a file once for each process. `is_current` says that `version` has only just been looked up."""
    key = remote.url, remote.path, version
    with _lock:
        copy = _copies.pop(key, None)
        if copy is None or not os.path.exists(copy.path) or size not in (None, copy.size):
            if not is_current and version_of(remote.info()) not in ("", version):
                raise InputError(f"{remote}: the file has changed since it was opened")
            copy = Copy(remote, size)
        while sum(each.size for each in _copies.values()) > KEPT_BYTES:
            del _copies[next(iter(_copies))]
        _copies[key] = copy
        return copy


def _remove(path: str, owner: int) -> None:
    if os.getpid() == owner:  # a forked process shares its parent's copies
        with suppress(OSError):
            os.remove(path)
