"""Tracer heights. In the ICAO atmosphere 300 hPa is at 9164 m and 228.6 K, and 800 hPa at 1949 m and 275.5 K."""

import numpy as np
import pandas as pd
import pytest
import satpy
import xarray as xr
from pyresample import create_area_def
from pyresample.geometry import SwathDefinition
from satpy import Scene

from satpy_ctha.analysis import tracer_heights
from satpy_ctha.analysis.scenes import INTERCEPTS
from satpy_ctha.errors import CthaWarning, InputError
from satpy_ctha.retrieval import steps


@pytest.fixture(scope="module")
def heights(world):
    places = {name: getattr(world, name) for name in ("cirrus", "cirrus_on_seam", "stratus", "clear", "gap")}
    places |= {"outside": {"row": 128, "column": 5}, "corner": {"row": 0, "column": 0}}
    return tracer_heights(world.scene(), pd.DataFrame.from_dict(places, "index"))


@pytest.mark.parametrize("method", [*INTERCEPTS, "ratioing", "co2"])
def test_two_channel_methods_find_the_cirrus(heights, method):
    cirrus = heights.loc["cirrus"]
    assert cirrus[f"ctha_{method}_pressure"] == pytest.approx(300, abs=15)
    assert cirrus[f"ctha_{method}_height"] == pytest.approx(9164, abs=350)
    assert cirrus[f"ctha_{method}_temperature"] == pytest.approx(228.6, abs=2.3)
    assert cirrus[f"ctha_{method}_reason"] == ""


def test_best_estimate_finds_both_clouds_and_the_window_only_the_opaque_one(heights):
    assert heights.loc["cirrus", "ctha_height"] == pytest.approx(9164, abs=1500)
    assert heights.loc["cirrus", "ctha_method"] == "semi_transparent"
    assert heights.loc["cirrus", "ctha_window_height"] < 6000
    assert heights.loc["stratus", "ctha_height"] == pytest.approx(1949, abs=500)
    assert heights.loc["stratus", "ctha_window_height"] == pytest.approx(1949, abs=50)
    assert heights.loc["stratus", "ctha_cloud_fraction"] == 24 * 24 / 32**2


def test_nsmc_is_the_regression_of_the_box_around_the_tracer(world, heights):
    window, vapour = (world.images()[name][32:64, 32:64].ravel().astype(float) for name in ("IR_108", "WV_062"))
    slope, offset = np.polyfit(window, vapour, 1)
    cirrus = heights.loc["cirrus"]
    assert cirrus["ctha_nsmc_class"] == "adjusted"
    assert cirrus["ctha_nsmc_slope"] == pytest.approx(slope, rel=1e-4)
    assert cirrus["ctha_nsmc_correlation"] == pytest.approx(np.corrcoef(window, vapour)[0, 1], rel=1e-4)
    assert cirrus["ctha_nsmc_temperature"] == pytest.approx(offset / (1 - slope), abs=0.01)
    assert heights.loc["stratus", "ctha_nsmc_temperature"] == pytest.approx(world.images()["IR_108"][108, 204])


def test_a_method_that_gives_nothing_says_why(heights):
    reasons = heights.filter(like="reason")
    for name, reason in {
        "clear": "no_cloud",
        "corner": "no_cloud",
        "gap": "missing_data",
        "outside": "outside_scene",
    }.items():
        assert set(reasons.loc[name]) == {reason}
    assert heights.loc["stratus", "ctha_intercept_reason"] == "below_pressure_limit"
    assert heights.loc["stratus", "ctha_ratioing_reason"] == "too_little_contrast"
    assert heights.loc["stratus", "ctha_intercept_split_window_reason"] == "no_semi_transparent_pixels"
    for name in reasons:
        assert (reasons[name] == "").equals(heights[name.replace("reason", "height")].notna())


