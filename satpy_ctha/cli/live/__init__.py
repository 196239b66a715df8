"""``satpy-ctha live``: products from the newest scan in NOAA's open buckets, and from each one after it."""

import argparse
import datetime as dt
import math
from typing import Any

from satpy_ctha.cli.common import add_folder_argument, add_nwp_arguments
from satpy_ctha.cli.live.positions import POSITIONS
from satpy_ctha.cli.request import add_output_arguments


def add_parser(subparsers: Any) -> None:
    """Add the subcommand."""
    parser = subparsers.add_parser(
        "live",
        help="download a GOES or Himawari scan and GFS, and retrieve its cloud tops",
        description="Download the newest whole scan from NOAA's open buckets, and the NWP for it, and write what "
        "'run' would. No account is needed.",
    )
    parser.add_argument("satellite", type=str.lower, choices=POSITIONS)
    parser.add_argument(
        "--sector",
        default="full-disk",
        help="full-disk (default); conus, m1 or m2 of GOES; japan or target of Himawari",
    )
    parser.add_argument("--time", type=_utc, help="take the scan nearest this time, such as 2025-06-01T18:00 (UTC)")
    add_folder_argument(parser)
    parser.add_argument("--follow", action="store_true", help="go on with each new scan, and keep an animation")
    parser.add_argument("--hours", type=_positive, default=3.0, help="length of the animation (default: 3)")
    parser.add_argument(
        "--keep", type=_positive, metavar="HOURS", help="with --follow, delete this sector's older results from DIR"
    )
    parser.add_argument(
        "--poll", type=_positive, default=20.0, metavar="SECONDS", help="between looks for a new scan (default: 20)"
    )
    parser.add_argument("--mirror", metavar="URL", help="a copy of the satellite's bucket, to use in its place")
    add_nwp_arguments(parser, "GFS")
    add_output_arguments(parser)
    parser.set_defaults(func=_live)


def _live(args: argparse.Namespace) -> None:
    from satpy_ctha.cli.live.command import live

    live(args)


def _utc(text: str) -> dt.datetime:
    try:
        time = dt.datetime.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no time like 2025-06-01T18:00") from None
    return time.astimezone(dt.UTC).replace(tzinfo=None) if time.tzinfo else time


def _positive(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not 0 < number < 1e6:
        raise argparse.ArgumentTypeError(f"{text!r} is no positive number under a million")
    return number
