"""``--area``: finding the area, and bringing a Scene onto it."""

import os
from typing import Any

import numpy as np
import yaml
from pyresample import load_area
from pyresample.area_config import AreaNotFound
from pyresample.geometry import AreaDefinition
from satpy import Scene
from satpy.area import get_area_def

from satpy_ctha.earth.view import sample_lonlats, satellite_zenith_angle
from satpy_ctha.errors import InputError
from satpy_ctha.flags import VIEW_LIMIT
from satpy_ctha.scene.inputs import satellite_of

_SAMPLES = 100  # along each axis
_SWATH_RADIUS = 15e3  # m


def find_area(name: str) -> Any:
    """Return an area of satpy's configuration, or the one that ``file.yaml`` or ``file.yaml:name`` gives."""
    path, _, inside = (name, "", "") if name.endswith((".yaml", ".yml")) else name.rpartition(":")
    if path and not os.path.isfile(path):
        raise InputError(f"{path}: no such file")
    try:
        area = load_area(path, *filter(None, [inside])) if path else get_area_def(name)
    except AreaNotFound as error:
        raise InputError(f"There is no area {inside} in {path or 'satpy areas.yaml'}") from error
    except (yaml.YAMLError, ValueError, TypeError, KeyError, AttributeError) as error:
        raise InputError(f"{path or name} is no area definition: {error}") from error
    if isinstance(area, list):
        raise InputError(f"{path} defines {len(area)} areas: name one, as in {path}:NAME")
    return area


def on_one_grid(scene: Scene, area: Any) -> Scene:
    """Return the Scene on ``area`` by nearest neighbour, or with no area on its own coarsest grid."""
    source = scene.coarsest_area()
    if not scene.all_same_area:
        scene = scene.resample(source, resampler="native")
    if area is None:
        return scene
    radius = _SWATH_RADIUS
    if isinstance(source, AreaDefinition):
        longitude, latitude = sample_lonlats(source, _SAMPLES)
        if isinstance(area, AreaDefinition):
            wanted = _inside(source, *sample_lonlats(area, _SAMPLES))
            longitude, latitude = np.hstack([_inside(area, longitude, latitude), wanted])
        if not longitude.size:
            raise InputError(f"Area {area.area_id} lies outside the scene")
        # pyresample's own radius leaves holes where a slant view stretches the pixels.
        placed = (dataset for dataset in scene if "area" in dataset.attrs)
        satellite = satellite_of(max(placed, key=lambda dataset: "orbital_parameters" in dataset.attrs))
        steepest = min(satellite_zenith_angle(longitude, latitude, satellite).max(), VIEW_LIMIT)
        radius = 0.7 * source.geocentric_resolution() * np.hypot(1, 1 / np.cos(np.radians(steepest)))
        # Its own data reduction can cut off part of a small sector.
        columns, rows = source.get_array_coordinates_from_lonlat(longitude, latitude)
        scene = scene[_around(rows, source.height), _around(columns, source.width)]
    return scene.resample(area, resampler="nearest", radius_of_influence=radius, reduce_data=False)


def _around(indices: np.ndarray, size: int) -> slice:
    """Return the range of some sampled indices, with a margin for what lies between the samples."""
    margin = 2 * size // _SAMPLES + 4
    return slice(max(int(np.min(indices)) - margin, 0), min(int(np.max(indices)) + margin + 1, size))


def _inside(area: AreaDefinition, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    columns, rows = area.get_array_indices_from_lonlat(longitude, latitude)
    inside = ~(np.ma.getmaskarray(columns) | np.ma.getmaskarray(rows))
    return np.array([longitude[inside], latitude[inside]])
