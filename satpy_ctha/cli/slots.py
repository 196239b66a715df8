"""Sorting satellite files into scans."""

import datetime as dt
import re
import warnings
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from satpy.readers.core.config import configs_for_reader
from satpy.readers.core.loading import load_reader

from satpy_ctha.cli.recognition import MASK_READERS, File, foreign_sensors, recognise
from satpy_ctha.errors import CthaWarning, InputError
from satpy_ctha.scene.reading import unsupported_message
from satpy_ctha.scene.remote import Source, expand, fetch, new_folder
from satpy_ctha.scene.user_mask import MASK_FILES

_LEVEL_2_IMAGERY = re.compile(r"-L2-M?CMIP")
_TRAILER = re.compile(r"FCI-1C-.*-TRAIL-")  # ends each FCI scan, and holds no pixels
_OWN_OUTPUT = re.compile(r".*-ctha(_.*)?-\d{14}-\d{14}\.nc")
_SAME_SCAN = dt.timedelta(seconds=10)
_NOMINAL_TIME = dt.timedelta(seconds=60)  # how far a scan's start may be from the round time that names a mask
_LONGEST_SCAN = dt.timedelta(minutes=15)
_ABI_BANDS = 16
# The copies of the last remote scans, each with its folder. A scan is read lazily, so they must outlive its opening.
_copies: deque[tuple["Slot", dict[str, list[str]], Any]] = deque(maxlen=3)


@dataclass(frozen=True)
class Slot:
    """The files of one scan."""

    reader: str
    time: dt.datetime
    """As the file names give it."""
    sector: str
    """What tells it from other scans of that platform and time, such as ABI's M1; may be empty."""
    sources: dict[str, list[Source]]
    """For each reader: the imager's, and that of any cloud mask."""

    def __str__(self) -> str:
        return f"{self.time:%Y-%m-%d %H:%M:%S} {self.sector}".strip()

    @property
    def files(self) -> dict[str, list[str]]:
        """The local paths for each reader. Remote files are copied when this is first asked for."""
        every = [source for sources in self.sources.values() for source in sources]
        if all(source.fs is None for source in every):
            return {reader: [source.path for source in sources] for reader, sources in self.sources.items()}
        for slot, files, _ in _copies:
            if slot is self:
                return files
        folder = new_folder()
        paths = iter(fetch(every, folder.name))
        files = {reader: [next(paths) for _ in sources] for reader, sources in self.sources.items()}
        _copies.append((self, files, folder))
        return files

    def culprit(self) -> str:
        """Return the first file that its reader cannot open, or failing that a name for all of them."""
        for name, paths in self.files.items():
            for path, source in zip(paths, self.sources[name], strict=True):
                try:
                    load_reader(next(configs_for_reader(name))).create_storage_items([path])
                except Exception:
                    return str(source)
        return f"the files of {self}"


def find_slots(names: Sequence[Any], reader: str | None = None) -> list[Slot]:
    """Return the scans among files, folders and globs, in order of time. They are paths, URLs, UPaths or FSFiles.

    Of a folder or a glob, only what a reader takes counts.
    """
    named, every = _expand(names)
    found = recognise(every, reader)
    if unknown := sorted(named - {file.source for file in found}, key=str):
        raise InputError(_unknown_message(unknown[0], reader))
    found = list({(f.reader, f.identity): f for f in sorted(found, key=lambda f: (f.made, str(f.source)))}.values())
    masks = [file for file in found if file.reader in MASK_READERS and MASK_FILES.search(file.source.name)]
    imagery = [file for file in found if file.reader not in MASK_READERS or _LEVEL_2_IMAGERY.search(file.source.name)]
    scans = _without_twins(_scans(imagery))
    if not scans:
        where = ", ".join(map(str, names))
        if not found and reader is None and every and (sensors := foreign_sensors(min(every, key=str))):
            raise InputError(f"{where}: {unsupported_message(sensors)}")
        raise InputError(f"No imager files{f' for {reader}' if reader else ''} in {where}")
    slots = sorted((_slot(scan, masks) for scan in scans), key=lambda slot: (slot.time, slot.sector))
    used = {source for slot in slots for sources in slot.sources.values() for source in sources}
    _warn_of({mask.source for mask in masks} - used, "no scan takes this cloud mask, by its time, satellite and sector")
    others = {file.source for file in found} - {file.source for file in (*masks, *imagery)}
    _warn_of(others & named, "it is neither imagery nor a cloud mask")
    return slots


