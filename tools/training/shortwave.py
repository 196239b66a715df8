"""The 3.9 um channels, which learn from the band model alone.

Planck's function changes several times over across such a band, and is largest at the edge where CO2, N2O and N2
absorb. A plain mean of the transmittance would therefore be too high. Lowering a black cloud by one layer adds the
integral of dB/dT times the transmittance, so weighting by dB/dT at each level's temperature keeps the radiances right.
"""

from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from satpy_ctha.radiance import C1, C2, PRESSURE_LEVELS
from training.bands import Band
from training.crtm import Profiles
from training.response import Response
from training.spectral import ABSORBERS, BandModel
from training.targets import Cases, response_weights

WAVENUMBERS = np.arange(2200, 3101, 5)  #: cm-1


def targets(model: BandModel, cases: Cases, bands: list[Band]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield each band's layer optical depths on (case, level), and their change with ln(CO2)."""
    responses, count = response_weights(bands, WAVENUMBERS), len(cases.zenith_angle)
    depth, co2 = np.empty((2, len(bands), count, len(PRESSURE_LEVELS)), np.float32)
    for chunk in np.array_split(np.arange(count), count // 20 + 1):
        profiles = cases.profiles.take(chunk)
        gases = model.optical_depths(profiles, cases.zenith_angle[chunk])
        slope = _planck(profiles.temperature) * WAVENUMBERS  # dB/dT, but for a factor that cancels
        seen = slope * np.exp(-gases.sum(axis=0))
        total = seen @ responses
        growth = (seen * gases[ABSORBERS.index("co2")] * model.co2_exponent) @ responses / total
        # Warmer air shifts the weight into the window, but no layer may have a negative depth.
        to_space = np.maximum.accumulate(-np.log(total / (slope @ responses)), axis=1)
        depth[:, chunk] = np.diff(to_space, axis=1, prepend=0).transpose(2, 0, 1)
        co2[:, chunk] = np.diff(growth, axis=1, prepend=0).transpose(2, 0, 1)
    yield from zip(depth, co2, strict=True)


def overcast(model: BandModel, profiles: Profiles, zenith_angle: np.ndarray, bands: list[Band]) -> np.ndarray:
    """Return the radiance above a black cloud on (profile, band, level), summed wavenumber by wavenumber."""
    tau, black = np.exp(-model.optical_depths(profiles, zenith_angle).sum(axis=0)), _planck(profiles.temperature)
    emitted = np.cumsum((black[:, 1:] + black[:, :-1]) / 2 * -np.diff(tau, axis=1), axis=1)
    spectrum = black * tau + np.pad(emitted, ((0, 0), (1, 0), (0, 0)))
    # The ratio to a black body is free of the narrowing of the responses.
    responses = response_weights(bands, WAVENUMBERS)
    exact = np.stack([band.response.on_grid(WAVENUMBERS) for band in bands], axis=1)
    return (spectrum @ responses / (black @ responses) * (black @ exact)).transpose(0, 2, 1)


def solar_irradiance(response: Response) -> float:
    """Return a band's mean of the ASTM E-490 spectrum, which pyspectral ships, in mW m-2 (cm-1)-1."""
    table = Path(find_spec("pyspectral").origin).parent / "data" / "e490_00a.dat"
    wavelength, per_micron = np.loadtxt(table, unpack=True)[:, ::-1]
    return response.mean(1e4 / wavelength, 1e3 * per_micron * wavelength**2 / 1e4)


def _planck(temperature: np.ndarray) -> np.ndarray:
    return C1 * WAVENUMBERS**3.0 / np.expm1(C2 * WAVENUMBERS / temperature[..., None])
