"""The split-window test for semi-transparent cloud (Ringer 1998, section 6)."""

import numpy as np

from satpy_ctha.methods.options import SPLIT_WINDOW_THRESHOLD


def semi_transparent(
    window: np.ndarray,
    split_window: np.ndarray,
    clear_difference: np.ndarray,
    threshold: float = SPLIT_WINDOW_THRESHOLD,
) -> np.ndarray:
    """Return where window minus split-window temperature exceeds clear sky's by ``threshold`` K.

    Thin ice absorbs more at 12 um than at 11 um (Inoue 1985), whereas opaque cloud lowers the difference by hiding
    the water vapour beneath it.
    """
    return window - split_window > clear_difference + threshold
