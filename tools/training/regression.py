"""Fit the coefficients, and write them where the package finds them."""

import json
from collections.abc import Iterable

import numpy as np
import xarray as xr

from satpy_ctha.radiance.absorption import N_DRY_PREDICTORS, predictors
from satpy_ctha.radiance.catalogue import COEFFICIENTS, absorption_coefficients
from satpy_ctha.radiance.gases import TRAINING_CO2
from training.bands import IMAGERS, Band
from training.crtm import profiles_of
from training.shortwave import solar_irradiance
from training.spectral import BandModel
from training.targets import Cases, targets
from training.validation import CO2_ANGLE, CO2_STEP, clear_from_layers, crtm_co2_response

_RIDGE = 1e-6

Fit = tuple[np.ndarray, np.ndarray]  #: coefficients on (predictor, level), and their change with ln(CO2)


def fit(model: BandModel, cases: Cases, bands: list[Band], anchors: list[Band]) -> dict[Band, Fit]:
    """Fit each band to the band model as the ``anchors`` correct it."""
    return fit_layers(cases, bands, targets(model, cases, bands, anchors))


def fit_layers(cases: Cases, bands: list[Band], layers: Iterable[tuple[np.ndarray, np.ndarray]]) -> dict[Band, Fit]:
    """Fit each band's layers by least squares, weighted by how much of the layer the satellite sees."""
    profiles = cases.profiles
    inputs = predictors(profiles.temperature, profiles.humidity, profiles.ozone, cases.zenith_angle)
    inputs = inputs.transpose(2, 0, 1).astype(float, order="C")
    fits = {}
    for band, (depth, co2) in zip(bands, layers, strict=True):
        weight = cases.weight * (np.exp(-0.7 * np.cumsum(depth, axis=1)) + 0.003)
        fits[band] = _solve(inputs, depth, weight), _solve(inputs[..., :N_DRY_PREDICTORS], co2, weight)
    return fits


def match_co2(fits: dict[Band, Fit], anchors: list[Band], crtm: xr.Dataset) -> dict[Band, Fit]:
    """Scale every band's CO2 term by one factor, so that the response of ``anchors`` is that in their CRTM file."""
    profiles, skin = profiles_of(crtm), crtm.skin_temperature.values
    inputs = predictors(profiles.temperature, profiles.humidity, profiles.ozone, np.full(len(skin), CO2_ANGLE))
    layers = np.array([(fits[band][0] * inputs).sum(axis=1) for band in anchors])
    growth = np.array([(fits[band][1] * inputs[:, :N_DRY_PREDICTORS]).sum(axis=1) for band in anchors])
    low, high = (
        clear_from_layers(anchors, layers + growth * np.log(co2 / TRAINING_CO2), profiles, skin) for co2 in CO2_STEP
    )
    factor = np.float32(((high - low) * crtm_co2_response(crtm)).sum() / ((high - low) ** 2).sum())
    return {band: (gases, factor * co2) for band, (gases, co2) in fits.items()}


def write(bands: list[Band], fits: dict[Band, Fit]) -> None:
    """Write one file for each imager: a JSON index of names and Planck constants, and the arrays.

    A band with no fit keeps the coefficients that it has.
    """
    for sensor, imager in IMAGERS.items():
        real = {platform["name"]: platform for platform in imager["platforms"]}
        arrays, platforms = {}, {}
        for band in (band for band in bands if band.sensor == sensor):
            key = band.key
            arrays[f"{key}.gases"], arrays[f"{key}.co2"] = fits.get(band) or absorption_coefficients(sensor, key)
            if band.is_shortwave:
                arrays[f"{key}.sun"] = np.float32(solar_irradiance(band.response))
            entry = {
                "name": band.platform,
                "aliases": real.get(band.platform, {}).get("aliases", []),
                "stands_in": band.platform in real,
                "channels": [],
            }
            planck = zip(("wavenumber", "band_offset", "band_slope"), np.round(band.planck, 7).tolist(), strict=True)
            aliases = imager.get("channel_aliases", {}).get(band.name, [])
            channel = {"name": band.name, "aliases": aliases, "key": key, **dict(planck)}
            platforms.setdefault(band.platform, entry)["channels"].append(channel)
        index = json.dumps({"aliases": imager.get("aliases", []), "platforms": list(platforms.values())})
        np.savez_compressed(COEFFICIENTS / f"{sensor}.npz", index=np.frombuffer(index.encode(), np.uint8), **arrays)


def _solve(inputs: np.ndarray, target: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Return coefficients on (predictor, level) for inputs on (level, case, predictor)."""
    coefficients = np.zeros((inputs.shape[2], len(inputs)), np.float32)
    for level in range(1, len(inputs)):  # nothing absorbs above the top level
        weighted = inputs[level] * weight[:, level, None]
        normal = weighted.T @ weighted
        normal[np.diag_indices_from(normal)] *= 1 + _RIDGE
        coefficients[:, level] = np.linalg.solve(normal, weighted.T @ (target[:, level] * weight[:, level]))
    return coefficients
