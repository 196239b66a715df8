"""AMI's local areas, which satpy's reader puts at their mirror image in the equator."""

import warnings
from types import SimpleNamespace
from typing import Any

import numpy as np
import xarray as xr
from pyresample.geometry import AreaDefinition

from satpy_ctha.errors import CthaWarning, InputError
from satpy_ctha.scene.regrid import same_projection
from satpy_ctha.scene.repairs._sources import file_variables, on_area

_DONE = "ctha_area_source"
_SLACK = 100.0  # m
_ADVICE = "load the products from the Scene that has the files, before it is resampled or computed"


def on_true_area(dataset: xr.DataArray) -> xr.DataArray:
    """Return a dataset where its file's line offset puts it. A full disk is right as it is."""
    from satpy.readers.ami_l1b import AMIL1bNetCDF

    area, name = dataset.attrs["area"], dataset.attrs.get("name")
    if _DONE in dataset.attrs or not isinstance(area, AreaDefinition):
        return dataset
    if not (sources := file_variables(dataset)):
        if area.area_id in ("ami_geos_la", "ami_geos_ela") and area.area_extent[1] + area.area_extent[3] < 0:
            message = f"satpy may have put this AMI local-area scan in the wrong hemisphere: {_ADVICE}"
            warnings.warn(message, CthaWarning, stacklevel=2)
        return dataset
    about = dict(sources[0].store.get_attrs())
    handler: Any = SimpleNamespace(nc=SimpleNamespace(attrs=about))  # all of one that the area needs
    as_read = AMIL1bNetCDF.get_area_def(handler, None)
    # CGMS's LRIT/HRIT scaling: a line's angle in degrees is (line - loff) 2**16 / lfac, and lines count from 1.
    height = about["nominal_satellite_height"] - about["earth_equatorial_radius"]
    shift = np.radians((0.5 - about["loff"]) * 2**16 / -abs(about["lfac"])) * height - as_read.area_extent[3]
    if abs(shift) < _SLACK:
        return dataset
    if _lies_in(area, as_read):
        return on_area(dataset, _shifted(area, shift)).assign_attrs({_DONE: "the file's line offset"})
    if _lies_in(area, _shifted(as_read, shift)):  # the user has mended it
        return dataset
    raise InputError(f"{name} was resampled from where satpy put it, in the wrong hemisphere: {_ADVICE}")


def _shifted(area: AreaDefinition, northward: float) -> AreaDefinition:
    return area.copy(area_extent=tuple(np.add(area.area_extent, (0, northward, 0, northward))))


def _lies_in(area: AreaDefinition, whole: AreaDefinition) -> bool:
    margins = np.subtract(area.area_extent, whole.area_extent) * (1, 1, -1, -1)
    return same_projection(area, whole) and bool((margins > -_SLACK).all())
