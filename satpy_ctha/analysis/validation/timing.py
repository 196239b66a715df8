"""When a geostationary imager saw each place. Times are seconds since 1970, UTC."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from satpy_ctha.analysis.validation.sight import northing
from satpy_ctha.earth.view import GEOSTATIONARY_ALTITUDE, Satellite

_DISK = 5568e3 / GEOSTATIONARY_ALTITUDE  # radians from the equator to either end of Meteosat's full disk
_NORTHWARD = {"seviri": 742.0, "fci": 570.0, "mviri": 1500.0}  # s for the full disk, less than the repeat cycle
_RAPID_SCAN_START = {"seviri": 0.25 * _DISK, "fci": 0.5 * _DISK, "mviri": _DISK / 3}
_RAPID_SCAN_SHARE = 0.5  # of the full disk's time, at most
_SHORTEST_FULL_DISK = {"abi": 480.0, "ahi": 480.0, "ami": 480.0, "agri": 720.0}  # s; their sectors take less


def seconds(time: Any) -> float:
    """Return a time, or its text, in seconds since 1970. With no zone it is UTC."""
    return pd.Timestamp(time).timestamp()


def as_times(since_1970: Any) -> Any:
    """Return seconds since 1970 as numpy times, to the millisecond."""
    return np.rint(np.asarray(since_1970) * 1000).astype("int64").astype("datetime64[ms]")


def as_text(since_1970: float) -> str:
    """Return a time for a message."""
    return f"{pd.Timestamp(since_1970, unit='s'):%Y-%m-%d %H:%M:%S}"


@dataclass(frozen=True)
class Sweep:
    """A scan as a steady motion from one scan angle (radians north) to another."""

    satellite: Satellite
    times: tuple[float, float]
    angles: tuple[float, float]

    @classmethod
    def of(cls, sensor: str, satellite: Satellite, start: float, end: float, outline: np.ndarray) -> "Sweep":
        """Return the sweep behind an image, of which ``outline`` has some longitudes and latitudes.

        The image may be cut out of the scan or resampled, so its rows say nothing. Its duration tells what was scanned.
        """
        duration = max(end - start, 0.0)
        if disk_time := _NORTHWARD.get(sensor):
            first = _RAPID_SCAN_START[sensor] if duration < _RAPID_SCAN_SHARE * disk_time else -_DISK
            duration = min(duration, disk_time * (_DISK - first) / (2 * _DISK))
            angles = first, _DISK
        elif duration >= _SHORTEST_FULL_DISK.get(sensor, np.inf) or not outline.size:
            angles = _DISK, -_DISK
        else:
            seen = northing(outline[0], outline[1], satellite)
            angles = seen.max(), seen.min() - 1e-9
        return cls(satellite, (start, start + duration), angles)

    def times_at(self, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
        """Return the time of the scan line through each position (degrees)."""
        (start, end), (first, last) = self.times, self.angles
        share = (northing(longitude, latitude, self.satellite) - first) / (last - first)
        return start + np.clip(share, 0, 1) * (end - start)
