"""``Channel.radiance`` for kernels, which take a channel as four numbers."""

from collections.abc import Sequence

import numpy as np

from satpy_ctha._numerics.jit import inner
from satpy_ctha._numerics.lanes import Lanes, exp
from satpy_ctha.radiance.channel import C1, C2, Channel


def planck_terms(channels: Sequence[Channel]) -> np.ndarray:
    """Return on (channel, 4): c1 v^3, c2 v, and the band's offset and slope."""
    terms = [(C1 * c.wavenumber**3, C2 * c.wavenumber, c.band_offset, c.band_slope) for c in channels]
    return np.array(terms, np.float32).reshape(-1, 4)


@inner
def planck_radiance(terms: np.ndarray, channel: int, kelvin: Lanes) -> Lanes:
    """Return a black body's radiance, in the units of the first of the channel's :func:`planck_terms`."""
    return terms[channel, 0] / (exp(terms[channel, 1] / (terms[channel, 2] + terms[channel, 3] * kelvin)) - 1)
