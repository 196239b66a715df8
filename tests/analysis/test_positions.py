"""From degrees to pixels."""

from types import SimpleNamespace

import numpy as np
import pytest
from pyresample import create_area_def

from satpy_ctha.analysis.positions import pixels_at


@pytest.mark.parametrize("crs", ["EPSG:4326", "+proj=longlat +ellps=WGS84 +over"])
@pytest.mark.parametrize("west", [170, -190])
def test_a_grid_in_degrees_may_pass_180(crs, west):
    area = create_area_def("grid", crs, shape=(10, 20), area_extent=(west, 40, west + 20, 50))
    inputs = SimpleNamespace(area=area, lonlats=None, channels=[np.empty(area.shape)])
    rows, columns = pixels_at(inputs, np.array([175.5, -174.5, 185.5, -169.5, 169.5]), np.full(5, 47.5))
    np.testing.assert_array_equal([rows, columns], [[2, 2, 2, np.nan, np.nan], [5, 15, 15, np.nan, np.nan]])
