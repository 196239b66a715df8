"""Bad satellite input gives a clear error or a flagged pixel."""

from datetime import timedelta

import numpy as np
import pytest
import satpy
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pyresample import create_area_def
from skies import SEVIRI, TIME, geostationary_area, nwp, products, scene_of, sheet, sky

from satpy_ctha.compositors import InterceptCompositor, NSMCCompositor
from satpy_ctha.errors import InputError
from satpy_ctha.flags import CEILING, Quality

HEIGHTS = ["height", "window_height", "intercept_height", "intercept_clusters_height", "intercept_model_height"]
HEIGHTS += [
    "intercept_regression_height",
    "intercept_split_window_height",
    "ratioing_height",
    "co2_height",
    "nsmc_height",
]
NO_VALUE = Quality.CLEAR | Quality.SPACE | Quality.MISSING_DATA | Quality.BEYOND_VIEW_LIMIT | Quality.TOO_THIN


@pytest.mark.parametrize(
    "attrs", [{"calibration": "radiance", "units": "mW m-2 sr-1 (cm-1)-1"}, {"units": "count"}, {"units": "C"}]
)
def test_other_calibrations_are_refused(attrs):
    scene = sky()
    scene["WV_062"].attrs.update(attrs)
    with pytest.raises(InputError, match=r"WV_062.*brightness temperatures"):
        scene.load(["ctha_height"])


def test_channels_of_two_scans_are_refused():
    scene = sky()
    scene["IR_134"].attrs.update(start_time=TIME + timedelta(minutes=15), end_time=TIME + timedelta(minutes=27))
    with pytest.raises(InputError, match="IR_134 is from 2020-04-01 12:15"):
        scene.load(["ctha_height"])


def test_a_missing_window_is_named():
    with pytest.raises((InputError, KeyError), match="IR_108"):
        sky(names=["WV_062"]).load(["ctha_height"])


def test_nwp_that_misses_the_scene_is_refused():
    with pytest.raises(InputError, match=r"cover|miss"):
        sky(profiles=nwp(longitudes=(10.0, 20.0, 30.0))).load(["ctha_height"])


def test_the_projection_stands_in_for_orbital_parameters():
    layers = [(9000, sheet())]
    np.testing.assert_array_equal(*(products(sky(layers, **o), "height") for o in ({}, {"orbital_parameters": None})))


def test_a_map_projection_needs_the_satellites_position():
    area = create_area_def("map", "EPSG:4326", shape=(64, 64), area_extent=(-24, 29, -22, 31))
    with pytest.raises(InputError, match="orbital_parameters"):
        sky(area=area, orbital_parameters=None).load(["ctha_height"])
    with satpy.config.set({"ctha.satellite_longitude": 0.0}):
        height = products(sky([(3000, 1.0)], area=area, orbital_parameters=None), "height")
    assert height == pytest.approx(3000, abs=200)


def test_an_empty_channel_is_left_out_and_flagged():
    scene = sky([(9000, sheet())])
    scene["WV_062"] = scene["WV_062"].copy(data=scene["WV_062"].data * np.nan)
    height, quality, ratioing = products(scene, "height", "quality", "ratioing_height")
    assert np.median(height[:, 18:]) == pytest.approx(9800, abs=500)
    assert (quality & Quality.MISSING_CHANNEL).all()
    assert np.isnan(ratioing).all()


@pytest.mark.parametrize("lines", [np.s_[20:23], np.s_[:]])
def test_missing_window_lines_have_no_value_and_spoil_no_others(lines):
    scene = sky([(9000, sheet())])
    missing = np.zeros((64, 64), bool)
    missing[lines] = True
    scene["IR_108"] = scene["IR_108"].copy(data=np.where(missing, np.nan, scene["IR_108"].data))
    height, intercept, mask, quality = products(scene, "height", "intercept_clusters_height", "cloud_mask", "quality")
    for image in (height, intercept):
        np.testing.assert_array_equal(np.isnan(image[:, 18:]), missing[:, 18:])
    np.testing.assert_array_equal(mask == -1, missing)
    np.testing.assert_array_equal(quality == Quality.MISSING_DATA, missing)


@pytest.mark.parametrize("shape", [(1, 1), (3, 40), (20, 20), (45, 70)])
def test_scenes_that_do_not_fill_their_boxes(shape):
    cirrus = sheet(shape, 0.4, 0.9, clear_columns=0)
    for height in products(sky([(9000, cirrus)], shape), "height", "intercept_model_height"):
        assert height == pytest.approx(9400, abs=1000)


def test_a_scene_of_space_alone():
    height, quality = products(sky(area=geostationary_area(centre=(5.3e6, 5.3e6))), "height", "quality")
    assert np.isnan(height).all()
    assert (quality == Quality.SPACE).all()


@pytest.mark.parametrize(
    ("compositor", "options", "message"),
    [
        (InterceptCompositor, {"boxsize": 16}, "unknown option boxsize"),
        (InterceptCompositor, {"box_size": 0}, "box_size"),
        (InterceptCompositor, {"variant": "best"}, "variant"),
        (InterceptCompositor, {"max_pressure": "500 hPa"}, "max_pressure"),
        (InterceptCompositor, {"quantity": "emissivity"}, "quantity"),
        (NSMCCompositor, {"slope_caps": [0.5]}, "slope_caps"),
    ],
)
def test_bad_options_are_named(compositor, options, message):
    with pytest.raises(InputError, match=f"mine: .*{message}"):
        compositor("mine", **options)(list(sky()))


@given(arrays(np.float32, (len(SEVIRI), 12, 12), elements=st.floats(170, 330, width=32) | st.floats(width=32)))
def test_any_channel_values_give_nan_or_a_possible_height(images):
    *heights, sigma, quality = products(
        scene_of(dict(zip(SEVIRI, images, strict=True))), *HEIGHTS, "height_uncertainty", "quality"
    )
    for height in heights:
        assert (np.isnan(height) | ((height >= -1) & (height <= CEILING))).all()
    np.testing.assert_array_equal(np.isnan(heights[0]), quality & NO_VALUE > 0)
    np.testing.assert_array_equal(np.isfinite(heights[0]), sigma > 0)
