"""``satpy-ctha run``: products from the files of one scan, or of many."""

import argparse
import difflib
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from satpy_ctha.cli.common import add_input_arguments, nwp_paths, open_slot
from satpy_ctha.cli.messages import describe, say
from satpy_ctha.cli.request import Request
from satpy_ctha.errors import InputError

if TYPE_CHECKING:
    from satpy import Scene

    from satpy_ctha.cli.slots import Slot

_FORMATS = ("netcdf", "png", "geotiff", "geotiff-rgb")
_SYNONYMS = {"nc": "netcdf", "cf": "netcdf", "tif": "geotiff"}
_BACKDROP = "_ctha_grey_window"


def add_parser(subparsers: Any) -> None:
    """Add the subcommand."""
    parser = subparsers.add_parser(
        "run",
        help="retrieve cloud tops from satellite files",
        description="Retrieve cloud tops from each scan in FILES. Results that exist are kept, so the same command "
        "resumes an interrupted run.",
    )
    add_input_arguments(parser)
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}
    parser.add_argument(
        "--products",
        metavar="NAME",
        help="satpy composites (default: the best estimate's nine in netCDF, and ctha_height in other formats)",
        **several,
    )
    parser.add_argument("--format", help=f"any of {', '.join(_FORMATS)} (default: netcdf png)", **several)
    parser.add_argument("--area", help="resample to one of satpy's areas, or to AREAS.yaml[:NAME]")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="compute on this dask.distributed scheduler")
    parser.add_argument("--overwrite", action="store_true", help="replace results that exist")
    parser.set_defaults(func=run)


def run(args: argparse.Namespace) -> int:
    """Process each scan. Among many, one that fails is reported and the rest go on."""
    from satpy_ctha.cli.computing import computer
    from satpy_ctha.cli.slots import find_slots

    request = _request(args)
    slots, nwp = find_slots(args.files, args.reader), nwp_paths(args.nwp)
    request.folder.mkdir(parents=True, exist_ok=True)
    failed = 0
    with computer(args.scheduler) as compute:
        for number, slot in enumerate(slots, 1):
            label = f"[{number}/{len(slots)}] {slot}" if len(slots) > 1 else str(slot)
            try:
                process(slot, nwp, request, compute, label)
            except Exception as error:
                if len(slots) == 1 or args.debug:
                    raise
                say(f"error: {label}: {describe(error)}")
                failed += 1
    if failed:
        say(f"{failed} of {len(slots)} scans failed")
    return 1 if failed else 0


def _request(args: argparse.Namespace) -> Request:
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


def process(slot: "Slot", nwp: Sequence[str], request: Request, compute: Callable, label: str) -> None:
    """Write the files that one scan still lacks, and print their paths."""
    from satpy_ctha.cli.areas import on_one_grid
    from satpy_ctha.cli.outputs import plan_outputs

    scene = open_slot(slot, nwp)
    names = [*request.products, _BACKDROP]
    _load(scene, names)
    scene = on_one_grid(scene, request.area)
    datasets = {name: scene[name] for name in names}
    tag = "_".join(filter(None, ["ctha", slot.sector, request.area and request.area.area_id]))
    outputs = plan_outputs(datasets, datasets.pop(_BACKDROP), request, tag)
    wanted = [output for output in outputs if request.overwrite or not output.is_done()]
    if len(wanted) < len(outputs):
        say(f"{label}: keeping {len(outputs) - len(wanted)} of {len(outputs)} files, which exist (see --overwrite)")
    if wanted:
        say(f"{label}: retrieving")
        computed = compute([output.datasets for output in wanted])
        for output, own in zip(wanted, computed, strict=True):
            output.write(own)
            print(output.path, flush=True)


def _load(scene: "Scene", names: Sequence[str]) -> None:
    """Load the products, or say why one cannot be."""
    try:
        scene.load(names)
    except KeyError as error:
        known = {*scene.all_composite_names(), *scene.all_dataset_names(), _BACKDROP}
        if "ctha_height" not in known:
            sensors = ", ".join(sorted(scene.sensor_names)) or "these files"
            raise InputError(f"There are no cloud-top products for {sensors}: they need an infrared imager") from error
        name = next((name for name in names if name not in known), None)
        if name is None:
            raise
        close = sorted(known & {f"ctha_{name}"}) or difflib.get_close_matches(name, known, 1)
        hint = f"; is it {close[0]}?" if close else ""
        raise InputError(f"There is no product {name} for these files{hint}") from error
    made = {key["name"] for key in scene.wishlist}  # with those that wait for one grid
    if missing := [name for name in names if name not in made]:
        channels = ", ".join(sorted(set(scene.available_dataset_names()) - {"ctha_nwp"}))
        raise InputError(f"{missing[0]} needs a channel that the files lack; they have {channels}")
