"""Our own products of one scan, from a Scene or from a file that ``run`` wrote. Nothing is computed until asked for."""

import json
import operator
import os
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import dask
import dask.array as da
import netCDF4
import numpy as np
import pandas as pd
import xarray as xr
from pyproj import Transformer
from pyresample.geometry import AreaDefinition, SwathDefinition
from satpy import Scene
from scipy.spatial import KDTree

from satpy_ctha.analysis.positions import is_inside
from satpy_ctha.analysis.validation.sight import cartesian
from satpy_ctha.analysis.validation.timing import Sweep, as_text, seconds
from satpy_ctha.earth.view import area_lonlats
from satpy_ctha.errors import InputError
from satpy_ctha.scene.inputs import satellite_of
from satpy_ctha.scene.reading import readable_copy

BEST = "ctha_height"
EXTRAS = ("ctha_height_uncertainty", "ctha_cloud_mask", "ctha_pressure", "ctha_emissivity", "ctha_quality")
"""Used where there are any; a result need hold only heights."""
_OUTLINE = 128  # pixels along each side


class Scan:
    """Lazy products on one grid, and where and when their pixels were seen."""

    def __init__(self, datasets: dict[str, xr.DataArray], heights: Sequence[str]) -> None:
        attrs = datasets[BEST].attrs
        self.datasets, self.area, self.shape = datasets, attrs["area"], datasets[BEST].shape
        self.satellite, self.platform = satellite_of(datasets[BEST]), str(attrs.get("platform_name", ""))
        self.start, self.end = (seconds(attrs.get(key) or attrs["start_time"]) for key in ("start_time", "end_time"))
        sensor = attrs.get("sensor", "")
        self.sensor = (sensor if isinstance(sensor, str) else min(sensor)).lower()
        grid = np.round(self.area.area_extent, 1).tolist() if isinstance(self.area, AreaDefinition) else ()
        self.series = (self.platform, round(self.satellite.longitude), self.shape, *grid)
        """The same for all scans of one sector."""
        for name in heights:
            if datasets[name].attrs.get("units") != "m" or datasets[name].shape != self.shape:
                raise InputError(f"{name} is no height in m on the grid of {BEST}")
            if "parallax" in str(datasets[name].attrs.get("modifiers")):
                raise InputError(f"{name} is corrected for parallax, which matching does itself: give the plain one")

    def __str__(self) -> str:
        return f"the {self.platform} scan of {as_text(self.start)}"

    @cached_property
    def outline(self) -> np.ndarray:
        """Return the longitudes and latitudes of pixels spread over the image, its edges included."""
        rows, columns = (np.linspace(0, size - 1, min(size, _OUTLINE)).round().astype(int) for size in self.shape)
        if isinstance(self.area, AreaDefinition):
            found = np.reshape(area_lonlats(self.area, rows, columns), (2, -1))
        else:
            found = self._lonlats[:, rows][:, :, columns].reshape(2, -1)
        return found[:, np.isfinite(found).all(axis=0)]

    @cached_property
    def sweep(self) -> Sweep:
        """Return the motion of the scan line."""
        return Sweep.of(self.sensor, self.satellite, self.start, self.end, self.outline)

    @cached_property
    def _projection(self) -> Transformer:
        return Transformer.from_crs(self.area.crs.geodetic_crs, self.area.crs, always_xy=True)

    @cached_property
    def _lonlats(self) -> np.ndarray:
        found = np.array(dask.compute(*self.area.get_lonlats()), np.float32)
        return np.where(np.abs(found[1]) <= 90, found, np.nan)

    @cached_property
    def _tree(self) -> tuple[KDTree, np.ndarray]:
        on_earth = np.flatnonzero(np.isfinite(self._lonlats).all(axis=0))
        return KDTree(cartesian(*self._lonlats.reshape(2, -1)[:, on_earth]).T), on_earth

    def pixels_at(self, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
        """Return the flat index of the pixel at each finite position (degrees); -1 outside the image."""
        if not isinstance(self.area, AreaDefinition):
            tree, on_earth = self._tree
            distance, nearest = tree.query(cartesian(longitude, latitude).T)
            # The ninth nearest to a pixel, itself included, is about a diagonal away.
            diagonal = tree.query(tree.data[nearest], [9])[0][:, 0]
            return np.where(distance <= diagonal / 2, on_earth[nearest], -1)
        x, y = self._projection.transform(longitude, latitude)
        left, _, right, top = self.area.area_extent
        if self.area.crs.is_geographic:  # such a grid may pass 180 degrees
            x = min(left, right) + (x - min(left, right)) % 360
        rows, columns = np.floor([(top - y) / self.area.pixel_size_y, (x - left) / self.area.pixel_size_x])
        with np.errstate(invalid="ignore"):
            return np.where(is_inside(rows, columns, self.shape), rows * self.shape[1] + columns, -1).astype(int)

    def lonlats_at(self, pixels: np.ndarray) -> np.ndarray:
        """Return the longitudes and latitudes (degrees) of pixels."""
        if not isinstance(self.area, AreaDefinition):
            return self._lonlats.reshape(2, -1)[:, pixels].astype(float)
        rows, columns = np.divmod(pixels, self.shape[1])
        return np.reshape(self.area.get_lonlat_from_array_coordinates(columns, rows), (2, -1))

    def values_at(self, wanted: Sequence[pd.Index]) -> pd.DataFrame:
        """Return the products at some sets of pixels, indexed by pixel. Only the tiles that hold one are retrieved."""
        if not wanted:
            return pd.DataFrame()
        is_wanted = np.zeros(self.shape, bool).ravel()
        for each in wanted:
            is_wanted[each] = True
        pixels = np.flatnonzero(is_wanted)
        rows, columns = np.divmod(pixels, self.shape[1])
        chunks = da.asarray(self.datasets[BEST].data).chunks
        tops, lefts = (np.cumsum((0, *sizes)) for sizes in chunks)
        tile = pd.DataFrame({"i": np.digitize(rows, tops) - 1, "j": np.digitize(columns, lefts) - 1})
        members = tile.groupby(["i", "j"]).indices
        places = {(i, j): (rows[at] - tops[i], columns[at] - lefts[j]) for (i, j), at in members.items()}
        tasks = {}
        for name, dataset in self.datasets.items():
            blocks = da.asarray(dataset.data).rechunk(chunks).to_delayed(optimize_graph=False)
            tasks[name] = [dask.delayed(operator.getitem)(blocks[key], place) for key, place in places.items()]
        found = {name: np.concatenate(parts) for name, parts in dask.compute(tasks)[0].items()}
        return pd.DataFrame(found, pixels[np.concatenate(list(members.values()))], dtype=np.float32).sort_index()


def open_scan(source: Scene | str | os.PathLike, heights: Sequence[str]) -> Scan:
    """Return the scan of a Scene, which is left as it was, or of a result's file."""
    if isinstance(source, Scene):
        return Scan(_from_scene(source, heights), heights)
    try:
        return Scan(_from_result(Path(source), heights), heights)
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{source}: {getattr(error, 'strerror', None) or error}") from error


def _from_scene(scene: Scene, heights: Sequence[str]) -> dict[str, xr.DataArray]:
    copy = readable_copy(scene)
    # With no channels, there are only the extras that were stored.
    given = {*copy.available_dataset_names(), *(dataset.attrs["name"] for dataset in copy)}
    extras = sorted(given.intersection(EXTRAS)) if all(name.startswith("ctha_") for name in given) else EXTRAS
    if wanted := [name for name in (*heights, *extras) if name not in copy]:
        with suppress(KeyError):  # satpy then loads nothing, so find the name that it does not know
            copy.load(wanted)
        for name in [name for name in heights if name not in copy]:
            with suppress(KeyError):
                copy.load([name])
    if missing := [name for name in heights if name not in copy]:
        sensors = ", ".join(sorted(scene.sensor_names)) or "no known sensor"
        raise InputError(f"{missing[0]} is no product that these channels of {sensors} allow")
    return {name: copy[name] for name in (*heights, *EXTRAS) if name in copy}


def _from_result(path: Path, heights: Sequence[str]) -> dict[str, xr.DataArray]:
    file = xr.open_dataset(path, engine="netcdf4", chunks=1024)
    file.close()  # xarray opens it again for each chunk that is read
    if missing := [name for name in heights if name not in file]:
        raise InputError(f"it lacks {missing[0]}: give the satellite's files, or ask 'run' for that product")
    attrs = dict(file[BEST].attrs)
    if "grid_mapping" in attrs:
        attrs["area"] = AreaDefinition.from_cf(file, variable=BEST)
    else:
        attrs["area"] = SwathDefinition(file["longitude"], file["latitude"])
    attrs["orbital_parameters"] = json.loads(attrs.get("orbital_parameters", "{}"))
    return {name: file[name] for name in (*heights, *EXTRAS) if name in file} | {BEST: file[BEST].assign_attrs(attrs)}


def result_start(path: str | os.PathLike) -> float | None:
    """Return the start of the scan in a file that ``run`` wrote, in s since 1970; None for any other file."""
    try:
        with netCDF4.Dataset(os.path.abspath(path)) as file:
            ours = (each for each in file.variables.values() if "ctha_version" in each.ncattrs())
            return next((seconds(each.start_time) for each in ours), None)
    except (OSError, AttributeError):
        return None
