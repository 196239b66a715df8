from datetime import datetime

import numpy as np
import pytest
from pyorbital.astronomy import cos_zen

from satpy_ctha.earth.sun import SunAngles, sun_angles
from satpy_ctha.earth.view import Satellite
from satpy_ctha.retrieval.solar.atmosphere import glint, haze


def test_the_suns_height_is_pyorbitals():
    longitude, latitude, time = np.array([-75.0, -120, 10]), np.array([0.0, 45, -50]), datetime(2023, 9, 13, 15, 36)
    found = sun_angles(longitude, latitude, Satellite(-75, 0, 35786e3), time)
    np.testing.assert_allclose(found.sun, cos_zen(time, longitude, latitude), atol=1e-4)
    assert (found.view[0], found.between[0]) == pytest.approx((1, found.sun[0]), abs=1e-6)  # under the satellite


def test_calm_sea_mirrors_an_overhead_sun_and_no_sea_shines_back_at_a_slant_one():
    overhead, backscatter = (SunAngles(*np.array([[cosine], [cosine], [1.0]])) for cosine in (1.0, 0.7))
    assert glint(overhead) == pytest.approx(0.02 / (4 * 0.01), rel=1e-3)  # Fresnel's 2 %, over 4 slope variances
    assert glint(backscatter) < 1e-4


def test_air_is_bright_in_the_blue_and_nearly_black_at_2_um():
    angles = SunAngles(*np.ones((3, 1)))
    blue, infrared = (haze(wavelength, angles, np.array([1013.25])) for wavelength in (0.47, 2.2))
    assert blue.reflectance == pytest.approx(0.187 * 1.5 / 4, abs=0.012)  # optical depth times phase function, over 4
    assert infrared.reflectance < 0.004
