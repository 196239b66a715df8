"""Finding reference files, and telling their formats from their content."""

import os
from collections.abc import Iterable
from pathlib import Path

from satpy_ctha.analysis.validation.references.abi import AbiHeight
from satpy_ctha.analysis.validation.references.base import Reference
from satpy_ctha.analysis.validation.references.caliop import CaliopFeatureMask, CaliopLayers
from satpy_ctha.analysis.validation.references.clavrx import Clavrx
from satpy_ctha.analysis.validation.references.cloudnet import Cloudnet
from satpy_ctha.analysis.validation.references.earthcare import EarthCare
from satpy_ctha.analysis.validation.references.files import open_file
from satpy_ctha.analysis.validation.references.nwcsaf import NwcSaf
from satpy_ctha.analysis.validation.references.oca_fci import FciOca
from satpy_ctha.analysis.validation.references.oca_seviri import SeviriOca
from satpy_ctha.analysis.validation.references.table import Table
from satpy_ctha.errors import InputError

FORMATS: tuple[type[Reference], ...] = (
    CaliopFeatureMask,
    CaliopLayers,
    EarthCare,
    Cloudnet,
    AbiHeight,
    NwcSaf,
    Clavrx,
    FciOca,
    SeviriOca,
    Table,
)
_COMPANIONS = (".hdr", ".xml", ".met", ".md5", ".idx", ".json", ".md", ".png", ".jpg")


def find_references(names: Iterable[str | os.PathLike]) -> list[Path]:
    """Return the files that are named and those under the folders that are, each once."""
    paths: list[Path] = []
    for name in map(Path, names):
        if not name.is_dir():
            paths.append(name)
            continue
        for path in sorted(name.rglob("*")):
            hidden = any(part.startswith(".") for part in path.relative_to(name).parts)
            is_ours = path.name.startswith("validation_")
            if path.is_file() and not hidden and not is_ours and path.suffix.lower() not in _COMPANIONS:
                paths.append(path)
    return list({path.resolve(): path for path in paths}.values())


def open_reference(path: Path, encoding: str | None = None) -> Reference:
    """Return what a file holds, with its period. InputError names the file and the cause."""
    with open_file(path, encoding) as file:
        for candidate in FORMATS:
            if candidate.recognises(file):
                return candidate(file)
        raise InputError(f"it is none of these references: {', '.join(each.kind for each in FORMATS)}")
