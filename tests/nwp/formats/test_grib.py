"""GRIB files written by ecCodes, on every kind of grid."""

import datetime as dt
import os

import eccodes
import numpy as np
import pytest
from nwp.synthetic import LEVELS, NOON, at, grib_messages, sample, temperature, written

from satpy_ctha.nwp import open_profiles, select_atmosphere

FEW = LEVELS[[0, 3, 5, 7]]


def box(west, east, north, south, step=1.0, **more):
    keys = {"Ni": round(abs(east - west) / step) + 1, "Nj": round(abs(north - south) / step) + 1}
    keys |= {"longitudeOfFirstGridPointInDegrees": west, "longitudeOfLastGridPointInDegrees": east}
    keys |= {"latitudeOfFirstGridPointInDegrees": north, "latitudeOfLastGridPointInDegrees": south}
    return keys | {"iDirectionIncrementInDegrees": step, "jDirectionIncrementInDegrees": step} | more


PLANE = {"Nx": 60, "Ny": 50, "jScansPositively": 1, "shapeOfTheEarth": 6}
PLANE |= {"latitudeOfFirstGridPointInDegrees": 35.0, "longitudeOfFirstGridPointInDegrees": 345.0}
STEPS = {"DxInMetres": 50000, "DyInMetres": 50000}
LAMBERT = {"gridType": "lambert"} | PLANE | STEPS | {"LoVInDegrees": 343.3, "LaDInDegrees": 30.0}
LAMBERT |= {"Latin1InDegrees": 30.0, "Latin2InDegrees": 30.0}
POLAR = {"gridType": "polar_stereographic"} | PLANE | STEPS
POLAR |= {"LaDInDegrees": 60.0, "orientationOfTheGridInDegrees": 10.0}
MERCATOR = {"gridType": "mercator"} | PLANE | {"DiInMetres": 50000, "DjInMetres": 50000, "LaDInDegrees": 20.0}
MERCATOR |= {"longitudeOfLastGridPointInDegrees": 13.2, "latitudeOfLastGridPointInDegrees": 52.0}
MERCATOR |= {"orientationOfTheGridInDegrees": 0}
POLE = {"latitudeOfSouthernPoleInDegrees": -40.0, "longitudeOfSouthernPoleInDegrees": 10.0}
GRIDS = {
    "GRIB 1": ("regular_ll_pl_grib1", box(-10, 10, 50, 40)),
    "GRIB 2 across Greenwich": ("regular_ll_pl_grib2", box(-10, 10, 50, 40)),
    "south first": ("regular_ll_pl_grib2", box(-10, 10, 40, 50, jScansPositively=1)),
    "east first": ("regular_ll_pl_grib2", box(10, -10, 50, 40, iScansNegatively=1)),
    "by columns": ("regular_ll_pl_grib2", box(-10, 10, 50, 40, jPointsAreConsecutive=1)),
    "global from 180": ("regular_ll_pl_grib2", box(-180, 178, 90, -90, 2.0)),
    "regular Gaussian": ("regular_gg_pl_grib2", None),
    "reduced Gaussian 1": ("reduced_gg_pl_32_grib1", None),
    "reduced Gaussian 2": ("reduced_gg_pl_48_grib2", None),
    "rotated": ("rotated_ll_pl_grib2", box(-10, 10, 10, -10, **POLE)),
    "Lambert": ("GRIB2", LAMBERT),
    "polar stereographic": ("GRIB2", POLAR),
    "Mercator": ("GRIB2", MERCATOR),
}


@pytest.mark.parametrize("grid", GRIDS)
def test_grid(grid, tmp_path):
    longitude, latitude = np.array([3.3, -0.4]), [45.7, 44.1]
    found = sample(written(tmp_path / "any name", grib_messages(*GRIDS[grid], levels=FEW)), longitude, latitude)
    assert at(found, "temperature") == pytest.approx(temperature(500, longitude, latitude), abs=0.002)


