"""Infrared forward model: from temperature and humidity profiles to clear and overcast radiances.

Arrays are float32, with levels top first. Radiances are in mW m-2 sr-1 (cm-1)-1.
"""

from satpy_ctha.radiance.absorption import optical_depth
from satpy_ctha.radiance.catalogue import find_channel
from satpy_ctha.radiance.channel import C1, C2, Channel
from satpy_ctha.radiance.emissivity import surface_emissivity
from satpy_ctha.radiance.levels import PRESSURE_LEVELS
from satpy_ctha.radiance.transfer import Radiances, integrate

__all__ = [
    "C1",
    "C2",
    "PRESSURE_LEVELS",
    "Channel",
    "Radiances",
    "find_channel",
    "integrate",
    "optical_depth",
    "surface_emissivity",
]
