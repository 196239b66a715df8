"""EUMETSAT's Optimal Cloud Analysis from SEVIRI, in GRIB 2."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from satpy_ctha.analysis.validation.references.base import (
    Image,
    Window,
    geostationary,
    name_parts,
    unprojected,
)
from satpy_ctha.analysis.validation.references.files import File
from satpy_ctha.analysis.validation.references.layers import Layers
from satpy_ctha.analysis.validation.references.oca import analysed
from satpy_ctha.analysis.validation.timing import seconds
from satpy_ctha.errors import InputError

# Parameter numbers of the upper and the lower layer: pressures, then optical depths. Early files have their own.
_PARAMETERS, _EARLY_PARAMETERS = (32, 38, 31, 37), (26, 32, 25, 31)
_SPACE_PRODUCTS = 3  # GRIB's discipline
_RESOLUTION = 3000.403165817  # m
_LARGEST_LOG_DEPTH = 3.0


@contextmanager
def _fields_of_one_message() -> Iterator[Any]:
    """Yield ecCodes, set to take messages apart. The setting is global, and NWP files are read without it."""
    import eccodes

    eccodes.codes_grib_multi_support_on()
    try:
        yield eccodes
    finally:
        eccodes.codes_grib_multi_support_off()


class SeviriOca(Image):
    """Pressures and optical depths of two layers. satpy's file handler decodes and places them."""

    kind = "SEVIRI OCA"
    sensor = "seviri"

    @staticmethod
    def recognises(file: File) -> bool:
        """Take any GRIB 2 file of space products. A bulletin's header may come first."""
        start = file.head.find(b"GRIB")
        return start >= 0 and file.head[start + 6 : start + 8] == bytes([_SPACE_PRODUCTS, 2])

    def describe(self, file: File) -> None:
        """Take the repeat cycle from the name, as satpy does, or else from the messages."""
        numbers = set()
        with _fields_of_one_message() as eccodes, file.path.open("rb") as stream:
            while (message := eccodes.codes_grib_new_from_file(stream)) is not None:
                keys = ("parameterNumber", "dataDate", "dataTime")
                number, date, time = (eccodes.codes_get(message, key, int) for key in keys)
                numbers.add(number)
                eccodes.codes_release(message)
        self._parameters = _EARLY_PARAMETERS if _EARLY_PARAMETERS[0] in numbers else _PARAMETERS
        if self._parameters[0] not in numbers:
            raise InputError("this GRIB file has no cloud-top pressure of the Optimal Cloud Analysis")
        self.start = seconds(name_parts("seviri_l2_grib", file.path).get("start_time") or f"{date}T{time:04d}")
        handler, _ = self._decode(self._parameters[:1])
        self._area = handler.get_area_def({"resolution": _RESOLUTION})
        self.shape, self.end = self._area.shape, seconds(handler.end_time)
        self.satellite = geostationary(self._area.crs.to_cf()["longitude_of_projection_origin"])
        self._fields: list[np.ndarray | None] = []

    def _decode(self, numbers: tuple[int, ...]) -> tuple[Any, list[np.ndarray | None]]:
        from satpy.readers.eum_l2_grib import EUML2GribFileHandler

        # The handler wants a spacecraft, but only to name it.
        named = {"spacecraft": "MSG1", "start_time": pd.Timestamp(self.start, unit="s")}
        with _fields_of_one_message():
            handler = EUML2GribFileHandler(str(self.path), named, {"file_type": "grib_seviri_oca"})
            fields = (handler.get_dataset({"resolution": _RESOLUTION}, {"parameter_number": n}) for n in numbers)
            return handler, [None if field is None else np.asarray(field, np.float32) for field in fields]

    def samples(self, min_optical_depth: float, step: int = 1) -> Iterator[pd.DataFrame]:
        """Hold the fields while they are read, as GRIB cannot be decoded in parts."""
        try:
            yield from super().samples(min_optical_depth, step)
        finally:
            self._fields = []

    def positions(self, file: File, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """Return them from satpy's area."""
        x, y = self._area.get_proj_vectors()
        return unprojected(self._area.crs, x, y, window)

    def read(self, file: File, window: Window) -> Layers:
        """Return both layers."""
        if not self._fields:
            self._fields = self._decode(self._parameters)[1]
            depths = [field for field in self._fields[2:] if field is not None]
            # GRIB's tables say optical depth, but the product holds its logarithm. Only the values can tell.
            self._is_log = not any((field > _LARGEST_LOG_DEPTH).any() for field in depths)
        longitude, latitude = self.positions(file, window)
        nothing = np.full(longitude.size, np.nan)
        fields = np.column_stack([nothing if field is None else field[window].ravel() for field in self._fields])
        pressure, depth = np.where(fields[:, :2] > 0, fields[:, :2] / 100, np.nan), fields[:, 2:]
        known = analysed(self, longitude, latitude)
        return Layers(np.full(pressure.shape, np.nan), known, pressure, None, 10**depth if self._is_log else depth)
