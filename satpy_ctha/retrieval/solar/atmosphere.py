"""What clear air and the sea do to sunlight."""

from typing import NamedTuple

import numpy as np

from satpy_ctha.earth.sun import SunAngles

_AEROSOL_ASYMMETRY = 0.65
_SLOPE_VARIANCES = (0.01, 0.06)  # Cox and Munk's 0.003 + 0.00512 W, for winds W of 1.5 and 11 m/s


class Haze(NamedTuple):
    """What clear air adds to a reflectance, the sigma of that, and the share of the ground's that it passes."""

    reflectance: np.ndarray
    sigma: np.ndarray
    transmittance: np.ndarray


def cirrus_band_transmittance(vapour_path: np.ndarray) -> np.ndarray:
    """Return the share of 1.38 um light that passes a path of water vapour in kg/m2, down and up together.

    The band's lines are saturated, so absorption grows about as the root of the path. The scale is such that
    10 kg/m2 in the vertical hides the ground, while cirrus at 8 km keeps half its reflectance.
    """
    return np.exp(-0.9 * vapour_path**0.55)


def haze(wavelength: float, angles: SunAngles, pressure: np.ndarray) -> Haze:
    """Return the air's own reflectance, its sigma, and the two-way transmittance, over ground at a pressure in hPa.

    Molecules scatter once, with a first-order term for further scattering. The aerosol is of a typical amount, and
    may as well be absent or doubled.
    """
    molecules = 0.0088 * wavelength**-4.05 * pressure / 1013.25  # optical depth
    aerosol = 0.12 * (wavelength / 0.55) ** -0.8
    paths, slant = 1 / angles.sun + 1 / angles.view, 4 * (angles.sun + angles.view)
    rayleigh = 0.75 * (1 + angles.between**2) * (1 + molecules) * -np.expm1(-molecules * paths) / slant
    g = _AEROSOL_ASYMMETRY
    phase = 0.1 + (1 - g**2) / (1 + g**2 + 2 * g * angles.between) ** 1.5  # Henyey-Greenstein's, and some backscatter
    dust = phase * -np.expm1(-aerosol * paths) / slant
    diffused = 0.5 * molecules + 0.15 * aerosol + 0.02  # half of what molecules scatter goes on; gases take a little
    return Haze(
        rayleigh + dust, dust + 0.15 * rayleigh, 1 / ((1 + diffused / angles.sun) * (1 + diffused / angles.view))
    )


def glint(angles: SunAngles) -> np.ndarray:
    """Return the greatest reflectance of the sun's image on water, for winds from calm to strong.

    Wave slopes are Gaussian (Cox and Munk), and a facet reflects by Schlick's form of Fresnel's law.
    """
    incidence = np.sqrt((1 + angles.between) / 2 + 1e-6)  # cosine, on the facet that mirrors the sun
    level = np.minimum((angles.sun + angles.view) / (2 * incidence), 1)  # cosine of that facet's tilt
    slope = 1 / level**2 - 1
    variance = np.clip(slope, *_SLOPE_VARIANCES)  # the one under which such a facet is commonest
    fresnel = 0.02 + 0.98 * (1 - incidence) ** 5
    return np.minimum(fresnel * np.exp(-slope / variance) / (4 * variance * angles.sun * angles.view * level**4), 5)
