"""The error tables of docs/forward-model.md, all on the held-out profiles and in K."""

from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np
import xarray as xr

from satpy_ctha.radiance import PRESSURE_LEVELS, Channel, find_channel
from satpy_ctha.radiance.absorption import predictors
from training import shortwave
from training.bands import Band
from training.crtm import open_crtm, profiles_of
from training.regression import fit
from training.response import Response
from training.spectral import BandModel
from training.targets import CRTM_ANGLES, Cases, layer_depths, tune
from training.validation import clear_from_layers, co2_response, errors, kelvin, rms, simulate


def against_crtm(data: Path, anchors: list[Band]) -> None:
    """Print the rms error at the worst of CRTM's angles, and the response to CO2."""
    for file, bands in _by_file(anchors).items():
        crtm, channels = open_crtm(data, file, held_out=True), _shipped(bands)
        rows = {}
        for label, true_ozone in (("", True), (", ozone climatology", False)):
            rows |= {name + label: e.max(axis=0) for name, e in errors(channels, crtm, true_ozone=true_ozone).items()}
        ours, theirs = co2_response(channels, crtm)
        _print(file, bands, rows | {"10 ppmv of CO2": ours, "10 ppmv of CO2, CRTM": theirs})


def at_the_limb(data: Path, model: BandModel, cases: Cases, anchors: list[Band]) -> None:
    """Print the cooling beyond CRTM's last angle, and its rms difference from the tuned band model's."""
    file, bands = next(iter(_by_file(anchors).items()))
    crtm, channels = open_crtm(data, file, held_out=True), _shipped(bands)
    profiles, skin = profiles_of(crtm), crtm.skin_temperature.values
    factors = tune(model, cases.originals, anchors)

    def both(angle: float) -> np.ndarray:
        layers, _ = layer_depths(model, factors, profiles, np.full(len(skin), angle), bands)
        fast = kelvin(channels, simulate(channels, profiles, angle).clear(skin, 1.0))
        return np.array([fast, clear_from_layers(bands, layers, profiles, skin)])

    rows = {}
    for angle in (70, 80):
        fast, spectral = both(CRTM_ANGLES[-1]) - both(angle)
        rows |= {f"cooling at {angle}": fast.mean(axis=0), f"difference at {angle}": rms(fast - spectral, 0)}
    _print("limb", bands, rows)


def without_own_crtm(data: Path, model: BandModel, cases: Cases, anchors: list[Band]) -> None:
    """Train each sensor as if CRTM lacked it, and print the clear-sky rms error: a guide for those that it lacks."""
    for file, bands in {bands[0].sensor: (file, bands) for file, bands in _by_file(anchors).items()}.values():
        crtm = open_crtm(data, file, held_out=True)
        profiles = profiles_of(crtm).take(np.repeat(np.arange(crtm.sizes["profile"]), len(CRTM_ANGLES)))
        angles = np.tile(CRTM_ANGLES, crtm.sizes["profile"])
        inputs = predictors(profiles.temperature, profiles.humidity, profiles.ozone, angles)
        skin = np.repeat(crtm.skin_temperature.values, len(CRTM_ANGLES))
        routes = {
            "from response functions": [replace(band, anchor=None) for band in bands],
            "from band limits": [_from_limits(band) for band in bands],
        }
        others = [anchor for anchor in anchors if anchor.sensor != bands[0].sensor]
        fits = fit(model, cases, [band for route in routes.values() for band in route], others)
        rows = {}
        for label, route in routes.items():
            layers = np.array([np.maximum((fits[band][0] * inputs).sum(axis=1), 0) for band in route])
            rows[label] = rms(
                clear_from_layers(route, layers, profiles, skin) - crtm.bt_clear.values.reshape(-1, len(bands)), 0
            )
        _print(f"{file} left out", bands, rows)


def shortwave_channels(crtm: xr.Dataset, model: BandModel, bands: list[Band]) -> None:
    """Print, for each sensor's last 3.9 um channel, how well it follows the band model's spectra."""
    bands = list({band.sensor: band for band in bands}.values())
    channels, profiles, skin = _shipped(bands), profiles_of(crtm), crtm.skin_temperature.values
    in_troposphere = (PRESSURE_LEVELS > 100) & (profiles.surface_pressure[:, None] > PRESSURE_LEVELS)
    rows = {}
    for angle in (0, 60, 75):
        fast = simulate(channels, profiles, angle)
        spectral = shortwave.overcast(model, profiles, np.full(len(skin), angle), bands)
        error = kelvin(channels, fast.overcast) - kelvin(channels, spectral)
        rows[f"overcast rms at {angle}"] = rms(error.transpose(0, 2, 1)[in_troposphere], 0)
        rows[f"clear minus skin at {angle}"] = (kelvin(channels, fast.clear(skin, 1.0)) - skin[:, None]).mean(axis=0)
    _print("3.9 um", [replace(band, name=band.sensor) for band in bands], rows)


def _from_limits(band: Band) -> Band:
    response = Response.from_limits(*band.response.half_power_limits())
    return replace(band, response=response, planck=(response.centroid, *response.band_correction()), anchor=None)


def _by_file(anchors: list[Band]) -> dict[str, list[Band]]:
    return {str(file): list(bands) for file, bands in groupby(anchors, lambda band: band.anchor)}


def _shipped(bands: list[Band]) -> list[Channel]:
    return [find_channel(band.sensor, band.platform, band.name) for band in bands]


def _print(title: str, bands: list[Band], rows: dict[str, np.ndarray]) -> None:
    print(f"\n| {title} | " + " | ".join(band.name for band in bands) + " |")
    print("|---" * (len(bands) + 1) + "|")
    for label, values in rows.items():
        print(f"| {label} | " + " | ".join(f"{value:.3f}" for value in values) + " |")
