"""Choosing the scan to start with, and putting the parts together."""

import argparse
import datetime as dt
from contextlib import nullcontext

import satpy

from satpy_ctha.cli.common import nwp_paths
from satpy_ctha.cli.drafts import remove_leftovers
from satpy_ctha.cli.live.bands import needed_bands
from satpy_ctha.cli.live.catalogue import Catalogue, Scan
from satpy_ctha.cli.live.following import Follower
from satpy_ctha.cli.live.maker import Maker
from satpy_ctha.cli.live.positions import POSITIONS
from satpy_ctha.cli.live.results import Results
from satpy_ctha.cli.live.workspace import workspace
from satpy_ctha.cli.messages import say
from satpy_ctha.cli.request import request_of
from satpy_ctha.cli.workers import cluster
from satpy_ctha.errors import InputError
from satpy_ctha.nwp.download.cache import Cache
from satpy_ctha.nwp.download.provider import HOUR, now
from satpy_ctha.nwp.settings import Settings


def live(args: argparse.Namespace) -> None:
    """Process one scan, or with ``--follow`` all from that one on."""
    if args.keep and not args.follow:
        raise InputError("--keep needs --follow")
    position, settings = POSITIONS[args.satellite], Settings.from_config()
    catalogue = Catalogue(position, position.sector(args.sector), args.mirror)
    request, nwp, bands = request_of(args), nwp_paths(args.nwp), needed_bands(position.imager.name)
    request.folder.mkdir(parents=True, exist_ok=True)
    remove_leftovers(request.folder)
    with (
        satpy.config.set({"ctha.nwp_download": settings.nwp_download or "gfs"}),  # NWP that is given comes first
        workspace(Cache.from_settings(settings)) as space,
        cluster(args.scheduler) if args.scheduler else nullcontext() as workers,
    ):
        maker = Maker(catalogue, bands, space, nwp, request, workers)
        if not args.follow:
            maker.make(_chosen_scan(maker, args.time))
            return
        if "png" not in request.formats:
            say("warning: there will be no animation, which needs --format png")
        results = Results(catalogue, request, args.hours * HOUR, args.keep and args.keep * HOUR)
        Follower(maker, results, lambda: _chosen_scan(maker, args.time), args.debug).follow(args.poll)


def _chosen_scan(maker: Maker, time: dt.datetime | None) -> Scan:
    """Return the newest whole scan, or the one nearest a time; failing that, one that lacks only solar bands."""
    catalogue = maker.catalogue
    scans = catalogue.around(time) if time else catalogue.newest()
    scan = next(filter(maker.is_whole, scans), None) or next(filter(maker.is_usable, scans), None)
    if scan is None:
        when = f" within an hour of {time:%Y-%m-%d %H:%M} UTC" if time else ""
        why = f": that of {scans[0]} lacks {', '.join(scans[0].lacking(maker.bands.thermal))}" if scans else ""
        raise InputError(f"{catalogue.address(time or now())} has no whole scan of {catalogue}{when}{why}")
    if not time and (age := (now() - scan.time) / HOUR) > 1:
        say(f"warning: the newest whole scan of {catalogue}, {scan}, is {age:.0f} h old")
    return scan
