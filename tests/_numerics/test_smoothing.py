import numpy as np
import pytest
from scipy.ndimage import correlate1d

from satpy_ctha._numerics.smoothing import smoothed


@pytest.mark.parametrize("shape", [(7, 3), (1, 1), (40, 45)])
def test_smoothing_is_scipys_with_nothing_in_gaps_or_beyond_the_edge(shape):
    values, bell = (
        np.random.default_rng(0).normal(size=(2, *shape)),
        np.array([25, 64, 81, 64, 25]) / 259,
    )  # (9 - n^2)^2
    holds = values[0] < 1
    expected = correlate1d(correlate1d(values * holds, bell, 1, mode="constant"), bell, 2, mode="constant")
    np.testing.assert_allclose(smoothed(np.where(holds, values, np.nan), 2, holds), expected, atol=1e-6)
