"""``satpy-ctha demo``: ``run`` on a scene that it simulates."""

import argparse
from pathlib import Path
from typing import Any

from satpy_ctha.cli.drafts import whole_file
from satpy_ctha.cli.messages import say


def add_parser(subparsers: Any) -> None:
    """Add the subcommand."""
    parser = subparsers.add_parser(
        "demo",
        help="try it on a simulated scene, with no input",
        description="Simulate a Meteosat scene and an NWP file, and retrieve cloud tops from them.",
    )
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("ctha-demo"), metavar="DIR", help="folder (default: ctha-demo)"
    )
    parser.set_defaults(func=demo)


def demo(args: argparse.Namespace) -> None:
    """Write the simulated files to ``input`` in the output folder, and their products beside it."""
    from satpy_ctha.cli import demo_scene
    from satpy_ctha.cli.request import Request
    from satpy_ctha.cli.run import process
    from satpy_ctha.cli.slots import find_slots

    say("this scene is simulated: cirrus, low cloud and a storm, from satpy-ctha's own forward model")
    satellite_file, nwp_file = (args.output / "input" / name for name in (demo_scene.FILE_NAME, "simulated-nwp.nc"))
    with whole_file(nwp_file) as draft:
        demo_scene.nwp().to_netcdf(draft)
    with whole_file(satellite_file) as draft:
        demo_scene.scene().save_datasets(writer="cf", filename=str(draft), include_lonlats=False)
    (slot,) = find_slots([satellite_file])
    process(slot, [str(nwp_file)], Request(args.output, overwrite=True), None, f"simulated scene {slot}")
    say("for real data: satpy-ctha run FILES... --nwp NWP... -o DIR")
