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
    frame = inspect.currentframe()
    while frame is not None:
        argument = _CALLERS.get(frame.f_code.co_name)
        if argument and frame.f_globals.get("__name__", "").startswith("satpy.readers"):
            named = frame.f_locals.get(argument)
            readers = named if isinstance(named, list | tuple | set) else [named]
            return Call(tuple(name for name in readers if isinstance(name, str)), frame.f_locals.get("filenames"))
        frame = frame.f_back
    return Call()
