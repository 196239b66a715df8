"""The atmosphere of one scene: NWP where there is some, and the climatology elsewhere."""

import datetime as dt
import os
import warnings
from dataclasses import dataclass, field

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from satpy_ctha.errors import CthaWarning, InputError
from satpy_ctha.nwp.climatology import Climatology
from satpy_ctha.nwp.columns import Columns, merge, on_levels
from satpy_ctha.nwp.completion import State, complete, has_profile
from satpy_ctha.nwp.cover import read_cover
from satpy_ctha.nwp.families import REQUIRED_TOP
from satpy_ctha.nwp.fields import fingerprint, listed
from satpy_ctha.nwp.grids import Station
from satpy_ctha.nwp.sampling import covered, read_samples, thinned
from satpy_ctha.nwp.selection import Selection, hours_between, lacking
from satpy_ctha.nwp.settings import Settings
from satpy_ctha.nwp.thermodynamics import Saturation
from satpy_ctha.nwp.variables import WINDS

_BLOCK = 4096  # points worked on together: their profiles stay in the processor's cache
_FILLS = {
    "temperature": "missing temperatures from the levels around them",
    "specific_humidity": "humidity from the climatology",
    "upper_levels": "the upper levels from the climatology",
    "lower_levels": "the lower levels at 6.5 K/km",
    "height": "heights from the temperatures",
    "surface_pressure": "surface pressure from the terrain",
    "skin_temperature": "skin temperature from the air near the ground",
}
_UNITS = {
    "pressure": "hPa",
    "temperature": "K",
    "specific_humidity": "kg kg-1",
    "height": "m",
    "surface_pressure": "hPa",
    "surface_height": "m",
    "skin_temperature": "K",
} | dict.fromkeys(WINDS, "m s-1")


