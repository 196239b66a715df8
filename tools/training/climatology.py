"""The reference atmosphere and the ozone climatology, from the training profiles."""

import json

import numpy as np

from satpy_ctha.radiance.gases import CLIMATOLOGY, ozone_predictors
from training.crtm import Profiles

_RIDGE = 1.0


def write_climatology(profiles: Profiles) -> None:
    """Write the mean profiles, and a ridge regression of ozone on latitude and temperature."""
    real = profiles.take(np.isfinite(profiles.latitude))
    inputs = ozone_predictors(real.temperature, real.latitude).astype(float)
    penalty = np.diag([0.0] + [_RIDGE] * (inputs.shape[1] - 1))
    tables = {
        "temperature": profiles.temperature.mean(axis=0),
        "humidity": profiles.humidity.mean(axis=0),
        "ozone": profiles.ozone.mean(axis=0),
        "ozone_regression": np.linalg.solve(inputs.T @ inputs + penalty, inputs.T @ real.ozone),
        "ozone_range": np.percentile(real.ozone, [2, 98], axis=0),
    }
    rounded = np.vectorize(lambda value: float(f"{value:.5g}"))
    lines = [f'"{name}": {json.dumps(rounded(table).tolist())}' for name, table in tables.items()]
    CLIMATOLOGY.write_text("{\n" + ",\n".join(lines) + "\n}\n")
