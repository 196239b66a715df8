"""Files under a root URL, read with no account: whole, in byte ranges, and several at once.

Buckets are read as plain HTTPS, so they need no cloud library. requests applies the proxy variables.
"""

import os
import re
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar
from urllib.parse import quote, unquote, urlsplit
from xml.etree import ElementTree

import fsspec
import requests
import urllib3
from tqdm import tqdm

from satpy_ctha import __version__
from satpy_ctha.errors import InputError
from satpy_ctha.nwp.download.errors import DownloadError, MissingError

CONNECTIONS = 8
TIMEOUT = 20.0  # s without a byte
SLOWEST = 5e3  # bytes/s on one connection, after the first TIMEOUT
PAUSES = (1.0, 3.0, 9.0)  # s before each further attempt
_LONGEST_PAUSE = 60.0  # s that a server may ask for
_WORTH_RETRYING = (408, 429, 500, 502, 503, 504)
_AWS_REGIONS = {"ecmwf-forecasts": "eu-central-1"}

Item = TypeVar("Item")
Result = TypeVar("Result")


class Service:
    """The files under a root. Use it in a `with` block, whose end stops what is still being read."""

    def __init__(self, root: str) -> None:
        self._root = root.rstrip("/")
        self._closed = threading.Event()
        self._bar: tqdm | None = None

    def __enter__(self) -> "Service":
        return self

    def __exit__(self, *_: Any) -> None:
        self._closed.set()

    def address(self, path: str = "") -> str:
        """Return a file's address for messages, with no password."""
        return re.sub(r"(?<=//)[^/]*@", "", f"{self._root}/{path}".rstrip("/"))

    def read(self, path: str, start: int | None = None, stop: int | None = None) -> bytes:
        """Return a file, or its bytes from `start` to before `stop`; fewer if the file ends there."""
        raise NotImplementedError

    def names(self, folder: str, beginning: str = "") -> list[str]:
        """Return the names in a folder that have this beginning; none if there is no such folder."""
        raise NotImplementedError

    def each(
        self, work: Callable[[Item], Result], items: Sequence[Item], label: str, size: int | None = None
    ) -> Iterator[Result]:
        """Yield the results in order, working on several items at once. A terminal shows the bytes that arrive."""
        pool = ThreadPoolExecutor(CONNECTIONS)
        with tqdm(desc=label, total=size, unit="B", unit_scale=True, leave=False, disable=None) as self._bar:
            try:
                yield from pool.map(work, items)
            finally:
                pool.shutdown(wait=False, cancel_futures=True)

    def _count(self, size: int) -> None:
        if self._bar is not None:
            self._bar.update(size)


def connect(root: str) -> Service:
    """Return the files under an HTTP, `s3://` or `gs://` address, a folder, or any other URL that fsspec takes."""
    scheme, _, rest = root.partition("://")
    bucket, _, prefix = rest.partition("/")
    if scheme in ("http", "https"):
        return _Web(root)
    if scheme == "s3":
        return _Web(_s3_address(bucket), prefix)
    if scheme in ("gs", "gcs"):
        return _Web(f"https://storage.googleapis.com/{bucket}", prefix)
    return _Folder(root)


def _s3_address(bucket: str) -> str:
    endpoint = (
        os.environ.get("AWS_ENDPOINT_URL_S3")
        or os.environ.get("AWS_ENDPOINT_URL")
        or fsspec.config.conf.get("s3", {}).get("endpoint_url")
    )
    if endpoint:
        return f"{endpoint.rstrip('/')}/{bucket}"
    return ".".join(filter(None, [f"https://{bucket}.s3", _AWS_REGIONS.get(bucket), "amazonaws.com"]))


class _Folder(Service):
    def __init__(self, root: str) -> None:
        super().__init__(root)
        try:
            self._files, self._path = fsspec.core.url_to_fs(self._root)
        except (ImportError, ValueError) as error:
            raise InputError(f"{self.address()}: {error}") from error
        with self._reported(""):
            if not self._files.isdir(self._path):
                raise DownloadError(f"{self.address()}: no such folder")

    def read(self, path: str, start: int | None = None, stop: int | None = None) -> bytes:
        with self._reported(path):
            content = self._files.cat_file(f"{self._path}/{path}", start, stop)
        self._count(len(content))
        return content

    def names(self, folder: str, beginning: str = "") -> list[str]:
        try:
            with self._reported(folder):
                self._files.invalidate_cache()
                paths = self._files.ls(f"{self._path}/{folder}", detail=False)
        except MissingError:
            return []
        return _last_parts(paths, beginning)

    @contextmanager
    def _reported(self, path: str) -> Iterator[None]:
        try:
            yield
        except (FileNotFoundError, NotADirectoryError) as error:
            raise MissingError(f"{self.address(path)} is not there") from error
        except OSError as error:
            raise DownloadError(f"{self.address(path)}: {error.strerror or error}") from error


class _PassingError(Exception):
    """A failure that may be over after a pause (s)."""

    def __init__(self, reason: str, pause: float = 0.0) -> None:
        super().__init__(reason)
        self.pause = pause


