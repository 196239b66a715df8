"""Work out the levels of a dataset's variables."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import xarray as xr

from satpy_ctha.errors import InputError
from satpy_ctha.nwp.fields import SURFACE, Level, hybrid_levels, isobaric
from satpy_ctha.nwp.formats.cf_coordinates import PRESSURE_NAMES, beside, units_of
from satpy_ctha.nwp.units import conversion

MAX_LEVELS = 20_000  # a radiosonde reports every second


@dataclass(frozen=True)
class Vertical:
    """A variable's levels, which are empty if they are not levels of the atmosphere, and their dimension."""

    dimension: str | None = None
    levels: tuple[Level, ...] = ()
    first_model_level: int | None = None  # position of ECMWF's model level 1
    rows: tuple[int, ...] | None = None  # positions of the levels along the dimension, if some are left out


class VerticalAxes:
    """The vertical coordinates of one dataset."""

    def __init__(self, dataset: xr.Dataset, name: str) -> None:
        self.dataset, self.name = dataset, name
        self._variables = {str(key): variable for key, variable in dataset.variables.items()}

    def vertical(self, array: xr.DataArray, free: list[str]) -> Vertical:
        """Return the levels along one of the `free` dimensions, or the single level of a scalar coordinate."""
        candidates = {
            name: variable
            for name, variable in beside(self._variables, array).items()
            if variable.dtype.kind in "fiu"
            and (name != array.name or name in array.dims)
            and sum(size > 1 for size in variable.shape) <= 1
            and variable.size == max([variable.sizes.get(dim, 1) for dim in free], default=1)
        }
        longest = max(free, key=lambda dim: array.sizes[dim], default=None)
        if longest and array.sizes[longest] > MAX_LEVELS:
            raise InputError(f"{self.name}: {array.name} has more than the limit of {MAX_LEVELS} levels")
        for name, variable in sorted(candidates.items(), key=lambda item: item[0] not in array.dims):
            if longest in variable.dims or (longest is None and name in array.coords):
                found = self._levels(name, variable, array, longest)
                if found:
                    return _without_void_levels(found)
        if longest and array.sizes[longest] > 3 and not str(longest).startswith("height_above_ground"):
            return Vertical(longest, tuple(Level(number=number + 1) for number in range(array.sizes[longest])))
        return Vertical(longest)

    def _levels(self, name: str, variable: xr.Variable, array: xr.DataArray, dimension: str | None) -> Vertical | None:
        attrs, units = variable.attrs, units_of(variable)
        words = f"{name} {attrs.get('standard_name', '')} {attrs.get('long_name', '')}".lower()
        if "formula_terms" in attrs or "formula_terms" in variable.encoding:
            levels = self._formula_levels(attrs.get("formula_terms") or variable.encoding["formula_terms"], variable)
            if levels:
                return Vertical(dimension, levels)
        if re.search("hybrid|model.level|generalvertical|generalized.height", words) and name in array.coords:
            return self._model_levels(variable, array, dimension)
        named = PRESSURE_NAMES.fullmatch(name.lower()) or attrs.get("standard_name") == "air_pressure"
        named = named or str(attrs.get("long_name")).lower() in ("pressure", "air pressure", "atmospheric pressure")
        factors = conversion("pressure", units) if named or name in array.dims else None
        if "difference" in words or not (named or factors):
            return None
        values = np.ravel(variable.values).astype(float)
        if factors is None:
            if np.array_equal(np.abs(np.diff(values)), np.ones(values.size - 1)) and values.max() < 200:
                return self._model_levels(variable, array, dimension)
            if units not in ("", "1") or values.max() < 200:
                return None
            factors = (0.01 if values.max() > 1200 else 1.0, 0.0)
        values *= factors[0]
        values[np.isnan(values)] = 0  # a radiosonde's gaps
        if not (((values >= 0) & (values <= 1200)).all() and (values.any() or values.size == 1)):
            raise InputError(
                f"{self.name}: {name} runs from {values.min():g} to {values.max():g} hPa, which is impossible; "
                f"check its units, {units!r}"
            )
        return Vertical(dimension, tuple(map(isobaric, values)))

    def _formula_levels(self, formula: str, variable: xr.Variable) -> tuple[Level, ...]:
        """Return CF's sigma and hybrid sigma-pressure levels."""
        names = dict(re.findall(r"(\w+):\s*(\S+)", formula))
        terms = {term: self._variables[name] for term, name in names.items() if name in self._variables}
        if "ps" not in names:
            return ()

        def hectopascals(term: str) -> np.ndarray:
            return terms[term].values * (conversion("pressure", units_of(terms[term])) or (0.01, 0.0))[0]

        if "sigma" in terms:
            b = terms["sigma"].values
            a = (1 - b) * (hectopascals("ptop") if "ptop" in terms else 0.0)
        elif "b" in terms and ("ap" in terms or {"a", "p0"} <= terms.keys()):
            b = terms["b"].values
            a = hectopascals("ap") if "ap" in terms else terms["a"].values * hectopascals("p0")
        else:
            return ()
        if b.size != variable.size:  # CDO keeps the whole table beside a selection of level numbers
            rows = np.ravel(variable.values).astype(int) - 1
            if rows.min() < 0 or rows.max() >= b.size:
                return ()
            a, b = a[rows], b[rows]
        return tuple(Level(float(each), float(other)) for each, other in zip(np.ravel(a), np.ravel(b), strict=True))

    def _model_levels(self, variable: xr.Variable, array: xr.DataArray, dimension: str | None) -> Vertical:
        """Return levels known by number, with coefficients from the GRIB attributes or ECMWF's 137-level table."""
        if {"hyam", "hybm"} <= self._variables.keys():
            is_pressure = conversion("pressure", units_of(self._variables["hyam"]))
            terms = "ap: hyam b: hybm ps: PS" if is_pressure else "a: hyam b: hybm p0: P0 ps: PS"
            if levels := self._formula_levels(terms, variable):
                return Vertical(dimension, levels)
        numbers = np.ravel(variable.values).astype(int)
        origin = str(self.dataset.attrs).lower()
        is_ecmwf = "lnsp" in self._variables or re.search("ecmwf|ecmf|grib_to_netcdf", origin)
        table: list[Level] = []
        if np.size(array.attrs.get("GRIB_pv", ())) >= 8:
            table = hybrid_levels(*np.reshape(array.attrs["GRIB_pv"], (2, -1)))
        elif (
            is_ecmwf
            and not self._has_pressure_field(array)
            and array.attrs.get("GRIB_NV", 276 if numbers.max() > 91 else 0) == 276
        ):  # 91: the older IFS
            table = hybrid_levels(*np.loadtxt(Path(__file__).parents[1] / "data" / "ifs_l137.txt", unpack=True))
        first = int(numbers.argmin()) if is_ecmwf and numbers.min() == 1 else None
        if numbers.min() >= 1 and numbers.max() <= len(table):
            return Vertical(dimension, tuple(table[number - 1] for number in numbers), first)
        return Vertical(dimension, tuple(Level(number=int(each + (numbers.min() < 1))) for each in numbers), first)

    def _has_pressure_field(self, array: xr.DataArray) -> bool:
        alike = (each for each in self._variables.values() if each.dims == array.dims and each.ndim > 1)
        return any(each.attrs.get("standard_name") == "air_pressure" for each in alike)


def _without_void_levels(vertical: Vertical) -> Vertical:
    """Leave out levels with no pressure: gaps, and top levels that were rounded to zero."""
    rows = tuple(row for row, level in enumerate(vertical.levels) if level != SURFACE)
    if len(rows) == len(vertical.levels):
        return vertical
    return replace(vertical, levels=tuple(vertical.levels[row] for row in rows), rows=rows)
