"""Spectral response functions, from files or from band limits."""

from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from satpy_ctha.radiance import C1, C2

SHORTWAVE = 2100.0  #: cm-1; parts the 3.9 um channels from the rest
_FINE = np.arange(600.0, 3300.0, 0.1)  # cm-1
_EDGE = 0.25  # a filter's edges, as a fraction of its width
_LIGHT_SPEED = 2.99792458e10  # cm/s


@dataclass(frozen=True, eq=False)
class Response:
    """A channel's weights on a fine wavenumber grid. They sum to one."""

    weights: np.ndarray

    @classmethod
    def from_samples(cls, wavenumber: np.ndarray, response: np.ndarray) -> "Response":
        """Interpolate a response given at any wavenumbers (cm-1)."""
        order = np.argsort(wavenumber)
        weights = np.interp(_FINE, wavenumber[order], np.maximum(response[order], 0), left=0, right=0)
        if _FINE[weights.argmax()] < SHORTWAVE:
            weights[_FINE >= SHORTWAVE] = 0  # SEVIRI's 6.2 um file has a faint tail there
        return cls(weights / weights.sum())

    @classmethod
    def from_limits(cls, short: float, long: float) -> "Response":
        """Make a trapezoid with these half-power wavelengths (um)."""
        low, high = 1e4 / long, 1e4 / short
        ramp = _EDGE * (high - low) / 2
        return cls.from_samples(np.array([low - ramp, low + ramp, high - ramp, high + ramp]), np.array([0, 1, 1, 0]))

    @classmethod
    def from_file(cls, folder: Path, name: str) -> "Response":
        """Read two columns (wavelength in um or nm, response), or channel n of the ARTS files ``stem#n``."""
        if "#" in name:
            stem, number = name.split("#")
            centre = _vectors(folder / f"{stem}.f_backend.xml")[0][int(number)]
            offset, response = _vectors(folder / f"{stem}.backend_channel_response.xml")[2 * int(number) :][:2]
            return cls.from_samples((centre + offset) / _LIGHT_SPEED, response)
        wavelength, response = np.loadtxt(folder / name, usecols=(0, 1), unpack=True)
        return cls.from_samples((1e7 if wavelength[0] > 1000 else 1e4) / wavelength, response)

    @property
    def centroid(self) -> float:
        """Mean wavenumber in cm-1."""
        return float(self.weights @ _FINE)

    @property
    def variance(self) -> float:
        """Variance of the wavenumber in cm-2."""
        return float(self.weights @ (_FINE - self.centroid) ** 2)

    def mean(self, wavenumber: np.ndarray, spectrum: np.ndarray) -> float:
        """Return the band's mean of a spectrum given at rising wavenumbers (cm-1)."""
        return float(self.weights @ np.interp(_FINE, wavenumber, spectrum))

    def moved(self, centroid: float, stretch: float = 1.0) -> "Response":
        """Return the same shape about another centroid (cm-1), ``stretch`` times as wide."""
        return self.from_samples(centroid + stretch * (_FINE - self.centroid), self.weights)

    def half_power_limits(self) -> tuple[float, float]:
        """Return the wavelengths (um) outside which the response is under half its peak."""
        inside = _FINE[self.weights >= self.weights.max() / 2]
        return 1e4 / inside[-1], 1e4 / inside[0]

    def band_correction(self, coldest: float = 180.0, warmest: float = 320.0) -> tuple[float, float]:
        """Return the offset (K) and slope with which Planck's function at the centroid gives the band's radiance."""
        temperature = np.linspace(coldest, warmest, 20)
        radiance = C1 * _FINE**3 / np.expm1(C2 * _FINE / temperature[:, None]) @ self.weights
        effective = C2 * self.centroid / np.log1p(C1 * self.centroid**3 / radiance)
        slope, offset = np.polyfit(temperature, effective, 1)
        return float(offset), float(slope)

    def on_grid(self, wavenumbers: np.ndarray) -> np.ndarray:
        """Return the weights that average a spectrum which is linear between ``wavenumbers``."""
        position = np.interp(_FINE, wavenumbers, np.arange(len(wavenumbers)))
        below = np.minimum(position.astype(int), len(wavenumbers) - 2)
        upper = self.weights * (position - below)
        size = len(wavenumbers)
        return np.bincount(below, self.weights - upper, size) + np.bincount(below + 1, upper, size)


def _vectors(path: Path) -> list[np.ndarray]:
    return [np.array((vector.text or "").split(), float) for vector in ElementTree.parse(path).iter("Vector")]
