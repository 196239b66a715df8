"""``satpy-ctha diagnose``: simulated against observed clear sky, or one box's diagram."""

import argparse
import re
from pathlib import Path
from typing import Any

from satpy_ctha.cli.common import add_input_arguments, nwp_paths, open_scene, open_slot
from satpy_ctha.cli.messages import say
from satpy_ctha.cli.studies import add_box_argument, check_folder, save, scene_title, show
from satpy_ctha.errors import InputError

_CLIMATOLOGY = "climatology"


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "diagnose",
        help="simulated against observed clear-sky radiances, or one box's diagram",
        description="Compare simulated with observed clear-sky radiances in each box of one or more scans.",
    )
    add_input_arguments(parser)
    add_box_argument(parser)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument(
        "--other-nwp",
        nargs="+",
        metavar="NWP",
        help=f"files or folders of a second source to set beside the first, or the word '{_CLIMATOLOGY}'",
    )
    choice.add_argument(
        "--at",
        nargs=2,
        type=float,
        metavar=("LON", "LAT"),
        help="instead, draw the infrared/water-vapour diagram of the box around this position",
    )
    parser.set_defaults(func=_run)


def _run(args: argparse.Namespace) -> None:
    check_folder(args.output)
    save(args.output, _diagram(args) if args.at else _clear_sky(args))


def _diagram(args: argparse.Namespace) -> dict[str, Any]:
    from satpy_ctha.analysis import box_diagram
    from satpy_ctha.analysis.plots import plot_diagram

    scene, (longitude, latitude) = open_scene(args.files, args.nwp, args.reader), args.at
    diagram = box_diagram(scene, longitude, latitude, args.box_size)
    show(diagram.lines.loc[:, :"reason"])
    place = f"{abs(longitude):g}{'W' if longitude < 0 else 'E'}_{abs(latitude):g}{'S' if latitude < 0 else 'N'}"
    results = {f"diagram_{place}_{name}.csv": table for name, table in diagram._asdict().items()}
    return results | {f"diagram_{place}.png": plot_diagram(diagram, f"{scene_title(scene)}, {place.replace('_', ' ')}")}


def _clear_sky(args: argparse.Namespace) -> dict[str, Any]:
    import pandas as pd

    from satpy_ctha import analysis, open_profiles
    from satpy_ctha.analysis.plots import plot_clear_sky
    from satpy_ctha.cli.slots import find_slots
    from satpy_ctha.nwp.settings import Settings

    slots, nwp = find_slots(args.files, args.reader), nwp_paths(args.nwp)
    # Each scan may take other files of a source, so the label comes from the argument.
    settings = Settings.from_config()
    configured = "ctha.nwp_files" if settings.nwp_files else settings.nwp_download or _CLIMATOLOGY
    label, others = _label(args.nwp) if args.nwp else configured, {}
    if args.other_nwp:
        other = _label(args.other_nwp)
        profiles = None if args.other_nwp == [_CLIMATOLOGY] else open_profiles(nwp_paths(args.other_nwp))
        others[f"{other} (other)" if other == label else other] = profiles
    tables = []
    for n, slot in enumerate(slots, 1):
        if len(slots) > 1:
            say(f"scan {n} of {len(slots)}: {slot}")
        tables.append(analysis.clear_sky_boxes(open_slot(slot, nwp), others, args.box_size, label=label))
    boxes = pd.concat(tables, ignore_index=True)
    if boxes.empty:
        raise InputError("No box has enough clear pixels to compare with the simulation")
    counts = analysis.clear_sky_counts(boxes)
    show(counts[counts["by"] == "all"].drop(columns=["by", "start", "end"]))
    results = {"clear_sky_boxes.csv": boxes, "clear_sky_counts.csv": counts}
    period = str(slots[0]) if len(slots) == 1 else f"{len(slots)} scans from {slots[0]} to {slots[-1]}"
    for channel, role in boxes.groupby("channel")["role"].first().items():
        title = f"Clear sky in {channel} ({role.replace('_', ' ')}), {period}"
        name = re.sub(r"\W", "_", channel)
        results[f"clear_sky_{name}.png"] = plot_clear_sky(boxes, channel, title)
    return results


def _label(names: list[str]) -> str:
    return Path(names[0]).absolute().name + (f" and {len(names) - 1} more" if len(names) > 1 else "")
