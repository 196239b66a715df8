import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyorbital.orbital import get_observer_look
from skies import TIME

from satpy_ctha.geography import surface_at
from satpy_ctha.geometry import Satellite, satellite_zenith_angle
from satpy_ctha.methods._grid import to_pixels
from satpy_ctha.methods._statistics import extreme
from satpy_ctha.methods.bayesian.tops import depth_below_top
from satpy_ctha.methods.cloud_mask import local_contrast
from satpy_ctha.methods.levels import flight_level, tropopause_level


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


@given(st.lists(st.integers(0, 5), min_size=1, max_size=60), st.integers(1, 70), st.booleans())
def test_extreme_agrees_with_sorting_despite_ties(values, count, highest):
    array = np.float32(values)
    chosen = extreme(array, np.ones(len(array), bool), count, highest)
    assert sorted(array[chosen], reverse=highest) == sorted(values, reverse=highest)[:count]


@pytest.mark.parametrize("spacing", [4, 16])
def test_interpolation_reproduces_a_plane(spacing):
    rows, columns = np.indices((12, 12), dtype=np.float32) * spacing
    expected = np.add.outer(2.0 * np.arange(37), 3.0 * np.arange(43))
    np.testing.assert_allclose(to_pixels(2 * rows + 3 * columns, spacing, 37, 43), expected, atol=1e-4)


def test_local_contrast_ignores_missing_pixels():
    image = np.float32([[1, 2, np.nan, 9], [1, 4, 3, 3]])
    np.testing.assert_array_equal(local_contrast(image), [[3, 3, 7, 6]] * 2)


def test_zenith_angle_agrees_with_pyorbital():
    longitude, latitude = np.array([-75.0, -120, -20, 170]), np.array([0.0, 45, -50, 10])
    _, elevation = get_observer_look(*np.array([[-75.0], [0], [35786]]), TIME, longitude, latitude, 0 * latitude)
    found = satellite_zenith_angle(longitude, latitude, Satellite(-75, 0, 35786e3))
    np.testing.assert_allclose(found, 90 - elevation, atol=0.01)


def test_geography_knows_denver_and_the_pacific():
    land, elevation = surface_at([-104.99, 255.01, 180.0], [39.74, 39.74, 0.0])
    assert land.tolist() == [1, 1, 0]
    np.testing.assert_allclose(elevation, [1609, 1609, 0], atol=60)
