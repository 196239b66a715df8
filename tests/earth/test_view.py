import numpy as np
from pyorbital.orbital import get_observer_look
from skies import TIME

from satpy_ctha.earth.view import Satellite, satellite_zenith_angle


def test_zenith_angle_agrees_with_pyorbital():
    longitude, latitude = np.array([-75.0, -120, -20, 170]), np.array([0.0, 45, -50, 10])
    _, elevation = get_observer_look(*np.array([[-75.0], [0], [35786]]), TIME, longitude, latitude, 0 * latitude)
    found = satellite_zenith_angle(longitude, latitude, Satellite(-75, 0, 35786e3))
    np.testing.assert_allclose(found, 90 - elevation, atol=0.01)
