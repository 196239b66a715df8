"""The real scenes. They have no independent height, so these tests ask only for physically sensible results."""

import shutil

import numpy as np
import pytest
import satpy
from satpy import Scene
from scipy.ndimage import median_filter
from skies import products

from satpy_ctha.errors import InputError
from satpy_ctha.flags import Quality

pytestmark = pytest.mark.filterwarnings("ignore::satpy_ctha.errors.CthaWarning")

CALIFORNIA, MASKED = "g17_m1_20191027_2000", "g16_m1_20190728_1147_window_and_mask"
SCENES = {
    CALIFORNIA: ("abi_l1b", "C14"),
    "g16_conus_20230913_1536": ("abi_l1b", "C15"),
    MASKED: ("abi_l1b", "C13"),
    "seviri_rss_uk_20231220_1200": ("satpy_cf_nc", "IR_108"),
    "seviri_hrit_msg2_20100119_1200": ("seviri_l1b_hrit", "IR_108"),
    "seviri_hrit_msg3_20161201_1200_fulldisk": ("seviri_l1b_hrit", "IR_108"),
    "ahi_h09_japan_20230815_0430": ("ahi_hsd", "B14"),
}


def files(data_dir, folder, pattern="*"):
    return [str(path) for path in (data_dir / "scenes" / folder).glob(pattern)]


@pytest.fixture(params=["gfs", "climatology"])
def open_scene(request, data_dir):
    nwp = {"ctha_nwp": list(map(str, (data_dir / "nwp" / "gfs_grib2_pl").iterdir()))} if request.param == "gfs" else {}
    with satpy.config.set({"ctha.nwp_max_age_hours": 1e6}):
        yield lambda folder: Scene(
            filenames={SCENES[folder][0]: [f for f in files(data_dir, folder) if "-L2-" not in f], **nwp}
        )


@pytest.mark.parametrize("folder", SCENES)
def test_every_scene_gives_sensible_heights(open_scene, folder):
    scene, window = open_scene(folder), SCENES[folder][1]
    height, mask, quality = products(scene, "height", "cloud_mask", "quality")
    scene.load([window])
    temperature = scene[window].values
    assert height.dtype == np.float32
    assert np.isnan(height[np.isnan(temperature) | (mask != 1)]).all()
    assert np.isfinite(height[mask == 1]).mean() > 0.9
    assert 0.1 < (mask == 1).sum() / (mask >= 0).sum() < 0.95
    cold = (temperature < 225) & (quality & (Quality.STEEP_VIEW | Quality.BEYOND_VIEW_LIMIT | Quality.SPACE) == 0)
    assert 7000 < np.median(height[cold]) < 17000


def test_the_three_regions_of_california(open_scene):
    scene = open_scene(CALIFORNIA)
    height, window_height, mask = products(scene, "height", "window_height", "cloud_mask")
    scene.load(["C14"])
    window, cirrus, mid_level = scene["C14"].values, np.s_[350:500, 50:250], np.s_[190:240, 300:420]
    thin = (window[cirrus] > 245) & (window[cirrus] < 270)
    assert 9500 < np.median(height[cirrus][thin]) < 13500
    assert np.median((height - window_height)[cirrus][thin]) > 3000
    assert 3000 < np.median(height[mid_level][window[mid_level] < 262]) < 7500
    assert (mask[100:280, :80] == 0).mean() >= 0.9
    speckle = np.abs(height - median_filter(np.nan_to_num(height), 5))[cirrus][thin]
    assert (speckle > 1000).mean() < 0.01


def test_heights_change_no_faster_across_cell_edges_than_within(open_scene):
    height = products(open_scene(CALIFORNIA), "height")[350:500, 50:250]
    steps = np.nanmedian(np.abs(np.diff(height, axis=1)), axis=0)
    edges = (np.arange(51, 250) % 32) == 0
    assert steps[edges].mean() < 1.3 * steps[~edges].mean()


def test_our_mask_agrees_with_noaas(open_scene, data_dir):
    noaa = Scene(filenames=files(data_dir, MASKED, "*-L2-*"), reader="abi_l2_nc")
    noaa.load(["BCM"])
    assert (products(open_scene(MASKED), "cloud_mask") == noaa["BCM"].values).mean() > 0.85


def test_noaas_mask_is_used_when_the_scene_has_it(data_dir):
    scene = Scene(
        filenames={"abi_l1b": files(data_dir, MASKED, "*-L1b-*"), "abi_l2_nc": files(data_dir, MASKED, "*-L2-*")}
    )
    mask, height = products(scene, "cloud_mask", "height")
    scene.load(["BCM"])
    np.testing.assert_array_equal(mask, scene["BCM"].values)
    np.testing.assert_array_equal(np.isfinite(height), mask == 1)


@pytest.mark.parametrize(
    ("bands", "methods"),
    [
        ("08,16", set()),
        ("13", {"", "window"}),
        ("14,16", {"", "window", "co2"}),
        ("10,15", {"", "window", "ratioing", "nsmc", "intercept"}),
        ("08,13,15", {"", "window", "ratioing", "nsmc", "intercept", "intercept_split_window"}),
    ],
)
def test_available_composites_follow_the_files(data_dir, bands, methods):
    scene = Scene(
        filenames=[f for n in bands.split(",") for f in files(data_dir, CALIFORNIA, f"*C{n}_*")], reader="abi_l1b"
    )
    heights = [
        name for name in scene.available_composite_names() if name.startswith("ctha_") and name.endswith("_height")
    ]
    listed = {name[len("ctha_") : -len("_height")] for name in heights}
    assert listed - {"lower", "intercept_clusters", "intercept_model", "intercept_regression"} == methods
    scene.load(heights)
    assert all(name in scene for name in heights)


def test_files_without_a_window_channel_say_so(data_dir):
    with pytest.raises(InputError, match=r"window channel.*C14, C13, C15"):
        Scene(filenames=files(data_dir, CALIFORNIA, "*C08_*"), reader="abi_l1b").load(["ctha_height"])


def test_radiances_are_refused(data_dir):
    with pytest.raises(InputError, match="C14 holds radiance"):
        Scene(filenames=files(data_dir, CALIFORNIA), reader="abi_l1b").load(["ctha_height"], calibration="radiance")


def test_files_of_two_times_are_refused(data_dir, tmp_path):
    (first,) = files(data_dir, CALIFORNIA, "*C14_*")
    second = shutil.copy(first, tmp_path / first.rsplit("/", 1)[1].replace("s2019300200", "s2019300201"))
    with pytest.raises(InputError, match="several scans"):
        Scene(filenames=[first, str(second)], reader="abi_l1b").load(["ctha_height"])
