"""Sorting satellite files into readers and scans, by their names alone."""

import datetime as dt
import fnmatch
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from satpy.readers.core.config import configs_for_reader
from satpy.readers.core.loading import load_reader
from trollsift import globify

from satpy_ctha.errors import InputError

_MASK_READERS = ("abi_l2_nc", "nwcsaf-geo", "nwcsaf-msg2013-hdf5")
_MASK_FILES = re.compile(r"-L2-ACM|_CMA_", re.IGNORECASE)
_ANY_SENSOR = "satpy_cf_nc"
_OWN_OUTPUT = re.compile(r".*-ctha(_.*)?-\d{14}-\d{14}\.nc")
_TIME_KEYS = ("start_time", "nominal_time", "end_time")
_PLATFORM_KEYS = ("platform_name", "platform_shortname", "platform_id", "spacecraft_id", "satid", "platform")
_SECTOR_KEYS = ("scene_abbr", "area", "sector_info", "service", "resolution_type")
_SAME_SCAN = dt.timedelta(seconds=10)
_LONGEST_SCAN = dt.timedelta(minutes=15)


@dataclass(frozen=True)
class Slot:
    """The files of one scan."""

    reader: str
    time: dt.datetime
    """As the file names give it."""
    sector: str
    """What tells it from other scans of that platform and time, such as ABI's M1; may be empty."""
    files: dict[str, list[str]]
    """For each reader: the imager's, and that of any cloud mask."""

    def __str__(self) -> str:
        return f"{self.time:%Y-%m-%d %H:%M:%S} {self.sector}".strip()

    def culprit(self) -> str:
        """Return the first file that its reader cannot open, or failing that a name for all of them."""
        for name, paths in self.files.items():
            for path in paths:
                try:
                    load_reader(next(configs_for_reader(name))).create_storage_items([path])
                except Exception:
                    return path
        return f"the files of {self}"


class _File(NamedTuple):
    reader: str
    path: str
    time: dt.datetime
    is_end_time: bool
    platform: str
    sector: str
    cycle: int | None
    """FCI's chunks each have their own time, and share the number of their scan."""


def find_slots(names: Sequence[str | os.PathLike], reader: str | None = None) -> list[Slot]:
    """Return the scans among files and folders, in order of time. Of a folder, only what a reader takes counts."""
    named, in_folders = _expand(names)
    left = named | in_folders
    found: list[_File] = []
    for name, configs in _readers(reader):
        if left and _may_match(configs, left):
            found += _parse(name, configs, left)
            left -= {file.path for file in found}
    if unknown := sorted(left & named):
        who = f"reader {reader} does not take" if reader else "no reader of a supported imager takes"
        raise InputError(f"{unknown[0]}: {who} a file of this name (NWP files go after --nwp)")
    masks = [file for file in found if file.reader in _MASK_READERS and _MASK_FILES.search(Path(file.path).name)]
    scans = _scans([file for file in found if file.reader not in _MASK_READERS])
    if not scans:
        raise InputError(f"No imager files{f' for {reader}' if reader else ''} in {', '.join(map(str, names))}")
    return sorted((_slot(scan, masks) for scan in scans), key=lambda slot: (slot.time, slot.sector))


def _expand(names: Sequence[str | os.PathLike]) -> tuple[set[str], set[str]]:
    """Return the files that are named, and those anywhere under the folders that are."""
    named, in_folders = set(), set()
    for name in map(os.path.abspath, names):
        if not os.path.exists(name):
            raise InputError(f"{name}: no such file or folder")
        if not os.path.isdir(name):
            named.add(name)
        for folder, folders, files in os.walk(name):
            folders[:] = [child for child in folders if not child.startswith(".")]
            in_folders |= {os.path.join(folder, f) for f in files if f[0] != "." and not _OWN_OUTPUT.fullmatch(f)}
    return named, in_folders


