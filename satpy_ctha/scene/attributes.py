"""What each product is: its type and its CF attributes."""

from enum import IntEnum
from typing import Any

import numpy as np

from satpy_ctha.flags import FILL, Mask, Method, Phase, Quality


def _flags(codes: type[IntEnum], key: str, dtype: type) -> dict[str, Any]:
    meanings = " ".join(code.name.lower() for code in codes)
    return {key: np.array(list(codes), dtype), "flag_meanings": meanings, "_FillValue": dtype(FILL)}


ATTRIBUTES: dict[str, dict[str, Any]] = {
    "height": {"standard_name": "cloud_top_altitude", "long_name": "Cloud-top height above sea level", "units": "m"},
    "pressure": {"standard_name": "air_pressure_at_cloud_top", "long_name": "Cloud-top pressure", "units": "hPa"},
    "temperature": {
        "standard_name": "air_temperature_at_cloud_top",
        "long_name": "Cloud-top temperature",
        "units": "K",
    },
    "emissivity": {"long_name": "Effective window emissivity", "units": "1"},  # CF has no standard name for it
    "height_uncertainty": {
        "standard_name": "cloud_top_altitude standard_error",
        "long_name": "Uncertainty of the cloud-top height (one sigma)",
        "units": "m",
    },
    "flight_level": {"standard_name": "barometric_altitude", "long_name": "Cloud-top flight level", "units": "100 ft"},
    "cloud_mask": {
        "standard_name": "cloud_binary_mask",
        "long_name": "Cloud mask",
        "units": "1",
        **_flags(Mask, "flag_values", np.int8),
    },
    "cloud_probability": {"long_name": "Probability of cloud", "units": "1"},
    "lower_height": {
        "standard_name": "cloud_top_altitude",
        "long_name": "Top of the layer under semi-transparent cloud, above sea level",
        "units": "m",
    },
    "phase": {
        "standard_name": "thermodynamic_phase_of_cloud_water_particles_at_cloud_top",
        "long_name": "Phase of the cloud's top",
        **_flags(Phase, "flag_values", np.int8),
    },
    "method": {
        "standard_name": "status_flag",
        "long_name": "Cloud model of the best estimate",
        **_flags(Method, "flag_values", np.int8),
    },
    "quality": {
        "standard_name": "quality_flag",
        "long_name": "Why a height is missing or doubtful",
        **_flags(Quality, "flag_masks", np.int16),
    },
}
for _quantity in ("height", "lower_height"):  # CF has no standard name for a cloud top's geopotential height
    ATTRIBUTES[_quantity]["comment"] = "Geopotential height, as in NWP. Geometric altitude is up to 0.5 % greater."


def dtype_of(quantity: str) -> np.dtype:
    """Return a product's type."""
    return np.asarray(ATTRIBUTES[quantity].get("_FillValue", np.float32(0))).dtype
