"""What ``run`` and ``live`` are asked to make, and the options that say so."""

import argparse
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from satpy_ctha.errors import InputError

_FORMATS = ("netcdf", "png", "geotiff", "geotiff-rgb")
_SYNONYMS = {"nc": "netcdf", "cf": "netcdf", "tif": "geotiff"}
_QUANTITIES = "height pressure temperature emissivity height_uncertainty flight_level cloud_mask method quality"


@dataclass(frozen=True)
class Request:
    """What to make of each scan."""

    folder: Path
    products: Sequence[str] = tuple(f"ctha_{quantity}" for quantity in _QUANTITIES.split())
    pictured: Sequence[str] = ("ctha_height",)
    """The products that get a file each in the formats other than netCDF."""
    formats: Sequence[str] = ("netcdf", "png")
    area: Any = None
    overwrite: bool = False


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    """Add ``products``, ``format``, ``area``, ``scheduler`` and ``overwrite``."""
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}
    parser.add_argument(
        "--products",
        metavar="NAME",
        help="satpy composites (default: the best estimate's nine in netCDF, and ctha_height in other formats)",
        **several,
    )
    parser.add_argument("--format", help=f"any of {', '.join(_FORMATS)} (default: netcdf png)", **several)
    parser.add_argument("--area", help="resample to one of satpy's areas, or to AREAS.yaml[:NAME]")
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="let the workers of this dask.distributed scheduler compute and write"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace results that exist")


def request_of(args: argparse.Namespace) -> Request:
    """Return what those arguments, and ``output``, ask for."""
    from satpy_ctha.cli.areas import find_area

    products = _words(args.products)
    formats = list(dict.fromkeys(_SYNONYMS.get(word, word) for word in _words(args.format))) or Request.formats
    if unknown := [word for word in formats if word not in _FORMATS]:
        raise InputError(f"--format takes {', '.join(_FORMATS)}, not {unknown[0]}")
    pictured = products or Request.pictured
    area = find_area(args.area) if args.area else None
    products = products or list(Request.products if "netcdf" in formats else pictured)
    return Request(args.output, products, pictured, formats, area, args.overwrite)


def _words(values: Sequence[str] | None) -> list[str]:
    return list(dict.fromkeys(word for value in values or () for word in value.split(",") if word))


def in_file_name(text: str) -> str:
    """Return a part of a result's name as it is written."""
    return re.sub(r"[^\w.-]", "_", text)