def _readers(reader: str | None) -> Iterator[tuple[str, list[str]]]:
    """Yield the readers to try, with their YAML files: those of the imagers that have our products, then of masks."""
    if reader is None:
        sensors = {path.stem for path in (Path(__file__).parents[1] / "etc" / "composites").glob("*.yaml")}
        for configs in sorted(configs_for_reader()):
            name = Path(configs[0]).stem
            level_2 = re.search(r"l2|l3|nwcsaf|clavrx|geocat|cmsaf|osisaf|oca", name)
            if not level_2 and sensors & _sensors(configs):
                yield name, configs
    for name in (reader or _ANY_SENSOR, *_MASK_READERS):
        try:
            yield name, next(configs_for_reader(name))
        except ValueError as error:
            raise InputError(f"satpy has no reader named {name}") from error


def _sensors(configs: list[str]) -> set[str]:
    """Return the words of a reader's ``sensors``. Parsing all of satpy's reader files would take a second."""
    matches = (re.search(r"sensors:\s*(\[[^]]*\]|(-.*\s*)+)", Path(config).read_text("utf-8")) for config in configs)
    return {word for match in matches if match for word in re.findall(r"\w[\w-]*", match[1])}


def _may_match(configs: list[str], paths: set[str]) -> bool:
    """Tell whether a reader is worth loading, which imports its libraries."""
    names = [os.path.basename(path) for path in paths]
    for config in configs:
        content = yaml.load(Path(config).read_text("utf-8"), getattr(yaml, "CBaseLoader", yaml.BaseLoader))
        for file_type in (content.get("file_types") or {}).values():
            if any(fnmatch.filter(names, os.path.basename(globify(p))) for p in file_type.get("file_patterns", ())):
                return True
    return False


def _parse(name: str, configs: list[str], paths: set[str]) -> Iterator[_File]:
    try:
        reader = load_reader(configs)
    except yaml.YAMLError as error:
        raise InputError(f"satpy's reader {name} cannot be loaded: {getattr(error, 'problem', error)}") from error
    left = set(paths)
    for _, file_type in reader.sorted_filetype_items():
        for path, parts in reader.filename_items_for_filetype(left, file_type):
            time, cycle = _first(parts, _TIME_KEYS) or dt.datetime.min, parts.get("repeat_cycle_in_day")
            platform, sector = (str(_first(parts, keys) or "").strip("_") for keys in (_PLATFORM_KEYS, _SECTOR_KEYS))
            if name == _ANY_SENSOR:  # its patterns cannot tell a hyphen in a platform's name from a separator
                platform, sector = Path(path).name.rsplit("-", 2)[0], ""
            yield _File(name, path, time, not _first(parts, _TIME_KEYS[:-1]), platform, sector, cycle)


def _first(parts: dict[str, Any], keys: Sequence[str]) -> Any:
    return next((parts[key] for key in keys if key in parts), None)


def _scans(files: list[_File]) -> list[list[_File]]:
    scans: list[list[_File]] = []
    for file in sorted(files, key=lambda file: (file.reader, file.platform, file.sector, file.time, file.path)):
        first = scans[-1][0] if scans else None
        if (
            first
            and all(getattr(first, key) == getattr(file, key) for key in ("reader", "platform", "sector", "cycle"))
            and file.time - first.time <= (_SAME_SCAN if file.cycle is None else _LONGEST_SCAN)
        ):
            scans[-1].append(file)
        else:
            scans.append([file])
    return scans


def _slot(scan: list[_File], masks: list[_File]) -> Slot:
    first = scan[0]
    reach = _LONGEST_SCAN if first.is_end_time else _SAME_SCAN
    masks = [
        mask
        for mask in masks
        if -_SAME_SCAN <= first.time - mask.time <= reach
        and (mask.reader != "abi_l2_nc" or (mask.platform, mask.sector) == (first.platform, first.sector))
    ]
    files = {first.reader: [file.path for file in scan]}
    if masks:
        latest = max(masks, key=lambda mask: mask.time)
        files[latest.reader] = [latest.path]
    return Slot(first.reader, first.time, first.sector, files)