def test_absent_and_broken_channels_are_told_apart(world):
    channels = {name: world.images()[name] for name in ("IR_108", "WV_062")}
    channels["WV_062"][:80, :80] = np.nan
    found = tracer_heights(world.scene(channels), pd.DataFrame([world.cirrus, world.cirrus_on_seam]))
    assert list(found["ctha_co2_reason"]) == list(found["ctha_intercept_split_window_reason"]) == ["no_channel"] * 2
    assert list(found["ctha_intercept_reason"]) == list(found["ctha_nsmc_reason"]) == ["missing_data", ""]
    assert found["ctha_height"].notna().all()


def test_tracers_agree_with_the_products(world):
    """A box of the products' grid has their box answers, and a box of one pixel has that pixel's."""
    scene = world.scene(model=world.nwp(moisture=1.15))  # so that the corrected simulation differs from the NWP's
    found = tracer_heights(
        scene, pd.DataFrame([world.cirrus | {"box_size": 32}, {"row": 45, "column": 52, "box_size": 1}])
    )
    by_box = [f"ctha_{method}_pressure" for method in (*INTERCEPTS, "nsmc")]
    by_pixel = [
        "ctha_pressure",
        "ctha_emissivity",
        "ctha_window_pressure",
        "ctha_ratioing_pressure",
        "ctha_co2_pressure",
    ]
    scene.load(by_box + by_pixel)
    scene = scene.compute()
    for name in by_box:
        assert found[name][0] == pytest.approx(scene[name].values[48, 48], rel=1e-3), name
    for name in by_pixel:
        assert found[name][1] == pytest.approx(scene[name].values[45, 52], rel=1e-3), name


def test_pixel_methods_take_the_coldest_quarter_of_the_cloud(world):
    channels = world.images()
    for image in channels.values():  # 256 cloudy pixels, of which 64 are at 255.65 K, the temperature of 5 km
        image[92:108, 52:68] = image[108, 204]
    channels["IR_108"][92:96, 52:68] = 255.65
    found = tracer_heights(world.scene(channels), pd.DataFrame([world.clear])).iloc[0]
    assert found["ctha_window_height"] == pytest.approx(5000, abs=60)


def test_a_box_across_tiles_is_whole_and_other_tiles_are_not_prepared(world, heights, monkeypatch):
    prepared, prepare = [], steps.prepare_tile
    monkeypatch.setattr(steps, "prepare_tile", lambda seen, *rest: prepared.append(seen.place) or prepare(seen, *rest))
    tiled = tracer_heights(world.scene(chunks=64), pd.DataFrame([world.cirrus_on_seam]))
    assert [place.core for place in prepared] == [(0, 128, 128, 256)]
    names = list(tiled.filter(regex="height$|fraction"))
    np.testing.assert_allclose(tiled[names].iloc[0], heights.loc["cirrus_on_seam", names].astype(float), rtol=1e-3)


@pytest.mark.parametrize("as_swath", [False, True])
def test_degrees_and_pixels_name_the_same_place(world, as_swath):
    area = world.scene()["IR_108"].attrs["area"]
    longitude, latitude = area.get_lonlats()
    if as_swath:
        area = SwathDefinition(*(xr.DataArray(grid, dims=("y", "x")).chunk() for grid in (longitude, latitude)))
    degrees = {"lon": longitude[48, 50], "lat": latitude[48, 50]}
    table = pd.DataFrame(
        [degrees, degrees | {"lon": degrees["lon"] + 360}, {"row": 48, "col": 50}, {"lon": 170, "lat": 0}]
    )
    found = tracer_heights(world.scene(area=area), table)
    assert found[["ctha_row", "ctha_column"]][:3].to_numpy().tolist() == [[48, 50]] * 3
    np.testing.assert_allclose(found[["ctha_longitude", "ctha_latitude"]].iloc[2], list(degrees.values()), atol=1e-4)
    assert list(found["ctha_reason"]) == ["", "", "", "outside_scene"]


