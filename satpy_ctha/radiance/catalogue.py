"""Find a channel and its coefficients from the names that satpy's readers give.

Each imager is one ``.npz`` file in ``coefficients/``. Its ``index`` is JSON that holds every name; the rest are arrays.
"""

import json
import re
import warnings
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from satpy_ctha.errors import CthaWarning, InputError
from satpy_ctha.radiance.channel import Channel
from satpy_ctha.radiance.levels import Floats

COEFFICIENTS = Path(__file__).parent / "coefficients"

# How far in cm-1 a stand-in may lie from the wanted channel. The ozone and CO2 bands have steep flanks.
_TOLERANCE = 15.0
_TOLERANCE_ON_FLANK = 5.0
_FLANKS = ((0.0, 790.0), (985.0, 1080.0))
# Siblings may number their channels differently, so a name counts only if the wavelengths agree to this fraction.
_SAME_CHANNEL = 0.05

Entry = dict[str, Any]


def find_channel(
    sensor: str | Iterable[str] | None,
    platform: str | None,
    name: str,
    wavelength: float | None = None,
    warn: bool = True,
) -> Channel:
    """Return the channel that satpy calls ``name``. Case and punctuation do not matter.

    Args:
        sensor: A dataset's ``sensor`` attribute: one name or a set of them.
        platform: Its ``platform_name``. An unknown one is served by the sibling nearest in number, with a warning.
        name: Its ``name``.
        wavelength: Central wavelength in um. If the sensor or the name is unknown, the closest shipped channel stands
            in, with a warning.
        warn: Whether to give those warnings.

    Raises:
        InputError: No shipped channel fits.
    """
    sensors = (sensor or "",) if sensor is None or isinstance(sensor, str) else tuple(sorted(sensor))
    channel, warning = _find(sensors, str(platform or ""), name, None if wavelength is None else float(wavelength))
    if warning and warn:
        warnings.warn(warning, CthaWarning, stacklevel=2)
    return channel


@cache
def absorption_coefficients(sensor: str, key: str) -> tuple[Floats, Floats]:
    """Return a channel's regression coefficients on (predictor, level), and their change with ln(CO2)."""
    with np.load(COEFFICIENTS / f"{sensor}.npz") as file:
        return file[f"{key}.gases"], file[f"{key}.co2"]


@cache
def _imagers() -> dict[str, Entry]:
    imagers = {}
    for path in sorted(COEFFICIENTS.glob("*.npz")):
        with np.load(path) as file:
            imagers[path.stem] = json.loads(file["index"].tobytes())
    return imagers


@cache
def _find(sensors: tuple[str, ...], platform: str, name: str, wavelength: float | None) -> tuple[Channel, str]:
    """Return the channel, and a warning if it is a stand-in."""
    label = "/".join(sensors)
    every = [(sensor, entry) for sensor, imager in _imagers().items() for entry in imager["platforms"]]
    known = [s for s, imager in _imagers().items() if any(_is_among(x, [s, *imager["aliases"]]) for x in sensors)]
    exact = [(s, entry) for s, entry in every if s in known and _is_among(platform, [entry["name"], *entry["aliases"]])]
    stand_ins = [(sensor, entry) for sensor, entry in reversed(every) if entry["stands_in"]]  # latest first
    family = sorted((member for member in stand_ins if member[0] in known), key=lambda m: _remoteness(m[1], platform))

    for sensor, entry in exact or family:
        for band in (band for band in entry["channels"] if _is_among(name, [band["name"], *band["aliases"]])):
            channel = replace(_channel(sensor, entry, band), name=name)
            if exact:
                return channel, ""
            if wavelength is None or abs(wavelength / channel.wavelength - 1) < _SAME_CHANNEL:
                return channel, f"No coefficients for {label} on platform {platform!r}: using those of {entry['name']}."

    problem = f"No coefficients for channel {name!r} of sensor {label!r} on platform {platform!r}"
    if wavelength is not None and wavelength > 0:
        for candidates in (exact, family, stand_ins):
            if close := _closest(candidates, 1e4 / wavelength):
                used = f"{close.platform} {close.sensor} {close.name} ({close.wavelength:.2f} um)"
                return replace(close, name=name), f"{problem}: using those of {used}."
        problem += f", nor for any channel close to {wavelength:g} um"
    if family:
        names = dict.fromkeys(band["name"] for _, entry in exact or family for band in entry["channels"])
        raise InputError(f"{problem}. Its known channels are {', '.join(names)}.")
    raise InputError(f"{problem}. The known sensors are {', '.join(_imagers())}.")


def _channel(sensor: str, entry: Entry, band: Entry) -> Channel:
    planck = band["wavenumber"], band["band_offset"], band["band_slope"]
    return Channel(band["name"], sensor, entry["name"], *planck, band["key"])


def _closest(platforms: list[tuple[str, Entry]], wavenumber: float) -> Channel | None:
    tolerance = _TOLERANCE_ON_FLANK if any(low < wavenumber < high for low, high in _FLANKS) else _TOLERANCE
    channels = [_channel(sensor, entry, band) for sensor, entry in platforms for band in entry["channels"]]
    close = [channel for channel in channels if abs(channel.wavenumber - wavenumber) <= tolerance]
    return min(close, key=lambda channel: abs(channel.wavenumber - wavenumber), default=None)


def _is_among(name: str, spellings: list[str]) -> bool:
    return _words(name) in map(_words, spellings)


def _words(name: str) -> tuple[str | int, ...]:
    """Split into words and numbers, so that 'GOES-08' and 'goes8' are equal."""
    letters = re.sub(r"[^a-z0-9]", "", name.lower())
    return tuple(int(word) if word.isdigit() else word for word in re.findall(r"\d+|[a-z]+", letters))


def _remoteness(entry: Entry, platform: str) -> float:
    """Return how far apart two platforms of one series are in number (GOES-20, MSG5); infinite for other names."""
    wanted = _words(platform)
    gaps = [
        abs(known[-1] - wanted[-1])
        for known in map(_words, [entry["name"], *entry["aliases"]])
        if wanted and known[:-1] == wanted[:-1] and isinstance(known[-1], int) and isinstance(wanted[-1], int)
    ]
    return min(gaps, default=np.inf)
