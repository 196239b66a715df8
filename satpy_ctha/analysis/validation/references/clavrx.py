"""CLAVR-x level-2 files, in netCDF or HDF4, from geostationary and polar imagers."""

import re

import numpy as np

from satpy_ctha.analysis.validation.references.base import (
    Image,
    Window,
    geostationary,
    name_parts,
    period,
    platform_key,
)
from satpy_ctha.analysis.validation.references.files import File
from satpy_ctha.analysis.validation.references.layers import Layers
from satpy_ctha.analysis.validation.timing import seconds
from satpy_ctha.earth.view import Satellite, satellite_zenith_angle
from satpy_ctha.errors import InputError

_HEIGHT = "cld_height_acha"
_GEOSTATIONARY = re.compile(r"abi|ahi|ami|agri|seviri|fci|goes|mtsat|coms")
_STATIONS = {"G16": -75.2, "G19": -75.2, "G17": -137.2, "G18": -137.0, "H8": 140.7, "H9": 140.7}  # degrees east
_PROBABLY_CLEAR = 1  # of cloud_mask, after 0 for clear
_OVERLAP = 8  # of cloud_type


class Clavrx(Image):
    """Placed by its own longitudes and latitudes, so the level-1 file that satpy asks for is not needed."""

    kind = "CLAVR-x"

    @staticmethod
    def recognises(file: File) -> bool:
        """Tell it by its height."""
        return _HEIGHT in file

    def describe(self, file: File) -> None:
        """Take the attributes, and the file's name for what they lack."""
        attrs, self.shape = file.attrs, file.shapes[_HEIGHT][-2:]
        if all(f"{edge}_{part}" in attrs for edge in ("START", "END") for part in ("YEAR", "DAY", "TIME")):
            self.start, self.end = (
                seconds(f"{int(attrs[f'{edge}_YEAR'])}-01-01")
                + (int(attrs[f"{edge}_DAY"]) - 1) * 86400
                + float(attrs[f"{edge}_TIME"]) * 3600
                for edge in ("START", "END")
            )
        else:
            self.start, self.end = period(file, "clavrx")
        self.platform = attrs.get("platform") or name_parts("clavrx", file.path).get("platform_shortname", "")
        if imager := _GEOSTATIONARY.search(str(attrs.get("sensor")).lower().replace("goes-ru", "abi")):
            self.sensor, self.satellite = imager[0], self._satellite(file)
        else:
            self.is_parallax_corrected = "longitude_pc" in file and "latitude_pc" in file

    def _satellite(self, file: File) -> Satellite:
        """Return the station that explains the viewing angles, or else the platform's usual one."""
        if "sensor_zenith_angle" in file:
            window = tuple(slice(None, None, max(size // 12, 1)) for size in self.shape)
            pixels = np.array([file.values(name, window).ravel() for name in ("longitude", "latitude")])
            angles = file.values("sensor_zenith_angle", window).ravel()
            if (seen := np.isfinite(pixels.sum(axis=0) + angles)).any():
                longitude, latitude = pixels[:, seen]
                stations = [geostationary(each) for each in np.arange(-180, 180, 0.25)]
                misfit = [np.abs(satellite_zenith_angle(longitude, latitude, s) - angles[seen]).sum() for s in stations]
                return stations[int(np.argmin(misfit))]
        if platform_key(self.platform) not in _STATIONS:
            raise InputError(f"it lacks sensor_zenith_angle, so the position of {self.platform} is unknown")
        return geostationary(_STATIONS[platform_key(self.platform)])

    def positions(self, file: File, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """Return a polar imager's corrected for parallax, where the file has that."""
        plain = np.array([file.values(name, window) for name in ("longitude", "latitude")])
        if self.is_parallax_corrected:
            corrected = np.array([file.values(name, window) for name in ("longitude_pc", "latitude_pc")])
            plain = np.where(np.isfinite(corrected).all(axis=0), corrected, plain)
        return plain[0], plain[1]

    def read(self, file: File, window: Window) -> Layers:
        """Return the heights, with the mask's clear sky and the infrared retrieval's optical depths."""
        top = file.metres(_HEIGHT, window).reshape(-1, 1)
        layers = Layers(top, np.isfinite(top[:, 0]))
        if "cloud_mask" in file:
            clear = np.isin(file.values("cloud_mask", window).ravel(), (0, _PROBABLY_CLEAR))
            top[clear], layers.known[clear] = np.nan, True
        if "cld_opd_acha" in file:
            layers.optical_depth = file.values("cld_opd_acha", window).reshape(-1, 1)
        if "cloud_type" in file:
            layers.multilayer = file.values("cloud_type", window).ravel() == _OVERLAP
        return layers
