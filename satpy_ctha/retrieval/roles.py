"""What each infrared channel is used for. A channel's role follows from its central wavelength."""

from dataclasses import dataclass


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
SOLAR_ROLES = ("visible", "near_infrared", "cirrus", "shortwave")
"""Bands that hold sunlight: 0.4 to 0.9 um, 1.6 or 2.2 um, 1.38 um and 3.9 um. An imager's YAML file names them."""
WATER_VAPOUR_ROLES = ("water_vapour", "mid_water_vapour", "lower_water_vapour")
GAS_ROLES = (*WATER_VAPOUR_ROLES, "co2")
"""Roles whose clear-sky error comes from the air rather than from the surface."""


def assign_roles(wavelengths: dict[str, float]) -> dict[str, str]:
    """Return role -> channel name, in the order of ``ROLES``, from channel name -> central wavelength in um."""
    assigned: dict[str, str] = {}
    for role, band in ROLES.items():
        free = [name for name in sorted(wavelengths) if wavelengths[name] in band and name not in assigned.values()]
        if free:
            assigned[role] = min(free, key=lambda name: abs(wavelengths[name] - band.central))
    return assigned
