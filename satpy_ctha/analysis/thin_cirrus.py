"""Schmetz, Arriaga and Holmlund's experiments on simulated thin cirrus in a mid-latitude standard atmosphere."""

from collections.abc import Sequence
from datetime import datetime
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from satpy_ctha._numerics.interpolation import at_level
from satpy_ctha.analysis.experiments import ERRORS, EXPERIMENTS, Case, cases, with_changes
from satpy_ctha.flags import Outcome
from satpy_ctha.methods import intercept
from satpy_ctha.methods._line import Column
from satpy_ctha.methods.options import CO2_OPTIONS
from satpy_ctha.methods.ratioing import ratioing_level
from satpy_ctha.radiance import PRESSURE_LEVELS, Channel, find_channel, integrate, optical_depth, surface_emissivity
from satpy_ctha.retrieval.cloud_levels import tropopause_level

# The AFGL mid-latitude summer atmosphere (Anderson et al. 1986, as the joseki package has it): km, hPa, K, ppmv H2O.
_AFGL = np.array(
    [
        (0, 1013, 294.2, 18800), (1, 902, 289.7, 13800), (2, 802, 285.2, 9680), (3, 710, 279.2, 5980),
        (4, 628, 273.2, 3810), (5, 554, 267.2, 2230), (6, 487, 261.2, 1510), (7, 426, 254.7, 1020),
        (8, 372, 248.2, 646), (9, 324, 241.7, 413), (10, 281, 235.3, 247), (11, 243, 228.8, 95.6),
        (12, 209, 222.3, 29.4), (13, 179, 215.8, 8), (14, 153, 215.7, 5), (15, 130, 215.7, 3.4),
        (17, 95, 215.7, 3.2), (20, 59.5, 219.2, 3.3), (25, 27.7, 225.1, 4.2), (30, 13.2, 233.7, 4.7),
        (40, 3.33, 257.5, 5.1), (50, 0.951, 275.7, 5.5), (60, 0.272, 257.1, 5), (85, 0.00448, 165.1, 1.33),
    ]
)  # fmt: skip
_VAPOUR_TO_AIR = 0.622e-6  # kg/kg for each ppmv
_LATITUDE, _ZENITH_ANGLE = 45.0, 51.8  # degrees; on the satellite's meridian
_DATE = datetime(1997, 6, 20)  # of the paper's case study, for the amount of CO2
CLOUD_HEIGHTS = tuple(range(8000, 12001, 500))
"""In m: from 372 hPa to a kilometre under the tropopause."""
_EMISSIVITY = np.concatenate([np.zeros(256), np.linspace(0.05, 0.5, 768)])  # a box of 32 x 32, a quarter of it clear

_METEOSAT, _GOES = ("mviri", "Meteosat-7", ("IR", "WV")), ("abi", "GOES-16", ("C14", "C16"))
_METHODS = {
    "intercept": (_METEOSAT, "water_vapour"),
    "intercept_unshifted": (_METEOSAT, "water_vapour"),
    "co2": (_GOES, "co2"),
    "co2_measured_clear": (_GOES, "co2"),
}
# The paper's section 2: channel, the b of its equation 1 (K), temperature (K), error (%), change in its text (K).
_WORKED_EXAMPLES = (("IR", -1255.6097, 290.0, 2.0, 1.4), ("WV", -2236.7561, 260.0, 5.0, 1.5))


class _Air(NamedTuple):
    column: Column
    height: np.ndarray
    temperature: np.ndarray


def temperature_sensitivity() -> pd.DataFrame:
    """Return the paper's two changes of brightness temperature (K) on Meteosat-7, beside this package's.

    Its equation 2 is dT = -T^2 / b times the relative error, from L = exp(a + b / T).
    """
    rows = []
    for name, b, temperature, error, in_text in _WORKED_EXAMPLES:
        channel = find_channel(*_METEOSAT[:2], name)
        ours = channel.brightness_temperature(channel.radiance(temperature) * (1 + error / 100)) - temperature
        rows.append((name, temperature, error, in_text, -(temperature**2) / b * error / 100, float(ours)))
    table = pd.DataFrame(
        rows, columns=["channel", "temperature", "error_percent", "paper_text", "paper_equation", "ours"]
    )
    return table.astype(dict.fromkeys(table.columns[1:], np.float32))


