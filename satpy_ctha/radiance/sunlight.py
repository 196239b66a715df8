"""Sunlight in the channels near 3.9 um."""

import math
from functools import cache

import numpy as np

from satpy_ctha.errors import InputError
from satpy_ctha.radiance.catalogue import COEFFICIENTS
from satpy_ctha.radiance.channel import Channel


@cache
def solar_radiance(channel: Channel) -> float:
    """Return the radiance in mW m-2 sr-1 (cm-1)-1 of a white, matt surface that faces the sun at 1 AU, above the air.

    This is the band's mean of the ASTM E-490 solar spectrum, over pi.

    Raises:
        InputError: The channel is not one near 3.9 um.
    """
    with np.load(COEFFICIENTS / f"{channel.sensor}.npz") as file:
        if f"{channel.key}.sun" not in file:
            raise InputError(f"Sunlight is known only near 3.9 um, not in {channel.name} ({channel.wavelength:.1f} um)")
        return float(file[f"{channel.key}.sun"]) / math.pi
