"""The channels of one scan, by role."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from satpy_ctha.radiance import Channel


@dataclass(frozen=True)
class SolarBand:
    """A band that holds sunlight, with its central wavelength in um. Only 3.9 um has a ``channel``."""

    role: str
    name: str
    wavelength: float
    channel: Channel | None = None
    over_sun_cosine: bool = False
    """Whether the reader has divided the reflectance by the cosine of the solar zenith angle."""


@dataclass(frozen=True)
class Imager:
    """Channels and their roles in the same order, the window first, and the scan's start (UTC)."""

    channels: tuple[Channel, ...]
    roles: tuple[str, ...]
    time: datetime
    duration: timedelta = timedelta(0)
    solar: tuple[SolarBand, ...] = ()

    @property
    def middle_time(self) -> datetime:
        """When the scan is half done."""
        return self.time + self.duration / 2

    def index(self, role: str) -> int:
        """Return the position of a role's channel, or -1 if there is none."""
        return self.roles.index(role) if role in self.roles else -1

    def indices(self, *roles: str) -> list[int]:
        """Return the positions of those of the roles that have a channel."""
        return [self.roles.index(role) for role in roles if role in self.roles]
