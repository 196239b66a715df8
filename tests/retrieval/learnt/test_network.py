import numpy as np

from satpy_ctha.retrieval.learnt.network import WEIGHTS, Network


def test_a_saved_network_computes_as_by_hand(tmp_path):
    first = {"a": np.array([[1.0, -1.0]]), "b": np.array([[2.0, 0.0]])}
    ranges = dict.fromkeys(first, np.array([[-1.0], [1.0]]))
    Network(first, [np.array([[3.0], [5.0]])], [np.array([0.5, 1.0]), np.array([-2.0])], ranges).save(
        tmp_path / "n.npz"
    )
    network = Network.load(tmp_path / "n.npz")
    assert network({"a": np.array([[2.0, -1.0]]), "b": np.array([[1.0, 0.0]])}).tolist() == [[3 * 4.5 - 2, 5 * 2 - 2]]
    assert network({"a": np.array([[2.0]])}).tolist() == [[3 * 2.5 - 2]]


def test_the_shipped_weights_are_small_and_hold_no_pickle():
    paths = list(WEIGHTS.iterdir())
    assert 0 < sum(path.stat().st_size for path in paths) < 5e6
    for path in paths:
        with np.load(path, allow_pickle=False) as file:
            assert all(np.isfinite(file[name]).all() for name in file)
