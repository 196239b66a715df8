"""NOAA's cloud-top height from ABI: the level-2 product ACHA."""

import numpy as np

from satpy_ctha.analysis.validation.references.base import Image, Window, geostationary, on_fixed_grid, period
from satpy_ctha.analysis.validation.references.files import File
from satpy_ctha.analysis.validation.references.layers import Layers

_PROJECTION = "goes_imager_projection"


class AbiHeight(Image):
    """Geopotential heights on ABI's fixed grid."""

    kind = "ABI ACHA"
    sensor = "abi"
    has_exact_times = True

    @staticmethod
    def recognises(file: File) -> bool:
        """Tell it by its height and its grid."""
        return "HT" in file and _PROJECTION in file

    def describe(self, file: File) -> None:
        """Take all from the attributes."""
        self.start, self.end = period(file, "abi_l2_nc")
        self.shape, self.platform = file.shapes["HT"], file.attrs.get("platform_ID", "")
        self.satellite = geostationary(file.attrs_of(_PROJECTION)["longitude_of_projection_origin"])

    def positions(self, file: File, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """Return them from the scan angles."""
        return on_fixed_grid(file, _PROJECTION, window)

    def read(self, file: File, window: Window) -> Layers:
        """Return the heights. The quality flag, whose codes have changed over the years, tells clear sky."""
        top = file.metres("HT", window).ravel()
        known = np.isfinite(top)
        if "DQF" in file:
            flag, attrs = file.values("DQF", window).ravel(), file.attrs_of("DQF")
            for value, meaning in zip(
                attrs.get("flag_values", ()), attrs.get("flag_meanings", "").split(), strict=False
            ):
                if "clear" in meaning or meaning.startswith(("invalid", "bad")):
                    top[flag == value], known[flag == value] = np.nan, "clear" in meaning
        return Layers(top[:, None], known)
