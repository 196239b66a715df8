import numpy as np
import pytest
from scipy.ndimage import correlate1d, map_coordinates

from satpy_ctha._numerics.gathering import Pixels, Table, smoothed

RANDOM = np.random.default_rng(0)


@pytest.mark.parametrize(("spacing", "offset", "width"), [(16, 0, 3), (4, 1.5, 21)])
def test_a_table_interpolates_as_scipy_does_and_holds_its_edges(spacing, offset, width):
    values = RANDOM.normal(size=(3, 4, 5, width))
    y, x, sheet = RANDOM.integers(0, 4 * spacing, 50), RANDOM.integers(0, 5 * spacing, 50), RANDOM.uniform(-1, 3, 50)
    places = [sheet, (y - offset) / spacing, (x - offset) / spacing]
    expected = [map_coordinates(values[..., k], places, order=1, mode="nearest") for k in range(width)]
    np.testing.assert_allclose(Table(values, spacing, offset).at(Pixels.at(y, x), sheet).T, expected, atol=1e-5)


def test_smoothing_is_scipys_with_nothing_beyond_the_edge():
    values, bell = RANDOM.normal(size=(7, 3, 2)), np.array([25, 64, 81, 64, 25]) / 259  # (9 - n^2)^2
    expected = correlate1d(correlate1d(values, bell, 0, mode="constant"), bell, 1, mode="constant")
    np.testing.assert_allclose(smoothed(values, 2), expected, atol=1e-6)
