"""What the user asked of the satpy call in progress, read from its frame.

satpy tells a reader neither whether the user named it nor whether it is alone, and calls the same methods either way.
Yet that decides whether a file of unknown content is an error or someone else's. Should satpy rename these functions,
the answer is that nothing is known, and the reader then takes only the files that it recognises as NWP.
"""

import inspect
from typing import Any, NamedTuple

# satpy's functions that offer files to readers, and their argument with the readers that the user named
_CALLERS = {"load_readers": "reader", "_assign_files_to_readers": "reader_names", "find_files_and_readers": "reader"}


class Call(NamedTuple):
    """The readers that the user named, and the files as the user gave them: a list, or a mapping by reader."""

    readers: tuple[str, ...] = ()
    filenames: Any = None


def current_call() -> Call:
    """Return the call's arguments, or an empty ``Call`` if they cannot be found."""
    for function, argument in _CALLERS.items():
        if call := locals_of(function):
            named = call.get(argument)
            readers = named if isinstance(named, list | tuple | set) else [named]
            return Call(tuple(name for name in readers if isinstance(name, str)), call.get("filenames"))
    return Call()


def scans_being_grouped(own: str) -> list[dict]:
    """Return the grouping keys of each scan that `group_files` is about to make of the other readers' files."""
    call = locals_of("group_files")
    others = {name: each for name, each in call.get("reader_files", {}).items() if name != own}
    try:
        from satpy.readers.core.grouping import _get_file_keys_for_reader_files, _get_sorted_file_groups

        keys = locals_of("_get_file_keys_for_reader_files")["group_keys"]
        scans = _get_sorted_file_groups(_get_file_keys_for_reader_files(others, keys), call["time_threshold"])
    except (ImportError, KeyError):
        return []
    return [dict(zip(keys, scan, strict=True)) for scan in scans]


def locals_of(function: str) -> dict[str, Any]:
    """Return the variables of a function of satpy's readers that is running, or none."""
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_code.co_name == function and frame.f_globals.get("__name__", "").startswith("satpy.readers"):
            return dict(frame.f_locals)
        frame = frame.f_back
    return {}
