"""How well a cloud at each level explains one pixel's radiances.

A cloud with emissivity e changes a channel's radiance by e times (opaque minus background radiance). At each level
the window channel fixes e, and the other channels test the level. Their errors are partly shared: an error of the
background's temperature, and one of the particles' spectral contrast, each move all channels together. The Woodbury
identity takes those two out of the chi-square without a matrix inverse.

Everything is float32 and free of branches and library calls, so that the loop over levels vectorises.
"""

import numpy as np
from numpy import float32 as f32

from satpy_ctha._jit import kernel
from satpy_ctha.methods.bayesian import states as s
from satpy_ctha.methods.bayesian.states import SLOTS, Optics
from satpy_ctha.methods.levels import LEVELS
from satpy_ctha.methods.survey import LAPSE_RATE

# Offsets in a pixel's vector, each by channel slot.
MEASURED, PRESENT, VARIANCE, WATER, ICE_MINUS_WATER, BACKGROUND, SIGMA, GAIN, PIXEL_SIZE = (n * SLOTS for n in range(9))
# Offsets in the result, each by level.
WEIGHT, CHI_SQUARE, RESULT_SIZE = 0, LEVELS, 2 * LEVELS

_MODEL_ERROR = 0.3  # K; calibration, the forward model, and scattering, which it leaves out
_CONTRAST_SIGMA = 0.7  # of the particles' spectral contrast, as a share of itself
_EMISSIVITY_SIGMA = 0.02  # of each channel's optical depth on its own
_HALF_OPAQUE_CONTRAST = 3.0  # K within 3 x 3 pixels; a smooth patch is a filled layer (Coakley and Bretherton 1982)
_VECTOR = 8


@kernel
def _scaled_radiance(temperature: float, a: float, b: float, c: float) -> float:
    """Return a / (exp(b / (c + T)) - 1), by a series for the 32nd root of the exponential."""
    x = b / (c + temperature) * f32(1 / 32)
    y = f32(1 / 24) + x * (f32(1 / 120) + x * (f32(1 / 720) + x * f32(1 / 5040)))
    y = f32(1) + x * (f32(1) + x * (f32(1 / 2) + x * (f32(1 / 6) + x * y)))
    for _ in range(5):
        y *= y
    return a / (y - f32(1))


@kernel
def load_row(images: np.ndarray, y: int, left: int, optics: Optics, radiances: np.ndarray) -> None:
    """Fill (channel slot, pixel) with the scaled radiances of a row of brightness temperatures, from ``left`` on."""
    for c in range(len(images)):
        row, out = images[c, y, left : left + radiances.shape[1]], radiances[c]
        a, b, offset = optics.planck[0, c], optics.planck[1, c], optics.planck[2, c]
        for x in range(len(row)):
            out[x] = _scaled_radiance(row[x], a, b, offset)


@kernel
def new_pixel(optics: Optics) -> np.ndarray:
    """Return a pixel's vector with the channels' constants filled in."""
    pixel = np.zeros(PIXEL_SIZE, np.float32)
    for c in range(SLOTS):
        pixel[WATER + c] = optics.water_excess[c]
        pixel[ICE_MINUS_WATER + c] = optics.ice_excess[c] - optics.water_excess[c]
    return pixel


@kernel
def _set_measurement(
    pixel: np.ndarray, radiances: np.ndarray, x: int, optics: Optics, start: np.ndarray, step: np.ndarray
) -> None:
    for c in range(SLOTS):
        present = radiances[c, x] > 0
        radiance = radiances[c, x] if present else f32(0)
        noise = start[s.NOISE + c] + f32(x) * step[s.NOISE + c]
        model = f32(_MODEL_ERROR / 250**2) * optics.planck[1, c] * radiance  # dB/dT is about B c2 v / T^2
        pixel[MEASURED + c], pixel[PRESENT + c], pixel[VARIANCE + c] = radiance, present, noise * noise + model * model


@kernel
def _set_background(
    pixel: np.ndarray,
    start: np.ndarray,
    step: np.ndarray,
    x: float,
    radiance: int,
    sigma: int,
    gain: int,
    warming: float,
) -> None:
    per_window = f32(1) / (start[gain] + x * step[gain])
    for c in range(SLOTS):
        change = start[gain + c] + x * step[gain + c]
        pixel[BACKGROUND + c] = start[radiance + c] + x * step[radiance + c] + warming * change
        pixel[SIGMA + c] = start[sigma + c] + x * step[sigma + c]
        pixel[GAIN + c] = change * per_window


@kernel
def _bell(chi_square: float) -> float:
    """Return (1 + chi^2 / 16)^-8: exp(-chi^2 / 2) with the heavy tails that real errors have."""
    y = f32(1) / (f32(1) + chi_square * f32(1 / 16))
    y *= y
    y *= y
    return y * y


@kernel
def _ramp(sigmas: float) -> float:
    """Return the normal distribution's integral, roughly."""
    return _clip(f32(0.5) + f32(0.3) * sigmas, f32(0), f32(1))


@kernel
def _clip(value: float, low: float, high: float) -> float:
    value = value if value > low else low
    return value if value < high else high


