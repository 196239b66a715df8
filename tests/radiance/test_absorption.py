"""Physical behaviour of the gas absorption where CRTM has no tables."""

from datetime import datetime

import numpy as np
import pytest

from satpy_ctha.errors import InputError
from satpy_ctha.radiance import PRESSURE_LEVELS, catalogue, find_channel, integrate, optical_depth
from satpy_ctha.radiance.gases import carbon_dioxide

TIME = datetime(2020, 7, 1)


@pytest.fixture(scope="module")
def every_channel():
    return [
        find_channel(sensor, platform["name"], channel["name"])
        for sensor, imager in catalogue._imagers().items()
        for platform in imager["platforms"]
        for channel in platform["channels"]
    ]


def depths(channels, temperature, humidity, angles, time=TIME):
    temperature, humidity = (np.broadcast_to(v, (len(angles), len(PRESSURE_LEVELS))) for v in (temperature, humidity))
    return optical_depth(channels, temperature, humidity, angles, np.full(len(angles), 45), time)


def clear_sky(channels, temperature, humidity, angles, time=TIME):
    """Return brightness temperatures on (angle, channel), over black ground as warm as the air."""
    points = len(angles)
    depth = depths(channels, temperature, humidity, angles, time)
    result = integrate(channels, depth, np.repeat(temperature, points, axis=0), np.full(points, 1013.95))
    radiance = result.clear(np.full(points, temperature[0, -4]), 1)
    return np.stack([c.brightness_temperature(r) for c, r in zip(channels, radiance.T, strict=True)], axis=1)


def test_every_channel_darkens_towards_the_limb(every_channel, atmosphere):
    assert (np.diff(clear_sky(every_channel, *atmosphere, np.arange(0, 81, 10)), axis=0) < 0).all()


def test_depth_at_80_degrees_lies_between_the_strong_and_weak_line_limits(every_channel, atmosphere):
    both = depths(every_channel, *atmosphere, [0, 80])
    level = (both[0] < 1).sum(axis=1) - 1  # any deeper, only a band's wings still transmit
    nadir, limb = both[:, np.arange(len(level)), level]
    secant = 1 / np.cos(np.radians(80))
    assert (limb / nadir > 0.9 * np.sqrt(secant)).all()
    assert (limb / nadir < secant).all()


def test_angles_beyond_the_training_range_are_held_and_nan_stays_nan(abi, atmosphere):
    limit, horizon, behind, space = depths(abi, *atmosphere, [82, 90, 120, np.nan])
    np.testing.assert_array_equal(horizon, limit)
    np.testing.assert_array_equal(behind, limit)
    assert np.isnan(space[:, 1:]).all()


@pytest.mark.parametrize("warming", [-70, 0, 50])
@pytest.mark.parametrize("moistening", [-1, 0, 0.01, 20])
def test_absurd_profiles_give_finite_depths_that_grow_downward(every_channel, atmosphere, warming, moistening):
    depth = depths(every_channel, atmosphere[0] + warming, atmosphere[1] * moistening, [0, 60, 80])
    assert np.isfinite(depth).all()
    assert (np.diff(depth, prepend=0) >= 0).all()


def test_more_water_vapour_cools_every_channel_outside_the_ozone_band(every_channel, atmosphere):
    temperature, humidity = atmosphere
    channels = [channel for channel in every_channel if not 9.4 < channel.wavelength < 9.9]  # a documented limit
    series = [clear_sky(channels, temperature, humidity * factor, [0, 75]) for factor in (0.03, 0.2, 1, 2, 4)]
    assert (np.diff(series, axis=0) < 0).all()


def test_band_limits_give_what_a_measured_response_of_the_same_band_gives(abi, atmosphere):
    """AMI is a copy of ABI, and these bands have nearly the same limits."""
    ami = [find_channel("ami", "GK-2A", name) for name in ("WV063", "WV069", "WV073", "IR105", "IR112")]
    twins = [abi[i] for i in (0, 1, 2, 5, 6)]
    np.testing.assert_allclose(clear_sky(ami, *atmosphere, [45]), clear_sky(twins, *atmosphere, [45]), atol=0.5)


@pytest.mark.parametrize(("year", "noaa"), [(1985, 345.54), (1995, 360.17), (2010, 388.75), (2024, 422.79)])
def test_carbon_dioxide_follows_noaa_global_means(year, noaa):
    assert carbon_dioxide(datetime(year, 7, 1)) == pytest.approx(noaa, abs=2.5)


def test_the_co2_channel_cools_over_the_years_and_water_vapour_does_not(abi, atmosphere):
    then, now = (clear_sky(abi, *atmosphere, [45], datetime(year, 7, 1))[0] for year in (2005, 2024))
    assert now[8] - then[8] == pytest.approx(-0.011 * (422.79 - 378.98), rel=0.3)  # CRTM's mean slope in K per ppmv
    assert now[0] == pytest.approx(then[0], abs=0.005)


def test_a_point_does_not_depend_on_the_others(abi, atmosphere):
    random = np.random.default_rng(0)
    temperature = atmosphere[0] + random.normal(0, 5, (67, len(PRESSURE_LEVELS)))
    humidity = atmosphere[1] * random.lognormal(0, 0.5, temperature.shape)
    angle, latitude, surface = random.uniform([0, -80, 600], [80, 80, 1040], (67, 3)).T

    def run(part):
        depth = optical_depth(abi, temperature[part], humidity[part], angle[part], latitude[part], TIME)
        result = integrate(abi, depth, temperature[part], surface[part])
        return depth, result.overcast, result.transmittance, result.clear(temperature[part, -1], 0.9)

    whole = run(slice(None))
    for part in (slice(0, 1), slice(3, 20), slice(66, 67), slice(None, None, -3), slice(0, 0)):
        for alone, together in zip(run(part), whole, strict=True):
            assert alone.dtype == np.float32
            np.testing.assert_array_equal(alone, together[part])


def test_profiles_on_other_levels_are_refused(abi, atmosphere):
    with pytest.raises(InputError, match="temperature has shape"):
        optical_depth(abi, atmosphere[0][:, :37], atmosphere[1][:, :37], [0], [0], TIME)
