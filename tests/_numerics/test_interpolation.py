import numpy as np
import pytest

from satpy_ctha._numerics.interpolation import to_pixels


@pytest.mark.parametrize("spacing", [4, 16])
def test_interpolation_reproduces_a_plane(spacing):
    rows, columns = np.indices((12, 12), dtype=np.float32) * spacing
    expected = np.add.outer(2.0 * np.arange(37), 3.0 * np.arange(43))
    np.testing.assert_allclose(to_pixels(2 * rows + 3 * columns, spacing, 37, 43), expected, atol=1e-4)