@kernel
def _weigh(
    start: np.ndarray,
    step: np.ndarray,
    x: float,
    pixel: np.ndarray,
    prior: int,
    opaque: float,
    count: int,
    out: np.ndarray,
) -> None:
    """Fill in prior times likelihood, and the chi-square, of the first ``count`` levels."""
    one = f32(1)
    faintest = f32(s.FAINTEST_CIRRUS if prior == s.MULTILAYER_PRIOR else -1)
    signal, background_sigma = pixel[MEASURED] - pixel[BACKGROUND], pixel[SIGMA]
    for k in range(count):
        contrast = start[s.CLOUD + k] + x * step[s.CLOUD + k] - pixel[BACKGROUND]
        per_contrast = contrast / (contrast * contrast + f32(0.1))
        amount = _clip(signal * per_contrast, f32(0), f32(3))  # above 1 for a top between this level and the next
        emissivity = amount if amount < one else one
        gap = one - emissivity
        # -(1 - e) ln(1 - e), by a Pade approximant: the change of emissivity with the logarithm of optical depth
        thinness = gap * emissivity * (f32(3) + f32(3) * gap) / (one + gap * (f32(4) + gap))
        ice = start[s.ICE + k] + x * step[s.ICE + k]
        rr = ur = vr = uv = f32(0)
        uu = vv = determinant = one
        for c in range(1, SLOTS):
            row = c * LEVELS + k
            full = start[s.CLOUD + row] + x * step[s.CLOUD + row] - pixel[BACKGROUND + c]
            spectral = (pixel[WATER + c] + ice * pixel[ICE_MINUS_WATER + c]) * thinness * full
            r = pixel[MEASURED + c] - pixel[BACKGROUND + c] - amount * full - spectral
            u = background_sigma * gap * (pixel[GAIN + c] - full * per_contrast)
            v = f32(_CONTRAST_SIGMA) * spectral
            gas = pixel[SIGMA + c] * (gap + emissivity * (start[s.GAS_SHARE + row] + x * step[s.GAS_SHARE + row]))
            own = f32(_EMISSIVITY_SIGMA) * thinness * full
            variance = pixel[VARIANCE + c] + gas * gas + own * own if pixel[PRESENT + c] > 0 else one
            precision = pixel[PRESENT + c] / variance
            determinant *= variance
            rr += r * precision * r
            ur += u * precision * r
            vr += v * precision * r
            uu += u * precision * u
            uv += u * precision * v
            vv += v * precision * v
        shared = uu * vv - uv * uv
        chi_square = rr - (vv * ur * ur - f32(2) * uv * ur * vr + uu * vr * vr) / shared
        chi_square = chi_square if chi_square > 0 else f32(0)

        # The window's own density: a peak for an opaque top, and a plateau for emissivities uniform from 0 to 1.
        per_width = one / (start[s.WIDTH + k] + x * step[s.WIDTH + k])
        along = signal if contrast > 0 else -signal
        short = (abs(contrast) - along) * per_width
        visible = _clip((emissivity - faintest) * f32(40) + f32(0.5), f32(0), one)
        plateau = _ramp(short) * _ramp(along / background_sigma + one) * visible / (abs(contrast) + background_sigma)
        plateau *= (one - opaque) * (start[s.SEMI_TRANSPARENT + k] + x * step[s.SEMI_TRANSPARENT + k])
        density = plateau + opaque * f32(0.4) * per_width * _bell(short * short)
        weight = (start[prior + k] + x * step[prior + k]) * density * _bell(chi_square) / np.sqrt(determinant * shared)
        out[WEIGHT + k], out[CHI_SQUARE + k] = weight if weight > 0 else f32(0), chi_square
    for k in range(count, LEVELS):
        out[WEIGHT + k] = 0


@kernel
def _levels_cold_enough(start: np.ndarray, step: np.ndarray, x: float, pixel: np.ndarray, levels: int) -> int:
    """Return how many levels from the top can explain the window radiance, in whole vectors."""
    measured = pixel[MEASURED]
    if measured > pixel[BACKGROUND] - f32(3) * pixel[SIGMA]:
        return levels
    last = np.int32(0)
    for k in range(LEVELS):
        reach = start[s.CLOUD + k] + x * step[s.CLOUD + k] - f32(4) * start[s.WIDTH + k]
        last = max(last, np.int32(k) if reach < measured else np.int32(0))
    return min((last // _VECTOR + 1) * _VECTOR, levels)


@kernel
def weigh_pixel(
    start: np.ndarray,
    step: np.ndarray,
    x: int,
    radiances: np.ndarray,
    ground: tuple[bool, float, float],
    optics: Optics,
    pixel: np.ndarray,
    single: np.ndarray,
    double: np.ndarray,
) -> tuple[float, float]:
    """Weigh every level as a ``single`` layer and as the upper of a ``double`` one; return their backgrounds' windows.

    The state table is ``start + x * step``, and the pixel is column ``x`` of ``radiances``. ``ground`` holds whether
    it is land, its relief (m) and its local contrast (K). ``pixel`` is scratch space from :func:`new_pixel`.
    """
    land, relief, contrast = ground
    at = f32(x)
    _set_measurement(pixel, radiances, x, optics, start, step)
    clear, sigma = (s.LAND_CLEAR, s.LAND_SIGMA) if land else (s.SEA_CLEAR, s.SEA_SIGMA)
    _set_background(pixel, start, step, at, clear, sigma, s.SKIN_GAIN, -f32(LAPSE_RATE) * relief)
    clear_window = pixel[BACKGROUND]
    opaque = f32(0.1) + f32(0.7) / (f32(1) + (contrast * f32(1 / _HALF_OPAQUE_CONTRAST)) ** 2)
    _weigh(start, step, at, pixel, s.PRIOR, opaque, _levels_cold_enough(start, step, at, pixel, LEVELS), single)

    _set_background(pixel, start, step, at, s.LOW_CLOUD, s.LOW_SIGMA, s.LOW_GAIN, f32(0))
    possible = pixel[MEASURED] < pixel[BACKGROUND] + f32(2) * pixel[SIGMA]
    count = _levels_cold_enough(start, step, at, pixel, s.UPPER_LEVELS) if possible else 0
    _weigh(start, step, at, pixel, s.MULTILAYER_PRIOR, opaque, count, double)
    return clear_window, pixel[BACKGROUND]
