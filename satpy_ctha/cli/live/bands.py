"""The bands that a scan's products need."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import yaml
from pyorbital.astronomy import sun_zenith_angle

from satpy_ctha.cli.common import open_scene
from satpy_ctha.earth.view import sample_lonlats
from satpy_ctha.retrieval.roles import ROLES
from satpy_ctha.scene.solar import solar_channels_wanted

_DARK = 92.0  # degrees of solar zenith angle, beyond which the retrieval reads no reflectance
_DISK_RADIUS = 81.3  # degrees of arc that a geostationary satellite sees
_SAMPLES = 60  # along each axis


class Bands(NamedTuple):
    """Names of an imager's bands."""

    thermal: list[str]
    """The window first. No scan is taken without them."""
    shortwave: list[str]
    """At 3.9 um, wanted by day and night."""
    reflected: list[str]
    """Wanted where the sun shines."""


def needed_bands(imager: str) -> Bands:
    """Return the bands that fill the roles of the imager's YAML file; for a solar role, the preferred one."""
    file = Path(__file__).parents[2] / "etc" / "composites" / f"{imager}.yaml"
    roles = yaml.load(file.read_text("utf-8"), yaml.BaseLoader)["composites"]["kwds"]
    solar = {role: next(iter(bands)) for role, bands in roles["solar"].items()}
    thermal = list(dict.fromkeys(band for role in ROLES for band in roles.get(role, ())))
    if not solar_channels_wanted():
        return Bands(thermal, [], [])
    shortwave = solar.pop("shortwave")
    return Bands(thermal, [shortwave], list(solar.values()))


def is_disk_sunlit(longitude: float, time: dt.datetime) -> bool:
    """Tell whether the sun shines on any of what a satellite sees from a longitude (degrees east)."""
    return bool(sun_zenith_angle(time, longitude, 0.0) < _DARK + _DISK_RADIUS)


def is_sector_sunlit(files: Sequence[Path], reader: str, band: str, time: dt.datetime) -> bool:
    """Tell whether the sun shines on any of the image that a band's files hold. Some sectors move, so they must say."""
    scene = open_scene(files, None, reader)
    scene.load([band])
    if band not in scene:  # damaged, which is reported when the products are made
        return True
    longitude, latitude = sample_lonlats(scene[band].attrs["area"], _SAMPLES)
    return bool((sun_zenith_angle(time, longitude, latitude) < _DARK).any())
