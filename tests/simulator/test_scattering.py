"""The simulator's radiative transfer against PythonicDISORT with 32 streams."""

import numpy as np
import pytest
from PythonicDISORT import pydisort
from simulator.scattering import new_column, solve

from satpy_ctha._numerics.lanes import LANES
from satpy_ctha.radiance import find_channel

WINDOW = find_channel("abi", "GOES-16", "C14")
STREAMS = 32


def disort(depth, albedo, asymmetry, black, ground):
    """Return the upward cosines and the radiances at the top, over black ground."""
    edges, slope = np.cumsum([0, *depth]), np.diff(black) / depth
    source = np.stack([black[:-1] - slope * edges[:-1], slope], axis=1)
    moments = asymmetry[:, None] ** np.arange(STREAMS + 1)
    options = {"b_pos": ground, "only_flux": True, "f_arr": moments[:, STREAMS], "s_poly_coeffs": source}
    cosines, _, _, intensity = pydisort(edges[1:], albedo, STREAMS, moments, 0, 0, 0, **options)
    return cosines[: STREAMS // 2], intensity(0.0)[: STREAMS // 2]


@pytest.mark.parametrize("angle", [6, 9, 14])  # cosines of 0.36, 0.64 and 0.97
@pytest.mark.parametrize(
    ("optical_depth", "albedo", "asymmetry", "top", "base"),
    [
        (0.3, 0.48, 0.94, 215, 225),  # thin cirrus at 11 um
        (2.0, 0.48, 0.94, 215, 240),
        (2.0, 0.72, 0.87, 215, 240),  # small crystals at 8.6 um
        (20.0, 0.52, 0.95, 205, 260),  # an anvil
        (10.0, 0.75, 0.90, 278, 281),  # stratus at 8.6 um
    ],
)
def test_brightness_temperature_is_disorts(optical_depth, albedo, asymmetry, top, base, angle):
    edges = np.expm1(np.linspace(0, np.log1p(optical_depth), 11))  # thin where it matters, as the simulator has them
    depth = np.array([0.02, *np.diff(edges), 0.3])  # gas above and below
    albedos = np.array([0, *[albedo] * 10, 0])
    black = WINDOW.radiance(np.array([top - 5, *(top + (base - top) * edges / optical_depth), 288]))
    ground = WINDOW.radiance(290.0)
    cosines, expected = disort(depth, albedos, np.full(12, asymmetry), black, float(ground))

    column, found = new_column(cosines[angle]), np.empty(LANES, np.float32)
    column.depth[:12], column.scattering[:12] = depth[:, None], (depth * albedos)[:, None]
    column.asymmetry[:], column.black[:13], column.scatters[:12] = asymmetry, black[:, None], albedos > 0
    solve(column, 12, np.full(LANES, ground, np.float32), np.ones(LANES, np.float32), found)
    assert WINDOW.brightness_temperature(found) == pytest.approx(
        WINDOW.brightness_temperature(expected[angle]), abs=0.2
    )
