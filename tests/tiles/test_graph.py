"""Laziness, sharing, and independence of chunks and schedulers."""

import pickle

import dask
import numpy as np
import pytest
from dask.callbacks import Callback
from distributed import Client, LocalCluster
from satpy.tests.utils import assert_maximum_dask_computes
from scipy.ndimage import gaussian_filter
from skies import SEVIRI, geostationary_area, products, sky

from satpy_ctha.compositors import InterceptCompositor

NAMES = "height height_uncertainty emissivity method quality cloud_mask"
NAMES += " window_height intercept_height co2_height nsmc_height"
SHAPE = (300, 430)


def coast_scene(chunks, pixel_size=3000.0):
    """Return two layers of patchy cloud over the coast of Morocco, which the NWP does not match."""
    random = np.random.default_rng(2)
    low, high = (np.clip(25 * gaussian_filter(random.normal(size=SHAPE), 7), 0, 1) for _ in range(2))
    area = geostationary_area(SHAPE, (-0.9e6, 3.05e6), pixel_size)
    return sky(
        [(1500, low), (9000, high)], SHAPE, noise=0.2, truth={"moistening": 1.3, "skin": 290}, area=area, chunks=chunks
    )


def assert_identical(found, expected):
    for name, one, other in zip(NAMES.split(), found, expected, strict=True):
        np.testing.assert_array_equal(one, other, err_msg=name)


@pytest.fixture(scope="module")
def expected():
    return products(coast_scene(-1), *NAMES.split())


@pytest.mark.parametrize("chunks", [100, (37, 430), (226, 226)])
def test_chunking_changes_no_bit(chunks, expected):
    scene = coast_scene(chunks)
    assert_identical(products(scene, *NAMES.split()), expected)
    assert scene["ctha_height"].data.npartitions > 1


@pytest.mark.parametrize("pixel_size", [2000.0, 5000.0, 10000.0])
def test_chunking_changes_no_bit_at_other_node_spacings(pixel_size):
    assert_identical(*(products(coast_scene(chunks, pixel_size), *NAMES.split()) for chunks in (128, -1)))


def test_chunking_changes_no_bit_with_boxes_that_straddle_tiles():
    compositor = InterceptCompositor("mine", box_size=50)
    tiled, whole = (compositor(list(coast_scene(chunks))).values for chunks in (128, -1))
    assert np.isfinite(whole).any()
    np.testing.assert_array_equal(tiled, whole)


def test_synchronous_scheduler(expected):
    with dask.config.set(scheduler="synchronous"):
        assert_identical(products(coast_scene(200), *NAMES.split()), expected)


def test_cluster_of_two_processes(expected):
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster):
        assert_identical(products(coast_scene(200), *NAMES.split()), expected)


def test_load_computes_nothing():
    scene = coast_scene(100)
    with assert_maximum_dask_computes(0):
        scene.load([f"ctha_{name}" for name in NAMES.split()])


def test_products_share_one_retrieval_even_when_loaded_apart():
    scene = sky([(9000, 0.5)])
    for name in ("height", "pressure", "quality", "cloud_mask"):
        scene.load([f"ctha_{name}"])
    started = []
    with Callback(pretask=lambda key, *_: started.append(str(key))):
        dask.compute(*(dataset.data for dataset in scene if dataset.attrs["name"] != "ctha_nwp"), optimize_graph=False)
    assert [sum(stage in key for key in started) for stage in ("ctha-tile", "ctha-background")] == [1, 1]


def test_only_a_band_of_a_tall_scene_is_held():
    shape = (128 * 24, 128)
    scene = sky(shape=shape, area=geostationary_area(shape, (-2e6, 0.0), 2000.0), chunks=128)
    for name in SEVIRI:
        scene[name] = scene[name].copy(data=scene[name].data.map_blocks(np.copy))  # stands for reading a file
    scene.load(["ctha_cloud_mask"])
    held = []
    with Callback(
        posttask=lambda key, result, graph, state, _: held.append(sum("copy" in str(k) for k in state["cache"]))
    ):
        scene["ctha_cloud_mask"].sum().compute(scheduler="synchronous")
    assert 0 < max(held) < 24 * len(SEVIRI) / 2


def test_nwp_fields_are_in_one_task_only():
    scene = coast_scene(100)
    fields = len(pickle.dumps(scene["ctha_nwp"].attrs["profiles"]))
    scene.load(["ctha_height"])
    sizes = [len(pickle.dumps(task)) for key, task in scene["ctha_height"].data.dask.items() if "ctha-" in str(key)]
    assert len(sizes) > 30
    assert sum(size > fields / 3 for size in sizes) == 1