def test_reduced_gaussian_grid_covers_the_globe(tmp_path):
    longitude, latitude = np.random.default_rng(0).uniform([-360, -90], [360, 90], (500, 2)).T
    path = written(tmp_path / "n48", grib_messages("reduced_gg_pl_48_grib2", levels=FEW))
    expected = temperature(500, longitude, latitude)
    assert at(sample(path, longitude, latitude), "temperature") == pytest.approx(expected, abs=0.11)


@pytest.mark.parametrize(("relative", "expected"), [(1, [1.736, 9.848]), (0, [0, 10])])
def test_winds_are_turned_to_true_north_only_if_they_follow_the_grid(relative, expected, tmp_path):
    messages = grib_messages("GRIB2", LAMBERT | {"uvRelativeToGrid": relative}, levels=FEW, wind=(0, 10))
    found = sample(written(tmp_path / "lambert", messages), winds=True)  # 20 sin(30) = 10 degrees of turn
    assert [at(found, name)[0] for name in ("eastward_wind", "northward_wind")] == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("edition", [1, 2])
def test_steps_runs_and_members(edition, tmp_path):
    def run(hour, step, warming, number=0):
        keys = {"productDefinitionTemplateNumber": 1} if edition == 2 else {}
        keys |= box(-10, 10, 50, 40) | {"dataTime": hour * 100, "step": step, "number": number}
        return grib_messages(f"regular_ll_pl_grib{edition}", keys, warming, FEW)

    path = written(tmp_path / "all", run(6, 6, 7, number=3) + run(0, 12, 5) + run(6, 6, 0) + run(6, 9, 3))
    found = sample(path, time=NOON + dt.timedelta(hours=1))
    assert at(found, "temperature") == pytest.approx(temperature(500, 3.3, 45.7) + 1, abs=0.002)


def test_bulletin_headers_and_padding_are_skipped(tmp_path):
    messages = grib_messages(keys=box(-10, 10, 50, 40), levels=FEW)
    path = written(tmp_path / "gts", [b"\x01\r\r\nHTXA50 KWBC 011200\r\r\n" + each + bytes(120) for each in messages])
    assert at(sample(path), "temperature") == pytest.approx(temperature(500, 3.3, 45.7), abs=0.002)


def test_bitmap_masks_points_under_the_ground(tmp_path):
    messages = grib_messages(keys=box(-10, 10, 50, 40))
    handle = eccodes.codes_new_from_message(messages[0])
    values = eccodes.codes_get_values(handle)
    values[:150] = 9999
    eccodes.codes_set(handle, "bitmapPresent", 1)
    eccodes.codes_set_values(handle, values)
    found = sample(written(tmp_path / "masked", [eccodes.codes_get_message(handle), *messages[1:]]))
    assert at(found, "temperature", 1000) == pytest.approx(temperature(1000, 3.3, 45.7), abs=0.1)


def test_only_needed_messages_are_decoded_and_nothing_is_written(tmp_path, monkeypatch):
    keys = box(-10, 10, 50, 40)
    path = written(tmp_path / "two times", grib_messages(keys=keys) + grib_messages(keys=keys | {"step": 6}))
    decoded, decode = [], eccodes.codes_get_values

    def counting(handle):
        decoded.append((eccodes.codes_get(handle, "shortName"), eccodes.codes_get(handle, "step")))
        return decode(handle)

    monkeypatch.setattr(eccodes, "codes_get_values", counting)
    atmosphere = select_atmosphere(open_profiles(path), NOON)
    atmosphere.check_coverage([0], [45])
    assert not decoded
    atmosphere.columns([0], [45], [300, 500])
    assert decoded == [("t", 0)] * LEVELS.size
    assert os.listdir(tmp_path) == ["two times"]


def test_grib1_message_past_8_megabytes(tmp_path):
    large = grib_messages("regular_ll_pl_grib1", box(0, 29.99, 59.99, 30, 0.01), levels=[500])[0]
    assert len(large) > 2**24  # more than its three bytes of length can say
    small = grib_messages("regular_ll_pl_grib1", box(-10, 10, 50, 40), levels=[1000, 700, 300])
    found = sample(written(tmp_path / "large", [large, *small]))
    assert found.temperature.values[0] == pytest.approx(temperature(FEW[::-1], 3.3, 45.7), abs=0.002)
