"""The ``satpy-ctha`` command.

Each subcommand is a module with ``add_parser(subparsers)``, which sets ``func``: a function of the parsed arguments
that returns an exit status or None. These modules import satpy only once they run, so that ``--help`` is quick.
"""

import argparse
import gc
import importlib
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

from satpy_ctha import __version__
from satpy_ctha.cli import compiling, demo, diagnose, live, run, sensitivity, tracers, validate
from satpy_ctha.cli.common import input_settings
from satpy_ctha.cli.messages import PROGRAM, compilation_notice, describe, one_line_warnings, say

_COMMANDS = (run, demo, live, tracers, diagnose, sensitivity, validate, compiling)
_INTERRUPTED = 130  # as shells report SIGINT


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{PROGRAM}: error: {message} (see '{self.prog} --help')\n")


@contextmanager
def _stopping_tidily() -> Iterator[None]:
    """Treat SIGTERM, which batch systems send, like Ctrl-C, so that unfinished files are removed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _import_libraries() -> None:
    """Import what ``run`` needs, and put it out of the garbage collector's sight, which saves it a second."""
    gc.disable()
    try:
        for name in ("numba", "satpy_ctha.compositors", "satpy_ctha.cli.job"):
            importlib.import_module(name)
    finally:
        gc.freeze()
        gc.enable()


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand and return the exit status."""
    parser = _Parser(prog=PROGRAM, description="Cloud-top heights from geostationary imagers and NWP profiles.")
    parser.add_argument("--version", action="version", version=f"{PROGRAM} {__version__}")
    parser.add_argument("--debug", action="store_true", help="show tracebacks and other libraries' warnings")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in _COMMANDS:
        command.add_parser(subparsers)
    args = parser.parse_args(argv)
    try:
        if argv is None:  # the process is the command's own
            _import_libraries()
        with one_line_warnings(args.debug), input_settings(args), compilation_notice(), _stopping_tidily():
            return args.func(args) or 0
    except KeyboardInterrupt:
        say("interrupted")
        return _INTERRUPTED
    except Exception as error:
        if args.debug:
            raise
        say(f"error: {describe(error)}")
        return 1
