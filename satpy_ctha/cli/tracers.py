"""``satpy-ctha tracers``: heights for wind tracers."""

import argparse
from typing import Any

from satpy_ctha.cli.common import add_input_arguments, open_scene
from satpy_ctha.cli.studies import add_tracer_arguments, check_folder, save, scene_title, show


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    summary = "heights of wind tracers by every method, and their winds against the model's"
    parser = subparsers.add_parser("tracers", help=summary, description=f"Write the {summary}.")
    add_input_arguments(parser)
    add_tracer_arguments(parser, required=True)
    parser.set_defaults(func=_run)


def _run(args: argparse.Namespace) -> None:
    from satpy_ctha import analysis
    from satpy_ctha.analysis import plots

    check_folder(args.output)
    tracers = analysis.read_tracers(args.tracers, args.encoding)
    scene = open_scene(args.files, args.nwp, args.reader)
    heights, title = analysis.tracer_heights(scene, tracers, args.box_size, args.layer_depth), scene_title(scene)
    results = {"tracer_heights.csv": heights, "tracer_heights.png": plots.plot_tracers(heights, title)}
    print(f"{heights['ctha_height'].count()} of {len(heights)} tracers have a best estimate")
    if "ctha_speed" in heights:
        results["wind_statistics.csv"] = statistics = analysis.wind_statistics(heights)
        results["wind_statistics.png"] = plots.plot_wind_statistics(statistics, title)
        show(statistics.loc[statistics["tracers"] > 0, :"normalised_rms"])
    save(args.output, results, keep=args.tracers)
