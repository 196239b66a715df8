"""The pressure levels on which the forward model works."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from satpy_ctha.errors import InputError

Floats = NDArray[np.float32]

#: Pressure in hPa, top first: the 101 AIRS levels that CRTM uses, thinned above 96 hPa.
PRESSURE_LEVELS: Floats = np.array(
    [
        0.005, 0.137, 0.714, 2.1526, 4.9204, 9.5119, 16.4318, 23.4526, 32.2744, 43.1001, 51.5278, 60.9895,
        71.5398, 83.231, 96.1138, 103.017, 110.237, 117.778, 125.646, 133.846, 142.385, 151.266, 160.496,
        170.078, 180.018, 190.32, 200.989, 212.028, 223.442, 235.234, 247.408, 259.969, 272.919, 286.262, 300.0,
        314.137, 328.675, 343.618, 358.966, 374.724, 390.893, 407.474, 424.47, 441.882, 459.712, 477.961,
        496.63, 515.72, 535.232, 555.167, 575.525, 596.306, 617.511, 639.14, 661.192, 683.667, 706.565, 729.886,
        753.628, 777.79, 802.371, 827.371, 852.788, 878.62, 904.866, 931.524, 958.591, 986.067, 1013.95,
        1042.23, 1070.92, 1100.0,
    ],
    dtype=np.float32,
)  # fmt: skip
PRESSURE_LEVELS.flags.writeable = False
N_LEVELS = PRESSURE_LEVELS.size


def as_floats(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """Return ``values`` as C-contiguous float32. Kernels check no bounds, so a wrong shape is refused here."""
    array = np.require(values, np.float32, ["C", "W", "E"])  # numba would compile again for read-only input
    if array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}, but the forward model needs {shape}")
    return array
