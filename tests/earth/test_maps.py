import numpy as np

from satpy_ctha.earth.maps import surface_at


def test_geography_knows_denver_and_the_pacific():
    land, elevation = surface_at([-104.99, 255.01, 180.0], [39.74, 39.74, 0.0])
    assert land.tolist() == [1, 1, 0]
    np.testing.assert_allclose(elevation, [1609, 1609, 0], atol=60)
