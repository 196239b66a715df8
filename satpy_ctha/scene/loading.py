"""The moment at which a Scene is asked for one of our products.

satpy hands a compositor only finished datasets, but some of its readers' faults must be mended before they read, or
before the Scene is resampled. So our compositors call :func:`on_request` when satpy asks for their ID, and find the
Scene in the calling frames. Only that Scene is touched. satpy imports this module for every user.
"""

import inspect
from collections.abc import Iterator, Sequence
from types import FrameType
from typing import Any


def on_request(prerequisites: Sequence[Any]) -> None:
    """Prepare the Scene whose ``load`` is in progress, if there is one, for a composite with these prerequisites."""
    is_optional = False
    for frame in _satpy_frames():
        is_optional |= frame.f_code.co_name == "_create_optional_subtrees"
        if frame.f_code.co_name == "_update_dependency_tree":
            from satpy_ctha.scene import reading

            scene = frame.f_locals["self"]
            if not is_optional and "_ctha_window" in (name for name in prerequisites if isinstance(name, str)):
                reading.check_imager(scene)
            reading.prepare(scene)
            return


def remember_nwp(profiles: Any) -> None:
    """Leave the NWP with the Scene that is being made, if there is one."""
    from satpy_ctha.scene import reading

    for frame in _satpy_frames():
        if frame.f_code.co_name == "_create_reader_instances":
            reading.remember(frame.f_locals["self"], profiles, frame.f_locals["filenames"])
            return


def _satpy_frames() -> Iterator[FrameType]:
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_globals.get("__name__") in ("satpy.scene", "satpy.dependency_tree"):
            yield frame
        frame = frame.f_back
