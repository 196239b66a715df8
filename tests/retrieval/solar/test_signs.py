"""The signs' formulas, against hand calculations from made-up terms."""

from types import SimpleNamespace

import numpy as np
import pytest

from satpy_ctha._numerics.pixels import Pixels
from satpy_ctha.radiance import find_channel
from satpy_ctha.retrieval.imager import SolarBand
from satpy_ctha.retrieval.solar.signs import signs_of
from satpy_ctha.retrieval.solar.sunlight import ByDay, ByNight, Reflected

SHORTWAVE = find_channel("abi", "GOES-16", "C07")


def terms(kind, *values):
    """The same terms everywhere; a pair is for sea and land."""
    return kind(*(np.broadcast_to(np.reshape(value, (-1, 1, 1)), (2, 2, 2)) for value in values))


@pytest.fixture(scope="module")
def signs():
    """Four pixels: sea, land, fill values, and no window."""
    expected = {
        "visible": {"visible": terms(Reflected, 0.02, (0.1, 0.3), 25, (0.05, 0.2))},
        "shortwave": {
            "shortwave_by_night": terms(ByNight, -1, 0.5, 0.24, 0.4),
            "shortwave_by_day": terms(ByDay, -1, 1, 0.0016, (0.02, 0.9), 0.5, 0),
        },
    }
    bands = [SolarBand("visible", "C01", 0.47), SolarBand("shortwave", "C07", 3.9, SHORTWAVE)]
    images = np.float32([[[30, 30, -999, 30]], [[276, 300, 0, 276]]])
    window, land = np.float32([[280, 280, 280, np.nan]]), np.array([[False, True, False, False]])
    source = signs_of(SimpleNamespace(expected=lambda band: expected[band.role]), bands, images, window, land, 8)
    return {name: np.array(sign)[:, :4].T for name, sign in source.named(source.at(Pixels.at(0, np.arange(4)))).items()}


def test_a_reflectance_is_taken_against_its_own_surface(signs):
    np.testing.assert_allclose(signs["visible"][:2], [[0.5, 25, 0.05], [0.3, 25, 0.2]], rtol=1e-5)


def test_the_night_sign_is_a_difference_from_the_window(signs):
    # 276 - (280 - 1) K; and 0.5 / sqrt(0.24 + 0.1^2), with the noise at 280 K.
    np.testing.assert_allclose(signs["shortwave_by_night"][0], [-3, 1, 0.4], rtol=1e-5)


def test_the_day_sign_is_the_radiance_that_emission_leaves_unexplained(signs):
    reflected = SHORTWAVE.radiance(300.0) - SHORTWAVE.radiance(279.0)
    np.testing.assert_allclose(signs["shortwave_by_day"][1], [0.5 * reflected - 0.9, 25, 0.8], rtol=1e-4)


def test_missing_data_says_nothing(signs):
    assert not any(sign[2].any() for sign in signs.values())
    assert not signs["shortwave_by_night"][3].any()
    assert not signs["shortwave_by_day"][3].any()
