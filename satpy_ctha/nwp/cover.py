"""Snow and sea ice. They are optional: what is absent, damaged or impossible gives NaN, and never an error."""

import logging
from contextlib import ExitStack
from functools import partial

import numpy as np

from satpy_ctha.errors import InputError
from satpy_ctha.nwp.fields import Field
from satpy_ctha.nwp.sampling import Sampler
from satpy_ctha.nwp.selection import Selection
from satpy_ctha.nwp.variables import SNOWS, VARIABLES

# Cover grows in proportion to the snow, up to these amounts: 10 cm, at a density of 250 kg/m3.
_FULL_COVER = {"snow_depth": 0.1, "snow_water": 25.0}

logger = logging.getLogger(__name__)


def read_cover(selection: Selection, longitude: np.ndarray, latitude: np.ndarray) -> dict[str, np.ndarray]:
    """Return the shares (0 to 1) of the land under snow and of the sea under ice, at points in degrees."""
    cover = {}
    with ExitStack() as stack:
        sampler = Sampler(longitude, latitude, stack)
        for name, variables in (("snow_fraction", SNOWS), ("sea_ice_fraction", ("sea_ice_fraction",))):
            values = np.full(longitude.size, np.nan, np.float32)
            for variable in variables:
                if variable in selection and np.isnan(values).any():
                    try:
                        found = sampler.read(selection[variable], partial(_fraction, sampler, selection))[0]
                        values = np.where(np.isnan(values), found, values)
                    except InputError as error:
                        logger.debug("Passing over %s: %s", variable, error)
            cover[name] = np.clip(values, 0, 1)
    return cover


def _fraction(sampler: Sampler, selection: Selection, corners: np.ndarray, field: Field) -> np.ndarray:
    """Turn grid values into fractions before they are interpolated, or a glacier would whiten the cells around it."""
    variable = VARIABLES[field.variable]
    amount = corners * np.float32(field.conversion[0])
    possible = (amount >= variable.lowest) & (amount <= variable.highest)
    masks = selection["land_fraction"].fields if "land_fraction" in selection else []
    if mask := next((each for each in masks if each.grid == field.grid), None):
        # Models write no snow on the sea and no ice on land, which would thin both along every coast.
        is_land = sampler.corners(mask) * mask.conversion[0] > 0.5
        own = possible & (is_land == (field.variable in SNOWS))
        possible = np.where(own.any(axis=0), own, possible)
    return np.where(possible, np.clip(amount / np.float32(_FULL_COVER.get(field.variable, 1)), 0, 1), np.nan)
