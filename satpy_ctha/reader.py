"""The `ctha_nwp` reader. satpy imports this for all its users, so the NWP code loads only once it has files."""

import datetime as dt
import glob
import os
import re
from collections.abc import Iterable, Iterator
from fnmatch import fnmatch
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml
from satpy.readers.core.config import configs_for_reader
from satpy.readers.core.loading import load_reader
from satpy.readers.core.yaml_reader import AbstractYAMLReader
from trollsift import globify, validate

from satpy_ctha.errors import InputError
from satpy_ctha.scene.file_patterns import file_patterns
from satpy_ctha.scene.loading import remember_nwp
from satpy_ctha.scene.reader_kwargs import make_nwp_entry_optional
from satpy_ctha.scene.satpy_call import current_call, scans_being_grouped

if TYPE_CHECKING:
    from satpy_ctha.nwp import Profiles

make_nwp_entry_optional()


class NWPReader(AbstractYAMLReader):
    """Offers NWP files of any name as one dataset, `ctha_nwp`, which carries their `Profiles` in its attributes."""

    def __init__(self, config_dict: dict, **kwargs: Any) -> None:
        super().__init__(config_dict)  # the keyword arguments are meant for the satellite's reader
        self._profiles: Profiles | None = None
        self._is_alone = True

    @property
    def start_time(self) -> dt.datetime | None:
        """Return the first valid time; beside other readers, one that cannot be the Scene's earliest."""
        return min(self._times, default=None) if self._is_alone else dt.datetime.max

    @property
    def end_time(self) -> dt.datetime | None:
        """Return the last valid time; beside other readers, one that cannot be the Scene's latest."""
        return max(self._times, default=None) if self._is_alone else dt.datetime.min

    @property
    def available_dataset_ids(self) -> Iterable:
        """Return the one dataset's ID, once there are files."""
        return self.all_ids.keys() if self._profiles else []

    def select_files_from_pathnames(self, filenames: Iterable) -> list:
        """Return the files that are this reader's: all if it was named for them, so that a broken one is reported."""
        filenames = list(filenames)
        named, own = _request(self.name)
        if own:
            return filenames
        left = _unwanted(filenames, named or None)
        if not named:
            return [file for file in left if _is_nwp(file)]
        # The user named the readers, so a file that suits no reader at all is claimed too, and reported as broken.
        doubtful = [file for file in left if not _is_nwp(file)]
        foreign = set(doubtful) - set(_unwanted(doubtful, None, by_extension=False))
        return [file for file in left if file not in foreign]

    def filter_selected_filenames(self, filenames: Iterable) -> list:
        """Return this reader's files, for `group_files` and `find_files_and_readers`."""
        return self.select_files_from_pathnames(filenames)

    def select_files_from_directory(self, directory: str | None = None, fs: Any = None) -> set[str]:
        """Return a local folder's NWP files, but only if this reader was asked for by name."""
        if fs is not None or self.name not in _request(self.name)[0]:
            return set()
        return set(filter(_is_nwp, glob.glob(os.path.join(glob.escape(os.fspath(directory or "")), "*"))))

    def sorted_filetype_items(self) -> Iterable:
        """Return the one file type, for `group_files`."""
        return self.config["file_types"].items()

    def filename_items_for_filetype(self, filenames: Iterable, filetype_info: dict) -> Iterator[tuple[Any, dict]]:
        """Yield the files for `group_files`: with each scan that they may serve, or else at their first valid time."""
        from satpy_ctha.nwp.finding import serving
        from satpy_ctha.nwp.formats.opening import index_file

        indexes = {filename: index_file(filename) for filename in filenames}
        scans = scans_being_grouped(self.name)
        for scan in scans:
            time = next((value for value in scan.values() if isinstance(value, dt.datetime)), None)
            yield from ((filename, scan) for filename in (serving(indexes, time) if time else indexes))
        if not scans:
            for filename, fields in indexes.items():
                times = (field.time for field in fields if field.time)
                yield filename, {"start_time": min(times, default=dt.datetime.min)}

    def create_storage_items(self, files: Iterable, **kwargs: Any) -> None:
        """Index the files now: later, satpy would quietly drop an optional prerequisite that fails."""
        from satpy_ctha.nwp import open_profiles

        files = list(files)
        self._profiles = open_profiles(files)
        remember_nwp(self._profiles)
        self.info["filenames"] = files
        offered = current_call().filenames or files
        self._is_alone = len(offered) == 1 if isinstance(offered, dict) else len(set(offered)) == len(files)

    def load(self, dataset_keys: Iterable, **kwargs: Any) -> dict:
        """Return the dataset under each of the keys."""
        from satpy_ctha.nwp import as_dataset

        if self._profiles is None:
            return {}
        ids = map(self.get_dataset_key, dataset_keys)
        return {key: as_dataset(self._profiles).assign_attrs(_satpy_id=key, reader=self.name) for key in ids}

    def get_dataset_key(self, key: Any, available_only: bool = False, **kwargs: Any) -> Any:
        """Return the dataset's ID if `key` asks for it."""
        return super().get_dataset_key(key, **kwargs)

    @property
    def _times(self) -> tuple[dt.datetime, ...]:
        return self._profiles.times if self._profiles else ()


def _request(name: str) -> tuple[list[str], bool]:
    """Return the readers that the user named, and whether the files on offer were given to this reader alone."""
    call = current_call()
    return list(call.readers), call.readers == (name,) or isinstance(call.filenames, dict)


def _is_nwp(file: Any) -> bool:
    from satpy_ctha.nwp.formats.opening import index_file

    try:
        return bool(index_file(file))
    except InputError:
        return False


def _unwanted(filenames: list, readers: list[str] | None, by_extension: bool = True) -> list:
    """Return the files whose names suit none of these readers, or of all readers. No file is opened."""
    left = list(filenames)
    if not left:
        return left
    texts = {
        tuple(configs): [Path(each).read_text("utf-8") for each in configs] for configs in configs_for_reader(readers)
    }
    # Parsing every reader's YAML is slow, so those that mention parts of a file's name go first.
    words = set(re.findall(r"[A-Za-z]{3,}", " ".join(os.path.basename(str(file)) for file in left[:20])))
    for configs in sorted(texts, key=lambda key: -sum(word in texts[key][0] for word in words)):
        for pattern in (pattern for text in texts[configs] for pattern in file_patterns(text)):
            suited = {file for file in left if _suits(file, pattern)}
            is_generic = re.fullmatch(r"\{\w+\}\.\w+", pattern)  # such as the `grib` reader's, which needs pygrib
            if suited and (not is_generic or (by_extension and _is_installed(configs))):
                left = [file for file in left if file not in suited]
        if not left:
            break
    return left


def _suits(file: Any, pattern: str) -> bool:
    name = "/".join(Path(str(file)).parts[-pattern.count("/") - 1 :])
    return fnmatch(name, globify(pattern)) and validate(pattern, name)


def _is_installed(configs: tuple[str, ...]) -> bool:
    try:
        load_reader(configs)
    except (KeyError, OSError, yaml.YAMLError):
        return False  # satpy skips such a reader too
    return True
