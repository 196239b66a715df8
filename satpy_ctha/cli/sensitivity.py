"""``satpy-ctha sensitivity``: heights and winds against calibration error."""

import argparse
import sys
from typing import Any

from satpy_ctha.cli.common import add_input_arguments, open_scene
from satpy_ctha.cli.studies import add_tracer_arguments, check_folder, save, scene_title, show
from satpy_ctha.errors import InputError


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "sensitivity",
        help="how heights and winds change with calibration error",
        description="Scale the channels' radiances and write how the heights change: those of a scene's boxes or "
        "tracers or, with no FILES, those of simulated thin cirrus in a mid-latitude atmosphere.",
    )
    add_input_arguments(parser, files_required=False)
    add_tracer_arguments(parser, required=False)
    parser.add_argument(
        "--errors", nargs="+", type=float, metavar="PERCENT", help="of the radiance (default: -5 -2 2 5)"
    )
    parser.add_argument(
        "--experiments",
        nargs="+",
        metavar="NAME",
        help="of window, water_vapour, co2, window_and_water_vapour, window_and_co2 and window_against_co2 "
        "(default: all that there are channels for)",
    )
    parser.set_defaults(func=_run)


def _run(args: argparse.Namespace) -> None:
    from satpy_ctha import analysis
    from satpy_ctha.analysis import plots
    from satpy_ctha.analysis.experiments import ERRORS, MAIN_METHODS

    check_folder(args.output)
    errors, results = args.errors or ERRORS, {}
    if args.files:
        tracers = analysis.read_tracers(args.tracers, args.encoding) if args.tracers else None
        scene = open_scene(args.files, args.nwp, args.reader)
        changes = analysis.scene_sensitivity(
            scene, tracers, errors, args.experiments, args.box_size, args.layer_depth, _progress
        )
        stem, title = "sensitivity", scene_title(scene)
    elif args.tracers or args.nwp or args.download_nwp:
        raise InputError(
            "--download-nwp, --tracers and --nwp need satellite FILES; give those first, before any option"
        )
    else:
        changes = analysis.thin_cirrus_sensitivity(errors, args.experiments)
        stem, title = "simulated_sensitivity", "Simulated, in the mid-latitude summer atmosphere"
        results[f"{stem}_temperatures.csv"] = temperatures = analysis.temperature_sensitivity()
        print("Change of Meteosat-7's brightness temperature (K):")
        show(temperatures)
    summary, histogram = analysis.change_summary(changes), analysis.change_histogram(changes)
    results |= {
        f"{stem}_changes.csv": changes,
        f"{stem}_summary.csv": summary,
        f"{stem}_summary.png": plots.plot_changes(summary, title),
        f"{stem}_histogram.csv": histogram,
        f"{stem}_histogram.png": plots.plot_histogram(histogram, title),
    }
    if "vector_difference" in changes:
        results[f"{stem}_winds.csv"] = quality = analysis.wind_sensitivity(changes)
        results[f"{stem}_winds.png"] = plots.plot_wind_sensitivity(quality, title)
    chosen = summary[(summary["error_percent"] != 0) & summary["method"].isin(MAIN_METHODS) & (summary["clouds"] > 0)]
    if len(chosen):
        chosen = chosen[chosen["sample"] == chosen["sample"].iloc[0]]
        print(f"{title}; mean change of height (m) by error (%), {chosen['sample'].iloc[0].replace('_', ' ')}:")
        means = chosen.pivot_table("mean", ["experiment", "method"], "error_percent", sort=False).sort_index(axis=1)
        show(means.round().add(0).rename_axis(columns=None).reset_index())
    save(args.output, results, keep=args.tracers)


def _progress(done: int, total: int) -> None:
    if sys.stderr.isatty():
        print(f"\r\033[Kcase {done} of {total}" if done < total else "\r\033[K", end="", file=sys.stderr, flush=True)