@dataclass(frozen=True, eq=False)
class Atmosphere:
    """The fields that serve one time, not yet read. With none, it is the climatology."""

    time: dt.datetime
    settings: Settings
    selection: Selection = field(default_factory=dict, repr=False)

    def __deepcopy__(self, memo: dict) -> "Atmosphere":
        return self

    def __dask_tokenize__(self) -> tuple:
        fields = [each for series in self.selection.values() for each in series.fields]
        return "ctha-atmosphere", self.time.isoformat(), self.settings.require_nwp, fingerprint(fields)

    @property
    def is_climatology(self) -> bool:
        """Tell whether there is no NWP at all."""
        return not self.selection

    @property
    def is_sounding(self) -> bool:
        """Tell whether one profile serves the whole scene."""
        return self._station is not None

    @property
    def filled(self) -> frozenset[str]:
        """Return the names of the variables that are filled in, and "upper_levels" or "lower_levels"."""
        return lacking(self.selection) if self.selection else frozenset()

    @property
    def age_hours(self) -> float:
        """Return the distance from the nearest valid time; 0 for the climatology and for undated input."""
        return min((hours_between(valid, self.time) for valid in self._valid_times), default=0.0)

    @property
    def attrs(self) -> dict[str, str]:
        """Return the record for a product's attributes."""
        if self.is_climatology:
            return {"nwp_source": "climatology", "nwp_time": "none", "nwp_filled": "none"}
        return {
            "nwp_source": ", ".join(dict.fromkeys(os.path.basename(name) for name in self._names)),
            "nwp_time": ", ".join(f"{valid:%Y-%m-%dT%H:%M:%SZ}" if valid else "unknown" for valid in self._valid_times),
            "nwp_filled": ", ".join(sorted(self.filled)) or "none",
        }

    @property
    def warning(self) -> str | None:
        """Return the one message about the climatology or filled fields, if there is anything to say."""
        if self.is_climatology:
            return (
                "No NWP was given, so the climatology is used and heights are less certain. Add files as 'ctha_nwp', "
                "or fetch them with --download-nwp gfs or the setting ctha.nwp_download."
            )
        return self._message(self.filled)

    def check_coverage(self, longitude: ArrayLike, latitude: ArrayLike) -> bool:
        """Tell whether the NWP covers all these points (degrees).

        Raise InputError if it covers none, or only some while `ctha.require_nwp` is set. Points in space are ignored.
        """
        longitude, latitude = _positions(longitude, latitude)
        on_earth = np.isfinite(longitude + latitude)
        if self.is_climatology or not on_earth.any():
            return True
        longitude, latitude = longitude[on_earth], latitude[on_earth]
        if station := self._station:
            distance, limit = station.distance(longitude, latitude).min(), self.settings.sounding_max_distance_km
            if distance > limit:
                raise InputError(
                    f"{self._name}: the profile is {distance:.0f} km from the scene; "
                    f"ctha.sounding_max_distance_km allows {limit:g}"
                )
        inside = covered(self.selection, longitude, latitude)
        self._check_inside(inside, longitude, latitude)
        return bool(inside.all())

    def columns(
        self, longitude: ArrayLike, latitude: ArrayLike, pressure_levels: ArrayLike, winds: bool = False
    ) -> Columns:
        """Return profiles at finite points (degrees) on fixed levels (hPa, top first).

        It warns only of missing values, which the headers behind `warning` cannot show.
        """
        longitude, latitude = _positions(longitude, latitude)
        pressure = np.asarray(pressure_levels, np.float32)[:, None]
        parts, served, gaps, holes = self._from_nwp(longitude, latitude, winds, pressure)
        if holes or gaps - self.filled:
            warnings.warn(self._message(gaps - self.filled, holes) or "", CthaWarning, stacklevel=2)
        parts += self._from_climatology(longitude, latitude, ~served, pressure)
        return Columns(**merge(parts, ~served), **read_cover(self.selection, longitude, latitude))

    def on_own_levels(self, longitude: ArrayLike, latitude: ArrayLike, winds: bool = False) -> xr.Dataset:
        """Return profiles on the levels of the NWP's temperature; see `Profiles.sample`."""
        longitude, latitude = all_positions = _positions(longitude, latitude)
        on_earth = np.isfinite(longitude + latitude)
        if not on_earth.any():
            raise InputError("there are no finite positions at which to sample the NWP")
        longitude, latitude = longitude[on_earth], latitude[on_earth]
        parts, served, gaps, _ = self._from_nwp(longitude, latitude, winds, None)
        self._check_inside(served, longitude, latitude)
        pressure = np.empty((served.size, len(parts[0][1].pressure)), np.float32)
        for points, state in parts:
            pressure[points] = state.pressure.T
        pressure[~served] = typical = np.median(pressure[served], axis=0)
        parts += self._from_climatology(longitude, latitude, ~served, typical[:, None])
        arrays = {"pressure": pressure} | merge(parts, ~served)
        for name in arrays.keys() & WINDS:
            arrays[name][~served] = np.nan
        filled = self.filled | gaps
        if message := self._message(filled, int((~served).sum())):
            warnings.warn(message, CthaWarning, stacklevel=3)
        dataset = xr.Dataset(attrs=self.attrs | {"nwp_filled": ", ".join(sorted(filled)) or "none"})
        for name, values in arrays.items():
            padded = np.full(
                (on_earth.size, *values.shape[1:]), np.nan if values.dtype.kind == "f" else 0, values.dtype
            )
            padded[on_earth] = values
            dataset[name] = (("point", "level")[: values.ndim], padded, {"units": _UNITS.get(name, "1")})
        return dataset.assign_coords(longitude=("point", all_positions[0]), latitude=("point", all_positions[1]))

    @property
    def _valid_times(self) -> list[dt.datetime | None]:
        return [step.time for step in self.selection["temperature"].steps] if self.selection else []

    @property
    def _names(self) -> list[str]:
        return sorted({each.source.name for series in self.selection.values() for each in series.fields})

    @property
    def _name(self) -> str:
        return listed(self._names)

    @property
    def _station(self) -> Station | None:
        grid = self.selection["temperature"].fields[0].grid if self.selection else None
        return grid if isinstance(grid, Station) else None

    def _message(self, filled: frozenset[str] | set[str], uncovered: int = 0) -> str | None:
        notes = []
        if filled:
            notes.append("filled in " + ", ".join(_FILLS.get(name, f"gaps in {name}") for name in sorted(filled)))
        if uncovered:
            notes.append(f"no profile at {uncovered} of the points, where the climatology is used")
        if None in self._valid_times:
            notes.append("no time is given, so the age cannot be checked")
        return f"{self._name}: {'; '.join(notes)}." if notes else None

    def _check_inside(self, inside: np.ndarray, longitude: np.ndarray, latitude: np.ndarray) -> None:
        if inside.all() or (inside.any() and not self.settings.require_nwp):
            return
        middle = np.flatnonzero(~inside)[(~inside).sum() // 2]
        example = f"longitude {longitude[middle]:.1f}, latitude {latitude[middle]:.1f}"
        if not inside.any():
            raise InputError(f"{self._name}: the NWP's domain does not cover the scene: {example} is outside it")
        raise InputError(
            f"{self._name}: the NWP's domain covers only {inside.mean():.0%} of the scene ({example} is outside it), "
            "and ctha.require_nwp forbids the climatology"
        )

    def _from_nwp(
        self, longitude: np.ndarray, latitude: np.ndarray, winds: bool, pressure: np.ndarray | None
    ) -> tuple[list[tuple[np.ndarray, State]], np.ndarray, set[str], int]:
        """Return states with their points, which points they serve, the variables with gaps, and the count of holes."""
        parts: list[tuple[np.ndarray, State]] = []
        gaps: set[str] = set()
        if self.is_climatology or not longitude.size:
            return parts, np.zeros(longitude.size, bool), gaps, 0
        samples = read_samples(
            self.selection if pressure is None else thinned(self.selection), longitude, latitude, winds
        )
        served = has_profile(samples)
        holes = 0 if served.all() else int((covered(self.selection, longitude, latitude) & ~served).sum())
        if holes and (self.settings.require_nwp or not served.any()):
            raise InputError(
                f"{self._name}: temperature or its pressure is missing (NaN), or ends below {REQUIRED_TOP:.0f} hPa, "
                f"at {holes} of {served.size} points"
            )
        if pressure is not None and self.is_sounding and "skin_temperature" not in self.selection:
            samples.surface.clear()  # the scene has its own ground, not the station's
        relative = self.selection.get("relative_humidity")
        saturation = relative.fields[0].saturation if relative else Saturation.WATER
        is_exact = "specific_humidity" in self.selection and not self.is_sounding
        for points in _blocks(served):
            climate = Climatology(longitude[points], latitude[points], self.time)
            state, found = complete(samples.at(points), climate, saturation, self._name)
            gaps |= found
            parts.append((points, state if pressure is None else on_levels(state, pressure, climate, is_exact)))
        return parts, served, gaps, holes

    def _from_climatology(
        self, longitude: np.ndarray, latitude: np.ndarray, wanted: np.ndarray, pressure: np.ndarray
    ) -> list[tuple[np.ndarray, State]]:
        parts = []
        for points in _blocks(wanted) if wanted.size else [np.arange(0)]:
            climate = Climatology(longitude[points], latitude[points], self.time)
            state, _ = complete(climate.samples(), climate, Saturation.WATER, "climatology")
            parts.append((points, on_levels(state, pressure, climate, trust_stratosphere=True)))
        return parts


def _blocks(wanted: np.ndarray) -> list[np.ndarray]:
    points = np.flatnonzero(wanted)
    return [points[start : start + _BLOCK] for start in range(0, points.size, _BLOCK)]


def _positions(longitude: ArrayLike, latitude: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Return flat arrays of degrees, with NaN for points in space."""
    x, y = np.asarray(longitude, float).ravel(), np.asarray(latitude, float).ravel()
    if x.size != y.size:
        raise InputError(f"there are {x.size} longitudes but {y.size} latitudes")
    on_earth = np.isfinite(x) & np.isfinite(y)
    if (np.abs(y[on_earth]) > 90).any():
        raise InputError("a latitude is beyond 90 degrees; the order is longitude, latitude")
    return np.where(on_earth, x, np.nan), np.where(on_earth, y, np.nan)
