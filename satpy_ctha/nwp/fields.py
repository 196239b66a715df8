"""The index that every format is read into: where each variable is, without its values."""

import datetime as dt
import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from satpy_ctha.nwp.grids import Grid
from satpy_ctha.nwp.thermodynamics import STANDARD_PRESSURE, Saturation


class Level(NamedTuple):
    """A level at pressure a + b * surface pressure (hPa), or else a numbered one whose pressure is a field."""

    a: float = 0.0
    b: float = 0.0
    number: int = 0

    @property
    def kind(self) -> str:
        """Return "numbered", "surface" or, for isobaric, sigma and hybrid levels alike, "pressure"."""
        return "numbered" if self.number else "pressure" if self.a or self.b else "surface"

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
class Field:
    """One variable at one time, on one or more levels of one grid."""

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


def isobaric(pressure: float) -> Level:
    """Return the level at a pressure in hPa, rounded so that Pa, hPa, float32 and float64 agree."""
    return Level(float(f"{pressure:.6g}"))


def hybrid_levels(a_half: np.ndarray, b_half: np.ndarray) -> list[Level]:
    """Return the full levels midway between half levels, whose `a` is in Pa."""
    a, b = (a_half[:-1] + a_half[1:]) / 200, (b_half[:-1] + b_half[1:]) / 2
    return [Level(round(float(a_full), 4), round(float(b_full), 7)) for a_full, b_full in zip(a, b, strict=True)]


def fingerprint(fields: Sequence[Field]) -> str:
    """Return a digest that is the same in every process for the same fields of the same files."""
    parts = [(each.source, each.variable, each.time, each.grid, each.address) for each in fields]
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def listed(names: Sequence[str]) -> str:
    """Return file names for a message, shortened if there are many."""
    return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")
