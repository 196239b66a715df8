"""A user's own cloud mask, in our codes."""

import re

import dask.array as da
import numpy as np
import xarray as xr

from satpy_ctha.flags import FILL, Mask
from satpy_ctha.scene.regrid import as_dask

MASK_FILES = re.compile(r"-L2-ACM|_CMA_|-CMSK_", re.IGNORECASE)
MASK_NAMES = ("BCM", "ACM", "cma", "cloud_mask_binary")
_FOUR_LEVELS = {0: Mask.CLEAR, 1: Mask.CLEAR, 2: Mask.CLOUDY, 3: Mask.CLOUDY}
_NWCSAF_2013 = {1: Mask.CLEAR, 2: Mask.CLOUDY, 3: Mask.CLOUDY, 4: Mask.CLEAR}


def _codes(attrs: dict) -> dict[int, Mask]:
    """Return what each of a mask's values means: by its CF flags if it has them, else by its product."""
    meanings = attrs.get("flag_meanings", ())
    meanings = meanings.split() if isinstance(meanings, str) else list(meanings)
    values = np.atleast_1d(attrs.get("flag_values", ()))
    codes = {}
    if len(values) == len(meanings):
        for value, meaning in zip(values, meanings, strict=True):
            if any(word in meaning.lower() for word in ("clear", "free", "no_cloud")):
                codes[int(value)] = Mask.CLEAR
            elif "cloud" in meaning.lower():
                codes[int(value)] = Mask.CLOUDY
    if len(set(codes.values())) == len(Mask):
        return codes
    if attrs.get("reader") == "nwcsaf-msg2013-hdf5":
        return _NWCSAF_2013
    return _FOUR_LEVELS if attrs.get("ctha_source", attrs.get("name")) == "ACM" else {0: Mask.CLEAR, 1: Mask.CLOUDY}


def _translated(values: np.ndarray, codes: dict[int, int]) -> np.ndarray:
    mask = np.full(values.shape, FILL, np.int8)
    for value, meaning in codes.items():
        mask[values == value] = meaning
    return mask


def translate_mask(dataset: xr.DataArray) -> da.Array:
    """Return the mask as ``Mask`` values, and ``FILL`` where it has no opinion."""
    codes = {value: int(meaning) for value, meaning in _codes(dataset.attrs).items()}
    return as_dask(dataset).map_blocks(_translated, codes=codes, meta=np.empty((0, 0), np.int8))
