"""Rounding products to what they can mean, which lets their files compress."""

import dask.array as da
import numpy as np
import xarray as xr

_STEPS = {"m": 16.0, "hPa": 1.0, "K": 0.5, "100 ft": 1.0, "1": 1 / 64}
"""By unit. A power of two leaves a float's last bits at zero, and is exact."""
_UNCERTAINTY_STEP = 32.0  # m


def rounded(dataset: xr.DataArray) -> xr.DataArray:
    """Return one of our products in whole steps, lazily. Flags, pictures and other datasets stay as they are."""
    step = _STEPS.get(dataset.attrs.get("units", ""))
    if step is None or dataset.dtype.kind != "f" or "bands" in dataset.dims or "ctha_algorithm" not in dataset.attrs:
        return dataset
    if dataset.attrs.get("standard_name") == "cloud_top_altitude standard_error":
        step = _UNCERTAINTY_STEP
    data = da.map_blocks(_in_steps, da.asarray(dataset.data), step, meta=np.empty((0, 0), dataset.dtype))
    return dataset.copy(deep=False, data=data).assign_attrs(ctha_rounded_to=step)


def _in_steps(values: np.ndarray, step: float) -> np.ndarray:
    steps = values * (1 / step)
    np.rint(steps, out=steps)
    steps *= step
    return steps
