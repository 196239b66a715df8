"""Interpolation in the logarithm of pressure, and the hydrostatic equation.

Arrays are on (level, point), top first. One of log pressure has a single column if all points share their levels.
"""

import numpy as np

from satpy_ctha.nwp.thermodynamics import LAPSE_EXPONENT, METRES_PER_KELVIN


class Interpolation:
    """Linear interpolation from one set of levels to another. The end values hold beyond the ends."""

    def __init__(self, source: np.ndarray, target: np.ndarray) -> None:
        self.source, self.target = source, target
        if source.shape[1] == 1:
            count = np.searchsorted(source[:, 0], target, side="right")
        else:
            count = np.zeros((len(target), source.shape[1]), np.int16)
            for level in source:
                count += level <= target
        self._above = np.clip(count - 1, 0, len(source) - 1).astype(np.intp)
        self._below = np.minimum(count, len(source) - 1).astype(np.intp)
        self.depth = target - self.above(source)  # of the target under the level above it
        span = self.below(source) - self.above(source)
        self.weight = np.where(span > 0, self.depth / np.maximum(span, 1e-12), 0).astype(np.float32)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """Return the values at the target levels."""
        above, result = self.above(values), self.below(values)
        result -= above
        result *= self.weight
        result += above
        return result

    def above(self, values: np.ndarray) -> np.ndarray:
        """Return the values at the source level on or above each target."""
        return _rows(values, self._above)

    def below(self, values: np.ndarray) -> np.ndarray:
        """Return the values at the source level below each target."""
        return _rows(values, self._below)


def close_gaps(log_pressure: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Interpolate across NaN, holding the end values. Also return the log pressure of the first and last value."""
    known = ~np.isnan(values)
    if known.all():
        return values, log_pressure[:1], log_pressure[-1:]
    count = len(values)
    level = np.arange(count)[:, None]
    above = np.maximum.accumulate(np.where(known, level, -1))
    below = np.minimum.accumulate(np.where(known, level, count)[::-1])[::-1]
    above, below = np.where(above < 0, below, above) % count, np.where(below == count, above, below) % count
    top, bottom = _rows(log_pressure, above), _rows(log_pressure, below)
    weight = np.where(bottom > top, (log_pressure - top) / np.maximum(bottom - top, 1e-12), 0)
    closed = _rows(values, above) + weight * (_rows(values, below) - _rows(values, above))
    return closed, top[:1], bottom[-1:]


def warmed_downwards(temperature: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """Return the temperature `depth` e-folds of pressure lower down, at 6.5 K/km; unchanged if that is negative."""
    return temperature * np.exp(np.float32(LAPSE_EXPONENT) * np.maximum(depth, 0))


def thickness(first: np.ndarray, second: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """Return the thickness (m) of `depth` e-folds of pressure between two virtual temperatures: R/g mean(Tv) dlnp."""
    return (first + second) * (np.float32(METRES_PER_KELVIN / 2) * depth)


def height_above_lowest(log_pressure: np.ndarray, virtual_temperature: np.ndarray) -> np.ndarray:
    """Return each level's height (m) above the lowest one."""
    height = np.zeros_like(virtual_temperature)
    layers = thickness(virtual_temperature[:-1], virtual_temperature[1:], np.diff(log_pressure, axis=0))
    for level in reversed(range(len(layers))):  # several times faster than cumsum down the first axis
        np.add(height[level + 1], layers[level], out=height[level])
    return height


def height_at(to: Interpolation, height: np.ndarray, virtual_temperature: np.ndarray) -> np.ndarray:
    """Return heights between levels, where temperature is linear in log pressure, and below the lowest one."""
    above, below = to.above(virtual_temperature), to.below(virtual_temperature)
    share = to.weight * (1 + (to.weight - 1) * (below - above) / (below + above))
    top = to.above(height)
    result = top + share * (to.below(height) - top)
    beyond = np.maximum(to.target - to.source[-1:], 0) + np.minimum(to.target - to.source[:1], 0)
    rows = np.flatnonzero(beyond.any(axis=1))
    result[rows] -= thickness(above[rows], warmed_downwards(above[rows], beyond[rows]), beyond[rows])
    return result


def _rows(values: np.ndarray, index: np.ndarray) -> np.ndarray:
    if index.shape[1] == 1:
        return values[index[:, 0]]
    return values[index, 0] if values.shape[1] == 1 else np.take_along_axis(values, index, axis=0)
