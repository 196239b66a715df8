"""How well a cloud at each level explains the radiances of a pixel, for a group of pixels at once.

A cloud with emissivity e changes a channel's radiance by e times (opaque minus background radiance). At each level
the window channel fixes e, and the other channels test the level. Their errors are partly shared: an error of the
background's temperature, and one of the particles' spectral contrast, each move all channels together. The Woodbury
identity takes those two out of the chi-square without a matrix inverse.
"""

from typing import NamedTuple

import numpy as np

from satpy_ctha._numerics.jit import inner, kernel
from satpy_ctha._numerics.lanes import LANES, Lanes, any_positive, clip, load, splat, sqrt, store, where_greater
from satpy_ctha.retrieval.bayesian import states as s
from satpy_ctha.retrieval.bayesian.states import SLOTS, Optics
from satpy_ctha.retrieval.cloud_levels import LAPSE_RATE, LEVELS

# Rows of a group's array, whose columns are its pixels. By channel:
MEASURED, _PRESENT, _VARIANCE, _BACKGROUND, _SIGNAL, _SIGMA, _GAIN = (n * SLOTS for n in range(7))
# Single rows:
OFFSET, _LAND, _RELIEF, _CONTRAST, CLEAR_WINDOW, LOW_WINDOW, MISFIT = range(7 * SLOTS, 7 * SLOTS + 7)
# By state, the single layers and then the upper layers:
WEIGHT = MISFIT + 1
STATES = LEVELS + s.UPPER_LEVELS

_MODEL_ERROR = 0.3  # K; calibration, the forward model, and scattering, which it leaves out
_CONTRAST_SIGMA = 0.7  # of the particles' spectral contrast, as a share of itself
_EMISSIVITY_SIGMA = 0.02  # of each channel's optical depth on its own
_HALF_OPAQUE_CONTRAST = 3.0  # K within 3 x 3 pixels; a smooth patch is a filled layer
_PEAK_REACH = 4.0  # widths
_UNLIKELY_PRIOR, _UNLIKELY_STRIDE = 0.005, 4


class Pixels(NamedTuple):
    """The images that the search reads."""

    temperatures: np.ndarray
    """(channel, row, column), K."""
    cloudy: np.ndarray
    land: np.ndarray
    relief: np.ndarray
    contrast: np.ndarray


class Group(NamedTuple):
    """Up to ``LANES`` cloudy pixels of one row of a cell. Their state table is ``start + offset * step``."""

    rows: np.ndarray
    columns: np.ndarray
    start: np.ndarray
    step: np.ndarray


@kernel
def new_group() -> Group:
    """Return the space for a group."""
    rows = np.zeros((WEIGHT + STATES, LANES), np.float32)
    return Group(rows, np.zeros(LANES, np.int64), np.zeros(s.SIZE, np.float32), np.zeros(s.SIZE, np.float32))


@inner
def fill_group(group: Group, pixels: Pixels, y: int, x: int, end: int, stride: int, origin: int) -> tuple[int, int]:
    """Take the next cloudy pixels of a row from ``x`` on; return how many, and where to go on."""
    rows, columns, count = group.rows, group.columns, 0
    while x < end and count < LANES:
        columns[count] = x
        count += pixels.cloudy[y, x]
        x += stride
    if count:
        for lane in range(LANES):
            column = columns[min(lane, count - 1)]
            rows[OFFSET, lane], rows[_LAND, lane] = column - origin, pixels.land[y, column]
            rows[_RELIEF, lane], rows[_CONTRAST, lane] = pixels.relief[y, column], pixels.contrast[y, column]
            for c in range(len(pixels.temperatures)):
                rows[MEASURED + c, lane] = pixels.temperatures[c, y, column]
    return count, x


@inner
def _table(group: Group, offset: Lanes, index: int) -> Lanes:
    entry = np.uint64(index)  # unsigned, so that numba tests no sign
    return group.start[entry] + offset * group.step[entry]


@inner
def _scaled_radiance(temperature: Lanes, a: float, b: float, c: float) -> Lanes:
    """Return a / (exp(b / (c + T)) - 1), by a series for the 32nd root of the exponential."""
    x = (b / 32) / (c + temperature)
    y = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720 + x * (1 / 5040)))))))
    for _ in range(5):
        y *= y
    return a / (y - 1)


