"""Infrared forward model: from temperature and humidity profiles to clear and overcast radiances.

Arrays are float32, with levels top first. Radiances are in mW m-2 sr-1 (cm-1)-1.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from satpy_ctha.radiance.catalogue import find_channel
from satpy_ctha.radiance.channel import C1, C2, Channel
from satpy_ctha.radiance.levels import PRESSURE_LEVELS
from satpy_ctha.radiance.surface import surface_emissivity

if TYPE_CHECKING:
    from satpy_ctha.radiance.absorption import optical_depth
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

_NEED_NUMBA = {"optical_depth": "absorption", "integrate": "transfer", "Radiances": "transfer"}


def __getattr__(name: str) -> Any:
    """Import numba only once a radiance is asked for, so that ``Scene.load`` stays quick."""
    if name not in _NEED_NUMBA:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_NEED_NUMBA[name]}"), name)
