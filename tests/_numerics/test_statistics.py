import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from satpy_ctha._numerics.statistics import extreme


@given(st.lists(st.integers(0, 5), min_size=1, max_size=60), st.integers(1, 70), st.booleans())
def test_extreme_agrees_with_sorting_despite_ties(values, count, highest):
    array = np.float32(values)
    chosen = extreme(array, np.ones(len(array), bool), count, highest)
    assert sorted(array[chosen], reverse=highest) == sorted(values, reverse=highest)[:count]
