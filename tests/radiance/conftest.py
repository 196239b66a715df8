"""Fixtures for the forward model's tests."""

import sys
from pathlib import Path

import numpy as np
import pytest

from satpy_ctha.radiance import PRESSURE_LEVELS, find_channel

sys.path.append(str(Path(__file__).parents[2] / "tools"))  # for training, which reads CRTM's files


@pytest.fixture(scope="session")
def abi():
    """The nine infrared channels of GOES-16, C08 first."""
    return [find_channel("abi", "GOES-16", f"C{band:02}") for band in range(8, 17)]


@pytest.fixture
def atmosphere():
    """Temperature and specific humidity on (1, level): the ICAO troposphere under an isothermal stratosphere."""
    sigma = PRESSURE_LEVELS[None] / 1013.25
    return np.maximum(288.15 * sigma**0.19026, 216.65), np.maximum(0.007 * sigma**3.5, 3e-6)
