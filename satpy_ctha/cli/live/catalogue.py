"""The scans of one sector that the buckets hold, from their lists of files."""

import datetime as dt
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field
from itertools import count, islice, takewhile

from satpy_ctha.cli.live.positions import Piece, Position, Sector
from satpy_ctha.nwp.download.errors import DownloadError
from satpy_ctha.nwp.download.provider import HOUR, now
from satpy_ctha.nwp.download.service import Service, connect

_SAME_SCAN = dt.timedelta(seconds=10)
_MOST_FOLDERS = 200  # looked into for the newest scan
_STALE = dt.timedelta(minutes=40)  # with no scan for so long, a standby may have taken over


@dataclass
class Scan:
    """The files of one scan that have arrived so far."""

    root: str
    time: dt.datetime
    pieces: dict[Piece, str] = field(default_factory=dict)
    """Their paths under the root."""

    def __str__(self) -> str:
        return f"{self.time:%Y-%m-%d %H:%M:%S}"

    def paths(self, band: str) -> list[str]:
        """Return the files of a band, or none unless it has all its segments."""
        own = {piece: path for piece, path in self.pieces.items() if piece.band == band}
        for segments in sorted({piece.segments for piece in own}):
            paths = {piece.segment: path for piece, path in own.items() if piece.segments == segments}
            if len(paths) == segments:
                return list(paths.values())
        return []

    def lacking(self, bands: Sequence[str]) -> list[str]:
        """Return those of the bands that are not whole."""
        return [band for band in bands if not self.paths(band)]


@dataclass(frozen=True)
class Catalogue:
    """A sector of a position, in NOAA's buckets or in a mirror."""

    position: Position
    sector: Sector
    mirror: str | None = None

    def __str__(self) -> str:
        return f"{self.position.name} {self.sector.name}"

    def address(self, time: dt.datetime) -> str:
        """Return, for messages, where the scans of a time are looked for."""
        with connect(self._roots(time)[0]) as service:
            return service.address(self.sector.folder)

    def around(self, time: dt.datetime, reach: dt.timedelta = HOUR) -> list[Scan]:
        """Return the scans within reach of a time, the nearest first."""
        imager, scans = self.position.imager, []
        first = time - reach - (time - reach - dt.datetime.min) % imager.folder_period
        starts = list(
            takewhile(lambda start: start <= time + reach, (first + n * imager.folder_period for n in count()))
        )
        for is_standby, root in enumerate(self._roots(time)):
            with _ignoring_failure(is_standby), connect(root) as service:
                for start in starts:
                    scans += self._scans(root, service, start.strftime("/".join(imager.folders)))
            if scans := [scan for scan in scans if abs(scan.time - time) <= reach]:
                break
        return sorted(scans, key=lambda scan: abs(scan.time - time))

    def newest(self, span: dt.timedelta = HOUR, since: dt.datetime = dt.datetime.min) -> list[Scan]:
        """Return the newest scan and those in the span before it, but none before ``since``; the newest first."""
        best: list[Scan] = []
        for is_standby, root in enumerate(self._roots(now())):
            scans: list[Scan] = []
            with _ignoring_failure(is_standby), connect(root) as service:
                for start, folder in islice(self._folders(service), _MOST_FOLDERS):
                    if scans and start + self.position.imager.folder_period <= max(scans[0].time - span, since):
                        break
                    scans += self._scans(root, service, folder)[::-1]
            if scans and (not best or scans[0].time > best[0].time + _STALE):
                best = scans
            if best and now() - best[0].time < _STALE:
                break
        return [scan for scan in best if scan.time >= max(best[0].time - span, since)]

    def _roots(self, time: dt.datetime) -> list[str]:
        return [self.mirror] if self.mirror else self.position.buckets(time)

    def _folders(self, service: Service, parts: tuple[str, ...] = ()) -> Iterator[tuple[dt.datetime, str]]:
        """Yield the folders of scans and the times at which they start, the newest first."""
        formats = self.position.imager.folders[: len(parts) + 1]
        for name in service.names("/".join((self.sector.folder, *parts)))[::-1]:
            folder = "/".join((*parts, name))
            try:
                start = dt.datetime.strptime(folder, "/".join(formats))
            except ValueError:
                continue
            if start > now() + 24 * HOUR:  # filed under a wrong date; the day allows for a wrong clock here
                continue
            if formats == self.position.imager.folders:
                yield start, folder
            else:
                yield from self._folders(service, (*parts, name))

    def _scans(self, root: str, service: Service, folder: str) -> list[Scan]:
        """Return a folder's scans in order of time. Of a file that was made twice, the later one counts."""
        folder, pieces = f"{self.sector.folder}/{folder}", {}
        for name in service.names(folder, self.sector.beginning):
            with suppress(ValueError):  # an impossible date
                if piece := self.position.imager.piece(name, self.sector):
                    pieces[piece] = f"{folder}/{name}"
        scans: list[Scan] = []
        for piece in sorted(pieces):
            if not scans or piece.time - scans[-1].time > _SAME_SCAN:
                scans.append(Scan(root, piece.time))
            scans[-1].pieces[piece] = pieces[piece]
        return scans


def _ignoring_failure(is_standby: int) -> AbstractContextManager:
    """Keep trouble with the standby's bucket from hiding what the other one holds."""
    return suppress(DownloadError) if is_standby else nullcontext()
