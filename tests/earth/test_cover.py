"""Land cover, and its emissivity and reflectance."""

import numpy as np
import pytest

from satpy_ctha.earth.cover import Cover, cover_at, emissivity, is_lake, reflectance
from satpy_ctha.earth.maps import surface_at

PLACES = {
    "Pacific": (180.0, 0.0, Cover.WATER),
    "Amazon": (-65.0, -5.5, Cover.FOREST),
    "Iowa": (-94.5, 42.5, Cover.CROP),
    "Kazakh steppe": (65.0, 49.0, Cover.GRASS),
    "Siberian tundra": (130.0, 70.0, Cover.GRASS),
    "Great Victoria Desert": (128.0, -28.5, Cover.SHRUB),
    "Sahara": (12.0, 24.0, Cover.BARREN),
    "Everglades": (-80.9, 25.5, Cover.WETLAND),
    "Los Angeles": (241.75, 33.95, Cover.URBAN),
    "Greenland": (-40.0, 72.0, Cover.SNOW),
}


@pytest.mark.parametrize("place", PLACES)
def test_known_places_have_their_cover(place):
    longitude, latitude, cover = PLACES[place]
    assert cover_at(longitude, latitude) == cover


def test_cover_is_water_just_where_the_land_mask_is():
    longitude, latitude = np.random.default_rng(0).uniform([-360, -90], [360, 90], (200_000, 2)).T
    cover = cover_at(longitude, latitude)
    assert cover.dtype == np.uint8
    np.testing.assert_array_equal(cover == Cover.WATER, surface_at(longitude, latitude)[0] == 0)


def test_lakes_are_told_from_sea_and_land():
    caspian, salton, ontario, black_sea, denver = (51, 39), (-115.83, 33.3), (-77.8, 43.6), (34, 43), (-105, 39.7)
    found = is_lake(*np.transpose([caspian, salton, ontario, black_sea, denver]))
    assert found.tolist() == [True, True, True, False, False]


def test_sand_has_its_published_emissivity():
    sand = [emissivity(wavelength)[Cover.BARREN] for wavelength in (8.6, 11.0, 12.0)]
    np.testing.assert_allclose(sand, [0.83, 0.95, 0.97], atol=0.005)  # Huang et al. 2016


def test_snow_is_bright_only_in_the_visible_and_leaves_only_beyond_it():
    red, near, short, middle = (reflectance(wavelength)[0] for wavelength in (0.64, 0.86, 1.6, 3.9))
    assert red[Cover.SNOW] > 0.6 > 0.2 > short[Cover.SNOW] > middle[Cover.SNOW]
    assert near[Cover.FOREST] > 4 * red[Cover.FOREST]
    np.testing.assert_allclose(middle + emissivity(3.9), 1)
