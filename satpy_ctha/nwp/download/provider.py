"""What each public source of NWP has to say and do."""

import datetime as dt
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path

from satpy_ctha.nwp.download.service import Service

HOUR = dt.timedelta(hours=1)


def now() -> dt.datetime:
    """Return the time in UTC, with no zone."""
    return dt.datetime.now(dt.UTC).replace(tzinfo=None)


@dataclass(frozen=True)
class Product:
    """One valid time of one run: all that heights need, or else the winds, which only tracers need."""

    run: dt.datetime
    valid: dt.datetime
    winds: bool = False

    @property
    def step(self) -> int:
        """Return the forecast's length in hours."""
        return (self.valid - self.run) // HOUR


class Provider(ABC):
    """A public source."""

    name: str
    root: str
    first: dt.datetime
    """No earlier time is under the public root."""
    delay = dt.timedelta(0)
    """No more recent time is there."""
    interval = HOUR
    """Between valid times."""
    reach = dt.timedelta(0)
    """How much further from the scene a valid time may be, if the nearest is missing."""

    def covers(self, time: dt.datetime) -> bool:
        """Tell whether the public root should have a time."""
        return self.first <= time <= now() + HOUR - self.delay

    @abstractmethod
    def runs(self, valid: dt.datetime) -> list[dt.datetime]:
        """Return the runs that may hold a valid time, the freshest first."""

    @abstractmethod
    def file_name(self, product: Product) -> str:
        """Return a product's name in the cache."""

    @abstractmethod
    def download(self, service: Service, product: Product, path: Path) -> None:
        """Write a product to a file. Raise MissingError if it is not published."""