@inner
def _bell(chi_square: Lanes) -> Lanes:
    """Return (1 + chi^2 / 16)^-8: exp(-chi^2 / 2) with the heavy tails that real errors have."""
    y = 1 / (1 + chi_square * (1 / 16))
    y *= y
    y *= y
    return y * y


@inner
def _ramp(sigmas: Lanes) -> Lanes:
    """Return the normal distribution's integral, roughly."""
    return clip(0.5 + 0.3 * sigmas, 0, 1)


@inner
def _set_background(group: Group, channels: int, layered: bool) -> None:
    """Put clear sky, or the low layer, under the cloud."""
    rows, offset, land = group.rows, load(group.rows, OFFSET), load(group.rows, _LAND)
    gains = s.LOW_GAIN if layered else s.SKIN_GAIN
    for c in range(channels):
        gain = _table(group, offset, gains + c)
        if layered:
            radiance, sigma = _table(group, offset, s.LOW_CLOUD + c), _table(group, offset, s.LOW_SIGMA + c)
        else:
            radiance = where_greater(
                land, 0, _table(group, offset, s.LAND_CLEAR + c), _table(group, offset, s.SEA_CLEAR + c)
            )
            radiance -= LAPSE_RATE * load(rows, _RELIEF) * gain
            sigma = where_greater(
                land, 0, _table(group, offset, s.LAND_SIGMA + c), _table(group, offset, s.SEA_SIGMA + c)
            )
        present = load(rows, _PRESENT + c)
        store(rows, _BACKGROUND + c, radiance)
        store(rows, _SIGNAL + c, load(rows, MEASURED + c) - radiance)
        store(rows, _SIGMA + c, sigma * present)
        store(rows, _GAIN + c, gain / _table(group, offset, gains))


@inner
def _chi_square(
    group: Group, optics: Optics, channels: int, k: int, amount: Lanes, per_contrast: Lanes
) -> tuple[Lanes, Lanes]:
    """Return the other channels' chi-square at a level, and the determinant of their covariance."""
    rows, offset = group.rows, load(group.rows, OFFSET)
    emissivity = clip(amount, 0, 1)
    gap = 1 - emissivity
    # -(1 - e) ln(1 - e), by a Pade approximant: the change of emissivity with the logarithm of optical depth
    thinness = gap * emissivity * (3 + 3 * gap) / (1 + gap * (4 + gap))
    ice, shown = _table(group, offset, s.ICE + k), load(rows, _SIGMA) * gap
    rr = ur = vr = uv = uu = vv = splat(0)
    determinant = splat(1)
    for c in range(1, channels):
        full = _table(group, offset, s.CLOUD + c * LEVELS + k) - load(rows, _BACKGROUND + c)
        per_depth = thinness * full
        v = (optics.water_excess[c] + ice * optics.ice_minus_water[c]) * per_depth
        r = load(rows, _SIGNAL + c) - amount * full - v
        u = load(rows, _GAIN + c) - full * per_contrast
        gas = load(rows, _SIGMA + c) * (gap + emissivity * _table(group, offset, s.GAS_SHARE + c * LEVELS + k))
        own = _EMISSIVITY_SIGMA * per_depth
        variance = load(rows, _VARIANCE + c) + gas * gas + own * own
        precision = load(rows, _PRESENT + c) / variance
        determinant *= variance
        weighted_u, weighted_v = u * precision, v * precision
        rr, ur, vr = rr + r * precision * r, ur + weighted_u * r, vr + weighted_v * r
        uu, uv, vv = uu + weighted_u * u, uv + weighted_u * v, vv + weighted_v * v
    ur, vr, uv = shown * ur, _CONTRAST_SIGMA * vr, _CONTRAST_SIGMA * shown * uv
    uu, vv = 1 + shown * shown * uu, 1 + _CONTRAST_SIGMA**2 * vv
    shared = uu * vv - uv * uv
    return clip(rr - (vv * ur * ur - 2 * uv * ur * vr + uu * vr * vr) / shared, 0, np.inf), determinant * shared


