"""What the command tells its user on standard error: one line for each thing."""

import logging
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from satpy_ctha.errors import CthaWarning, InputError

PROGRAM = "satpy-ctha"
_COMPILING = "compiling code that no earlier run has needed, so this run is slower; later runs use the result"
_COMPILING_IN_VAIN = "compiling, as every run will: no cache folder can be written (set NUMBA_CACHE_DIR to one)"


def say(message: str) -> None:
    """Print a message as one line, over any progress bar."""
    wipe = "\r\033[K" if sys.stderr.isatty() else ""
    print(f"{wipe}{PROGRAM}: {' '.join(message.split())}", file=sys.stderr, flush=True)


def describe(error: Exception) -> str:
    """Return an error in the user's terms."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    return f"{type(error).__name__}: {error} ('{PROGRAM} --debug ...' shows where)"


@contextmanager
def one_line_warnings(
    debug: bool = False, show: Callable[[str], None] = lambda text: say(f"warning: {text}")
) -> Iterator[None]:
    """Show each of this package's warnings once. Other libraries' warnings and logs are shown only to ``debug``."""
    shown: set[str] = set()

    def once(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if (debug or issubclass(category, CthaWarning)) and str(message) not in shown:
            shown.add(str(message))
            show(str(message))

    handler = logging.StreamHandler() if debug else logging.NullHandler()  # with none, logging prints tracebacks
    logging.getLogger().addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", CthaWarning)
            warnings.showwarning = once
            yield
    finally:
        logging.getLogger().removeHandler(handler)


@contextmanager
def compilation_notice(is_first: Callable[[], bool] = lambda: True) -> Iterator[None]:
    """Explain the wait, once, if one of our kernels is not in the cache. Of several processes, one ``is_first``."""
    from numba.core import event

    from satpy_ctha._numerics.cache import KernelCache

    class Notice(event.Listener):
        said = False

        def on_start(self, started: Any) -> None:
            cache = started.data["dispatcher"]._cache
            if self.said or not isinstance(cache, KernelCache):  # satpy has kernels of its own
                return
            self.said = True
            if is_first():
                say(_COMPILING if cache.folder else _COMPILING_IN_VAIN)

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield
