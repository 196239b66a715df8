"""Emissivity of sea and land."""

import numpy as np
import pytest

from satpy_ctha.radiance import find_channel, surface_emissivity


def test_sea_from_above_has_fresnel_emissivity():
    channel = find_channel("goes_imager", "GOES-11", "12_0")
    n, k = 1.111, 0.199  # water at 12 um, Hale and Querry 1973
    expected = 1 - ((n - 1) ** 2 + k**2) / ((n + 1) ** 2 + k**2)
    assert surface_emissivity([channel], [0], land=False).item() == pytest.approx(expected, abs=3e-4)


def test_sea_reflects_more_towards_the_limb_but_less_than_a_flat_one():
    channel = find_channel("goes_imager", "GOES-11", "12_0")
    emissivity = surface_emissivity([channel], [0, 30, 60, 70, 80], land=False)[:, 0]
    incidence = np.radians(80)
    refraction = np.arcsin(np.sin(incidence) / (1.111 + 0.199j))
    flat = 1 - np.mean([abs(f(incidence - refraction) / f(incidence + refraction)) ** 2 for f in (np.sin, np.tan)])
    assert (np.diff(emissivity) < 0).all()
    assert flat + 0.05 < emissivity[-1] < 0.8


def test_land_has_the_quartz_dip_at_every_angle_and_may_be_mixed_with_sea(abi):
    land = surface_emissivity(abi, [0, 75], land=True)
    np.testing.assert_array_equal(land[0], land[1])
    assert land[0, 3] < land[0, 6] - 0.01
    mixed = surface_emissivity(abi, [75, 75], land=[True, False])
    np.testing.assert_array_equal(mixed, [land[1], surface_emissivity(abi, [75], land=False)[0]])
