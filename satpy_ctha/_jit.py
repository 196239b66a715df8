"""How numba kernels are compiled: without the GIL, and cached beside the source or in the user's cache folder."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Not all of fastmath: NaN marks missing data, and both "nnan" and "reassoc" let LLVM drop the tests for it.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"nsz", "arcp", "contract", "afn"}}


def _fingerprint() -> str:
    """Return a hash of the source that kernels are made from."""
    package, digest = Path(__file__).parent, hashlib.sha256()
    for path in sorted(package.rglob("*.py")):
        if path.relative_to(package).parts[0] not in ("cli", "nwp"):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:10]


_FINGERPRINT = _fingerprint()


def _compiled(function: Function, **options: Any) -> Function:
    # numba notices changes only in a kernel's own file, so after an upgrade it would run the old code of the kernels
    # that this one calls. It names the cache after the function, which gets the fingerprint in.
    name = function.__qualname__
    function.__qualname__ = f"{name}-{_FINGERPRINT}"
    try:
        compiled = numba.njit(cache=True, **_OPTIONS, **options)(function)
    except RuntimeError:  # no writable cache folder: compile in each process instead
        compiled = numba.njit(**_OPTIONS, **options)(function)
    function.__qualname__ = compiled.__qualname__ = name
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function that Python may call."""
    return _compiled(function)


def leaf(function: Function) -> Function:
    """Compile a function that makes no arrays. It then counts no references, which would cost more than its work."""
    return _compiled(function, _nrt=False, forceinline=True)


def inner(function: Function) -> Function:
    """Compile a :func:`leaf` that only kernels call. It needs no wrapper for Python, and so compiles faster."""
    options: dict[str, Any] = {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**_OPTIONS, **options)(function))
