"""What the command tells its user on standard error: one line for each thing."""

import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from satpy_ctha.errors import CthaWarning, InputError

PROGRAM = "satpy-ctha"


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
def one_line_warnings(debug: bool = False) -> Iterator[None]:
    """Show each of this package's warnings once. Other libraries' warnings and logs are shown only to ``debug``."""
    shown: set[str] = set()

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if (debug or issubclass(category, CthaWarning)) and str(message) not in shown:
            shown.add(str(message))
            say(f"warning: {message}")

    handler = logging.StreamHandler() if debug else logging.NullHandler()  # with none, logging prints tracebacks
    logging.getLogger().addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", CthaWarning)
            warnings.showwarning = show
            yield
    finally:
        logging.getLogger().removeHandler(handler)


@contextmanager
def compilation_notice() -> Iterator[None]:
    """Explain the wait, once, if numba finds nothing in its cache."""
    from numba.core import event

    class Notice(event.Listener):
        said = False

        def on_start(self, _: Any) -> None:
            if not self.said:
                self.said = True
                say("compiling the retrieval, which takes about a minute; later runs use the result")

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield
