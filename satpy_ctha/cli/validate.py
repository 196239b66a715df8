"""``satpy-ctha validate``: our heights against lidar, radar and other products."""

import argparse
import logging
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from satpy_ctha.cli.common import add_input_arguments, nwp_paths, open_slot
from satpy_ctha.cli.messages import describe, say
from satpy_ctha.cli.studies import check_folder, show
from satpy_ctha.errors import InputError

if TYPE_CHECKING:
    from satpy import Scene

    from satpy_ctha.cli.slots import Slot

_OWN_PICTURE = re.compile(r".*-ctha.*\.(png|tif)")
_TIMES = re.compile(r"(-\d{14}){2}\.nc$|^(?!.*-ctha).*")  # leaves the platform and sector in a result's name
_SHOWN = ["product", "class", "count", "bias", "mae", "rms", "within_one_sigma", "hit_rate", "false_alarm_rate"]


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "validate",
        help="compare heights with lidar, radar or another product",
        description="Compare the heights of each scan with references, and write the matches, their statistics and "
        "plots. FILES are satellite files, or netCDF results of 'run'.",
    )
    add_input_arguments(parser)
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}
    parser.add_argument(
        "--reference",
        required=True,
        metavar="REF",
        help="files or folders of CALIOP, EarthCARE ATL_CTH_2A, Cloudnet, ABI ACHA, NWC SAF CTTH, CLAVR-x or OCA, "
        "or tables with the columns time, longitude, latitude and height",
        **several,
    )
    parser.add_argument(
        "--methods",
        "--products",
        default=[],
        metavar="NAME",
        help="to compare beside the best estimate, such as window or ctha_co2_height",
        **several,
    )
    parser.add_argument(
        "--max-gap", type=float, default=10.0, metavar="MINUTES", help="from a sample to its scan line (default: 10)"
    )
    parser.add_argument(
        "--min-optical-depth",
        type=float,
        default=0.2,
        metavar="DEPTH",
        help="skip thinner layers, where the reference has optical depths (default: 0.2)",
    )
    parser.add_argument(
        "--image-step", type=int, default=1, metavar="N", help="take every Nth row and column of an imager's product"
    )
    parser.add_argument("--encoding", help="of a table that is neither Unicode nor Windows-1252")
    parser.set_defaults(func=_run)


def _run(args: argparse.Namespace) -> int:
    from satpy_ctha.analysis import validate

    check_folder(args.output)
    failed: list[Slot] = []
    with _progress():
        summary = validate(
            _scans(_find(args.files, args.reader), nwp_paths(args.nwp), failed),
            args.reference,
            args.output,
            methods=[word for words in args.methods for word in words.split(",") if word],
            max_gap_minutes=args.max_gap,
            min_optical_depth=args.min_optical_depth,
            image_step=args.image_step,
            encoding=args.encoding,
        )
    print(f"{summary.attrs['matches']} matches; errors are ours less the reference's, in m")
    show(summary.loc[(summary["count"] > 0) | (summary["class"] == "all"), _SHOWN])
    print(*summary.attrs["files"], sep="\n")
    if left_out := len(failed) + len(summary.attrs["left_out"]):
        say(f"{left_out} of the scans and references {'was' if left_out == 1 else 'were'} left out")
    return 1 if left_out else 0


def _find(names: Sequence[str], reader: str | None) -> "list[Slot | str]":
    """Return the scans by sector and time. As for ``run``, results in a folder of satellite files do not count."""
    from satpy_ctha.analysis.validation.scans import result_start
    from satpy_ctha.cli.slots import find_slots

    def has_slots(folder: str) -> bool:
        try:
            return bool(find_slots([folder], reader))
        except InputError:
            return False

    results: dict[str, float] = {}
    others = []
    for name in names:
        if _OWN_PICTURE.fullmatch(os.path.basename(name)):  # as 'results/*' names them
            continue
        if os.path.isdir(name):
            paths = [str(path) for path in Path(name).rglob("*-ctha*.nc") if not path.parent.name.startswith(".")]
            paths = [] if paths and has_slots(name) else paths
        else:
            paths = [name] if os.path.isfile(name) else []
        starts = {path: result_start(path) for path in paths}
        # A result that is damaged is known only by its name. It is reported when its turn comes.
        found = {path: start or 0.0 for path, start in starts.items() if start or "-ctha" in Path(path).name}
        results |= found
        others += [] if found else [name]
    slots = find_slots(others, reader) if others else []
    return [
        *sorted(results, key=lambda path: (_TIMES.sub("", os.path.basename(path)), results[path])),
        *sorted(slots, key=lambda slot: (slot.reader, slot.sector, slot.time)),
    ]


def _scans(found: "Sequence[Slot | str]", nwp: Sequence[str], failed: "list[Slot]") -> "Iterator[Scene | str]":
    """Yield results as they are and slots as Scenes. Among many, one that fails is reported and the rest go on."""
    for scan in found:
        if isinstance(scan, str):
            yield scan
            continue
        try:
            yield open_slot(scan, nwp)
        except Exception as error:
            if len(found) == 1:
                raise
            say(f"error: {scan}: {describe(error)}")
            failed.append(scan)


@contextmanager
def _progress() -> Iterator[None]:
    """Say the line that the validation logs for each scan."""

    class Handler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            say(record.getMessage())

    logger, handler = logging.getLogger("satpy_ctha.analysis.validation"), Handler()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
