"""Filling, the fixed levels of the forward model, and the climatology."""

import copy
import datetime as dt
import pickle
import subprocess
import sys
import warnings

import numpy as np
import pytest
from dask.base import tokenize
from hypothesis import given
from hypothesis import strategies as st
from nwp.synthetic import LEVELS, MODEL_LEVELS, NOON, at, era5, humidity, icao_height, icao_temperature, written

from satpy_ctha.errors import CthaWarning
from satpy_ctha.nwp import open_profiles, select_atmosphere

ATLANTIC = {"longitude": range(-40, -19, 2), "latitude": range(20, 51, 2)}
NO_ANOMALY = [-30.0], [30.0]


def columns(dataset, longitude, latitude, time=NOON, **options):
    atmosphere = select_atmosphere(None if dataset is None else open_profiles(dataset), time)
    return atmosphere.columns(longitude, latitude, MODEL_LEVELS, **options)


def test_icao_atmosphere_between_levels_and_under_the_ground():
    found = columns(era5(**ATLANTIC), *NO_ANOMALY, winds=True)
    rows = MODEL_LEVELS >= 250
    assert found.temperature[0, rows] == pytest.approx(icao_temperature(MODEL_LEVELS[rows]), abs=0.1)
    assert found.height[0, 16:] == pytest.approx(icao_height(MODEL_LEVELS[16:]), abs=10)
    assert found.height[0, rows] == pytest.approx(icao_height(MODEL_LEVELS[rows]), abs=5)
    assert found.specific_humidity[0, 24:56] == pytest.approx(humidity(MODEL_LEVELS[24:56]), rel=1e-3)
    assert (found.eastward_wind[0, 36], found.northward_wind[0, 36]) == pytest.approx((10, -5))
    assert found.land_fraction == pytest.approx(0.25)


def test_winds_only_if_asked_for_and_present():
    assert columns(era5(), [0], [40]).eastward_wind is None
    assert columns(era5().drop_vars("v"), [0], [40], winds=True).eastward_wind is None


def test_values_under_the_ground_are_replaced():
    dataset = era5(**ATLANTIC)
    dataset["sp"].values[:] = 70000
    dataset["t"].values[0, :3] = 340
    assert columns(dataset, *NO_ANOMALY).temperature[0, 56] == pytest.approx(icao_temperature(1000), abs=0.1)


@pytest.mark.parametrize(
    ("dropped", "filled", "name", "expected", "tolerance"),
    [
        ("z", "height", "height", 5574.4, 15),
        ("q", "specific_humidity", "specific_humidity", 7e-4, 3e-4),  # a third or so of saturation, 1.4 g/kg or more
        ("sp", "surface_pressure", "surface_pressure", 1013.25, 0.2),
        ("skt", "skin_temperature", "skin_temperature", 288.15, 3),
    ],
)
def test_filled_with_one_warning_and_a_record(dropped, filled, name, expected, tolerance, tmp_path):
    profiles = open_profiles(written(tmp_path / "part.nc", era5(**ATLANTIC).drop_vars(dropped)))
    with pytest.warns(CthaWarning, match=r"part\.nc: filled in") as caught:
        found = profiles.sample(*NO_ANOMALY, NOON)
    assert len(caught) == 1
    assert (at(found, name) if found[name].ndim == 2 else found[name].values) == pytest.approx(expected, abs=tolerance)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        atmosphere = select_atmosphere(profiles, NOON)
        atmosphere.columns(*NO_ANOMALY, MODEL_LEVELS)
    assert atmosphere.filled == {filled}
    assert atmosphere.warning == str(caught[0].message)
    assert atmosphere.attrs == {"nwp_source": "part.nc", "nwp_time": "2020-06-01T12:00:00Z", "nwp_filled": filled}


def test_surface_pressure_from_the_models_orography():
    dataset = era5(**ATLANTIC)
    surface = dataset[["skt"]].assign(z=(dataset.sp * 0 + 1949.0 * 9.80665).assign_attrs(units="m**2 s**-2"))
    assert columns([dataset[["t", "q", "z"]], surface], *NO_ANOMALY).surface_pressure == pytest.approx(800, abs=0.2)


def test_profile_that_stops_high_above_the_ground_is_recorded():
    assert select_atmosphere(open_profiles(era5(levels=LEVELS[3:])), NOON).filled == {"lower_levels"}


def test_low_top_blends_into_the_climatology():
    dataset = era5(levels=LEVELS[:8], warming=8)
    assert select_atmosphere(open_profiles(dataset), NOON).filled == {"upper_levels"}
    departure = (columns(dataset, [0], [40]).temperature - columns(None, [0], [40]).temperature)[0]
    assert abs(departure[28]) > 2  # 300 hPa, the top
    assert 0.7 < departure[27] / departure[28] < 1
    assert np.abs(departure[:14]).max() < 0.1