def _expand(names: Sequence[Any]) -> tuple[set[Source], set[Source]]:
    """Return the files that are named, and those with all that the folders and globs hold."""
    named, every = set(), set()
    for name in names:
        sources, is_one_file = expand(name)
        sources = [source for source in sources if not _TRAILER.search(source.name)]
        named |= set(sources if is_one_file else ())
        every |= {source for source in sources if is_one_file or not _OWN_OUTPUT.fullmatch(source.name)}
    return named, every


def _unknown_message(source: Source, reader: str | None) -> str:
    if reader is None and (sensors := foreign_sensors(source)):
        return f"{source}: {unsupported_message(sensors)}"
    who = f"reader {reader} does not take" if reader else "no reader of a supported imager takes"
    return f"{source}: {who} a file of this name (NWP files go after --nwp)"


def _warn_of(sources: set[Source], reason: str) -> None:
    if sources:
        more = f" (and {len(sources) - 1} more)" if len(sources) > 1 else ""
        warnings.warn(f"Left out {min(map(str, sources))}{more}: {reason}", CthaWarning, stacklevel=3)


def _scans(files: list[File]) -> list[list[File]]:
    scans: list[list[File]] = []
    for file in sorted(
        files, key=lambda f: (f.reader, f.platform, f.sector, f.cycle and f.cycle[0], f.time, f.identity)
    ):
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


def _without_twins(scans: list[list[File]]) -> list[list[File]]:
    """Of an ABI scan at level 1b and as level-2 imagery, keep the one with more bands; level 1b if they tie."""
    best: dict[Any, list[File]] = {}
    for number, scan in enumerate(scans):
        first = scan[0]
        key = (first.platform, first.sector, first.time) if first.reader in ("abi_l1b", "abi_l2_nc") else number
        best[key] = max(best.get(key, scan), scan, key=_band_count)
    return list(best.values())


def _band_count(scan: list[File]) -> int:
    return _ABI_BANDS if any("MCMIP" in file.source.name for file in scan) else len(scan)


def _slot(scan: list[File], masks: list[File]) -> Slot:
    first = scan[0]
    sources = {first.reader: sorted((file.source for file in scan), key=str)}
    if masks := [mask for mask in masks if _belongs(mask, first)]:
        # A mask that is corrected for parallax does not lie on the image's pixels.
        chosen = max(masks, key=lambda mask: (mask.time, "PLAX" not in mask.source.name, mask.source.name))
        sources.setdefault(chosen.reader, []).append(chosen.source)
    return Slot(first.reader, first.time, first.sector, sources)


def _belongs(mask: File, first: File) -> bool:
    """Tell whether a mask is of the scan that begins with a file."""
    if mask.reader == "abi_l2_nc":
        return (mask.platform, mask.sector) == (first.platform, first.sector) and abs(
            first.time - mask.time
        ) <= _SAME_SCAN
    if mask.reader == "ahi_l2_nc" and first.sector not in ("FLDK", "1"):  # the full disk, in HSD and in HRIT
        return False
    # MSG3, MTI1, GOES16 and HIMA08 end as the imagers' own names do. satpy's netCDF files number Meteosats otherwise.
    numbers = [re.search(r"(\d+)$", file.platform) for file in (mask, first)]
    if len({int(number[1]) for number in numbers if number}) > 1:
        return False
    start = first.time
    if first.cycle:
        minutes = (first.cycle[1] - 1) * (2.5 if first.cycle[0] == "Q4" else 10)
        start = dt.datetime.combine(start.date(), dt.time()) + dt.timedelta(minutes=minutes)
    return -_NOMINAL_TIME <= start - mask.time <= (_LONGEST_SCAN if first.is_end_time else _NOMINAL_TIME)
