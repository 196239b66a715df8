"""Which reader each satellite file is for, and what its name says of its scan."""

import bz2
import datetime as dt
import fnmatch
import gzip
import os
import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from satpy.readers.core.config import configs_for_reader
from satpy.readers.core.loading import load_reader
from trollsift import globify

from satpy_ctha.errors import InputError
from satpy_ctha.scene.file_patterns import file_patterns
from satpy_ctha.scene.remote import Source
from satpy_ctha.scene.repairs import AGRI_READERS

MASK_READERS = ("abi_l2_nc", "ahi_l2_nc", "nwcsaf-geo", "nwcsaf-msg2013-hdf5")
_ANY_SENSOR = "satpy_cf_nc"
_STATES_NO_SENSOR = "abi_l1b_scmi"
_TIME_KEYS = ("start_time", "nominal_time", "end_time")
_PLATFORM_KEYS = (
    "platform_name",
    "platform_shortname",
    "platform_id",
    "spacecraft_id",
    "satid",
    "platform",
    "satellite",
)
_SECTOR_KEYS = ("scene_abbr", "area", "sector_info", "service", "resolution_type", "sector_id", "area_code")
_VERSION_KEYS = ("creation_time", "processing_time")
# JMA's three imagers share their files' names. The header's projection tells them apart.
_JMA_READERS = {
    b"GEOS(140.00)": "jami_hrit",
    b"GEOS(140.25)": "jami_hrit",
    b"GEOS(145.00)": "mtsat2-imager_hrit",
    b"GEOS(140.70)": "ahi_hrit",
}


class File(NamedTuple):
    """A file that a reader takes."""

    reader: str
    source: Source
    time: dt.datetime
    is_end_time: bool
    platform: str
    sector: str
    cycle: tuple[str, int] | None
    """FCI's chunks each have their own time, and share their service and the number of their scan."""
    identity: str
    """The same for two copies of a file, and for one that was made again."""
    made: str


def recognise(sources: Collection[Source], reader: str | None) -> list[File]:
    """Return the files that ``reader`` takes, or with none the reader of any supported imager; and level 2."""
    left = {f"{number}/{source.name}": source for number, source in enumerate(sources)}
    found: list[File] = []
    for name, configs in _readers(reader):
        if left and _may_match(configs, [source.name for source in left.values()]):
            for key, file in list(_parse(name, configs, left)):
                found.append(file)
                left.pop(key, None)
    return found


def foreign_sensors(source: Source) -> str:
    """Return the sensors of satpy's readers that take a file's name, if they are none of ours."""
    for configs in sorted(configs_for_reader()):
        sensors = _sensors(configs)
        if sensors and not sensors & _our_sensors() and _may_match(configs, [source.name], min_letters=6):
            return ", ".join(sorted(sensors))
    return ""


def _our_sensors() -> set[str]:
    return {path.stem for path in (Path(__file__).parents[1] / "etc" / "composites").glob("*.yaml")}


def _readers(reader: str | None) -> Iterator[tuple[str, list[str]]]:
    """Yield the readers to try, with their YAML files: those of the imagers that have our products, then of masks."""
    if reader is None:
        sensors = _our_sensors()
        for configs in sorted(configs_for_reader()):
            name = Path(configs[0]).stem
            level_2 = re.search(r"l2|l3|nwcsaf|clavrx|geocat|cmsaf|osisaf|oca", name)
            if name == _STATES_NO_SENSOR or (not level_2 and sensors & _sensors(configs)):
                yield name, configs
    for name in (reader or _ANY_SENSOR, *MASK_READERS):
        try:
            yield name, next(configs_for_reader(name))
        except ValueError as error:
            raise InputError(f"satpy has no reader named {name}") from error


def _sensors(configs: list[str]) -> set[str]:
    """Return the words of a reader's ``sensors``. Parsing all of satpy's reader files would take a second."""
    matches = (re.search(r"sensors:\s*(\[[^]]*\]|(-.*\s*)+)", Path(config).read_text("utf-8")) for config in configs)
    return {word for match in matches if match for word in re.findall(r"\w[\w-]*", match[1])}


def _may_match(configs: list[str], names: list[str], min_letters: int = 0) -> bool:
    """Tell whether a reader is worth loading, which imports its libraries. Vague patterns have few letters."""
    patterns = (pattern for config in configs for pattern in file_patterns(Path(config).read_text("utf-8")))
    globs = (os.path.basename(globify(pattern)) for pattern in patterns)
    return any(sum(map(str.isalpha, each)) >= min_letters and fnmatch.filter(names, each) for each in globs)


def _parse(name: str, configs: list[str], sources: dict[str, Source]) -> Iterator[tuple[str, File]]:
    try:
        reader = load_reader(configs)
    except yaml.YAMLError as error:
        raise InputError(f"satpy's reader {name} cannot be loaded: {getattr(error, 'problem', error)}") from error
    left = set(sources)
    for type_name, file_type in reader.sorted_filetype_items():
        for key, parts in reader.filename_items_for_filetype(left, file_type):
            source = sources[key]
            if not _is_own(name, source, parts):
                continue
            time, is_end_time = _first(parts, _TIME_KEYS) or dt.datetime.min, not _first(parts, _TIME_KEYS[:-1])
            cycle = (parts.get("coverage"), parts["repeat_cycle_in_day"]) if "repeat_cycle_in_day" in parts else None
            identity = repr((type_name, sorted(item for item in parts.items() if item[0] not in _VERSION_KEYS)))
            if name == _ANY_SENSOR:  # files of one name may hold different channels
                identity = str(source)
            made = str(_first(parts, _VERSION_KEYS))
            yield (
                key,
                File(name, source, time, is_end_time, *_platform_sector(name, source, parts), cycle, identity, made),
            )


def _platform_sector(reader: str, source: Source, parts: dict[str, Any]) -> tuple[str, str]:
    if reader == _ANY_SENSOR:  # its patterns cannot tell a hyphen in a platform's name from a separator
        return source.name.rsplit("-", 2)[0], ""
    if reader == "goes-imager_nc":  # only some of its patterns have a field for the platform
        return source.name.partition(".")[0], ""
    platform, sector = (str(_first(parts, keys) or "").strip("_") for keys in (_PLATFORM_KEYS, _SECTOR_KEYS))
    return platform, f"{sector}{parts.get('meso_scene', '')}"


def _first(parts: dict[str, Any], keys: Sequence[str]) -> Any:
    return next((parts[key] for key in keys if key in parts), None)


def _is_own(reader: str, source: Source, parts: dict[str, Any]) -> bool:
    """Tell whether a file whose name suits a reader is that reader's, and not a sibling's."""
    if reader in AGRI_READERS.values():
        return AGRI_READERS.get(parts["platform_id"], reader) == reader
    if reader in _JMA_READERS.values() and re.search(r"DK\d\d(IR|VIS)", source.name):
        head = _head(source)
        return next((own for projection, own in _JMA_READERS.items() if projection in head), reader) == reader
    return True


def _head(source: Source) -> bytes:
    """Return a file's first bytes; none if it is damaged, which its reader will report."""
    unpack: Any = {".bz2": bz2.open, ".gz": gzip.open}.get(os.path.splitext(source.name)[1])
    try:
        with source.open() as stream:
            return (unpack(stream) if unpack else stream).read(256)
    except (OSError, EOFError):
        return b""
