"""Read the selected fields at points, one level at a time, and refuse impossible values."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field, replace

import numpy as np

from satpy_ctha.errors import InputError
from satpy_ctha.nwp.fields import Field, Gather, Level, Source
from satpy_ctha.nwp.grids import Grid, Stencil
from satpy_ctha.nwp.selection import Selection, Series, Step
from satpy_ctha.nwp.sharing import decoded_once
from satpy_ctha.nwp.variables import ON_LEVELS, OPTIONAL, VARIABLES, WINDS

_OPEN_SOURCES = 16  # some centres write a file for each variable and level
_MANY_LEVELS = 500
_THINNED_STEP = 0.01  # in the logarithm of pressure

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
            numbered = _pressure_field(selection["pressure"], sampler)
        for name, series in selection.items():
            if name not in ON_LEVELS or name == "pressure" or (name in WINDS and not winds):
                continue
            levels, values = series.levels, sampler.read(series)
            if levels[0].number:
                rows = series.full_levels if series.half_levels else {level: at for at, level in enumerate(levels)}
                levels = tuple(level for level in rows if level in numbered)
                taken = np.array([rows[level] for level in levels])
                values = (values[taken] + values[taken + 1]) / 2 if series.half_levels else values[taken]
            if name == "height" and series.fields[0].above_ground:
                values += samples.surface["surface_height"]
            pressure = _pressure(levels, ground, numbered)
            if (pressure[0] > pressure[-1]).any():  # numbered from the ground up
                pressure, values = pressure[::-1], values[::-1]
            samples.upper[name] = Layers(pressure, values)
    if WINDS[0] in samples.upper and (wind := selection[WINDS[0]].fields[0]).grid_relative:
        angle = wind.grid.north_angle(longitude, latitude).astype(np.float32)
        u, v = (samples.upper[name] for name in WINDS)
        sine, cosine = np.sin(angle), np.cos(angle)
        u.values, v.values = u.values * cosine - v.values * sine, u.values * sine + v.values * cosine
    return samples


def thinned(selection: Selection) -> Selection:
    """Keep a level about every 80 m of a radiosonde that reports each second, which is more than the retrieval uses."""
    result = dict(selection)
    for name, series in selection.items():
        if len(series.levels) > _MANY_LEVELS and not series.levels[0].number:
            steps = np.log([level.nominal_pressure for level in series.levels]) // _THINNED_STEP
            kept = {*np.unique(steps, return_index=True)[1].tolist(), len(steps) - 1}
            result[name] = replace(series, levels=tuple(series.levels[at] for at in sorted(kept)))
    return result


def _pressure_field(series: Series, sampler: "Sampler") -> dict[Level, np.ndarray]:
    """Return the pressure of each numbered level, without the top ones at which it is rounded to zero."""
    rows = dict(zip(series.levels, sampler.read(series), strict=True))
    kept = {level: row for level, row in rows.items() if not (row == 0).any()}
    if len(kept) < len(rows) and not any((row < 100).any() for row in kept.values()):
        raise InputError(f"{series.fields[0].source.name}: impossible pressure of 0 hPa; check the file's fill values")
    return kept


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
            self._corners[surface] = next(iter(self._decoded(surface, [0])))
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
            wanted = ((at, rows[level]) for at, level in enumerate(each.levels) if level in rows)
            positions = [at for at, row in wanted if np.isnan(row[points]).any()]
            if not positions:
                continue
            for at, corners in zip(positions, self._decoded(each, positions), strict=True):
                level, row = each.levels[at], rows[each.levels[at]]
                ground = None if self.ground is None else self.ground[points]
                fresh = stencil.combine(convert(corners, each) if convert else _checked(corners, each, level, ground))
                row[points] = np.where(np.isnan(row[points]), fresh, row[points])
        return values

    def _decoded(self, field: Field, positions: list[int]) -> Iterable[np.ndarray]:
        index = self._stencil(field.grid).index
        return decoded_once(field, positions, index, lambda: self._gather(field.source)(field, positions, index))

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
