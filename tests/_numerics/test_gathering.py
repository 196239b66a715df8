import numpy as np
import pytest
from scipy.ndimage import map_coordinates

from satpy_ctha._numerics.gathering import Table
from satpy_ctha._numerics.pixels import Pixels, in_strips

RANDOM = np.random.default_rng(0)


@pytest.mark.parametrize("shape", [(3, 4, 5), (1, 1, 5), (2, 4, 1)])
@pytest.mark.parametrize(("spacing", "top", "left"), [(16, 0, 0), (4, 1.5, 5.5)])
def test_a_table_interpolates_as_scipy_does_and_holds_its_edges(shape, spacing, top, left):
    images = RANDOM.normal(size=(7, *shape))
    table = Table.of_images(images, spacing, top, left) if top else Table.of(np.moveaxis(images, 0, -1), spacing)
    y, x, sheet = RANDOM.integers(0, 4 * spacing, 50), RANDOM.integers(0, 7 * spacing, 50), RANDOM.uniform(-1, 3, 50)
    places = [sheet, (y - top) / spacing, (x - left) / spacing]
    expected = [map_coordinates(image, places, order=1, mode="nearest") for image in images]
    np.testing.assert_allclose(table.at(Pixels.at(y, x), in_strips(sheet))[:, :50], expected, atol=1e-5)


def test_a_pixels_value_owes_nothing_to_those_read_with_it():
    values = RANDOM.normal(size=(3, 4, 5, 2))
    values[:, 0, 0] = np.nan
    table, (y, x), sheet = Table.of(values, 8), RANDOM.integers(0, 24, (2, 64)), RANDOM.uniform(0, 2, 64)
    together = table.at(Pixels.at(y, x), sheet)
    alone = [table.at(Pixels.at(y[[p]], x[[p]]), in_strips(sheet[[p]]))[:, 0] for p in range(64)]
    np.testing.assert_array_equal(together.T, alone)
    np.testing.assert_array_equal(np.isnan(together[0]), (y < 8) & (x < 8))


def test_pixels_that_would_be_read_beyond_their_end_are_refused():
    with pytest.raises(ValueError, match="whole lanes"):
        Table.of(np.zeros((1, 2, 2)), 8).at(Pixels(*np.zeros((2, 5), np.int32)))
