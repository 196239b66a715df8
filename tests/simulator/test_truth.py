import numpy as np
import pytest
from simulator.air import LEVELS, MIDDLES, Air
from simulator.clouds import CLOUD_LAYERS, Clouds
from simulator.truth import describe
from skies import TIME

AIR = Air(np.maximum(288.15 - 6.5e-3 * LEVELS, 216.65), np.full(len(LEVELS), 0.4), 0.0, 45.0, TIME)


def truth_of(*layers):
    """Return the truth under uniform ice layers (base, top, optical depth), seen from above."""
    ice = np.zeros((CLOUD_LAYERS, 1), np.float32)
    for base, top, optical_depth in layers:
        inside = ((base < MIDDLES) & (top > MIDDLES))[:CLOUD_LAYERS]
        ice[inside] = optical_depth / inside.sum()
    found = describe(AIR, Clouds(ice, 0 * ice, np.zeros(1, bool)), np.float32([288]), 0.0, 1.0)
    return found._make(value.item() for value in found)


def test_the_top_is_where_the_layers_own_depth_reaches_a_twentieth():
    found = truth_of((8000, 10000, 1.0))
    assert found.top == pytest.approx(9900, abs=1)
    assert found.emissivity == pytest.approx(1 - np.exp(-0.5), abs=1e-3)
    assert np.isnan(found.lower_top)


def test_a_veil_under_a_fifth_is_passed_over():
    assert truth_of((12000, 13000, 0.15), (1000, 2000, 10)).top == pytest.approx(1995, abs=1)
    assert truth_of((12000, 13000, 0.15)).counts == 0


def test_a_deck_is_the_lower_layer_of_thin_cirrus_only():
    assert truth_of((9000, 10000, 0.5), (1000, 2000, 10)).lower_top == pytest.approx(1995, abs=1)
    assert np.isnan(truth_of((9000, 10000, 8), (1000, 2000, 10)).lower_top)
