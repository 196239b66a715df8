"""Let per-reader `reader_kwargs` leave out `ctha_nwp`.

satpy takes `reader_kwargs` as per-reader only if it names every reader, and otherwise hands the whole mapping to each.
Adding NWP to a Scene would so break or drop the satellite's options, before satpy calls any code of this plugin. One
private function of satpy is therefore wrapped. Calls that do not name `ctha_nwp` pass through unchanged, and should
satpy rename the function, its own rule holds.
"""

import importlib.util
import sys
from functools import wraps
from typing import Any

from satpy_ctha.scene.satpy_call import locals_of

_MODULE, _FUNCTION = "satpy.readers.core.loading", "_get_reader_kwargs"


def make_nwp_entry_optional() -> None:
    """Wrap satpy's function, now or when satpy is imported, and mend the call in progress."""
    if _MODULE not in sys.modules:
        sys.meta_path.insert(0, _OnImport())
        return
    _wrap(sys.modules[_MODULE])
    # satpy first imports a plugin in the middle of making a Scene, when it has already handed out the arguments.
    call = locals_of("load_readers")
    handed, unfiltered = call.get("reader_kwargs"), call.get("reader_kwargs_without_filter")
    if isinstance(handed, dict) and isinstance(unfiltered, dict) and handed.get("ctha_nwp"):
        given = handed["ctha_nwp"]
        if (completed := _completed(list(handed), given)) is not given:
            handed.update(completed)
            for name, own in completed.items():
                unfiltered[name] = {key: value for key, value in own.items() if key != "filter_parameters"}


def _completed(readers: Any, given: Any) -> Any:
    if isinstance(readers, list | tuple) and "ctha_nwp" in readers and given and given.keys() < set(readers):
        return {name: given.get(name, {}) for name in readers}
    return given


def _wrap(module: Any) -> None:
    original = getattr(module, _FUNCTION, None)
    if original is None or hasattr(original, "__wrapped__"):
        return

    @wraps(original)
    def wrapper(reader: Any, reader_kwargs: Any, *args: Any, **kwargs: Any) -> Any:
        return original(reader, _completed(reader, reader_kwargs), *args, **kwargs)

    setattr(module, _FUNCTION, wrapper)


class _OnImport:
    """Waits for satpy's module, for a program that imports this package first."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        if name != _MODULE:
            return None
        sys.meta_path.remove(self)
        spec: Any = importlib.util.find_spec(name)
        if spec is not None:
            execute = spec.loader.exec_module

            def execute_and_wrap(module: Any) -> None:
                execute(module)
                _wrap(module)

            spec.loader.exec_module = execute_and_wrap
        return spec
