"""Mending what satpy's readers get wrong or leave out, one module an imager. docs/imagers.md lists the faults.

Each repair first looks for its fault, so it does nothing once satpy has mended it.
"""

from collections.abc import Callable
from typing import Any

import xarray as xr

from satpy_ctha.errors import InputError
from satpy_ctha.scene.repairs import abi, ami, fci, gms5, goes_imager, himawari, nwcsaf, scmi

Repair = Callable[[xr.DataArray], xr.DataArray]

AGRI_READERS = {"FY4A": "agri_fy4a_l1", "FY4B": "agri_fy4b_l1"}
"""Each takes the other's files, though the two satellites number their channels differently."""

# By reader. These must come before any resampling, so they are made on the Scene's own datasets too.
_OF_PLACE: dict[str, Repair] = {
    "ami_l1b": ami.on_true_area,
    "fci_l1c_nc": fci.read_safely,
    "goes-imager_nc": goes_imager.with_longitude,
    "nwcsaf-geo": nwcsaf.in_metres,
}
# These are made only on the copies that our products read.
_OF_NAME: dict[str, Repair] = {
    "abi_l1b_scmi": scmi.with_usual_names,
    "ahi_hrit": himawari.with_platform,
    "ahi_l1b_gridded_bin": himawari.with_platform,
}
_OF_QUALITY: dict[str, Repair] = {
    "abi_l1b": abi.without_bad_pixels,
    "abi_l2_nc": abi.without_bad_pixels,
    "fci_l1c_nc": fci.without_bad_pixels,
}


def prepare_reader(reader: Any) -> None:
    """Mend one Scene's reader before it reads."""
    if reader.name == "fci_l1c_nc":
        fci.guard(reader)
    elif reader.name == "abi_l1b_scmi":
        scmi.join_tiles(reader)
    elif reader.name == "gms5-vissr_l1b":
        gms5.count_lines_in_full(reader)
    elif reader.name in AGRI_READERS.values():
        for file in (file for files in reader.file_handlers.values() for file in files):
            if (own := AGRI_READERS.get(file.filename_info["platform_id"], reader.name)) != reader.name:
                raise InputError(f"{file.filename} needs the reader {own}: {reader.name} mistakes its channels")


def holds(reader: Any, key: Any) -> bool:
    """Tell whether a reader's files hold a dataset. Those with many channels in a file offer them all, there or not."""
    if key not in reader.available_dataset_ids:
        return False
    files, info = getattr(reader, "file_handlers", {}), reader.all_ids[key]
    if reader.name in AGRI_READERS.values():
        types = [info["file_type"]] if isinstance(info["file_type"], str) else info["file_type"]
        names = (name for each in types for file in files.get(each, ()) for name in file.file_content)
        return any(name.endswith(info["file_key"]) for name in names)
    if reader.name == "abi_l2_nc" and info["file_key"] == "CMI" and info["file_type"][0] not in files:
        return any(f"CMI_{key['name']}" in file for file in files.get("abi_l2_mcmip", ()))
    return True


def placed(dataset: xr.DataArray) -> xr.DataArray:
    """Return a reader's dataset with its true position, and safe to compute; the same object if nothing changes."""
    return _repaired(dataset, _OF_PLACE)


def named(dataset: xr.DataArray) -> xr.DataArray:
    """Return a reader's dataset with its true satellite and band."""
    return dataset if "ctha_source" in dataset.attrs else _repaired(dataset, _OF_NAME)


def usable(dataset: xr.DataArray) -> xr.DataArray:
    """Return a reader's dataset as the retrieval needs it: placed, named, and NaN where it is flagged as bad."""
    return dataset if "ctha_source" in dataset.attrs else named(_repaired(placed(dataset), _OF_QUALITY))


def _repaired(dataset: xr.DataArray, by_reader: dict[str, Repair]) -> xr.DataArray:
    repair = by_reader.get(str(dataset.attrs.get("reader")))
    return repair(dataset) if repair and dataset.attrs.get("area") is not None else dataset
