"""The training command, on a few scenes."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from learning.losses import tops_gradient

from satpy_ctha.retrieval.learnt.answers import Output, answers
from satpy_ctha.retrieval.learnt.network import Network, shipped


def test_the_command_makes_networks_that_take_the_shipped_ones_features(data_dir, tmp_path):
    command = Path(__file__).parents[2] / "tools" / "train_retrieval.py"
    subprocess.run([sys.executable, command, data_dir, "--scenes", "80", "-o", tmp_path], check=True)
    for name in ("first_look", "mask", "tops"):
        trained = Network.load(tmp_path / f"{name}.npz")
        assert {k: a.shape for k, a in trained.first.items()} == {k: a.shape for k, a in shipped(name).first.items()}
        assert all(np.isfinite(weights).all() for weights in trained.later)


@pytest.mark.parametrize("output", list(Output)[Output.LOW_ODDS : Output.SHARE_OF_TROPOPAUSE + 1])
def test_the_gradient_of_the_top_is_its_finite_difference(output):
    outputs, heights = np.random.default_rng(0).normal(0, 0.5, (len(Output), 1)), np.array([[3.0], [3.0], [12.0]])
    truth = dict.fromkeys(["top", "depth", "emissivity", "ice", "lower_top", "bad_channel"], np.zeros(1))
    step = 1e-5 * np.eye(len(Output))[:, [output]]
    before, after = (answers(outputs + change, heights).top for change in (-step, step))
    expected = (after + 0.02 * after**2 - before - 0.02 * before**2) / 2e-5  # the loss is |e| + 0.02 e^2
    assert tops_gradient(outputs, truth | {"top_weight": np.ones(1)}, heights)[output] == pytest.approx(expected, 1e-4)
