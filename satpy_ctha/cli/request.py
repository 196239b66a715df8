"""What ``run`` is asked to make."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_QUANTITIES = "height pressure temperature emissivity height_uncertainty flight_level cloud_mask method quality"


@dataclass(frozen=True)
class Request:
    """What to make of each scan."""

    folder: Path
    products: Sequence[str] = tuple(f"ctha_{quantity}" for quantity in _QUANTITIES.split())
    pictured: Sequence[str] = ("ctha_height",)
    """The products that get a file each in the formats other than netCDF."""
    formats: Sequence[str] = ("netcdf", "png")
    area: Any = None
    overwrite: bool = False
