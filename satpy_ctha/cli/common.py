"""What the subcommands share: their input arguments, and opening a Scene."""

import argparse
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from satpy_ctha.errors import CthaWarning, InputError

if TYPE_CHECKING:
    from satpy import Scene

    from satpy_ctha.cli.slots import Slot


def add_input_arguments(parser: argparse.ArgumentParser, files_required: bool = True) -> None:
    """Add ``files``, ``reader``, ``output`` and the arguments about NWP."""
    parser.add_argument(
        "files",
        nargs="+" if files_required else "*",
        metavar="FILES",
        help="satellite files or folders, with any level-2 cloud mask",
    )
    parser.add_argument("--reader", help="satpy reader of FILES (default: by their names)")
    add_nwp_arguments(parser, "a climatology")
    add_folder_argument(parser)


def add_nwp_arguments(parser: argparse.ArgumentParser, last_resort: str) -> None:
    """Add ``nwp``, ``download_nwp`` and ``nwp_max_age``. ``main`` puts the last two into effect."""
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "--nwp",
        nargs="+",
        action="extend",
        default=[],
        metavar="NWP",
        help="NWP or radiosonde files, folders, URLs, or a pattern like 'gfs_{start_time:%%Y%%m%%d%%H}.grib2' "
        f"(default: ctha.nwp_files or ctha.nwp_download, else {last_resort})",
    )
    source.add_argument(
        "--download-nwp",
        type=str.lower,
        choices=("gfs", "ifs", "era5"),
        help="fetch the profiles for the scene's time from this public source, and keep them in ctha.nwp_cache",
    )
    parser.add_argument(
        "--nwp-max-age", type=float, metavar="HOURS", help="how far NWP may be from the scene's time (default: 6)"
    )


def add_folder_argument(parser: argparse.ArgumentParser) -> None:
    """Add ``output``."""
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="folder for the results")


@contextmanager
def input_settings(args: argparse.Namespace) -> Iterator[None]:
    """Put ``--download-nwp``, ``--nwp-max-age`` and the patterns among ``--nwp`` into ``satpy.config``."""
    import satpy

    settings: dict[str, Any] = {}
    if getattr(args, "nwp_max_age", None) is not None:
        settings["ctha.nwp_max_age_hours"] = args.nwp_max_age
    if source := getattr(args, "download_nwp", None):
        settings |= {"ctha.nwp_download": source, "ctha.nwp_files": []}  # an option outranks the site's files
    if patterns := [name for name in getattr(args, "nwp", None) or () if _is_pattern(name)]:
        if len(patterns) < len(args.nwp):
            raise InputError("--nwp takes either files and folders or patterns, not both")
        settings["ctha.nwp_files"] = patterns
    with satpy.config.set(settings):
        yield


def _is_pattern(name: str | os.PathLike) -> bool:
    name = str(name)
    if "://" in name:
        name = re.sub(r"\?[\w-]+=.*", "", name)  # a web address's query
    return any(character in name for character in "{*?") and not os.path.exists(name)


def nwp_paths(nwp: Sequence[str | os.PathLike] | None) -> list[str]:
    """Return the files, Zarr stores and URLs that ``--nwp`` names, with those in its folders.

    Patterns are left to ``ctha.nwp_files``. Paths are absolute, as a cluster's workers have their own working folders.
    """
    from satpy_ctha.nwp.formats.remote import is_url

    paths: list[str] = []
    for name in (str(name) for name in nwp or () if not _is_pattern(name)):
        if is_url(name) and not name.startswith("file://"):
            paths.append(name)
            continue
        path = Path(os.path.abspath(name.removeprefix("file://")))
        if not path.exists():
            raise InputError(f"{name}: no such file or folder")
        found = list(filter(_holds_nwp, sorted(path.iterdir()))) if _is_plain_folder(path) else [path]
        if not found:
            raise InputError(f"{name}: no NWP files in this folder")
        paths += map(str, found)
    return paths


def _is_plain_folder(path: Path) -> bool:
    from satpy_ctha.nwp.formats.opening import store_at

    return path.is_dir() and not store_at(str(path))


def _holds_nwp(path: Path) -> bool:
    from satpy_ctha.nwp.formats.opening import index_file

    if path.name.startswith(".") or path.suffix in (".idx", ".index") or _is_plain_folder(path):
        return False
    try:
        return bool(index_file(path))
    except InputError as error:
        warnings.warn(f"Left out {error}", CthaWarning, stacklevel=2)
        return False


def open_scene(
    files: Sequence[str | os.PathLike], nwp: Sequence[str | os.PathLike] | None, reader: str | None = None
) -> "Scene":
    """Return the Scene of one scan's files or folders, with nothing loaded."""
    from satpy_ctha.cli.slots import find_slots

    slots = find_slots(files, reader)
    if len(slots) > 1:
        raise InputError(f"The files hold {len(slots)} scans, from {slots[0]} to {slots[-1]}: give those of one")
    return open_slot(slots[0], nwp_paths(nwp))


def open_slot(slot: "Slot", nwp: Sequence[str]) -> "Scene":
    """Return the Scene of a slot and some NWP files."""
    from satpy import Scene

    try:
        return Scene(filenames=slot.files | ({"ctha_nwp": list(nwp)} if nwp else {}))
    except InputError:
        raise
    except Exception as error:  # each reader fails in its own way on a damaged file
        raise InputError(f"{slot.reader} cannot read {slot.culprit()}: {error}") from error
