"""What each infrared channel is used for. A channel's role follows from its central wavelength."""

from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Band:
    """The wavelengths in um that can fill a role, and the best one."""

    shortest: float
    central: float
    longest: float

    def __contains__(self, wavelength: float) -> bool:
        return self.shortest <= wavelength < self.longest


# In order of need: a channel takes the first role that it suits best.
ROLES = {
    "window": Band(10.1, 11.0, 12.7),
    "split_window": Band(11.4, 12.2, 12.7),
    "water_vapour": Band(5.8, 6.2, 7.7),
    "co2": Band(13.0, 13.3, 13.9),
    "lower_water_vapour": Band(7.05, 7.35, 7.7),
    "mid_water_vapour": Band(6.7, 6.95, 7.05),
    "phase_window": Band(8.2, 8.6, 9.0),
    "short_window": Band(10.1, 10.35, 10.7),
}
WATER_VAPOUR_ROLES = ("water_vapour", "mid_water_vapour", "lower_water_vapour")
GAS_ROLES = (*WATER_VAPOUR_ROLES, "co2")
"""Roles whose clear-sky error comes from the air rather than from the surface."""


class Limits(NamedTuple):
    """The brightness temperatures (K) that some sky can give a channel. They are well beyond any that is seen."""

    above_window: float
    """Over polar inversions, the air is far warmer than the ground."""
    warmest: float
    below_window: float
    cold: float
    """Only when it is colder than this need a channel lie within ``below_window``."""


POSSIBLE = dict.fromkeys(ROLES, Limits(25, 360, 30, 360)) | {"co2": Limits(20, 310, 20, 215)}
POSSIBLE |= dict.fromkeys(WATER_VAPOUR_ROLES, Limits(35, 295, 15, 190))


def assign_roles(wavelengths: dict[str, float]) -> dict[str, str]:
    """Return role -> channel name, in the order of ``ROLES``, from channel name -> central wavelength in um."""
    assigned: dict[str, str] = {}
    for role, band in ROLES.items():
        free = [name for name in sorted(wavelengths) if wavelengths[name] in band and name not in assigned.values()]
        if free:
            assigned[role] = min(free, key=lambda name: abs(wavelengths[name] - band.central))
    return assigned
