"""Decide which files are NWP when they come mixed with other readers' files."""

import fnmatch
import glob
import os
from functools import cache
from typing import Any

import yaml
from satpy.readers.core.config import configs_for_reader
from satpy.readers.core.loading import load_reader
from trollsift import globify

from satpy_ctha.errors import InputError
from satpy_ctha.nwp.files import format_of, read_head
from satpy_ctha.nwp.opening import index_file


def claim(filenames: list, others: list[str], own_name: str) -> list:
    """Return the NWP among files that are also on offer to the readers `others`, or to all readers if that is empty.

    If the user named the readers, a file that suits none at all is claimed too, so that it is reported as broken.
    """
    if not others:
        return [file for file in _unwanted(filenames, None, own_name) if _is_nwp(file)]
    left = _unwanted(filenames, others, own_name)
    doubtful = [file for file in left if not _is_nwp(file) and not _is_broken_grib(file)]
    foreign = set(doubtful) - set(_unwanted(doubtful, None, own_name))
    return [file for file in left if file not in foreign]


def nwp_files_in(directory: str | os.PathLike) -> set[str]:
    """Return the files of a folder that hold NWP fields."""
    return {path for path in glob.glob(os.path.join(glob.escape(os.fspath(directory)), "*")) if _is_nwp(path)}


def _is_nwp(file: Any) -> bool:
    try:
        return bool(index_file(file))
    except (InputError, TypeError):
        return False


def _is_broken_grib(file: Any) -> bool:
    """Tell a damaged, empty or missing file, which satpy's `grib` reader would want for its name alone."""
    try:
        head = read_head(file)
    except InputError:
        return True
    return not head or format_of(head) == "grib" or ".gr" in os.path.basename(file).lower()


def _unwanted(filenames: list, readers: list[str] | None, own_name: str) -> list:
    """Return the files that none of these readers, or of all readers, would take."""
    left = set(filenames)
    for configs in configs_for_reader(readers):
        if not left:
            break
        if os.path.basename(configs[0]) == f"{own_name}.yaml":
            continue
        # Loading a reader imports its libraries, so only those whose patterns fit are asked.
        names = [os.path.basename(str(file)) for file in left]
        if any(fnmatch.filter(names, pattern) for config in configs for pattern in _globs(config)):
            try:
                left -= set(load_reader(configs).filter_selected_filenames(set(left)))
            except (KeyError, OSError, yaml.YAMLError):
                continue  # satpy skips such a reader too
    return [file for file in filenames if file in left]


@cache
def _globs(config: str) -> tuple[str, ...]:
    with open(config, encoding="utf-8") as stream:
        file_types = yaml.load(stream, getattr(yaml, "CBaseLoader", yaml.BaseLoader)).get("file_types") or {}
    patterns = [pattern for file_type in file_types.values() for pattern in file_type.get("file_patterns", ())]
    return tuple(globify(pattern).rsplit("/", 1)[-1] for pattern in patterns)
