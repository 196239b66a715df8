"""What every reference offers: its period at once, and its samples when a scan wants them."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from pyproj import CRS, Transformer
from satpy.readers.core.config import configs_for_reader
from trollsift import Parser

from satpy_ctha.analysis.validation.references.files import File, open_file
from satpy_ctha.analysis.validation.references.layers import Layers
from satpy_ctha.analysis.validation.timing import Sweep, seconds
from satpy_ctha.earth.view import GEOSTATIONARY_ALTITUDE, Satellite
from satpy_ctha.errors import InputError
from satpy_ctha.scene.file_patterns import file_patterns

Window = tuple[slice, slice]
_PART = 2**20  # pixels read at a time
_INVERSE_FLATTENING = 298.257223563  # of WGS 84
_OUTLINE = 64  # pixels along each side


class Reference(ABC):
    """One file. Times are seconds since 1970, UTC."""

    kind: ClassVar[str]
    is_geometric: ClassVar[bool] = False
    """Whether heights are distances, as a lidar measures them, and not geopotential."""
    start: float
    end: float

    def __init__(self, file: File) -> None:
        self.path, self.encoding = file.path, file.encoding

    @staticmethod
    @abstractmethod
    def recognises(file: File) -> bool:
        """Tell whether a file is of this format."""

    @abstractmethod
    def samples(self, min_optical_depth: float, step: int = 1) -> Iterator[pd.DataFrame]:
        """Yield tables of ``time``, ``longitude`` and ``latitude``, with the columns of ``Layers.tops``."""


def _placed(tops: pd.DataFrame, time: np.ndarray, longitude: np.ndarray, latitude: np.ndarray) -> pd.DataFrame:
    """Return the tops with their times and places, less those that have none."""
    tops = tops.assign(time=time[tops.index], longitude=longitude[tops.index], latitude=latitude[tops.index])
    return tops[np.isfinite(tops["time"]) & (tops["longitude"].abs() <= 360) & (tops["latitude"].abs() <= 90)]


class Profiles(NamedTuple):
    """The content of a track's or a site's file."""

    time: np.ndarray
    longitude: np.ndarray
    latitude: np.ndarray
    layers: Layers


class Track(Reference):
    """Vertical profiles along a track or above a site. Each cloud is given where it really is."""

    def __init__(self, file: File) -> None:
        super().__init__(file)
        time, longitude, latitude, layers = self.read(file)
        times = _placed(layers.tops(0.0), time, longitude, latitude)["time"]
        if times.empty:
            raise InputError("it holds no valid profile")
        self.start, self.end = times.min(), times.max()

    @abstractmethod
    def read(self, file: File) -> Profiles:
        """Return all the profiles."""

    def profiles(self) -> Profiles:
        """Read the file again, as none is held in memory."""
        with open_file(self.path, self.encoding) as file:
            return self.read(file)

    def samples(self, min_optical_depth: float, step: int = 1) -> Iterator[pd.DataFrame]:
        """Yield one table, indexed by profile. ``step`` is for images alone."""
        time, longitude, latitude, layers = self.profiles()
        yield _placed(layers.tops(min_optical_depth), time, longitude, latitude)


class Image(Reference):
    """Another imager's product."""

    has_exact_times: ClassVar[bool] = False
    """False where the start is only that of the repeat cycle."""
    shape: tuple[int, ...]
    sensor: str = ""
    platform: str = ""
    satellite: Satellite | None = None
    """None for a polar orbiter."""
    is_parallax_corrected: bool = False

    def __init__(self, file: File) -> None:
        super().__init__(file)
        self.describe(file)
        rows, columns = (slice(None, None, max(size // _OUTLINE, 1)) for size in self.shape)
        outline = np.reshape(self.positions(file, (rows, columns)), (2, -1))
        self.outline = outline[:, (np.abs(outline[0]) <= 360) & (np.abs(outline[1]) <= 90)].astype(np.float32)
        if not self.outline.size:
            raise InputError("none of its pixels is on the Earth")
        self.sweep = self.satellite and Sweep.of(self.sensor, self.satellite, self.start, self.end, self.outline)
        self.series = (self.kind, self.platform, self.shape, *self.outline.mean(axis=1).round(1).tolist())
        self.outline = self.outline[:, :: max(self.outline.shape[1] // _OUTLINE, 1)].copy()

    @abstractmethod
    def describe(self, file: File) -> None:
        """Set ``start``, ``end`` and ``shape``, and what is known of the imager."""

    @abstractmethod
    def positions(self, file: File, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """Return the longitudes and latitudes (degrees) of some pixels."""

    @abstractmethod
    def read(self, file: File, window: Window) -> Layers:
        """Return the clouds of some pixels, row by row."""

    def samples(self, min_optical_depth: float, step: int = 1) -> Iterator[pd.DataFrame]:
        """Yield every ``step``-th row and column, a band of rows at a time."""
        height, width = self.shape
        band = max(_PART // width, 1) * step
        with open_file(self.path) as file:
            for top in range(0, height, band):
                window = slice(top, min(top + band, height), step), slice(0, width, step)
                longitude, latitude = (np.ravel(each) for each in self.positions(file, window))
                if self.sweep:
                    with np.errstate(invalid="ignore"):
                        time = self.sweep.times_at(longitude, latitude)
                else:
                    time = np.linspace(self.start, self.end, height)[window[0]].repeat(len(range(0, width, step)))
                yield _placed(self.read(file, window).tops(min_optical_depth), time, longitude, latitude)


def geostationary(longitude: Any) -> Satellite:
    """Return the satellite above a longitude."""
    return Satellite(float(longitude), 0.0, GEOSTATIONARY_ALTITUDE)


def unprojected(crs: CRS, x: np.ndarray, y: np.ndarray, window: Window) -> tuple[np.ndarray, np.ndarray]:
    """Return the longitudes and latitudes of part of a grid with axes ``x`` and ``y``; not finite in space."""
    transformer = Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
    return transformer.transform(*np.meshgrid(x[window[1]], y[window[0]]))


def on_fixed_grid(
    file: File, projection: str, window: Window, x_is_westward: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Return the same for a file with a CF projection, whose ``x`` and ``y`` are scan angles in radians."""
    grid = file.attrs_of(projection)
    altitude, radius = float(grid["perspective_point_height"]), float(grid["semi_major_axis"])
    crs = CRS(
        proj="geos",
        h=altitude,
        a=radius,
        b=float(grid.get("semi_minor_axis", radius * (1 - 1 / _INVERSE_FLATTENING))),
        lon_0=float(grid.get("longitude_of_projection_origin", 0)),
        sweep=grid.get("sweep_angle_axis", "y" if x_is_westward else "x"),  # as EUMETSAT and NOAA have it
    )
    x, y = file.values("x") * altitude, file.values("y") * altitude
    return unprojected(crs, -x if x_is_westward else x, y, window)


def platform_key(name: Any) -> str:
    """Return one spelling for a satellite's names.

    >>> platform_key("GOES-16") == platform_key("G16"), platform_key("MSG4") == platform_key("Meteosat-11")
    (True, True)
    """
    if not (parts := re.match(r"([A-Z]+?)[-_ ]?0*(\d+)", str(name).upper())):
        return str(name).upper()
    family, number = parts[1], int(parts[2]) + {"MSG": 7, "MTI": 11}.get(parts[1], 0)
    return f"{family[0]}{number}"


def name_parts(reader: str, path: Path) -> dict[str, Any]:
    """Return what a file's name says, if it fits a pattern of one of satpy's readers."""
    parsers = map(Parser, file_patterns(Path(next(configs_for_reader(reader))[0]).read_text("utf-8")))
    return next((parser.parse(path.name) for parser in parsers if parser.validate(path.name)), {})


def period(file: File, reader: str) -> tuple[float, float]:
    """Return the start and end from the usual attributes, or else from the name as a satpy reader takes it."""
    start, end = file.attrs.get("time_coverage_start"), file.attrs.get("time_coverage_end")
    if not start:
        parts = name_parts(reader, file.path)
        if not (start := parts.get("start_time")):
            raise InputError("neither its attributes nor its name give its time")
        end = parts.get("end_time")
    start, end = (seconds(_without_tenths(time)) for time in (start, end or start))
    return start, max(start, end)  # a name may give the end with no date


def _without_tenths(time: Any) -> Any:
    """Cut the tenth of a second that NWC SAF's polar products add, as in 20230118T1039173Z."""
    return re.sub(r"(?<=T\d{6})\d+", "", time) if isinstance(time, str) else time
