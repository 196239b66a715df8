"""An infrared channel and its Planck function."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

C1 = 1.191042972e-5  #: 2 h c^2 in mW m-2 sr-1 cm4, from the exact SI constants
C2 = 1.438776877  #: h c / k in K cm


@dataclass(frozen=True)
class Channel:
    """One channel of one instrument; get it from :func:`find_channel`.

    A black body at T gives it the radiance ``C1 v^3 / (exp(C2 v / (band_offset + band_slope T)) - 1)``, with v the
    wavenumber. The offset and slope make up for the width of the band.
    """

    name: str  #: as satpy's reader has it
    sensor: str
    platform: str  #: the one whose coefficients are used
    wavenumber: float  #: centroid of the response, cm-1
    band_offset: float  #: K
    band_slope: float
    key: str  #: the channel's entry in the sensor's coefficient file

    @property
    def wavelength(self) -> float:
        """Central wavelength in um."""
        return 1e4 / self.wavenumber

    def radiance(self, temperature: ArrayLike) -> NDArray[Any]:
        """Return the radiance in mW m-2 sr-1 (cm-1)-1 of a black body at ``temperature`` (K)."""
        effective = self.band_offset + self.band_slope * np.asarray(temperature)
        return C1 * self.wavenumber**3 / (np.exp(C2 * self.wavenumber / effective) - 1)  # expm1 is far slower

    def brightness_temperature(self, radiance: ArrayLike) -> NDArray[Any]:
        """Return the temperature in K of a black body with this radiance; NaN unless the radiance is positive."""
        positive = np.where(np.asarray(radiance) > 0, radiance, np.nan)
        effective = C2 * self.wavenumber / np.log(1 + C1 * self.wavenumber**3 / positive)  # log1p is far slower
        return (effective - self.band_offset) / self.band_slope
