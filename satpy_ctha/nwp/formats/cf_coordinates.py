"""Work out the grid and the times of a dataset's variables."""

import re
from typing import Any

import numpy as np
import xarray as xr

from satpy_ctha.errors import InputError
from satpy_ctha.nwp import grids
from satpy_ctha.nwp.fields import Times
from satpy_ctha.nwp.units import conversion, normalise_units, usual_conversion

MAX_TIMES = 20_000_000
FEW_TIMES = 100  # up to this many, each time is a field of its own
PRESSURE_NAMES = re.compile(r"isobaric\w*|pressure(_levels?)?|pres|plev\w*|levels?|lev|levelist|p|lv_isbl\d*")
_CELL_DIMENSIONS = ("ncells", "cell", "values")
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}


def units_of(variable: xr.Variable) -> str:
    """Return the units of a plain or pint-quantified variable, or an empty string."""
    units = variable.attrs.get("units") or variable.attrs.get("GRIB_units")
    quantity: Any = variable._data  # `.data` would load a lazy array
    if units is None and hasattr(quantity, "magnitude"):
        return f"{quantity.units:~C}" or "1"
    return str(units or "").strip()


def beside(variables: dict[str, xr.Variable], array: xr.DataArray) -> dict[str, xr.Variable]:
    """Return the variables that could be coordinates of an array."""
    return {name: each for name, each in variables.items() if set(each.dims) <= set(array.dims)}


