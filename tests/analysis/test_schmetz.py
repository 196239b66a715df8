"""Schmetz, Arriaga and Holmlund's figures. Where ours differ from theirs, hand-worked theory is the reference."""

import numpy as np
import pytest

from satpy_ctha.analysis import temperature_sensitivity, thin_cirrus_sensitivity
from satpy_ctha.analysis.thin_cirrus import _standard_air
from satpy_ctha.radiance import find_channel

LAPSE_RATE = 6.5e-3  # K/m, of the atmosphere from 8 to 13 km


@pytest.fixture(scope="module")
def table():
    return thin_cirrus_sensitivity().set_index(["method", "experiment", "error_percent", "true_height"]).sort_index()


@pytest.fixture(scope="module")
def change(table):
    return table["height_change"]


def opaque(sensor, platform, names, height):
    """The clear radiances, those of opaque cloud at a height, and their change for each m."""
    air = _standard_air([find_channel(sensor, platform, name) for name in names])
    under, at, over = np.transpose(
        [np.interp(-height + np.array([250, 0, -250]), -air.height, c) for c in air.column[:2]]
    )
    return np.array(air.column[2:4]), at, (over - under) / 500


def test_brightness_temperature_errors_on_meteosat_7():
    window, vapour = temperature_sensitivity().itertuples()
    assert (window.paper_equation, vapour.paper_equation) == pytest.approx((1.34, 1.51), abs=0.005)
    assert (window.ours, vapour.ours) == pytest.approx((1.34, 1.5), abs=0.04)


def test_with_no_error_the_cloud_is_found_where_it_is(table):
    unbiased = table.xs(0, level="error_percent").reset_index()
    assert len(unbiased) == 9 * (3 + 3 + 4 + 4)
    np.testing.assert_allclose(unbiased["height"], unbiased["true_height"], atol=5)


def test_5_percent_in_water_vapour_is_about_500_m_and_a_high_bias_lowers_the_cloud(change):
    high, low = (change["intercept_unshifted", "water_vapour", error] for error in (5, -5))
    assert (high < 0).all()
    assert (low > 0).all()
    assert np.abs([high, low]).mean() == pytest.approx(500, abs=125)  # half a class of the paper's histogram


def test_the_papers_maximum_of_1000_m_holds_but_for_the_lowest_cloud(change):
    size = change["intercept_unshifted", "water_vapour"].abs().groupby("true_height").max()
    assert list(size.index[size > 1000]) == [8000]


def test_niemans_shift_turns_a_high_bias_into_a_small_rise(change):
    """The line rises by 5 % of the cloud's radiance, and the curve by 5 % of clear sky's, which is more."""
    clear, cloud, per_metre = opaque("mviri", "Meteosat-7", ("IR", "WV"), 10000)
    slope = 1.05 * (clear[1] - cloud[1]) / (clear[0] - cloud[0])
    expected = 0.05 * (cloud[1] - clear[1]) / (per_metre[1] - slope * per_metre[0])
    assert change["intercept", "water_vapour", 5, 10000] == pytest.approx(expected, rel=0.1)
    assert (change["intercept", "water_vapour", 5] > 0).all()
    assert change["intercept", "water_vapour", -5].equals(change["intercept_unshifted", "water_vapour", -5])


def test_2_percent_in_the_window_is_less_than_the_papers_100_to_200_m(change):
    """By equation 2 an opaque cloud at 235 K moves 135 m; the intercept moves s / (S - s) of that.

    Here s is the line's slope and S the opaque curve's.
    """
    opaque_change = 235.3**2 / 1255.6097 * 0.02 / LAPSE_RATE
    clear, cloud, per_metre = opaque("mviri", "Meteosat-7", ("IR", "WV"), 10000)
    line, curve = (clear[1] - cloud[1]) / (clear[0] - cloud[0]), per_metre[1] / per_metre[0]
    assert change["intercept", "window", 2, 10000] == pytest.approx(opaque_change * line / (curve - line), rel=0.1)
    assert change["intercept", "window", 2].between(0, 100).all()


def test_5_percent_in_co2_ratioing_is_more_than_the_papers_750_m(change):
    """The ratio of equation 3 is 5 % off, so the cloud moves by 0.05 over the ratio's relative change with height."""
    clear, cloud, per_metre = opaque("abi", "GOES-16", ("C14", "C16"), 10000)
    growth = np.diff(per_metre / (cloud - clear))[0]
    moved = (change["co2", "co2", 5, 10000] - change["co2", "co2", -5, 10000]) / 2
    assert moved == pytest.approx(0.05 / growth, rel=0.1)
    assert moved > 750
    np.testing.assert_allclose(change["co2", "window_and_co2"], 0, atol=1)  # a common error cancels


def test_a_high_co2_bias_lowers_the_cloud_once_the_calculated_clear_sky_follows_it(change):
    """The whole line is then 5 % higher, so at the cloud it lies 5 % of the cloud's radiance above the curve."""
    clear, cloud, per_metre = opaque("abi", "GOES-16", ("C14", "C16"), 10000)
    slope = (clear[1] - cloud[1]) / (clear[0] - cloud[0])
    moved = (change["co2_measured_clear", "co2", 2, 10000] - change["co2_measured_clear", "co2", -2, 10000]) / 2
    assert moved == pytest.approx(0.02 * cloud[1] / (per_metre[1] - slope * per_metre[0]), rel=0.1)
    assert moved < 0
