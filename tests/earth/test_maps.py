import numpy as np
import pytest

from satpy_ctha.earth.maps import surface_at


def test_geography_knows_denver_and_the_pacific():
    land, elevation = surface_at([-104.99, 255.01, 180.0], [39.74, 39.74, 0.0])
    assert land.tolist() == [1, 1, 0]
    np.testing.assert_allclose(elevation, [1609, 1609, 0], atol=60)


@pytest.mark.parametrize(
    ("longitude", "latitude", "height"),
    [(-87.5, 47.6, 183), (33.0, -1.0, 1135), (-120.03, 39.1, 1897), (-69.4, -15.8, 3812), (14.52, 13.12, 280)],
    ids=["Superior", "Victoria", "Tahoe", "Titicaca", "Chad"],
)
def test_a_lake_is_water_at_its_own_height(longitude, latitude, height):
    land, elevation = surface_at(longitude, latitude)
    assert land == 0
    assert elevation == pytest.approx(height, abs=30)
