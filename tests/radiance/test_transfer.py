"""The transfer equation, against cases that can be solved by hand."""

import numpy as np
import pytest

from satpy_ctha.errors import InputError
from satpy_ctha.radiance import PRESSURE_LEVELS, integrate

LEVELS = len(PRESSURE_LEVELS)


def grey(channels, per_1000_hpa):
    return np.tile(per_1000_hpa * (PRESSURE_LEVELS - PRESSURE_LEVELS[0]) / 1000, (1, len(channels), 1))


def black(channels, temperature):
    return np.stack([channel.radiance(np.asarray(temperature, float)) for channel in channels], axis=1)


def test_without_gas_a_cloud_shows_its_own_temperature(abi):
    temperature = np.linspace(150, 340, LEVELS)[None]
    result = integrate(abi, grey(abi, 0), temperature, [1000])
    np.testing.assert_allclose(result.overcast, black(abi, temperature), rtol=2e-5)
    np.testing.assert_allclose(result.clear([300], 0.9), 0.9 * black(abi, [300]), rtol=1e-4)


@pytest.mark.parametrize("surface_pressure", [520.0, 1000.0, 1013.95, 1100.0])
def test_isothermal_air_over_a_warmer_reflecting_surface(abi, surface_pressure):
    result = integrate(abi, grey(abi, 0.8), np.full((1, LEVELS), 250), [surface_pressure])
    tau = np.exp(-0.8 * surface_pressure / 1000)
    emitted = black(abi, [250]) * (1 - tau)
    np.testing.assert_allclose(result.surface_transmittance, tau, rtol=1e-4)
    np.testing.assert_allclose(result.upwelling, emitted, rtol=1e-4)
    np.testing.assert_allclose(result.downwelling, emitted, rtol=1e-4)
    expected = emitted + tau * (0.7 * black(abi, [290]) + 0.3 * emitted)
    np.testing.assert_allclose(result.clear([290], np.full((1, 9), 0.7)), expected, rtol=1e-4)


def test_emission_that_is_linear_in_optical_depth(abi):
    """With B = 10 + 30 x down to x = 1.8, the integrals of B exp(-x) and B exp(x - 1.8) are elementary."""
    window = abi[5:6]
    depth = grey(window, 2)
    result = integrate(window, depth, window[0].brightness_temperature(10 + 30 * depth[:, 0]), [900])
    tau = np.exp(-1.8)
    np.testing.assert_allclose(result.overcast, 40 - 30 * np.exp(-depth), rtol=3e-4)
    assert result.upwelling.item() == pytest.approx(40 - 94 * tau, rel=3e-4)
    assert result.downwelling.item() == pytest.approx(34 + 20 * tau, rel=3e-4)


def test_transmittance_is_exponential_and_opaque_air_is_harmless(abi, atmosphere):
    depth = grey(abi, 400)
    result = integrate(abi, depth, atmosphere[0], [1000])
    np.testing.assert_allclose(result.transmittance, np.exp(-depth), rtol=1e-5, atol=1e-25)
    np.testing.assert_allclose(result.clear([300], 0.5), black(abi, [216.65]), rtol=1e-4)


def test_air_below_high_ground_has_no_effect(abi, atmosphere):
    changed = np.where(PRESSURE_LEVELS > 620, 330, atmosphere[0])
    first, second = (integrate(abi, grey(abi, 1), t, [600]).clear([270], 0.9) for t in (atmosphere[0], changed))
    np.testing.assert_array_equal(first, second)


def test_missing_surface_pressure_gives_nan(abi, atmosphere):
    assert np.isnan(integrate(abi, grey(abi, 1), atmosphere[0], [np.nan]).clear([280], 1)).all()


def test_depths_of_other_channels_are_refused(abi, atmosphere):
    with pytest.raises(InputError, match="optical_depth has shape"):
        integrate(abi, grey(abi[:2], 1), atmosphere[0], [1000])
