"""``--follow``: each new scan as it arrives, whatever fails on the way."""

import datetime as dt
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from time import sleep

from satpy_ctha.cli.live.catalogue import Scan
from satpy_ctha.cli.live.maker import Maker
from satpy_ctha.cli.live.results import Results
from satpy_ctha.cli.messages import describe, say
from satpy_ctha.nwp.download.errors import DownloadError

_TRIES = 3  # for a scan that fails for another reason than the network
_SOLAR_WAIT = dt.timedelta(minutes=20)  # once a scan this much later has begun, a missing solar band will not come
_LATE = dt.timedelta(hours=1)  # how long files are looked for after later ones have come


@dataclass
class Follower:
    """Takes the newest scan first, so that results never lag, and in spare time fills the gaps behind it."""

    maker: Maker
    results: Results
    first_scan: Callable[[], Scan]
    debug: bool = False
    _start: dt.datetime | None = None
    _scans: dict[dt.datetime, Scan] = field(default_factory=dict)
    _finished: set[dt.datetime] = field(default_factory=set)
    _tries: Counter[dt.datetime] = field(default_factory=Counter)
    _faults: Counter[dt.datetime] = field(default_factory=Counter)

    def follow(self, pause: float) -> None:
        """Work until interrupted, waiting ``pause`` seconds whenever there is nothing to do or something fails."""
        reported = None
        while True:
            try:
                if self._step():
                    reported = None
                    continue
            except Exception as error:
                if self.debug and not isinstance(error, DownloadError):
                    raise
                if describe(error) != reported:  # an outage is told once
                    reported = describe(error)
                    say(f"error: {reported}; going on")
            sleep(pause)

    def _step(self) -> bool:
        """Process one scan, and tell whether there was one."""
        if self._start is None:
            scan = self.first_scan()
            self._start, self._scans = scan.time, {scan.time: scan}
            return self._try(scan, is_urgent=True)
        self._look(self._start)
        waiting = [scan for time, scan in self._scans.items() if time not in self._finished]
        # A scan that keeps failing must not hold up the others.
        waiting.sort(key=lambda scan: (-self._tries[scan.time], scan.time), reverse=True)
        latest = max(self._scans, default=self._start)
        return any(self._try(scan, latest - scan.time >= _SOLAR_WAIT or scan.time == self._start) for scan in waiting)

    def _look(self, start: dt.datetime) -> None:
        """List what is new, and forget what is too old for the results."""
        span = self.results.span
        since = max(start, max(self._scans, default=start) - _LATE)
        self._scans |= {scan.time: scan for scan in self.maker.catalogue.newest(span, since)}
        oldest = max(self._scans) - span
        for time in [time for time in self._scans if time < oldest]:
            del self._scans[time], self._tries[time], self._faults[time]
            self._finished.discard(time)

    def _try(self, scan: Scan, is_urgent: bool) -> bool:
        """Process a scan if it is whole, or if it is usable and cannot wait."""
        try:
            if not (self.maker.is_usable(scan) if is_urgent else self.maker.is_whole(scan)):
                return False
            self.maker.make(scan)
        except Exception as error:
            self._tries[scan.time] += 1
            self._faults[scan.time] += not isinstance(error, DownloadError)
            if self._faults[scan.time] == _TRIES:
                self._finished.add(scan.time)
                say(f"giving up the scan of {scan} after {_TRIES} tries")
            raise
        self._finished.add(scan.time)
        self.results.update()
        return True
