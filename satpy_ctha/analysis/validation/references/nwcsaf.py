"""NWC SAF's cloud top temperature and height, CTTH, in netCDF: geostationary (GEO) and polar (PPS)."""

import re

import numpy as np
from pyproj import CRS

from satpy_ctha.analysis.validation.references.base import Image, Window, geostationary, period, unprojected
from satpy_ctha.analysis.validation.references.files import File
from satpy_ctha.analysis.validation.references.layers import Layers
from satpy_ctha.analysis.validation.timing import seconds

_CLOUD_FREE = 1  # the lowest bit of ctth_status_flag
_SENSORS = {"GOES": "abi", "HIMA": "ahi", "MSG": "seviri", "MTI": "fci"}  # by the start of satellite_identifier


class NwcSaf(Image):
    """Heights above sea level from GEO, and pressures from PPS."""

    kind = "NWC SAF CTTH"

    @staticmethod
    def recognises(file: File) -> bool:
        """Tell it by its height."""
        return "ctth_alti" in file

    def describe(self, file: File) -> None:
        """Take all from the attributes."""
        self.start, self.end = period(file, "nwcsaf-geo")
        self.shape = file.shapes["ctth_alti"][-2:]
        if "gdal_projection" in file.attrs:
            if "nominal_product_time" in file.attrs:
                self.start = seconds(file.attrs["nominal_product_time"])
            self.platform = file.attrs.get("satellite_identifier", "")
            self.sensor = next((name for start, name in _SENSORS.items() if self.platform.startswith(start)), "")
            self.satellite = geostationary(file.attrs.get("sub-satellite_longitude", _projection(file)["lon_0"]))
            self.is_parallax_corrected = "_PLAX" in file.path.name + str(file.attrs.get("id"))

    def positions(self, file: File, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """Return them from the grid's corners, as a geostationary product need hold no others."""
        if self.satellite is None:
            return file.values("lon", window), file.values("lat", window)

        def centres(axis: str, size: int) -> np.ndarray:
            first, last = (float(file.attrs[f"gdal_{axis}geo_{corner}"]) for corner in ("up_left", "low_right"))
            return first + (last - first) * (np.arange(size) + 0.5) / size

        x, y = centres("x", self.shape[1]), centres("y", self.shape[0])
        return unprojected(CRS(proj="geos", **_projection(file)), x, y, window)

    def read(self, file: File, window: Window) -> Layers:
        """Return the tops. PPS's height is not above sea level in every version, so its pressure is taken."""
        top = file.metres("ctth_alti", window).reshape(-1, 1)
        layers = Layers(top, np.isfinite(top[:, 0]))
        if self.satellite is None and "ctth_pres" in file:
            pressure = file.hectopascals("ctth_pres", window).reshape(-1, 1)
            layers = Layers(np.full(top.shape, np.nan), np.isfinite(pressure[:, 0]), pressure)
        if "ctth_status_flag" in file:
            status = np.nan_to_num(file.values("ctth_status_flag", window)).astype(int).ravel()
            layers.known |= (status & _CLOUD_FREE) > 0
        return layers


def _projection(file: File) -> dict[str, float | str]:
    """Return the projection's parameters in m. Early versions give them in km."""
    given = dict(re.findall(r"\+(\w+)=(\S+)", file.attrs["gdal_projection"]))
    scale = 1000 if float(given["a"]) < 10e3 else 1
    lengths: dict[str, float | str] = {key: float(given[key]) * scale for key in "abh"}
    return lengths | {"lon_0": float(given.get("lon_0", 0)), "sweep": given.get("sweep", "y")}
