"""Where compiled kernels are kept, and the removal of those that other versions of the source have left.

This is the one module that uses the private parts of numba's cache.
"""

import os
import re
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching, config

_PACKAGE = Path(__file__).parents[1]
_ENTRY = re.compile(r".*-(?P<fingerprint>[0-9a-f]{10})-\d+\.py\w+(\.\d+)?\.nb[ic](\.tmp\.\w+)?")
_MARK = "satpy-ctha-{}.used"  # holds the machine and the install that last used a fingerprint
_UNUSED_FOR = 30 * 24 * 3600  # s


class KernelCache(caching.NullCache):
    """A kernel's cache: numba's own, and behind it those that can only be read, as in a container's image."""

    def __init__(self, function: Callable, fingerprint: str) -> None:
        # numba notices changes only in a kernel's own file, so after an upgrade it would run the old code of the
        # kernels that this one calls. It names the cache after the function, which gets the fingerprint in.
        name = function.__qualname__
        function.__qualname__ = f"{name}-{fingerprint}"
        try:
            self._own, *others = (_opened(kind, function) for kind in (caching.FunctionCache, *_READ_ONLY))
        finally:
            function.__qualname__ = name
        self.folder = Path(self._own.cache_path) if self._own else None
        """Where new code is kept; None if no folder can be written."""
        self._all = [self._own] if self._own else []
        self._all += [other for other in others if other and Path(other.cache_path) != self.folder]
        if self.folder:
            tidy(self.folder, fingerprint)

    @property
    def cache_path(self) -> str | None:
        """The folder, as numba asks for it."""
        return str(self.folder) if self.folder else None

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return the compiled code for a signature, or None."""
        for each in self._all:
            with suppress(Exception):  # a damaged file fails in any way, and costs only the compiling
                found = each.load_overload(sig, target_context)
                # Processes that save different signatures at once can take the same file.
                if found is not None and tuple(found.signature.args) == tuple(sig):
                    return found
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Keep compiled code. A full disk must not stop the retrieval."""
        if self._own:
            with suppress(OSError):
                try:
                    self._own.save_overload(sig, cres)
                except Exception:  # the index may be damaged
                    self._own.flush()
                    self._own.save_overload(sig, cres)


def _opened(kind: type, function: Callable) -> Any:
    try:
        return kind(function)
    except RuntimeError:  # numba has found no folder
        return None


def _read_only(locator: type) -> type:
    """Return a kind of cache that looks where a locator does, but does not ask to write there."""
    lenient = type(locator.__name__, (locator,), {"ensure_cache_path": lambda self: None})
    finder = type("ReadOnlyImpl", (caching.CompileResultCacheImpl,), {"_locator_classes": [lenient]})
    return type("ReadOnlyCache", (caching.FunctionCache,), {"_impl_class": finder})


class _InPackage(caching.InTreeCacheLocator):
    """Beside the source, unless the user has named a folder."""

    @classmethod
    def from_function(cls, py_func: Callable, py_file: str) -> Any:
        return None if config.CACHE_DIR else super().from_function(py_func, py_file)  # type: ignore[attr-defined]


_READ_ONLY = (_read_only(caching.UserProvidedCacheLocator), _read_only(_InPackage))


@cache
def tidy(folder: Path, fingerprint: str) -> None:
    """Mark a fingerprint as in use in one of numba's folders, and remove the code that no one needs.

    That is the code of this install's earlier source, and whatever no one has used for a month. Other installs and
    other machines may share the cache. A process that loses its files all the same only compiles again.
    """
    owner = f"{socket.gethostname()} {_PACKAGE}"
    with suppress(OSError):
        (folder / _MARK.format(fingerprint)).write_text(owner)
    is_in_package = _PACKAGE in folder.parents
    marks = _PACKAGE.rglob(_MARK.format("*")) if is_in_package else folder.parent.glob(f"*/{_MARK.format('*')}")
    with suppress(OSError):
        for mark in list(marks):
            is_replaced = mark.name != _MARK.format(fingerprint) and (is_in_package or mark.read_text() == owner)
            if is_replaced or time.time() - mark.stat().st_mtime > _UNUSED_FOR:
                mark.unlink(missing_ok=True)
                _remove_unmarked(mark.parent, fingerprint)
    for each in _PACKAGE.rglob("__pycache__") if is_in_package else [folder]:
        _remove_unmarked(each, fingerprint)


def _remove_unmarked(folder: Path, spared: str) -> None:
    with suppress(OSError):
        names = set(os.listdir(folder))
        for entry in filter(None, map(_ENTRY.fullmatch, names)):
            if entry["fingerprint"] != spared and _MARK.format(entry["fingerprint"]) not in names:
                (folder / entry[0]).unlink(missing_ok=True)
