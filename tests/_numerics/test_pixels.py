import numpy as np
import pytest

from satpy_ctha._numerics.lanes import LANES
from satpy_ctha._numerics.pixels import bands


@pytest.mark.parametrize(
    ("shape", "share"), [((70, 37), 0.5), ((70, 37), 1), ((1, 1), 1), ((5, 90), 0.01), ((9, 9), 0)]
)
def test_bands_hold_each_true_pixel_once_and_then_repeat_their_last(shape, share):
    where = np.random.default_rng(0).random(shape) < share
    listed = []
    for pixels in bands(where):
        index = pixels.flat(shape[1]).tolist()
        assert len(index) % LANES == 0
        listed += index[: index.index(index[-1]) + 1]
    assert sorted(listed) == np.flatnonzero(where).tolist()
