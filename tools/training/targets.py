"""The layer optical depths that the regression learns: the band model's, corrected by CRTM.

CRTM is accurate, but tabulated only for its own channels and profiles, and to 63.5 degrees. The band model is rough,
but goes anywhere. A target is therefore the band model's value times CRTM / band model in the nearest tabulated case.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from satpy_ctha.radiance import PRESSURE_LEVELS
from satpy_ctha.radiance.absorption import MAX_ZENITH_ANGLE
from training.bands import Band
from training.crtm import Profiles
from training.spectral import ABSORBERS, WAVENUMBERS, BandModel

CRTM_ANGLES = np.array([0.0, 30.0, 45.0, 55.0, 60.0, 63.5])
_STEEP_ANGLES = np.array([70.0, 76.0, MAX_ZENITH_ANGLE])
_VARIANTS = 6  # perturbed copies of each profile
_STEEP_WEIGHT, _VARIANT_WEIGHT, _UNDERGROUND_WEIGHT = 0.25, 0.12, 0.3
_KNOTS = np.array([700, 800, 950, 1100, 1300, 1450, 1650])  # cm-1; between them, tuning factors are log-linear
_TUNING_PENALTY = 1e-4  # on the logarithms of the factors
_BLUR = 20**2 / 6  # cm-2: the variance of a triangle 20 cm-1 wide at half height
_THIN = 2e-4  # in layers thinner than this, the correction is added, not multiplied
_RESOLVED = 2e-3  # CRTM's packed transmittances below this are too coarse to take differences of


@dataclass(frozen=True)
class Cases:
    """Profiles and angles to train on. The first ones are CRTM's, in the order (profile, angle)."""

    originals: Profiles  #: CRTM's
    profiles: Profiles
    zenith_angle: np.ndarray
    nearest: np.ndarray  #: the case of CRTM's that each is corrected by
    weight: np.ndarray  #: (case, level)


def make_cases(profiles: Profiles) -> Cases:
    """Return CRTM's cases, its profiles at steeper angles, and perturbed profiles at any angle."""
    random = np.random.default_rng(0)
    each = np.arange(len(profiles.latitude))
    groups = [
        (np.repeat(each, len(CRTM_ANGLES)), np.tile(CRTM_ANGLES, len(each)), 1.0),
        (np.repeat(each, len(_STEEP_ANGLES)), np.tile(_STEEP_ANGLES, len(each)), _STEEP_WEIGHT),
        (np.repeat(each, _VARIANTS), MAX_ZENITH_ANGLE * random.random(_VARIANTS * len(each)) ** 0.5, _VARIANT_WEIGHT),
    ]
    parent, angle, weight = (
        np.concatenate(part) for part in zip(*(np.broadcast_arrays(*g) for g in groups), strict=True)
    )
    chosen = perturb(profiles.take(parent), random, (np.arange(len(parent)) >= len(parent) - _VARIANTS * len(each)))
    nearest = parent * len(CRTM_ANGLES) + np.abs(angle[:, None] - CRTM_ANGLES).argmin(axis=1)
    underground = chosen.surface_pressure[:, None] < PRESSURE_LEVELS
    return Cases(profiles, chosen, angle, nearest, weight[:, None] * np.where(underground, _UNDERGROUND_WEIGHT, 1))


def perturb(profiles: Profiles, random: np.random.Generator, which: np.ndarray) -> Profiles:
    """Warm, cool, moisten and dry the profiles that ``which`` marks, beyond what nature does."""
    knots = np.log([1.0, 30.0, 150.0, 400.0, 700.0, 1100.0])

    def wiggle() -> np.ndarray:
        values = random.normal(size=(len(which), len(knots))) + random.normal(size=(len(which), 1))
        return which[:, None] * np.array([np.interp(np.log(PRESSURE_LEVELS), knots, row) for row in values]) / 2**0.5

    temperature = np.clip(profiles.temperature + 9 * wiggle(), 140, 340)
    parched = np.where(which & (random.random(len(which)) < 0.05), 0.02, 1)[:, None]
    saturated = 0.622 * 6.112 * np.exp(17.62 * (temperature - 273.15) / (temperature - 30.03)) / PRESSURE_LEVELS
    ceiling = np.maximum(np.minimum(1.5 * saturated, 0.045), profiles.humidity)
    humidity = np.minimum(profiles.humidity * parched * np.exp(0.8 * wiggle()), ceiling)
    ozone = profiles.ozone * np.exp(0.2 * wiggle())
    temperature, humidity, ozone = (values.astype(np.float32) for values in (temperature, humidity, ozone))
    return replace(profiles, temperature=temperature, humidity=humidity, ozone=ozone)


