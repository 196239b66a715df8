"""Read the selected fields at points, one level at a time, and refuse impossible values."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field

import numpy as np

from satpy_ctha.errors import InputError
from satpy_ctha.nwp.fields import Field, Gather, Level, Source
from satpy_ctha.nwp.grids import Grid, Stencil
from satpy_ctha.nwp.selection import Selection, Series, Step
from satpy_ctha.nwp.variables import ON_LEVELS, OPTIONAL, VARIABLES, WINDS

_OPEN_SOURCES = 16  # some centres write a file for each variable and level

Convert = Callable[[np.ndarray, Field], np.ndarray]


@dataclass
class Layers:
    """Values on (level, point), top first, and their pressure (hPa), which has one column if all points share it."""

    pressure: np.ndarray
    values: np.ndarray


@dataclass
class Samples:
    """What the files hold at some points, in this package's units, with NaN where they hold nothing."""

    upper: dict[str, Layers] = field(default_factory=dict)
    surface: dict[str, np.ndarray] = field(default_factory=dict)

    def at(self, points: np.ndarray) -> "Samples":
        """Return the samples at some of the points."""
        upper = {
            name: Layers(
                each.pressure[:, points] if each.pressure.shape[1] > 1 else each.pressure, each.values[:, points]
            )
            for name, each in self.upper.items()
        }
        return Samples(upper, {name: values[points] for name, values in self.surface.items()})


def covered(selection: Selection, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """Return which points lie on a grid of the temperature."""
    grids = {each.grid for each in selection["temperature"].fields}
    return np.logical_or.reduce([grid.stencil(longitude, latitude).inside for grid in grids])


def read_samples(selection: Selection, longitude: np.ndarray, latitude: np.ndarray, winds: bool) -> Samples:
    """Return the selected variables at points in degrees."""
    samples = Samples()
    with ExitStack() as stack:
        sampler = Sampler(longitude, latitude, stack)
        for name in (name for name in selection if name not in ON_LEVELS + OPTIONAL):
            samples.surface[name] = sampler.read(selection[name])[0]
        if "log_surface_pressure" in samples.surface:
            samples.surface["surface_pressure"] = np.exp(samples.surface.pop("log_surface_pressure")) / 100
        ground = sampler.ground = samples.surface.get("surface_pressure")
        numbered = {}
        if "pressure" in selection:
            numbered = dict(zip(selection["pressure"].levels, sampler.read(selection["pressure"]), strict=True))
        for name, series in selection.items():
            if name not in ON_LEVELS or name == "pressure" or (name in WINDS and not winds):
                continue
            pressure, values = _pressure(series.levels, ground, numbered), sampler.read(series)
            if (pressure[0] > pressure[-1]).any():  # numbered from the ground up
                pressure, values = pressure[::-1], values[::-1]
            samples.upper[name] = Layers(pressure, values)
    if WINDS[0] in samples.upper and (wind := selection[WINDS[0]].fields[0]).grid_relative:
        angle = wind.grid.north_angle(longitude, latitude).astype(np.float32)
        u, v = (samples.upper[name] for name in WINDS)
        sine, cosine = np.sin(angle), np.cos(angle)
        u.values, v.values = u.values * cosine - v.values * sine, u.values * sine + v.values * cosine
    return samples


def _pressure(levels: tuple[Level, ...], ground: np.ndarray | None, numbered: dict[Level, np.ndarray]) -> np.ndarray:
    if levels[0].number:
        return np.stack([numbered[level] for level in levels])
    a, b = np.array([level[:2] for level in levels], np.float32).T[..., None]
    return a + b * ground if ground is not None and b.any() else a


class Sampler:
    """Reads series at fixed points, reusing stencils and open files."""

    def __init__(self, longitude: np.ndarray, latitude: np.ndarray, stack: ExitStack) -> None:
        self.longitude, self.latitude = longitude, latitude
        self.ground: np.ndarray | None = None
        self._stack = stack
        self._stencils: dict[Grid, Stencil] = {}
        self._corners: dict[Field, np.ndarray] = {}
        self._gathers: dict[Source, Gather] = {}

    def read(self, series: Series, convert: Convert | None = None) -> np.ndarray:
        """Return the values on (level, point). Where one of two times has none, the other serves alone.

        `convert` takes the place of the usual conversion and checks of the raw values on (corner, point).
        """
        values = self._read_step(series.levels, series.steps[0], convert)
        for step in series.steps[1:]:
            for row, later in zip(values, self._read_step(series.levels, step, convert), strict=True):
                between = row + np.float32(step.weight) * (later - row)
                row[:] = np.where(np.isnan(between), np.fmax(row, later), between)
        return values

    def corners(self, surface: Field) -> np.ndarray:
        """Return a surface field's raw values on (corner, covered point)."""
        if surface not in self._corners:
            gather = self._gather(surface.source)
            self._corners[surface] = next(gather(surface, [0], self._stencil(surface.grid).index))
        return self._corners[surface]

    def _stencil(self, grid: Grid) -> Stencil:
        if grid not in self._stencils:
            self._stencils[grid] = grid.stencil(self.longitude, self.latitude).covered_only()
        return self._stencils[grid]

    def _read_step(self, levels: tuple[Level, ...], step: Step, convert: Convert | None) -> np.ndarray:
        values = np.full((len(levels), self.longitude.size), np.nan, np.float32)
        rows = dict(zip(levels, values, strict=True))
        for each in step.fields:
            stencil = self._stencil(each.grid)
            points = slice(None) if stencil.inside.all() else stencil.inside
            positions = [at for at, level in enumerate(each.levels) if np.isnan(rows[level][points]).any()]
            if not positions:
                continue
            for at, corners in zip(positions, self._gather(each.source)(each, positions, stencil.index), strict=True):
                level, row = each.levels[at], rows[each.levels[at]]
                ground = None if self.ground is None else self.ground[points]
                fresh = stencil.combine(convert(corners, each) if convert else _checked(corners, each, level, ground))
                row[points] = np.where(np.isnan(row[points]), fresh, row[points])
        return values

    def _gather(self, source: Source) -> Callable:
        if source not in self._gathers:
            if len(self._gathers) == _OPEN_SOURCES:
                self._stack.close()
                self._gathers.clear()
            self._gathers[source] = self._stack.enter_context(source.open())
        return self._gathers[source]


def _checked(corners: np.ndarray, field: Field, level: Level, ground: np.ndarray | None) -> np.ndarray:
    """Convert to this package's unit. Impossible values are an error, except under the ground, where any will do."""
    scale, offset = field.conversion
    if (scale, offset) != (1, 0):
        corners = corners * np.float32(scale) + np.float32(offset)
    variable = VARIABLES[field.variable]
    if corners.min() >= variable.lowest and corners.max() <= variable.highest:
        return corners
    impossible = wrong = (corners < variable.lowest) | (corners > variable.highest)
    if ground is not None and level.a and not level.b:
        wrong = impossible & ~(ground < level.a)
    if wrong.any():
        where = f" near {level.nominal_pressure:.4g} hPa" if level.kind == "pressure" else ""
        raise InputError(
            f"{field.source.name}: impossible {field.variable.replace('_', ' ')} of {corners[wrong][0]:.6g} "
            f"{variable.unit}{where}; check the file's units and fill values"
        )
    return np.where(impossible, np.float32(np.nan), corners)
