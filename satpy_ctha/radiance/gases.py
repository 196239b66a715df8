"""Gas amounts that NWP files do not give: carbon dioxide and ozone."""

import json
from datetime import datetime
from functools import cache
from pathlib import Path

import numpy as np

from satpy_ctha.radiance.levels import PRESSURE_LEVELS, Floats

CLIMATOLOGY = Path(__file__).parent / "climatology.json"
TRAINING_CO2 = 380.0  #: ppmv

# Temperatures here tell the height of the tropopause and the season, which ozone follows.
_OZONE_LEVELS = [int(np.abs(PRESSURE_LEVELS - hpa).argmin()) for hpa in (2, 10, 30, 60, 100, 150, 200, 300, 500)]


def carbon_dioxide(time: datetime) -> float:
    """Return the global mean CO2 in ppmv: a parabola through NOAA's annual means of 1980, 2000 and 2020."""
    years = time.year + (time.month - 0.5) / 12 - 2000.5
    years = max(years, -45.0)  # the parabola turns upward before 1945
    return 369.0 + 1.84 * years + 0.0166 * years**2


@cache
def climatology() -> dict[str, Floats]:
    """Return the reference profiles and the ozone regression, all with levels as their last axis."""
    return {name: np.array(values, np.float32) for name, values in json.loads(CLIMATOLOGY.read_text()).items()}


def ozone_predictors(temperature: Floats, latitude: Floats) -> Floats:
    """Return on (point, predictor) what the ozone climatology is linear in, from profiles in K and degrees north."""
    poleward = np.minimum(np.abs(latitude), 90) / 90
    columns = [np.ones_like(poleward), poleward, poleward**2, latitude / 90]
    return np.column_stack([*columns, (temperature[:, _OZONE_LEVELS] - 225) / 30]).astype(np.float32, order="C")
