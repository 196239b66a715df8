"""Random numbers, profiles and textures."""

from functools import cache

import numpy as np
from scipy import fft


@cache
def _wavenumbers(size: int) -> tuple[np.ndarray, np.ndarray]:
    return fft.fftfreq(size).astype(np.float32)[:, None], fft.rfftfreq(size).astype(np.float32)


class Chance:
    """A seeded source of all that varies in a scene of ``size`` x ``size`` points, ``step`` of them to a pixel."""

    def __init__(self, seed: int | tuple[int, ...], size: int = 0, step: int = 1) -> None:
        self.generator, self.size, self.step = np.random.default_rng(seed), size, step
        self.uniform, self.normal = self.generator.uniform, self.generator.normal
        self._wind = self.uniform(0, np.pi)

    def happens(self, probability: float) -> bool:
        """Return True this often."""
        return self.uniform() < probability

    def spread(self, low: float, high: float) -> float:
        """Return a number whose logarithm is uniform."""
        return float(np.exp(self.uniform(np.log(low), np.log(high))))

    def factor(self, sigma: float) -> float:
        """Return a log-normal factor about 1."""
        return float(np.exp(self.normal(0, sigma)))

    def error(self, scale: float) -> float:
        """Return an error with the long tails that real ones have (Student's t, five degrees of freedom)."""
        return float(scale * self.generator.standard_t(5))

    def choice(self, weights: dict) -> object:
        """Return a key, as often as its weight says."""
        shares = np.array(list(weights.values()), float)
        return list(weights)[self.generator.choice(len(shares), p=shares / shares.sum())]

    def profile(self, heights: np.ndarray, scale: float) -> np.ndarray:
        """Return a smooth function of height with a sigma of about 1, which changes over ``scale`` m."""
        waves = self.normal(0, 1 / scale, 8)
        return 0.5 * np.cos(np.multiply.outer(heights, waves) + self.uniform(0, 2 * np.pi, 8)).sum(axis=-1)

    def textures(self, count: int, scale: float, slope: float = 3.0, stretch: float = 1.0) -> np.ndarray:
        """Return (count, point) Gaussian fields of unit variance.

        Power falls with wavenumber to the ``slope`` (8/3 is turbulence's) under ``scale`` pixels, and features are
        ``stretch`` times as long as they are wide. A field's mean need not be zero, as its scale may exceed the scene.
        """
        down, across = _wavenumbers(self.size)
        cos, sin = np.float32(np.cos(self._wind)), np.float32(np.sin(self._wind))
        squared = (down * cos + across * sin) ** 2 * stretch + (down * sin - across * cos) ** 2 / stretch
        gain = (squared + np.float32(scale * self.step) ** -2) ** np.float32(-slope / 4)
        beyond = max(scale * self.step / self.size, 1) ** ((slope - 2) / 4)  # longer waves move the mean
        gain[0, 0] = min(gain[0, 0], 1.5 * beyond * max(gain[0, 1], gain[1, 0]))
        gain /= np.sqrt(np.mean(gain**2))
        noise = self.generator.standard_normal((count, self.size, self.size), np.float32)
        return fft.irfft2(fft.rfft2(noise) * gain.astype(np.float32)).reshape(count, -1)

    def texture(self, scale: float, slope: float = 3.0, stretch: float = 1.0) -> np.ndarray:
        """Return one such field."""
        return self.textures(1, scale, slope, stretch)[0]
