"""Products through resampling, cropping, aggregating and MultiScene."""

import numpy as np
import pytest
from pyresample import create_area_def
from satpy import DataQuery, MultiScene, Scene
from satpy.enhancements.enhancer import Enhancer, get_enhanced_image
from satpy.multiscene.blend_funcs import timeseries

ENHANCER = Enhancer()  # slow to make
FLAGS = ["ctha_cloud_mask", "ctha_method", "ctha_quality"]
PROJECTION = {"proj": "laea", "lon_0": -11.5, "lat_0": 37.5, "ellps": "WGS84"}
AROUND_THE_STORM = create_area_def("storm", PROJECTION, shape=(60, 60), area_extent=(-240e3, -240e3, 240e3, 240e3))


def storm_top(dataset):
    """Return the height at 11.5 W, 37.3 N, within the storm."""
    column, row = dataset.attrs["area"].get_array_indices_from_lonlat(-11.5, 37.3)
    return float(dataset[row, column])


@pytest.mark.parametrize("resampler", ["nearest", "bilinear", "gradient_search", "native"])
def test_resampling_keeps_heights_and_attributes(retrieved, resampler):
    area = retrieved["ctha_height"].attrs["area"]
    target = area.copy(width=2 * area.width, height=2 * area.height) if resampler == "native" else AROUND_THE_STORM
    names = ["ctha_height", "ctha_quality", "ctha_height_over_window"]
    local = retrieved.resample(target, datasets=names, resampler=resampler).persist()
    assert storm_top(local["ctha_height"]) == pytest.approx(storm_top(retrieved["ctha_height"]), abs=300)
    assert local["ctha_height"].attrs["nwp_source"] == "nwp.nc"
    for name in names:
        assert get_enhanced_image(local[name], ENHANCER).pil_image().size == target.shape[::-1]


def test_flags_stay_valid_integers_under_nearest(retrieved):
    wider = AROUND_THE_STORM.copy(area_extent=(-600e3, -600e3, 600e3, 600e3))
    local = retrieved.resample(wider, datasets=FLAGS, resampler="nearest")
    for name in FLAGS:
        assert local[name].dtype == retrieved[name].dtype
        assert {-1} < set(np.unique(local[name])) <= {-1, *np.unique(retrieved[name])}
        assert local[name][-1, 0] == local[name].attrs["_FillValue"]


def test_crop_and_aggregate(retrieved):
    height = retrieved["ctha_height"]
    cropped = retrieved.crop(ll_bbox=(-13, 36, -10, 39))
    assert cropped["ctha_height"].size < height.size / 4
    assert storm_top(cropped["ctha_height"]) == storm_top(height)
    coarse = retrieved.aggregate(["ctha_height", *FLAGS], func="max", x=4, y=4)
    np.testing.assert_array_equal(coarse["ctha_height"], np.fmax.reduce(height.values.reshape(64, 4, 96, 4), (1, 3)))
    assert set(np.unique(coarse["ctha_cloud_mask"])) == {0, 1}


def test_delayed_products_and_modifiers_are_made_after_resampling(scene, retrieved):
    modifiers = ("ctha_clear_sky", "ctha_semitransparency_corrected", "ctha_parallax_corrected")
    queries = [DataQuery(name="IR_108", modifiers=(modifier,)) for modifier in modifiers]
    scene.load(["ctha_height", *queries], generate=False)
    local = scene.resample(AROUND_THE_STORM).compute()
    assert storm_top(local["ctha_height"]) == pytest.approx(storm_top(retrieved["ctha_height"]), abs=500)
    assert [storm_top(local[query]) for query in queries] == pytest.approx([289, 217, 217], abs=4)


def test_multiscene(simulated_files, retrieved):
    scenes = MultiScene([Scene(filenames=simulated_files) for _ in range(2)])
    scenes.load(["ctha_height", "ctha_method"])
    local = scenes.resample(AROUND_THE_STORM)
    stacked, series = local.blend(), local.blend(timeseries)
    assert storm_top(stacked["ctha_height"]) == pytest.approx(storm_top(retrieved["ctha_height"]), abs=300)
    assert stacked["ctha_method"].dtype == np.int8
    assert series["ctha_height"].shape == (2, 60, 60)


@pytest.mark.parametrize(
    ("bands", "methods"),
    [
        (["C08"], None),
        (["C14", "C16"], {"co2"}),
        (
            ["C09", "C15"],
            {"ratioing", "nsmc", "intercept", "intercept_clusters", "intercept_model", "intercept_regression"},
        ),
    ],
)
def test_available_composites_are_those_that_the_files_allow(abi_folder, bands, methods):
    scene = Scene(filenames={"abi_l1b": [path for band in bands for path in abi_folder.glob(f"*{band}_*")]})
    found = {name for name in scene.available_composite_names() if name.startswith("ctha") and name.endswith("height")}
    expected = (
        set() if methods is None else {"ctha_height", *(f"ctha_{m}_height" for m in {"lower", "window", *methods})}
    )
    assert found == expected