def thin_cirrus_sensitivity(errors: Sequence[float] = ERRORS, experiments: Sequence[str] | None = None) -> pd.DataFrame:
    """Return the heights of simulated thin cirrus in each case, as :func:`scene_sensitivity` does for a scene.

    As in the paper, the calculation is perfect, and the error (per cent of the radiance) is in clear and cloudy pixels
    alike. ``intercept`` has Nieman's shift of the calculated curve, and ``intercept_unshifted`` has not. ``co2`` is
    equation 3 as printed; ``co2_measured_clear`` counts its calculated side from the measured clear sky as well.
    """
    runs, rows = cases(experiments or list(EXPERIMENTS), errors), []
    for method, ((sensor, platform, names), role) in _METHODS.items():
        air = _standard_air([find_channel(sensor, platform, name) for name in names])
        for case, height in product(runs, CLOUD_HEIGHTS):
            if set(EXPERIMENTS[case.experiment]) <= {"window", role}:
                level, outcome = _retrieved(method, air.column, _box(air, height, case, role))
                profiles = air.height, air.column.pressure, air.temperature
                top = [at_level(profile, level) if np.isfinite(level) else np.nan for profile in profiles]
                rows.append((*case, method, height, *top, "" if outcome == Outcome.RETRIEVED else outcome.name.lower()))
    columns = ["experiment", "error_percent", "method", "true_height", "height", "pressure", "temperature", "reason"]
    table = pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns[4:7], np.float32))
    return with_changes(table.assign(thin_cirrus=True), ["true_height"])


def _standard_air(channels: list[Channel]) -> _Air:
    """Return the atmosphere over the sea, on the forward model's levels above the ground."""
    kilometres, pressure, temperature, vapour = _AFGL[::-1].T
    height, temperature, log_vapour = (
        np.interp(np.log(PRESSURE_LEVELS), np.log(pressure), values).astype(np.float32)[None]
        for values in (1000 * kilometres, temperature, np.log(vapour))
    )
    depth = optical_depth(
        channels, temperature, _VAPOUR_TO_AIR * np.exp(log_vapour), [_ZENITH_ANGLE], [_LATITUDE], _DATE
    )
    radiances = integrate(channels, depth, temperature, pressure[-1:])
    clear = radiances.clear(temperature[:, -1], surface_emissivity(channels, [_ZENITH_ANGLE], False))[0]
    air = slice(np.searchsorted(PRESSURE_LEVELS, pressure[-1]))
    levels, height, temperature = (np.array(a[:, air]) for a in (PRESSURE_LEVELS[None], height, temperature))
    tropopause = float(tropopause_level(levels, height, temperature)[0])
    window, absorbing = np.array(radiances.overcast[0, :, air])
    return _Air(
        Column(window, absorbing, float(clear[0]), float(clear[1]), levels[0], tropopause), height[0], temperature[0]
    )


def _box(air: _Air, height: float, case: Case, role: str) -> intercept.Box:
    """Return the measured radiances of a thin sheet of cloud with the same emissivity in both channels."""
    column, measured = air.column, []
    for name, clear, curve in (
        ("window", column.clear_window, column.opaque_window),
        (role, column.clear_absorbing, column.opaque_absorbing),
    ):
        opaque = np.interp(-height, -air.height, curve)
        measured.append((clear + _EMISSIVITY * (opaque - clear)) * (1 + case.percent(name) / 100))
    window, absorbing = np.array(measured, np.float32)
    return intercept.Box(window, absorbing, _EMISSIVITY == 0, _EMISSIVITY > 0, _EMISSIVITY > 0)


def _retrieved(method: str, column: Column, box: intercept.Box) -> tuple[float, Outcome]:
    if method.startswith("intercept"):
        options = intercept.Options(shift_curve=method == "intercept")
        return intercept.intercept(intercept.Variant.MASK.value, box, column, options)[:2]
    if method == "co2_measured_clear":
        column = column._replace(clear_window=float(box.window[0]), clear_absorbing=float(box.water_vapour[0]))
    # The left of equation 3 is all measured, clear sky included. A line of that slope starts from the calculated one.
    window, absorbing = [
        calculated - float(measured[0] - measured[-1])
        for calculated, measured in ((column.clear_window, box.window), (column.clear_absorbing, box.water_vapour))
    ]
    return ratioing_level(window, absorbing, column, *CO2_OPTIONS)
