"""The satellites in NOAA's buckets: which one holds each position when, and how their files are named."""

import datetime as dt
import re
from dataclasses import dataclass
from typing import NamedTuple

from satpy_ctha.errors import InputError

_SECTOR_SYNONYMS = dict.fromkeys(["f", "fd", "full", "fulldisk", "fldk"], "full-disk") | {
    "c": "conus",
    "pacus": "conus",
    "meso": "m1",
    "meso1": "m1",
    "meso2": "m2",
    "mesoscale": "m1",
}


class Sector(NamedTuple):
    """What an imager scans again and again."""

    name: str
    folder: str
    """At the top of the bucket."""
    code: str
    """A regular expression for it in the names of files, both the imager's and ours."""
    beginning: str = ""
    """Of its files' names, where it shares a folder."""


class Piece(NamedTuple):
    """A file: one band of a scan, or one segment of that."""

    time: dt.datetime
    band: str
    segment: int = 1
    segments: int = 1


class Abi:
    """The layout of the GOES buckets, as goes2go reads them."""

    name, reader = "abi", "abi_l1b"
    folders = ("%Y", "%j", "%H")
    folder_period = dt.timedelta(hours=1)
    sectors = (
        Sector("full-disk", "ABI-L1b-RadF", "F"),
        Sector("conus", "ABI-L1b-RadC", "C"),
        Sector("m1", "ABI-L1b-RadM", "M1", "OR_ABI-L1b-RadM1"),
        Sector("m2", "ABI-L1b-RadM", "M2", "OR_ABI-L1b-RadM2"),
    )

    def piece(self, name: str, sector: Sector) -> Piece | None:
        """Return what a file of this name holds, if it is of the sector."""
        found = re.fullmatch(
            rf"OR_ABI-L1b-Rad{sector.code}-M\d(C\d\d)_G\d\d_s(\d{{13}})\d_e\d{{14}}_c\d{{14}}\.nc", name
        )
        return Piece(dt.datetime.strptime(found[2], "%Y%j%H%M%S"), found[1]) if found else None


class Ahi:
    """The layout of the Himawari buckets. The small sectors are scanned four times in ten minutes."""

    name, reader = "ahi", "ahi_hsd"
    folders = ("%Y", "%m", "%d", "%H%M")
    folder_period = dt.timedelta(minutes=10)
    sectors = (
        Sector("full-disk", "AHI-L1b-FLDK", "FLDK"),
        Sector("japan", "AHI-L1b-Japan", "JP0[1-4]"),
        Sector("target", "AHI-L1b-Target", "R30[1-4]"),
    )

    def piece(self, name: str, sector: Sector) -> Piece | None:
        """Return what a file of this name holds, if it is of the sector."""
        found = re.fullmatch(
            rf"HS_H\d\d_(\d{{8}}_\d{{4}})_(B\d\d)_({sector.code})_R\d\d_S(\d\d)(\d\d)\.DAT(\.bz2)?", name
        )
        if not found:
            return None
        earlier_scans = int(found[3][-1]) - 1 if found[3][-1].isdigit() else 0
        time = dt.datetime.strptime(found[1], "%Y%m%d_%H%M") + earlier_scans * self.folder_period / 4
        return Piece(time, found[2], int(found[4]), int(found[5]))


@dataclass(frozen=True)
class Position:
    """A place in orbit, and the platforms that have served there, each with the day on which it took over."""

    name: str
    imager: Abi | Ahi
    longitude: float
    platforms: dict[str, dt.datetime]
    has_standby: bool = False
    """Whether the platform that is off duty stays at this place, and may stand in."""

    def buckets(self, time: dt.datetime) -> list[str]:
        """Return the bucket of the platform that is on duty at a time, then that of any standby."""
        names = list(self.platforms)
        on_duty = next((name for name in names[::-1] if self.platforms[name] <= time), names[0])
        standby = [name for name in names if name != on_duty and self.has_standby]
        return [f"s3://noaa-{name.lower().replace('-', '')}" for name in (on_duty, *standby)]

    def sector(self, word: str) -> Sector:
        """Return the sector that a user names."""
        name = word.lower().replace("_", "-")
        for sector in self.imager.sectors:
            if sector.name == _SECTOR_SYNONYMS.get(name, name):
                return sector
        raise InputError(
            f"--sector of {self.name} is one of {', '.join(s.name for s in self.imager.sectors)}, not {word}"
        )


_DAY = dt.datetime.fromisoformat
POSITIONS = {
    position.name: position
    for position in (
        Position("goes-east", Abi(), -75.2, {"GOES-16": _DAY("2017-12-18"), "GOES-19": _DAY("2025-04-07")}),
        Position("goes-west", Abi(), -137.1, {"GOES-17": _DAY("2019-02-12"), "GOES-18": _DAY("2023-01-04")}),
        Position("himawari", Ahi(), 140.7, {"Himawari-8": dt.datetime.min, "Himawari-9": _DAY("2022-12-13T05")}, True),
    )
}