@given(st.floats(-360, 360), st.floats(-90, 90), st.datetimes(dt.datetime(1980, 1, 1), dt.datetime(2060, 1, 1)))
def test_climatology_is_physical_anywhere(longitude, latitude, time):
    found = columns(None, [longitude], [latitude], time)
    assert ((found.temperature > 130) & (found.temperature < 330)).all()
    assert ((found.specific_humidity > 0) & (found.specific_humidity < 0.031)).all()
    assert (np.diff(found.height) < 0).all()
    assert 190 < found.skin_temperature[0] < 335
    ground = np.interp(np.log(found.surface_pressure[0]), np.log(MODEL_LEVELS), found.height[0])
    assert ground == pytest.approx(found.surface_height[0], abs=5)


def test_climatology_has_the_tropical_tropopause_and_opposite_seasons():
    january, july = (columns(None, [-150] * 3, [0, 45, -45], dt.datetime(2021, month, 15)) for month in (1, 7))
    # AFGL: 194.8 K at 94 hPa in the tropics; at 500 hPa, mid-latitude summer is 15 K warmer than winter over land.
    assert january.temperature[0, 20] == pytest.approx(195, abs=4)
    north, south = (july.temperature - january.temperature)[1:, 36]
    assert 8 < north < 18
    assert -18 < south < -3


def test_climatological_skin_follows_the_sun_on_land_only():
    sahara_and_sea = [15, -30], [22, 22]
    noon, night = (columns(None, *sahara_and_sea, dt.datetime(2021, 6, 15, hour)) for hour in (12, 2))
    assert noon.skin_temperature - night.skin_temperature == pytest.approx([22, 0], abs=1)
    assert noon.land_fraction.tolist() == [1, 0]


def test_climatology_is_continuous_over_new_year():
    before, after = (columns(None, [0], [60], dt.datetime(2021, 1, 1) + dt.timedelta(minutes=step)) for step in (-1, 1))
    assert before.temperature == pytest.approx(after.temperature, abs=0.1)


def test_a_point_does_not_depend_on_the_others():
    dataset = era5().drop_vars(["sp", "skt"])
    dataset["t"] = dataset.t.where((dataset.pressure_level < 1000) | (dataset.longitude < 0))
    longitude, latitude = np.random.default_rng(0).uniform([-30, 25], [30, 65], (9000, 2)).T
    together = columns(dataset, longitude, latitude, winds=True)
    assert 0.3 < together.from_climatology.mean() < 0.7
    for name, values in vars(together).items():
        assert values.flags.c_contiguous and (np.isfinite(values).all() or name.startswith(("snow", "sea_ice")))
        assert values.dtype == (bool if name == "from_climatology" else np.float32)
    for point in range(0, 9000, 750):
        alone = columns(dataset, longitude[[point]], latitude[[point]])
        for name in ("temperature", "specific_humidity", "height", "surface_pressure", "skin_temperature"):
            np.testing.assert_array_equal(getattr(alone, name)[0], getattr(together, name)[point])


def test_no_points_give_empty_columns():
    for dataset in (None, era5()):
        assert columns(dataset, [], []).temperature.shape == (0, MODEL_LEVELS.size)


def test_points_in_space_are_nan_in_a_sample():
    found = open_profiles(era5()).sample([np.inf, 0], [np.inf, 40], NOON)
    assert np.isnan(found.temperature.values).all(axis=1).tolist() == [True, False]


def test_travels_to_another_process_without_the_values(tmp_path):
    path = written(tmp_path / "nwp.nc", era5())
    profiles = open_profiles(path)
    atmosphere = select_atmosphere(profiles, NOON)
    assert copy.deepcopy(profiles) is profiles
    assert len(pickle.dumps(profiles)) < path.stat().st_size / 20
    assert tokenize(profiles) != tokenize(open_profiles(written(tmp_path / "other.nc", era5())))
    assert tokenize(atmosphere) != tokenize(select_atmosphere(profiles, NOON + dt.timedelta(hours=1)))
    code = (
        "import pickle, sys; from dask.base import tokenize; from satpy_ctha.nwp import *\n"
        "atmosphere = pickle.load(sys.stdin.buffer); profiles = open_profiles(sys.argv[1])\n"
        "print(tokenize(profiles, select_atmosphere(profiles, atmosphere.time)), 'numba' in sys.modules,"
        " round(float(atmosphere.columns([0], [40], [500]).temperature[0, 0]), 2))"
    )
    result = subprocess.run([sys.executable, "-c", code, path], input=pickle.dumps(atmosphere), capture_output=True)
    assert result.stdout.decode().split() == [tokenize(profiles, atmosphere), "False", "253.92"], result.stderr