@inner
def _weigh_levels(group: Group, optics: Optics, channels: int, opaque: Lanes, layered: bool) -> None:
    """Fill in prior times likelihood for each level over the background that is set."""
    rows, offset = group.rows, load(group.rows, OFFSET)
    first, levels, faintest = (LEVELS, s.UPPER_LEVELS, s.FAINTEST_CIRRUS) if layered else (0, LEVELS, -1.0)
    signal, background_sigma = load(rows, _SIGNAL), load(rows, _SIGMA)
    signal_sigmas = signal / background_sigma
    fit = misfit = chi_square = veiled = splat(0)
    for k in range(levels):
        contrast = _table(group, offset, s.CLOUD + k) - load(rows, _BACKGROUND)
        sign, per_width = where_greater(contrast, 0, 1, -1), _table(group, offset, s.PER_WIDTH + k)
        short = sign * (contrast - signal) * per_width  # how far the pixel falls short of opaque, in widths
        if not any_positive(short + _PEAK_REACH):
            store(rows, WEIGHT + first + k, splat(0))
            continue
        per_contrast = contrast / (contrast * contrast + 0.1)
        amount = clip(signal * per_contrast, 0, 3)  # above 1 for a top between this level and the next

        # The window's own density: a peak for an opaque top, and a plateau for emissivities uniform from 0 to 1.
        plateau = _ramp(short) * _ramp(sign * signal_sigmas + 1)
        plateau *= (1 - opaque) * _table(group, offset, s.SEMI_TRANSPARENT + k) / (sign * contrast + background_sigma)
        peak = clip(1 - short * short * _PEAK_REACH**-2, 0, 1)
        peak *= peak
        peak *= peak
        peak *= peak  # now close to exp(-short^2 / 2)
        weight = _table(group, offset, s.PRIOR + first + k) * (plateau + 0.4 * opaque * per_width * peak)

        # Thin cloud's fit changes slowly with level, so an unlikely level borrows the fit of the one above.
        due = k % _UNLIKELY_STRIDE == 0 or group.start[s.PRIOR + first + k] > _UNLIKELY_PRIOR
        renew = where_greater(fit, 0, weight if due else peak, weight)
        if any_positive(renew):
            fresh, determinant = _chi_square(group, optics, channels, k, amount, per_contrast)
            chi_square = where_greater(renew, 0, fresh, chi_square)
            fit = where_greater(renew, 0, _bell(fresh) / sqrt(determinant), fit)
        weight = clip(weight * fit, 0, np.inf)
        misfit += weight * chi_square
        visible = weight * clip((amount - faintest) * 40 + 0.5, 0, 1)
        veiled += weight - visible
        store(rows, WEIGHT + first + k, visible)
    if layered:  # under a faint veil the cloud that counts is the lower one
        for k in range(s.UPPER_LEVELS - 2, LEVELS):
            store(rows, WEIGHT + k, load(rows, WEIGHT + k) + veiled * _table(group, offset, s.LOW_SHARE + k))
    store(rows, MISFIT, load(rows, MISFIT) + misfit)


@inner
def weigh_group(group: Group, optics: Optics, channels: int) -> None:
    """Fill in each state's weight, the weighted sum of chi-squares, and the backgrounds' window radiances."""
    rows, offset = group.rows, load(group.rows, OFFSET)
    for c in range(channels):
        temperature = load(rows, MEASURED + c)
        a, b, shift = optics.planck[c, 0], optics.planck[c, 1], optics.planck[c, 2]
        present = where_greater(temperature, 0, 1, 0)
        radiance = where_greater(temperature, 0, _scaled_radiance(temperature, a, b, shift), 0)
        noise = _table(group, offset, s.NOISE + c)
        model = (_MODEL_ERROR / 250**2 * b) * radiance  # dB/dT is about B c2 v / T^2
        store(rows, MEASURED + c, radiance)
        store(rows, _PRESENT + c, present)
        # A missing channel has no weight, and a variance so large that it is the same for all states.
        store(rows, _VARIANCE + c, noise * noise + model * model + 30 * (1 - present))
    roughness = load(rows, _CONTRAST) * (1 / _HALF_OPAQUE_CONTRAST)
    opaque = 0.1 + 0.7 / (1 + roughness * roughness)
    store(rows, MISFIT, splat(0))
    for layered in (False, True):
        _set_background(group, channels, layered)
        store(rows, LOW_WINDOW if layered else CLEAR_WINDOW, load(rows, _BACKGROUND))
        _weigh_levels(group, optics, channels, opaque, layered)
