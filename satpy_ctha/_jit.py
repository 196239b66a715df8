"""How numba kernels are compiled: without the GIL, and cached beside the source or in the user's cache folder."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Not all of fastmath: NaN marks missing data, and both "nnan" and "reassoc" let LLVM drop the tests for it.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"nsz", "arcp", "contract", "afn"}}


def _compiled(function: Function, **options: Any) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS, **options)(function))
    except RuntimeError:  # no writable cache folder: compile in each process instead
        return cast(Function, numba.njit(**_OPTIONS, **options)(function))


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
