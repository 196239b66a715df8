"""From a scan in a bucket to its results."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from satpy_ctha.cli.live.bands import Bands, is_disk_sunlit, is_sector_sunlit
from satpy_ctha.cli.live.catalogue import Catalogue, Scan
from satpy_ctha.cli.live.workspace import Workspace
from satpy_ctha.cli.messages import say
from satpy_ctha.cli.request import Request
from satpy_ctha.cli.run import process
from satpy_ctha.cli.slots import find_slots
from satpy_ctha.cli.workers import Workers
from satpy_ctha.nwp import select_atmosphere
from satpy_ctha.nwp.download.errors import DownloadError


@dataclass
class Maker:
    """What stays the same from scan to scan."""

    catalogue: Catalogue
    bands: Bands
    workspace: Workspace
    nwp: Sequence[str]
    request: Request
    workers: Workers | None
    _sunlit: dict[datetime, bool] = field(default_factory=dict)

    def is_usable(self, scan: Scan) -> bool:
        """Tell whether a scan has the bands that it cannot do without."""
        return not scan.lacking(self.bands.thermal)

    def is_whole(self, scan: Scan) -> bool:
        """Tell whether a scan has every band that is of use to it."""
        if scan.lacking(self.bands.thermal + self.bands.shortwave):
            return False
        return not scan.lacking(self.bands.reflected) or not self._is_sunlit(scan)

    def make(self, scan: Scan) -> None:
        """Download a scan and write its results."""
        label = f"{self.catalogue} {scan}"
        say(f"{label}: downloading")
        if not self.nwp:
            select_atmosphere(None, scan.time)  # if there is no NWP, fail before the larger download
        try:
            wanted = self.bands.thermal + self.bands.shortwave
            if self.bands.reflected and self._is_sunlit(scan):
                wanted += self.bands.reflected
            wanted += [name for name in self.request.products if scan.paths(name)]
            if lacking := scan.lacking(wanted):
                say(f"warning: {label}: going on without {', '.join(lacking)}, which the bucket lacks")
            (slot,) = find_slots(self.workspace.fetch(scan, wanted), self.catalogue.position.imager.reader)
            process(slot, self.nwp, self.request, self.workers, label)
        except DownloadError:
            raise  # the files that did arrive serve the next try
        except Exception:
            self.workspace.clear()  # one may be damaged
            raise
        self.workspace.clear()

    def _is_sunlit(self, scan: Scan) -> bool:
        position, window = self.catalogue.position, self.bands.thermal[0]
        if self.catalogue.sector.name == "full-disk":
            return is_disk_sunlit(position.longitude, scan.time)
        if scan.time not in self._sunlit:
            files = self.workspace.fetch(scan, [window])
            try:
                is_sunlit = is_sector_sunlit(files, position.imager.reader, window, scan.time)
            except Exception:
                self.workspace.clear()
                raise
            self._sunlit = dict(list(self._sunlit.items())[-100:]) | {scan.time: is_sunlit}
        return self._sunlit[scan.time]
