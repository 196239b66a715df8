"""The trollimage enhancement of flag products. satpy imports this module for everyone who saves a picture."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

if TYPE_CHECKING:
    from trollimage.xrimage import XRImage


def color_flags(img: "XRImage", colors: Mapping[str, Sequence[int] | None]) -> None:
    """Colour a CF flag variable in place.

    trollimage's palettes cannot show bit fields, and mistake a negative fill value for the first category.

    Args:
        img: An image with ``flag_meanings`` and either ``flag_values`` or ``flag_masks``.
        colors: Red, green and blue from 0 to 255 for each meaning, or None for transparent. The first that applies
            to a pixel wins; ``no_flag`` applies where no bit is set. All else is transparent.
    """
    flags, attrs = img.data.isel(bands=0, drop=True), img.data.attrs
    is_bit_field = "flag_masks" in attrs
    values = np.atleast_1d(attrs["flag_masks" if is_bit_field else "flag_values"]).astype(int)
    codes = dict(zip(attrs["flag_meanings"].split(), values, strict=True)) | ({"no_flag": 0} if is_bit_field else {})
    every = np.arange(values.sum() + 1)
    table = np.full((3, len(every) + 1), np.nan, np.float32)  # the last column is for anything that is no flag
    for meaning, color in reversed(list(colors.items())):
        if (code := codes.get(meaning)) is None:  # a file from a version without that flag
            continue
        applies = every & code != 0 if is_bit_field and code else every == code
        table[:, every[applies]] = np.nan if color is None else np.divide(color, 255)[:, None]
    rgb = xr.apply_ufunc(
        _look_up,
        flags,
        kwargs={"table": table},
        output_core_dims=[["bands"]],
        dask="parallelized",
        output_dtypes=[np.float32],
        dask_gufunc_kwargs={"output_sizes": {"bands": 3}},
    )
    img.data = rgb.transpose("bands", ...).assign_coords(bands=list("RGB"))
    legend = {meaning: color for meaning, color in colors.items() if color is not None}
    img.data.attrs = {key: value for key, value in attrs.items() if key != "_FillValue"} | {"ctha_legend": legend}


def _look_up(flags: np.ndarray, table: np.ndarray) -> np.ndarray:
    is_flag = (flags >= 0) & (flags < table.shape[1]) & (flags == np.round(flags))  # netCDF readers give floats
    return table.T[np.where(is_flag, flags, -1).astype(int)]