class _Web(Service):
    def __init__(self, bucket: str, prefix: str = "") -> None:
        self._bucket, self._prefix = bucket.rstrip("/"), f"{prefix.strip('/')}/".lstrip("/")
        super().__init__(f"{self._bucket}/{self._prefix}")
        self._lists_as_s3 = True
        self._session = requests.Session()
        self._session.headers.update({"User-Agent": f"satpy-ctha/{__version__}", "Accept-Encoding": "identity"})

    def __exit__(self, *_: Any) -> None:
        super().__exit__()
        self._session.close()

    def read(self, path: str, start: int | None = None, stop: int | None = None) -> bytes:
        headers = {} if start is None else {"Range": f"bytes={start}-{'' if stop is None else stop - 1}"}
        return self._get(f"{self._root}/{quote(path)}", self.address(path), headers=headers)

    def names(self, folder: str, beginning: str = "") -> list[str]:
        if self._lists_as_s3 and (paths := self._s3_listing(f"{self._prefix}{folder}/{beginning}")) is not None:
            return _last_parts(paths, beginning)
        try:
            page = self.read(f"{folder}/").decode(errors="replace")
        except MissingError:
            return []
        self._lists_as_s3 = False
        return _last_parts([unquote(urlsplit(link).path) for link in re.findall(r'href="([^"]+)"', page)], beginning)

    def _s3_listing(self, prefix: str) -> list[str] | None:
        """Return the keys and folders of all pages of ListObjectsV2, or None from an ordinary web server."""
        query, paths = {"list-type": "2", "delimiter": "/", "prefix": prefix}, []
        while True:
            page = self._get(f"{self._bucket}/", self.address(), params=query)
            if b"<ListBucketResult" not in page[:200]:
                return None
            try:
                listing = ElementTree.fromstring(page)
            except ElementTree.ParseError as error:
                raise DownloadError(f"{self.address()}: the list of files is damaged: {error}") from error
            for where in ("{*}Contents/{*}Key", "{*}CommonPrefixes/{*}Prefix"):
                paths += [element.text or "" for element in listing.findall(where)]
            if not (token := listing.findtext("{*}NextContinuationToken")):
                return paths
            query["continuation-token"] = token

    def _get(self, url: str, name: str, **options: Any) -> bytes:
        pauses = list(PAUSES)
        while True:
            try:
                return self._attempt(url, name, **options)
            except _PassingError as error:
                if not pauses or self._closed.wait(max(pauses.pop(0), error.pause)):
                    raise DownloadError(f"{name}: {error} (tried {len(PAUSES) + 1} times)") from error

    def _attempt(self, url: str, name: str, **options: Any) -> bytes:
        try:
            with self._session.get(url, stream=True, timeout=TIMEOUT, **options) as response:
                status, wait = response.status_code, response.headers.get("Retry-After", "")
                answer = f"the server answers {status} {response.reason}"
                if status in _WORTH_RETRYING:
                    raise _PassingError(answer, min(int(wait), _LONGEST_PAUSE) if wait.isdigit() else 0)
                if status in (404, 410):
                    raise MissingError(f"{name} is not there")
                if status == 416:  # the range starts past the end
                    return b""
                if status not in (200, 206):
                    raise DownloadError(f"{name}: {answer}")
                if status == 200 and "Range" in response.request.headers:
                    raise DownloadError(f"{name}: the server does not serve byte ranges")
                return self._body(response)
        except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
            if isinstance(error, ValueError):
                raise InputError(f"{name}: this address, or the proxy's, is not valid") from error
            raise _PassingError(_reason(error)) from error

    def _body(self, response: requests.Response) -> bytes:
        blocks, size, start = [], 0, time.monotonic()
        try:
            # Unlike iter_content, read1 returns what has come, so a trickle is noticed.
            while block := response.raw.read1(2**20, decode_content=True):
                blocks.append(block)
                size += len(block)
                self._count(len(block))
                if self._closed.is_set() or time.monotonic() - start > TIMEOUT + size / SLOWEST:
                    raise _PassingError(f"the transfer is slower than {SLOWEST / 1e3:g} kB/s")
            if response.raw.length_remaining:
                raise _PassingError("the transfer was cut short")
        except Exception:
            self._count(-size)
            raise
        return b"".join(blocks)


def _reason(error: BaseException) -> str:
    """Return the first cause of an error in a few words; requests wraps it in three others."""
    where = "the proxy fails: " if isinstance(error, requests.exceptions.ProxyError) else ""
    while cause := error.__cause__ or error.__context__:
        error = cause
    if isinstance(error, TimeoutError):
        return f"{where}no answer within {TIMEOUT:g} s"
    if isinstance(error, urllib3.exceptions.IncompleteRead):
        return "the transfer was cut short"
    return f"{where}{getattr(error, 'strerror', None) or error}"


def _last_parts(paths: Sequence[str], beginning: str) -> list[str]:
    names = {path.rstrip("/").rpartition("/")[2] for path in paths}
    return sorted(name for name in names if name and name.startswith(beginning))
