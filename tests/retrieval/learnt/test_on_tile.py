"""The kernel that describes pixels and runs a network, against plain numpy."""

from dataclasses import replace

import dask
import numpy as np
import pytest
from learning.samples import describe
from scipy.ndimage import maximum_filter, minimum_filter
from skies import sheet, sky

from satpy_ctha._numerics.pixels import Pixels
from satpy_ctha.analysis.scenes import inputs_of
from satpy_ctha.retrieval.learnt.answers import Output
from satpy_ctha.retrieval.learnt.network import shipped
from satpy_ctha.retrieval.learnt.on_tile import OnTile
from satpy_ctha.tiles.graph import Retrieval

PIXELS = Pixels.at(*np.mgrid[0:64:9, 3:64:4])


@pytest.fixture(scope="module")
def tile():
    retrieval = Retrieval(inputs_of(sky([(9000, sheet())], noise=0.2)))
    return dask.compute(*retrieval.delayed(retrieval.tiles).values())[0]


@pytest.mark.parametrize("name", ["first_look", "mask", "tops"])
def test_the_kernel_gives_the_matrix_products_of_the_features_that_training_sees(tile, name):
    network = shipped(name)
    found = OnTile(network, tile.features, len(Output), []).describe(PIXELS).outputs
    np.testing.assert_allclose(found, network(describe(tile.features, PIXELS, [*network.first])), atol=2e-3)


def test_the_window_and_its_contrast_are_the_images(tile):
    window = tile.temperatures[0]
    described = OnTile(shipped("mask"), tile.features, 1, ["window", "contrast"]).describe(PIXELS)
    np.testing.assert_array_equal(described.window, window[PIXELS])
    np.testing.assert_allclose(
        described.contrast, (maximum_filter(window, 3) - minimum_filter(window, 3))[PIXELS], atol=1e-4
    )


@pytest.mark.parametrize(("group", "leeway"), [("departures", 0), ("texture", 0.15)])
def test_a_feature_outside_its_range_is_unfamiliar(tile, group, leeway):
    values = describe(tile.features, PIXELS, ["ground", group])[group][0]
    limit, network = np.float32((values.min() + values.max()) / 2), shipped("tops")
    ranges = {name: np.float32([[-np.inf], [np.inf]]).repeat(a.shape[1], axis=1) for name, a in network.ranges.items()}
    ranges[group][1, 0] = limit
    found = OnTile(replace(network, ranges=ranges), tile.features, 1, ["ground"], wary=True).describe(PIXELS).unfamiliar
    assert 0 < found.sum() < len(found)
    assert np.mean(found != (values > limit)) <= leeway  # a coarse grid's nearest point counts
