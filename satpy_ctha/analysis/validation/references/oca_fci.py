"""EUMETSAT's Optimal Cloud Analysis from FCI, in netCDF."""

import numpy as np
from pyproj import CRS

from satpy_ctha.analysis.validation.references.base import Image, Window, geostationary, period, unprojected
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
        grid = file.attrs_of(_PROJECTION)
        altitude = float(grid["perspective_point_height"])
        crs = CRS(
            proj="geos",
            h=altitude,
            a=float(grid["semi_major_axis"]),
            rf=float(grid.get("inverse_flattening", 298.257223563)),
            lon_0=float(grid.get("longitude_of_projection_origin", 0)),
        )
        return unprojected(crs, -file.values("x") * altitude, file.values("y") * altitude, window)

    def read(self, file: File, window: Window) -> Layers:
        """Return both layers."""
        longitude, latitude = self.positions(file, window)
        top, pressure, depth = np.full((3, longitude.size, 2), np.nan)

        def fill(layers: np.ndarray, name: str, values: np.ndarray) -> None:
            if len(file.shapes[name]) == 3 and file.shapes[name][:2] != self.shape:
                raise ValueError(f"{name} is not on rows, columns and layers")
            values = values.reshape(len(layers), -1)[:, :2]
            layers[:, : values.shape[1]] = values

        if _HEIGHT in file:
            fill(top, _HEIGHT, file.metres(_HEIGHT, window))
        if _PRESSURE in file:
            fill(pressure, _PRESSURE, file.hectopascals(_PRESSURE, window))
        if _LOG_DEPTH in file:
            fill(depth, _LOG_DEPTH, 10 ** file.values(_LOG_DEPTH, window))
        return Layers(top, analysed(self, longitude, latitude), pressure, optical_depth=depth)