def tune(model: BandModel, profiles: Profiles, anchors: list[Band]) -> np.ndarray:
    """Return factors on (absorber, wavenumber) that bring the band model's transmittances closest to CRTM's."""
    each = np.arange(len(profiles.latitude))
    angle = each % len(CRTM_ANGLES)
    depths = model.optical_depths(profiles, CRTM_ANGLES[angle])[:, :, 1::3].reshape(
        len(ABSORBERS), -1, len(WAVENUMBERS)
    )
    truth = np.stack([band.crtm[each, angle, 1::3].ravel() for band in anchors if band.crtm is not None], axis=1)
    in_air = np.isfinite(truth[:, 0])
    depths, truth = depths[:, in_air], truth[in_air]
    responses = response_weights(anchors)
    basis = np.array([np.interp(WAVENUMBERS, _KNOTS, row) for row in np.eye(len(_KNOTS))])

    logarithms = np.zeros((len(ABSORBERS), len(_KNOTS)))
    penalty = _TUNING_PENALTY * len(truth) * np.eye(logarithms.size)
    for _ in range(6):  # Gauss-Newton
        scaled = depths * np.exp(logarithms @ basis)[:, None]
        tau = np.exp(-scaled.sum(axis=0))
        slopes = np.array([-(tau * gas @ (knot[:, None] * responses)).ravel() for gas in scaled for knot in basis])
        gradient = slopes @ (truth - tau @ responses).ravel() - penalty @ logarithms.ravel()
        step = np.linalg.solve(slopes @ slopes.T + penalty, gradient)
        logarithms += step.reshape(logarithms.shape)
    return np.exp(logarithms @ basis)


def layer_depths(
    model: BandModel, factors: np.ndarray, profiles: Profiles, zenith_angle: np.ndarray, bands: list[Band]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the tuned band model's layer optical depths on (band, case, level), and their change with ln(CO2)."""
    responses = response_weights(bands)
    depth, co2 = np.empty((2, len(bands), len(zenith_angle), len(PRESSURE_LEVELS)), np.float32)
    for chunk in np.array_split(np.arange(len(zenith_angle)), len(zenith_angle) // 20 + 1):
        gases = model.optical_depths(profiles.take(chunk), zenith_angle[chunk]) * factors[:, None, None]
        tau = np.exp(-np.minimum(gases.sum(axis=0), 600))
        mean = tau @ responses
        growth = (tau * gases[ABSORBERS.index("co2")] * model.co2_exponent) @ responses / mean
        depth[:, chunk] = np.diff(-np.log(mean), axis=1, prepend=0).transpose(2, 0, 1)
        co2[:, chunk] = np.diff(growth, axis=1, prepend=0).transpose(2, 0, 1)
    return depth, co2


def targets(
    model: BandModel, cases: Cases, bands: list[Band], anchors: list[Band]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield each band's layer optical depths on (case, level), and their change with ln(CO2)."""
    factors = tune(model, cases.originals, anchors)
    depth, co2 = layer_depths(model, factors, cases.profiles, cases.zenith_angle, anchors + bands)
    ratios = np.array([_log_ratio(anchor, depth[i]) for i, anchor in enumerate(anchors)])
    for i, band in enumerate(bands, len(anchors)):
        ratio = np.exp(np.tensordot(_shares(band, anchors), ratios, 1))[cases.nearest]
        yield (depth[i] + _THIN) * ratio - _THIN, co2[i] * ratio


def response_weights(bands: list[Band], wavenumbers: np.ndarray = WAVENUMBERS) -> np.ndarray:
    """Return weights on (wavenumber, band), each narrowed by the blur that the band model's spectra already have."""
    columns = []
    for response in (band.response for band in bands):
        stretch = np.sqrt(max(1 - _BLUR / response.variance, 0.1))
        columns.append(response.moved(response.centroid, stretch).on_grid(wavenumbers))
    return np.stack(columns, axis=1)


def _log_ratio(anchor: Band, modelled: np.ndarray) -> np.ndarray:
    """Return ln(CRTM / band model) of each layer. Below where CRTM can tell, the last value holds."""
    assert anchor.crtm is not None
    tau = anchor.crtm.reshape(-1, len(PRESSURE_LEVELS))
    layers = np.diff(-np.log(np.where(tau > _RESOLVED, tau, np.nan)), axis=1, prepend=0)
    ratio = np.log((np.maximum(layers, 0) + _THIN) / (modelled[: len(tau)] + _THIN))
    last_known = np.maximum.accumulate(np.where(np.isfinite(ratio), np.arange(ratio.shape[1]), 0), axis=1)
    return np.take_along_axis(ratio, last_known, axis=1)


def _shares(band: Band, anchors: list[Band]) -> np.ndarray:
    """Return how much each of CRTM's channels corrects ``band``: its own alone, or else all by their overlap."""
    if band.anchor:
        return np.array([(anchor.anchor, anchor.name) == (band.anchor, band.name) for anchor in anchors], float)
    overlap = np.array([np.minimum(anchor.response.weights, band.response.weights).sum() for anchor in anchors])
    if overlap.max() < 0.1:
        raise SystemExit(f"{band.platform} {band.name} overlaps none of CRTM's channels, so it cannot be corrected")
    return overlap**2 / (overlap**2).sum()
