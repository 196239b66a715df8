"""What a lidar would say of each point, and roughly what sunlit bands and 3.9 um would show of it."""

from typing import NamedTuple

import numpy as np

from satpy_ctha._numerics.jit import kernel, leaf
from satpy_ctha.nwp.thermodynamics import GRAVITY
from satpy_ctha.retrieval.solar.atmosphere import cirrus_band_transmittance
from simulator.air import LEVELS, Air
from simulator.clouds import Clouds

_SEEN, _TOP = 0.2, 0.05  # visible optical depths: of a layer that counts, and from its edge down to its top
_TRACE = 2e-4  # a level with less than this is clear
_LOWER_DEPTH, _LOWER_GAP, _SEE_THROUGH = 1.0, 1000.0, 4.0  # a lower layer is this thick, m away, under less than this
_ABSORBED = 0.5  # the window's absorption optical depth over the visible one


class Truth(NamedTuple):
    """Images. Heights are in m above the ground, and NaN where there is no such thing."""

    top: np.ndarray
    """Of the highest layer with an optical depth of 0.2; where there is none, of the thickest."""
    counts: np.ndarray
    """1 where a layer is that thick, else 0."""
    radiating: np.ndarray
    """The mean height from which all cloud above any lower layer emits."""
    emissivity: np.ndarray
    """Of that cloud, in the window."""
    ice: np.ndarray
    """Its share of ice, as seen from above."""
    lower_top: np.ndarray
    optical_depth: np.ndarray
    cirrus_reflectance: np.ndarray
    """At 1.38 um."""
    shortwave_excess: np.ndarray
    """What cloud adds to 3.9 minus 11 um at night, K."""


@leaf
def _height_at_depth(cloud: np.ndarray, k: int, depth: float) -> float:
    """Return the height that lies an optical depth under the top of level ``k``."""
    while k > 0 and cloud[k] < depth:
        depth, k = depth - cloud[k], k - 1
    return LEVELS[k + 1] - min(depth / max(cloud[k], 1e-9), 1.0) * (LEVELS[k + 1] - LEVELS[k])


@leaf
def _find_layers(cloud: np.ndarray) -> tuple[float, bool, float, int]:
    """Return the top, whether it counts, the lower layer's top, and the lowest level above that layer."""
    top = base = np.nan
    thickest = above = 0.0
    k = len(cloud) - 1
    while k >= 0:
        first, depth = k, 0.0
        while k >= 0 and cloud[k] > _TRACE:
            depth, k = depth + cloud[k], k - 1
        if depth > 0:
            height = _height_at_depth(cloud, first, min(_TOP, depth / 3))
            if thickest >= _SEEN and depth >= _LOWER_DEPTH and base - height >= _LOWER_GAP and above < _SEE_THROUGH:
                return top, True, height, first + 1
            if thickest < _SEEN and depth > thickest:
                top, thickest = height, depth
            above, base = above + depth, LEVELS[k + 1] if depth >= _SEEN else base
        k -= 1
    return top, thickest >= _SEEN, np.nan, 0


@kernel
def _describe(clouds: tuple, air: tuple, skin: np.ndarray, cosine: float, out: Truth) -> None:
    (ice, liquid), (temperature, passed) = clouds, air
    window_scale, shortwave_scale = 1308.0, 3690.0  # h c / k over the wavelength, K
    window_black, shortwave_black = np.exp(-window_scale / temperature), np.exp(-shortwave_scale / temperature)
    cloud = np.empty(len(ice), np.float32)
    for p in range(ice.shape[1]):
        for k in range(len(cloud)):
            cloud[k] = ice[k, p] + liquid[k, p]
        out.top[p], out.counts[p], out.lower_top[p], lowest = _find_layers(cloud)
        above = emitted = height = frozen = reflected = window = shortwave = 0.0
        seen = seen_at_shortwave = 1.0
        for k in range(len(cloud) - 1, -1, -1):
            if cloud[k] > 0 and above < 60:
                stopped = seen * (1 - np.exp(-_ABSORBED * cloud[k] / cosine))
                if k >= lowest:
                    emitted, height = emitted + stopped, height + stopped * (LEVELS[k] + LEVELS[k + 1]) / 2
                    frozen += stopped * ice[k, p] / cloud[k]
                reflected += passed[k] * ((above + cloud[k]) / (above + cloud[k] + 7.5) - above / (above + 7.5))
                # At 3.9 um cloud absorbs less than at 11 um, and droplets reflect about a sixth.
                dimmed = seen_at_shortwave * (1 - np.exp(-0.3 * cloud[k] / cosine))
                shortwave += dimmed * shortwave_black[k] * (0.97 - 0.13 * liquid[k, p] / cloud[k])
                window += stopped * window_black[k]
                seen, seen_at_shortwave = seen - stopped, seen_at_shortwave - dimmed
            above += cloud[k]
        window += seen * np.exp(-window_scale / skin[p])
        shortwave += seen_at_shortwave * np.exp(-shortwave_scale / skin[p])
        out.radiating[p], out.emissivity[p], out.ice[p] = height / emitted, emitted, frozen / emitted
        out.optical_depth[p], out.cirrus_reflectance[p] = above, reflected
        out.shortwave_excess[p] = window_scale / np.log(window) - shortwave_scale / np.log(shortwave)


def describe(air: Air, clouds: Clouds, skin: np.ndarray, zenith_angle: float, sun_cosine: float) -> Truth:
    """Return the truth of each point."""
    cosine = float(np.cos(np.radians(zenith_angle)))
    vapour = np.cumsum((air.humidity[1:] * -100 * np.diff(air.pressure) / GRAVITY)[::-1])[::-1]  # kg/m2 above
    passed = cirrus_band_transmittance(vapour * (1 / cosine + 1 / sun_cosine))
    out = Truth(*np.empty((len(Truth._fields), len(skin)), np.float32))
    _describe((clouds.ice, clouds.liquid), (air.temperature[1:], passed), skin, cosine, out)
    return out
