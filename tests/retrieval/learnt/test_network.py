import numpy as np
import pytest

from satpy_ctha.retrieval.learnt.answers import Output
from satpy_ctha.retrieval.learnt.network import WEIGHTS, Network


@pytest.fixture
def network():
    random = np.random.default_rng(0)
    first = {"a": random.normal(size=(3, 40)), "b": random.normal(size=(5, 40))}
    biases = [random.normal(size=40), random.normal(size=len(Output))]
    ranges = {name: np.float32([[-1] * len(weights), [1] * len(weights)]) for name, weights in first.items()}
    return Network(first, [random.normal(size=(40, len(Output)))], biases, ranges)


@pytest.mark.parametrize("count", [1, 6, 33])
def test_a_saved_network_computes_what_numpy_does_whichever_pixels_are_together(network, count, tmp_path):
    a, b = (np.random.default_rng(n).normal(size=(33, n)).astype(np.float32) for n in (3, 5))
    hidden = np.maximum(a @ network.first["a"] + b @ network.first["b"] + network.biases[0], 0)
    network.save(tmp_path / "network.npz")
    loaded = Network.load(tmp_path / "network.npz")
    found = loaded({"a": a[-count:], "b": b[-count:]})
    np.testing.assert_allclose(found.T, (hidden @ network.later[0] + network.biases[1])[-count:], atol=1e-4)
    np.testing.assert_array_equal(found, loaded({"a": a, "b": b})[:, -count:])


def test_a_feature_outside_its_range_is_unfamiliar(network):
    a = np.float32([[0, 0, 0], [0, 1.2, 0], [-3, 0, 0]])
    assert network.is_unfamiliar({"a": a, "b": np.zeros((3, 5), np.float32)}).tolist() == [False, True, True]


def test_the_shipped_weights_are_small_and_hold_no_pickle():
    paths = list(WEIGHTS.iterdir())
    assert 0 < sum(path.stat().st_size for path in paths) < 5e6
    for path in paths:
        with np.load(path, allow_pickle=False) as file:
            assert all(np.isfinite(file[name]).all() for name in file)
