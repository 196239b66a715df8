import numpy as np
import pytest

from satpy_ctha.retrieval.bayesian.tops import depth_below_top
from satpy_ctha.retrieval.cloud_levels import flight_level, tropopause_level
from satpy_ctha.retrieval.mask import local_contrast


@pytest.mark.parametrize(("pressure", "level"), [(1013.25, 0), (696.8, 100), (300.9, 300), (187.5, 400), (116.0, 500)])
def test_flight_levels_of_the_icao_table(pressure, level):
    assert flight_level(np.array(pressure)) == pytest.approx(level, abs=0.1)


def test_tropopause_ignores_a_low_inversion_and_a_slowly_cooling_stratosphere():
    pressure, height = np.float32([[100, 200, 300, 700, 900]]), np.float32([[16000, 12000, 9000, 3000, 1000]])
    assert tropopause_level(pressure, height, np.float32([[214, 217, 230, 250, 225]])) == [1]


@pytest.mark.parametrize("optical_depth", [0.1, 0.5, 1, 2, 3.9])
def test_ice_radiates_from_the_mean_depth_of_a_uniform_2_km_layer(optical_depth):
    expected = 2000 * (1 / optical_depth - 1 / np.expm1(optical_depth))
    assert depth_below_top(1 - np.exp(-optical_depth), 220.0) == pytest.approx(expected, abs=50)


def test_local_contrast_ignores_missing_pixels():
    image = np.float32([[1, 2, np.nan, 9], [1, 4, 3, 3]])
    np.testing.assert_array_equal(local_contrast(image), [[3, 3, 7, 6]] * 2)
