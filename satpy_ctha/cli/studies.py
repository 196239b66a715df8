"""What ``tracers``, ``diagnose``, ``sensitivity`` and ``validate`` share."""

import argparse
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from satpy_ctha.cli.drafts import whole_file
from satpy_ctha.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from satpy import Scene


def add_box_argument(parser: argparse.ArgumentParser) -> None:
    """Add ``box_size``."""
    parser.add_argument("--box-size", type=int, default=32, metavar="PIXELS", help="side of a box (default: 32)")


def add_tracer_arguments(parser: argparse.ArgumentParser, required: bool) -> None:
    """Add ``tracers``, ``encoding``, ``box_size`` and ``layer_depth``."""
    parser.add_argument(
        "--tracers",
        type=Path,
        required=required,
        metavar="TABLE.csv",
        help="with columns longitude and latitude, or row and column; optionally box_size, and u and v in m/s",
    )
    parser.add_argument("--encoding", help="of a table that is neither Unicode nor Windows-1252")
    add_box_argument(parser)
    parser.add_argument(
        "--layer-depth",
        type=float,
        default=2000.0,
        metavar="METRES",
        help="of the layer under the cloud top over which the model's wind is averaged (default: 2000)",
    )


def check_folder(folder: Path) -> None:
    """Refuse an output folder that is a file, before the work is done."""
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing}: not a folder")


def scene_title(scene: "Scene") -> str:
    """Return the imager and time, for a plot."""
    return f"{'/'.join(sorted(scene.sensor_names)).upper()} {scene.start_time:%Y-%m-%d %H:%M} UTC"


def show(table: "pd.DataFrame") -> None:
    """Print a short table."""
    print(table.to_string(index=False, na_rep="", float_format=lambda x: f"{x:.0f}" if abs(x) >= 100 else f"{x:.3g}"))


def save(folder: Path, results: Mapping[str, Any], keep: Path | None = None) -> None:
    """Write tables (``.csv``) and figures (``.png``) by name, and print their paths.

    No file is replaced until all are written, and the input table ``keep`` never is.
    """
    from satpy_ctha.analysis import write_table

    paths = {folder / name: result for name, result in results.items()}
    if keep and any(path.exists() and path.samefile(keep) for path in paths):
        raise InputError(f"{keep}: the results would replace this table; choose another folder for them")
    with ExitStack() as stack:
        for path, result in paths.items():
            draft = stack.enter_context(whole_file(path))
            if path.suffix == ".csv":
                write_table(result, draft)
            else:
                result.savefig(draft, dpi=110)
    print(*paths, sep="\n")
