"""Ringer's section 4, and the diagram of a box."""

import numpy as np
import pandas as pd
import pytest

from satpy_ctha import open_profiles
from satpy_ctha.analysis import box_diagram, clear_sky_boxes, clear_sky_counts
from satpy_ctha.errors import InputError
from satpy_ctha.radiance import find_channel


def test_the_true_nwp_agrees_and_a_wrong_one_shows_its_error(world):
    wrong = open_profiles(world.nwp(skin_temperature=288.0, moisture=1.5))
    boxes = clear_sky_boxes(world.scene(), {"wrong": wrong}, label="true")
    kelvin = (boxes["simulated_temperature"] - boxes["observed_temperature"]).groupby([boxes["nwp"], boxes["channel"]])
    assert kelvin.median()["true"].abs().max() < 0.5  # the scene is made with one viewing angle
    # Soden and Bretherton's ln RH = 31.5 - 0.115 T gives 3.5 K for half as much vapour again.
    assert kelvin.median()["wrong", "WV_062"] == pytest.approx(-3.5, abs=1)
    assert -2.5 < kelvin.median()["wrong", "IR_108"] < -0.8
    pixels = boxes.pivot(index=["channel", "first_row", "first_column"], columns="nwp", values="clear_pixels")
    assert pixels["true"].equals(pixels["wrong"])
    assert len(pixels) == 4 * (4 * 8 - 1)  # one box has no data


def test_a_box_is_the_mean_of_its_clear_pixels_across_tiles(world):
    channels, vapour = world.images(), find_channel("seviri", "Meteosat-9", "WV_062")
    channels["WV_062"] = vapour.brightness_temperature(1.15 * vapour.radiance(channels["WV_062"])).astype(np.float32)
    channels["WV_062"][100:, 140:150] = np.nan
    scene = world.scene(channels, chunks=64)
    boxes = clear_sky_boxes(scene, box_size=50).set_index(["channel", "first_row", "first_column"])
    box = boxes.loc["WV_062", 100, 100]  # the tiles meet at column 128, and the image ends at row 128
    assert box["clear_pixels"] == 28 * 40
    assert boxes.loc[("IR_108", 100, 200), "clear_pixels"] == 28 * 50 - 20 * 16  # less the stratus
    assert box["observed"] == pytest.approx(vapour.radiance(channels["WV_062"][110, 110:112]).mean(), rel=1e-5)
    assert box["difference_percent"] == pytest.approx(100 / 1.15 - 100, abs=1)
    longitude, latitude = scene["IR_108"].attrs["area"].get_lonlat(114, 120)
    assert box[["longitude", "latitude"]].tolist() == pytest.approx([longitude, latitude], abs=0.04)
    assert box["local_time"] == pytest.approx(12 + longitude / 15, abs=0.01)
    assert box["surface"] == "sea"


def test_a_regional_model_is_not_judged_beyond_its_edge(world):
    regional = open_profiles(world.nwp(longitudes=(-30.0, -19.0, -8.0)))
    boxes = clear_sky_boxes(world.scene(), {"regional": regional})
    assert -9.5 < boxes["longitude"].max() < -8


def test_an_overcast_scene_has_no_boxes(world):
    overcast = {name: np.full_like(image, 220) for name, image in world.images().items()}
    boxes = clear_sky_boxes(world.scene(overcast))
    assert boxes.empty
    assert clear_sky_counts(boxes).empty


def test_counts_by_surface_latitude_and_time():
    boxes = pd.DataFrame(
        {
            "surface": ["land", "land", "land", "land", "sea"],
            "difference_percent": [9.9, -10, 20, -20.1, 1],
            "latitude": [-1, 1, 9, 12, 5],
            "local_time": [23.9, 0.1, 2, 2.9, 12],
            "simulated_temperature": [241, 238, 244, 235, 240],
        }
    ).assign(nwp="a", channel="WV", observed_temperature=240)
    counts = clear_sky_counts(boxes)
    land = counts[counts["surface"] == "land"].set_index("by").loc[:, "start":"bias"].drop(columns="nwp")
    assert land.loc["all"].tolist()[2:] == [4, 1, 2, 1, -0.5]
    assert land.loc["latitude"].to_numpy().tolist() == [
        [-10, 0, 1, 1, 0, 0, 1],
        [0, 10, 2, 0, 2, 0, 1],
        [10, 20, 1, 0, 0, 1, -5],
    ]
    assert land.loc["local_time", ["start", "boxes"]].to_numpy().tolist() == [[0, 3], [21, 1]]
    assert counts.loc[counts["surface"] == "sea", "under_10_percent"].tolist() == [1, 1, 1]


def test_the_diagram_of_cirrus(world):
    scene = world.scene()
    pixels, curves, lines = box_diagram(scene, *scene["IR_108"].attrs["area"].get_lonlat(48, 48))
    np.testing.assert_array_equal(pixels["water_vapour_temperature"], world.images()["WV_062"][32:64, 32:64].ravel())
    lines, curve = lines.set_index("method"), curves[curves["method"] == "intercept"].dropna()
    slope, offset = np.polyfit(pixels["window"], pixels["water_vapour"], 1)
    for method in ("intercept", "intercept_regression", "ratioing"):
        x, y = lines.loc[method, ["intercept_window", "intercept_absorbing"]]
        assert lines.loc[method, "slope"] == pytest.approx(slope, rel=0.02)
        assert y == pytest.approx(offset + slope * x, rel=0.01)
        assert y == pytest.approx(np.interp(300, curve["pressure"], curve["absorbing"]), rel=0.05)
    assert np.interp(300, curve["pressure"], curve["window_temperature"]) == pytest.approx(228.6, abs=0.3)
    assert lines.loc["nsmc", "intercept_window"] == pytest.approx(lines.loc["nsmc", "temperature"])


@pytest.mark.filterwarnings("ignore:No tracer")
def test_a_diagram_needs_data_and_two_channels(world):
    with pytest.raises(InputError, match="no data at longitude 30, latitude 0"):
        box_diagram(world.scene(), 30, 0)
    with pytest.raises(InputError, match="need a water vapour channel"):
        box_diagram(world.scene({"IR_108": world.images()["IR_108"]}), -8, -19)
