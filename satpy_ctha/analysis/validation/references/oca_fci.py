"""EUMETSAT's Optimal Cloud Analysis from FCI, in netCDF."""

from collections.abc import Callable
from typing import Any

import numpy as np

from satpy_ctha.analysis.validation.references.base import Image, Window, geostationary, on_fixed_grid, period
from satpy_ctha.analysis.validation.references.files import File
from satpy_ctha.analysis.validation.references.layers import Layers
from satpy_ctha.analysis.validation.references.oca import analysed

_PROJECTION = "mtg_geos_projection"
_HEIGHT, _PRESSURE = "retrieved_cloud_top_height", "retrieved_cloud_top_pressure"
_LOG_DEPTH = "retrieved_cloud_optical_thickness"


class FciOca(Image):
    """Pressures and optical depths of two layers, and the height of the upper one."""

    kind = "FCI OCA"
    sensor = "fci"

    @staticmethod
    def recognises(file: File) -> bool:
        """Tell it by its tops and its grid."""
        return _PROJECTION in file and (_HEIGHT in file or _PRESSURE in file)

    def describe(self, file: File) -> None:
        """Take all from the attributes."""
        self.start, self.end = period(file, "fci_l2_nc")
        self.shape, self.platform = (*file.shapes["y"], *file.shapes["x"]), file.attrs.get("platform", "")
        self.satellite = geostationary(file.attrs_of(_PROJECTION).get("longitude_of_projection_origin", 0))

    def positions(self, file: File, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """Return them from the scan angles, of which x counts westward."""
        return on_fixed_grid(file, _PROJECTION, window, x_is_westward=True)

    def read(self, file: File, window: Window) -> Layers:
        """Return both layers."""
        longitude, latitude = self.positions(file, window)

        def layers(name: str, read: Callable[[str, Any], np.ndarray]) -> np.ndarray:
            found = np.full((longitude.size, 2), np.nan)
            if name in file:
                layers_first = file.shapes[name][:2] != self.shape
                values = np.moveaxis(read(name, (slice(None), *window)), 0, -1) if layers_first else read(name, window)
                values = values.reshape(len(found), -1)[:, :2]
                found[:, : values.shape[1]] = values
            return found

        top, pressure = layers(_HEIGHT, file.metres), layers(_PRESSURE, file.hectopascals)
        depth = 10 ** layers(_LOG_DEPTH, file.values)
        return Layers(top, analysed(self, longitude, latitude), pressure, optical_depth=depth)