def test_space_and_the_limb(world):
    area = create_area_def("limb", world.projection, shape=(128, 256), center=(5.33e6, 0), resolution=3000.0, units="m")
    table = pd.DataFrame({"row": 100, "column": [160, 240], "box_size": 4})
    table.loc[0, "column"] = 128 + (5.39e6 - 5.33e6) // 3000  # 82.5 degrees from the zenith
    with pytest.warns(CthaWarning, match="climatology"):
        found = tracer_heights(world.scene(model=None, area=area), table)
    assert list(found["ctha_reason"]) == ["beyond_view_limit", "space"]
    assert list(found["ctha_longitude"].isna()) == [False, True]


def test_columns_pass_through_and_the_scene_is_unchanged(world):
    scene = world.scene()
    before = set(scene.keys()), set(scene.wishlist)
    table = pd.DataFrame([world.stratus | {"pressure": "007"}, world.cirrus | {"pressure": "=A1"}], index=[9, 9])
    found = tracer_heights(scene, table)
    pd.testing.assert_frame_equal(found.iloc[:, :3], table)
    assert (set(scene.keys()), set(scene.wishlist)) == before
    pd.testing.assert_frame_equal(tracer_heights(scene, found.assign(ctha_height=0, ctha_speed=1)), found)


def test_tracers_that_all_miss_the_scene_give_a_warning(world):
    with pytest.warns(CthaWarning, match="right way round"):
        found = tracer_heights(world.scene(), pd.DataFrame({"longitude": [-19.0], "latitude": [-8.0]}))
    assert found["ctha_co2_reason"].tolist() == ["outside_scene"]


def test_a_users_yaml_options_hold(world, tmp_path):
    (tmp_path / "composites").mkdir()
    (tmp_path / "composites" / "seviri.yaml").write_text(
        "sensor_name: visir/seviri\ncomposites:\n  ctha_co2_height:\n    max_pressure: 200\n"
        "    prerequisites: [IR_108]\n"
        "    compositor: !!python/name:satpy_ctha.compositors.CO2RatioingCompositor\n"
    )
    with satpy.config.set(config_path=[str(tmp_path)]):
        found = tracer_heights(world.scene(), pd.DataFrame([world.cirrus]))
    assert found["ctha_co2_reason"][0] == "below_pressure_limit"


@pytest.mark.parametrize(
    ("options", "complaint"), [({"box_size": 0}, "from 1 to 256"), ({"layer_depth": -1}, "more than 0 m")]
)
def test_bad_options(world, options, complaint):
    with pytest.raises(InputError, match=complaint):
        tracer_heights(world.scene(), pd.DataFrame([world.cirrus]), **options)


def test_a_scene_with_no_channels():
    with pytest.raises(InputError, match="no infrared window channel"):
        tracer_heights(Scene(), pd.DataFrame({"row": [1], "column": [1]}))


@pytest.mark.filterwarnings("ignore::satpy_ctha.errors.CthaWarning")
def test_real_cirrus_from_files_and_from_a_slice(data_dir):
    """The tracer lies in the region that the test data's notes give as cirrus with tops of 9.5 to 13.5 km."""
    scene = Scene(reader="abi_l1b", filenames=sorted((data_dir / "scenes/g17_m1_20191027_2000").glob("*.nc")))
    whole = tracer_heights(scene, pd.DataFrame({"row": [430], "column": [150]})).iloc[0]
    assert not list(scene.keys())
    scene.load(["C08", "C14"])
    part = tracer_heights(scene[320:, :320], pd.DataFrame({"row": [110], "column": [150]})).iloc[0]
    assert 9500 < whole["ctha_height"] < 13500
    assert whole["ctha_window_height"] < 9000
    assert part["ctha_nsmc_slope"] == whole["ctha_nsmc_slope"]
    assert part["ctha_co2_reason"] == "no_channel"
