"""``satpy-ctha run``: products from the files of one scan, or of many."""

import argparse
from collections.abc import Sequence
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any

from satpy_ctha.cli.common import add_input_arguments, nwp_paths
from satpy_ctha.cli.drafts import remove_leftovers, scratch_folder
from satpy_ctha.cli.messages import describe, say
from satpy_ctha.cli.request import Request, add_output_arguments, request_of

if TYPE_CHECKING:
    from satpy_ctha.cli.job import Job
    from satpy_ctha.cli.slots import Slot
    from satpy_ctha.cli.workers import Workers


def add_parser(subparsers: Any) -> None:
    """Add the subcommand."""
    parser = subparsers.add_parser(
        "run",
        help="retrieve cloud tops from satellite files",
        description="Retrieve cloud tops from each scan in FILES. Results that exist are kept, so the same command "
        "resumes an interrupted run.",
    )
    add_input_arguments(parser)
    add_output_arguments(parser)
    parser.add_argument(
        "--jobs",
        type=_count,
        metavar="N",
        help="scans at once, each in a process of its own (default: one for each core, as far as memory allows)",
    )
    parser.set_defaults(func=run)


def _count(text: str) -> int:
    if not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"{text!r} is no whole number above 0")
    return int(text)


def run(args: argparse.Namespace) -> int:
    """Process each scan. Among many, one that fails is reported and the rest go on."""
    from satpy_ctha.cli.job import Job
    from satpy_ctha.cli.slots import find_slots
    from satpy_ctha.cli.workers import cluster, process_count, processes

    request = request_of(args)
    slots, nwp = find_slots(args.files, args.reader), nwp_paths(args.nwp)
    request.folder.mkdir(parents=True, exist_ok=True)
    remove_leftovers(request.folder)
    with ExitStack() as stack:
        stack.callback(remove_leftovers, request.folder)  # those of workers that were stopped
        shared = stack.enter_context(scratch_folder(request.folder.absolute())) if len(slots) > 1 else None
        workers = None
        if args.scheduler:
            workers = stack.enter_context(cluster(args.scheduler))
        elif (count := min(args.jobs or process_count(len(slots)), len(slots))) > 1:
            workers = stack.enter_context(processes(count))
        if len(slots) == 1:
            process(slots[0], nwp, request, workers, str(slots[0]))
            return 0
        jobs = [Job(slot, nwp, request, f"[{n}/{len(slots)}] {slot}", shared) for n, slot in enumerate(slots, 1)]
        failed = _failures(jobs, workers, args.debug)
    if failed:
        say(f"{failed} of {len(slots)} scans failed")
    return 1 if failed else 0


def process(slot: "Slot", nwp: Sequence[str], request: Request, workers: "Workers | None", label: str) -> None:
    """Write the files that one scan still lacks, and print their paths."""
    from satpy_ctha.cli.job import Job

    job = Job(slot, nwp, request, label)
    if workers:
        say(f"{label}: sent to a worker")
        for _, report in workers.reports([job]):
            report.show(job)
    else:
        _do_here(job)


def _failures(jobs: Sequence["Job"], workers: "Workers | None", debug: bool) -> int:
    """Do the jobs, and count those that fail."""
    failed = 0
    for job, report in workers.reports(jobs) if workers else ((job, None) for job in jobs):
        try:
            report.show(job) if report else _do_here(job)
        except Exception as error:
            if debug:
                raise
            say(f"error: {job.label}: {describe(error)}")
            failed += 1
    return failed


def _do_here(job: "Job") -> None:
    from satpy_ctha.cli.workers import core_count

    with closing(job.results(core_count(), say)) as paths:
        for path in paths:
            print(path, flush=True)
