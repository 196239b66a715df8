"""The index that every format is read into: where each variable is, without its values."""

import datetime as dt
import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from satpy_ctha.nwp.grids import Grid
from satpy_ctha.nwp.thermodynamics import STANDARD_PRESSURE, Saturation


class Level(NamedTuple):
    """A level at pressure a + b * surface pressure (hPa), or else a numbered one whose pressure is a field."""

    a: float = 0.0
    b: float = 0.0
    number: float = 0
    scale: str = ""  # what the number measures, such as height or potential temperature, if it is no mere count

    @property
    def kind(self) -> str:
        """Return the scale, "numbered", "surface" or, for isobaric, sigma and hybrid levels alike, "pressure"."""
        return (self.scale or "numbered") if self.number else "pressure" if self.a or self.b else "surface"

    @property
    def nominal_pressure(self) -> float:
        """Return the pressure (hPa) above a surface at standard sea level."""
        return self.a + self.b * STANDARD_PRESSURE


SURFACE = Level()

# Takes a field, positions in its `levels` and flat grid indices. Yields the raw float32 values there, level by level.
Gather = Callable[["Field", list[int], np.ndarray], Iterator[np.ndarray]]


class Source(Protocol):
    """A file or dataset that holds fields. Its repr identifies its content."""

    @property
    def name(self) -> str:
        """Return the name for messages."""

    def open(self) -> AbstractContextManager[Gather]:
        """Open it for reading."""


@dataclass(frozen=True, eq=False)
class Times:
    """The valid times of an array and the starts of their forecasts, on its dimensions `dims`. NaT is unknown."""

    dims: tuple[str, ...]
    valid: np.ndarray
    runs: np.ndarray

    def known(self) -> list[dt.datetime]:
        """Return the valid times."""
        return self.valid[~np.isnat(self.valid)].tolist()

    def around(self, time: dt.datetime) -> np.ndarray:
        """Return the flat positions of the last valid time up to `time`, and of the first from then on."""
        valid, wanted = self.valid.ravel(), np.datetime64(time, "us")
        before, after = valid[valid <= wanted], valid[valid >= wanted]
        ends = [pick(side) for pick, side in ((np.max, before), (np.min, after)) if side.size]
        return np.flatnonzero(np.isin(valid, ends))


@dataclass(frozen=True, eq=False)
class Field:
    """One variable at one time, on one or more levels of one grid.

    A store may hold a million times. One field with `times` then stands for them all, until `near` picks from them.
    """

    variable: str
    time: dt.datetime | None
    levels: tuple[Level, ...]
    grid: Grid
    source: Source
    address: Any  # where the values are, in the source's own terms
    conversion: tuple[float, float] = (1.0, 0.0)  # scale and offset to the variable's unit
    model_levels: bool = False
    run: dt.datetime | None = None  # start of the forecast
    member: int = 0
    version: int = 0  # ERA5 and ERA5T each fill the other's gaps
    saturation: Saturation = Saturation.WATER
    grid_relative: bool = False  # winds along the grid's axes
    layers: bool | None = None  # between two numbered half levels; None if the format does not say
    above_ground: bool = False  # heights counted from the ground
    top: float | None = None  # hPa at one point, for a pressure field
    times: Times | None = None
    position: tuple[tuple[str, int], ...] = ()  # along the source's dimensions of time

    def at(self, times: Times, flat: int) -> "Field":
        """Return this field at one of the times."""
        position = tuple(zip(times.dims, map(int, np.unravel_index(flat, times.valid.shape)), strict=True))
        return replace(self, time=times.valid.item(flat), run=times.runs.item(flat), times=None, position=position)


def near(fields: Sequence[Field], time: dt.datetime) -> list[Field]:
    """Return the fields, with each that stands for many times replaced by those on either side of `time`."""
    around = {times: times.around(time) for times in {each.times for each in fields} if times}
    return [
        one
        for each in fields
        for one in ([each.at(each.times, at) for at in around[each.times]] if each.times else [each])
    ]


def isobaric(pressure: float) -> Level:
    """Return the level at a pressure in hPa, rounded so that Pa, hPa, float32 and float64 agree."""
    return Level(float(f"{pressure:.6g}"))


def hybrid_levels(a_half: np.ndarray, b_half: np.ndarray) -> list[Level]:
    """Return the full levels midway between half levels, whose `a` is in Pa."""
    a, b = (a_half[:-1] + a_half[1:]) / 200, (b_half[:-1] + b_half[1:]) / 2
    return [Level(round(float(a_full), 4), round(float(b_full), 7)) for a_full, b_full in zip(a, b, strict=True)]


def fingerprint(fields: Sequence[Field]) -> str:
    """Return a digest that is the same in every process for the same fields of the same files."""
    parts = [(each.source, each.variable, each.time, each.grid, each.address, each.position) for each in fields]
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def listed(names: Sequence[str]) -> str:
    """Return file names for a message, shortened if there are many."""
    return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")