class Coordinates:
    """The coordinates of one dataset."""

    def __init__(self, dataset: xr.Dataset, name: str) -> None:
        self.dataset, self.name = dataset, name
        self._variables = {str(key): variable for key, variable in dataset.variables.items()}
        self._grids: dict[tuple, tuple[grids.Grid, tuple[str, ...]] | None] = {}
        self._times: dict[tuple, Times] = {}
        self._decoded: dict[str, xr.Variable] = {}

    def horizontal(self, array: xr.DataArray) -> tuple[grids.Grid, tuple[str, ...]] | None:
        """Return the grid, and its dimensions in the order in which it counts its points."""
        mapping = array.attrs.get("grid_mapping", array.encoding.get("grid_mapping"))
        if (key := (array.dims, mapping)) not in self._grids:
            self._grids[key] = self._projected(array, mapping) or self._geographic(array)
        return self._grids[key]

    def unplaced(self, size: int) -> grids.Unplaced:
        """Return this dataset's unstructured grid, without its positions."""
        self._check_size(size)
        return grids.Unplaced(size, str(self.dataset.attrs.get("uuidOfHGrid", "")))

    def times(self, array: xr.DataArray) -> Times:
        """Return the valid times and the starts of their forecasts."""
        if (key := (array.dims, str(array.encoding.get("coordinates")))) not in self._times:
            time, run = self._valid_and_run(array)
            valid, runs = (np.array(each.values, "datetime64[s]") for each in (time, run))
            if valid.size > MAX_TIMES:
                raise InputError(f"{self.name}: {array.name} has more than the limit of {MAX_TIMES:,} times")
            # ARCO-ERA5's axis runs from 1900 to 2050, and its attributes say which part is filled.
            attrs = self.dataset.attrs
            last = attrs.get("valid_time_stop_era5t", attrs.get("valid_time_stop"))
            if all(re.fullmatch(r"\d{4}-\d\d-\d\d", str(day)) for day in (attrs.get("valid_time_start"), last)):
                is_empty = (valid < np.datetime64(attrs["valid_time_start"])) | (
                    valid >= np.datetime64(last) + np.timedelta64(1, "D")
                )
                if valid.size > FEW_TIMES and not is_empty.all():
                    valid[is_empty] = np.datetime64("NaT")
            self._times[key] = Times(tuple(map(str, time.dims)), valid, runs)
        return self._times[key]

    def _valid_and_run(self, array: xr.DataArray) -> tuple[xr.Variable, xr.Variable]:
        valid: list[tuple] = []
        runs: list[tuple] = []
        steps = []
        listed = str(array.encoding.get("coordinates", "")).split()
        for name, variable in beside(self._variables, array).items():
            standard_name = variable.attrs.get("standard_name", "")
            if standard_name == "forecast_period" or name in ("step", "lead_time", "leadtime", "prediction_timedelta"):
                steps.append(variable)
            elif _is_time(variable) and not re.search("bounds|bnds", name):
                is_run = standard_name == "forecast_reference_time" or re.match("ref|init|forecast_ref", name)
                rank = (name == "valid_time", name in listed, variable.ndim, standard_name == "time" or name == "time")
                (runs if is_run else valid).append((rank, name))
        name = max(valid)[1] if valid else ""
        if name == "valid_time":  # beside which cfgrib's `time` is the run
            runs += [each for each in valid if each[1] == "time"]
        run = self._dates(max(runs)[1]) if runs else None
        time = self._dates(name) if name else run
        if time is None:
            time = xr.Variable((), np.datetime64("NaT", "s"))
        if steps and name != "valid_time" and (not name or not set(steps[0].dims) <= set(time.dims)):
            run, time = time, time + _durations(steps[0])
        if run is None:
            run = time.copy(data=np.full(time.shape, np.datetime64("NaT", "s")))
        sizes = dict(time.sizes) | dict(run.sizes)
        time, run = time.set_dims(sizes), run.set_dims(sizes)
        # A radiosonde may stamp each level: its launch stands for all of them.
        launch = {each.dims[0]: 0 for each in self._pressure_axes(array) if each.dims[0] in sizes and each.size > 1}
        return time.isel(launch), run.isel(launch)

    def _find(self, array: xr.DataArray, standard_name: str, names: str, units: str = "$^") -> xr.Variable | None:
        near = beside(self._variables, array)
        for name, variable in near.items():
            if variable.attrs.get("standard_name") == standard_name or re.fullmatch(names, name.lower()):
                return variable
        return next((each for each in near.values() if re.fullmatch(units, normalise_units(units_of(each)))), None)

    def _projected(self, array: xr.DataArray, mapping: Any) -> tuple[grids.Grid, tuple[str, ...]] | None:
        holder = self._variables.get(str(mapping).split(":")[0].strip())
        attrs = {} if holder is None else dict(holder.attrs)
        kind = attrs.get("grid_mapping_name", "projected" if "PROJC" in str(attrs.get("crs_wkt")) else None)
        if kind in (None, "latitude_longitude"):
            return None
        rotated = kind == "rotated_latitude_longitude"
        x = self._find(array, "grid_longitude" if rotated else "projection_x_coordinate", "x|rlon")
        y = self._find(array, "grid_latitude" if rotated else "projection_y_coordinate", "y|rlat")
        if x is None or y is None or x.ndim != 1 or y.ndim != 1:
            return None
        self._check_size(x.size * y.size)
        scale = 1.0
        if rotated:
            pole = float(attrs["grid_north_pole_longitude"]) + 180, -float(attrs["grid_north_pole_latitude"])
            crs = grids.rotated_pole(*pole, -float(attrs.get("north_pole_grid_longitude", 0)))
        else:
            scale = (conversion("height", units_of(x)) or (1.0, 0.0))[0]
            crs = self._proj_string(attrs, scale)
        grid = grids.ProductGrid(self._finite(x) * scale, self._finite(y) * scale, crs)
        return grid, (str(y.dims[0]), str(x.dims[0]))

    def _proj_string(self, attrs: dict, metres_per_unit: float) -> str:
        import pyproj

        for key in {"false_easting", "false_northing"} & attrs.keys():  # CF gives these in the units of x and y
            attrs[key] = attrs[key] * metres_per_unit
        try:
            return pyproj.Proj(pyproj.CRS.from_cf(attrs), preserve_units=False).definition_string()
        except (pyproj.exceptions.ProjError, KeyError) as error:
            raise InputError(f"{self.name}: cannot understand the grid mapping: {error}") from error

    def _geographic(self, array: xr.DataArray) -> tuple[grids.Grid, tuple[str, ...]] | None:
        longitude = self._find(array, "longitude", "lon|longitude|long|xlong|clon", "degrees?e(ast)?")
        latitude = self._find(array, "latitude", "lat|latitude|xlat|clat", "degrees?n(orth)?")
        if longitude is None or latitude is None:
            is_profile = sum(size > 1 for size in array.shape) == 1 and longitude is None and latitude is None
            cells = [str(dim) for dim in array.dims if dim in _CELL_DIMENSIONS]
            if cells:
                return self.unplaced(array.sizes[cells[0]]), (cells[0],)
            if is_profile:
                return grids.Station(), ()
            if array.ndim >= 3:
                raise InputError(f"{self.name}: {array.name} lacks longitude and latitude, or a grid mapping")
            return None
        longitude, latitude = _in_degrees(longitude), _in_degrees(latitude)
        if longitude.ndim == latitude.ndim == 1 and longitude.dims != latitude.dims:
            self._check_size(longitude.size * latitude.size)
            x, y = self._finite(longitude), self._finite(latitude, 90.01)
            grid = grids.ProductGrid(x, y) if x.size * y.size > 1 else grids.Station(x[0], y[0])
            return grid, (str(latitude.dims[0]), str(longitude.dims[0]))
        self._check_size(max(longitude.size, latitude.size))
        sizes = dict(latitude.sizes) | dict(longitude.sizes)
        # Positions that are repeated for each time, or that follow a balloon, are taken at the start.
        along = {*self.times(array).dims, *(each.dims[0] for each in self._pressure_axes(array))}
        first = dict.fromkeys(along.intersection(sizes), 0)
        longitude, latitude = longitude.set_dims(sizes), latitude.set_dims(sizes)
        if latitude.ndim == 1 and first:  # the first fix may come after the launch
            first = dict.fromkeys(first, int(np.argmax(np.isfinite(longitude.values + latitude.values))))
        longitude, latitude = longitude.isel(first), latitude.isel(first)
        width = longitude.shape[-1] if longitude.ndim == 2 else 0
        positions = self._finite(longitude), self._finite(latitude, 90.01)
        return grids.from_positions(*positions, width), tuple(map(str, latitude.dims))

    def _pressure_axes(self, array: xr.DataArray) -> list[xr.Variable]:
        near = beside(self._variables, array).items()
        return [each for name, each in near if each.ndim == 1 and PRESSURE_NAMES.fullmatch(name.lower())]

    def _check_size(self, size: int) -> None:
        if size > grids.MAX_GRID_POINTS:
            raise InputError(f"{self.name}: the grid has more than the limit of {grids.MAX_GRID_POINTS:,} points")

    def _finite(self, variable: xr.Variable, limit: float = 1e9) -> np.ndarray:
        values = np.asarray(variable.values, float)
        if not (np.abs(values) <= limit).all():
            raise InputError(f"{self.name}: the coordinates along {variable.dims} have missing or impossible values")
        return values

    def _dates(self, name: str) -> xr.Variable:
        if name not in self._decoded:
            self._decoded[name] = self._decode(name)
        return self._decoded[name]

    def _decode(self, name: str) -> xr.Variable:
        variable = self._variables[name].to_base_variable()
        if variable.size > MAX_TIMES:
            raise InputError(f"{self.name}: {name} has more than the limit of {MAX_TIMES:,} entries")
        if variable.dtype.kind in "fiu":
            try:
                variable = xr.coders.CFDatetimeCoder().decode(variable.compute()).compute()
            except (ValueError, OverflowError) as error:
                raise InputError(f"{self.name}: cannot understand {name}, in {units_of(variable)!r}") from error
        values = variable.values
        if values.dtype.kind != "M":  # cftime, or text
            values = np.array([str(each).rstrip("Z") for each in values.astype(str).ravel()]).reshape(values.shape)
        rounded = (values.astype("datetime64[ms]") + np.timedelta64(500, "ms")).astype("datetime64[s]")
        return xr.Variable(variable.dims, rounded)


def _in_degrees(angle: xr.Variable) -> xr.Variable:
    factors = usual_conversion("latitude", units_of(angle))
    return xr.Variable(angle.dims, angle.values * factors[0]) if factors else angle


def _is_time(variable: xr.Variable) -> bool:
    if variable.dtype.kind == "O" and variable.size:
        return hasattr(variable.values.flat[0], "hour")
    return variable.dtype.kind == "M" or " since " in units_of(variable)


def _durations(step: xr.Variable) -> xr.Variable:
    values = step.values
    if values.dtype.kind != "m":
        units = units_of(step).lower()
        values = np.round(values * (1e-9 if units.startswith("nano") else _SECONDS.get(units[:1], 3600)))
    return xr.Variable(step.dims, values.astype("timedelta64[s]"))
