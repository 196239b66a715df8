"""How kernels are compiled: by numba, without the GIL, and cached beside the source or in the user's cache folder.

numba is imported when the first kernel runs. Modules of kernels are thus cheap to import, and ``Scene.load`` is quick.
"""

import hashlib
import threading
from collections.abc import Callable
from functools import cache, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

# Not all of fastmath: NaN marks missing data, and both "nnan" and "reassoc" let LLVM drop the tests for it.
_FASTMATH = {"nsz", "arcp", "contract", "afn"}
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": _FASTMATH, "no_cfunc_wrapper": True}
_KERNEL_SOURCES = ("flags.py", "_numerics", "radiance", "methods", "retrieval")
_LOCK = threading.RLock()


@cache
def _fingerprint() -> str:
    """Return a hash of the source that kernels are made from."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for path in sorted(package.rglob("*.py")):
        if path.relative_to(package).parts[0] in _KERNEL_SOURCES:
            digest.update(path.read_bytes())
    return digest.hexdigest()[:10]


class _Kernel:
    """A function that is handed to numba when Python, or another kernel, first calls it."""

    def __init__(self, function: Callable, cached: bool, **options: Any) -> None:
        update_wrapper(self, function)
        self._function, self._cached, self._options = function, cached, _OPTIONS | options
        self._dispatcher: Any = None

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.dispatcher(*args, **kwargs)

    def __reduce__(self) -> str:
        return self._function.__name__  # pickled by name, as functions are

    @property
    def _numba_type_(self) -> Any:
        """What numba asks of a global that it does not know."""
        return self.dispatcher._numba_type_

    @property
    def dispatcher(self) -> Any:
        """numba's own object."""
        if self._dispatcher is None:
            with _LOCK:
                self._dispatcher = self._dispatcher or self._wrapped_by_numba()
        return self._dispatcher

    def _wrapped_by_numba(self) -> Any:
        import numba

        from satpy_ctha._numerics import lanes_llvm  # noqa: F401 (importing it teaches numba the type)
        from satpy_ctha._numerics.cache import KernelCache

        dispatcher = numba.njit(**self._options)(self._function)
        # numba would compile a kernel anew for each constant that another passes to it.
        typed = dispatcher.get_call_template
        dispatcher.get_call_template = lambda args, names: typed(tuple(map(numba.types.unliteral, args)), names)
        if self._cached:
            dispatcher._cache = KernelCache(self._function, _fingerprint())  # as numba's own cache=True does
        return dispatcher


def kernel(function: Function) -> Function:
    """Compile a function that Python may call."""
    return cast(Function, _Kernel(function, cached=True))


def leaf(function: Function) -> Function:
    """Compile a function that makes no arrays. It then counts no references, which would cost more than its work."""
    return cast(Function, _Kernel(function, cached=True, _nrt=False, forceinline=True))


def inner(function: Function) -> Function:
    """Compile a :func:`leaf` that only kernels call. It needs no wrapper for Python, and so compiles faster."""
    return cast(Function, _Kernel(function, cached=False, _nrt=False, no_cpython_wrapper=True, forceinline=True))


def subroutine(function: Function) -> Function:
    """Compile an :func:`inner` function that is too long to copy into each place that calls it."""
    return cast(Function, _Kernel(function, cached=False, _nrt=False, no_cpython_wrapper=True))


def cache_folder() -> Path | None:
    """Return the folder under which compiled code is kept, or None if there is none that can be written."""
    from satpy_ctha._numerics.cache import KernelCache

    folder = KernelCache(cache_folder, _fingerprint()).folder
    return folder and folder.parents[folder.name == "__pycache__"]
