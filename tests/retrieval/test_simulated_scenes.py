"""The simulated scenes, whose gas absorption is CRTM's and whose tops are known."""

import runpy
from pathlib import Path

import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::satpy_ctha.errors.CthaWarning", "ignore::RuntimeWarning")


@pytest.fixture(scope="module")
def score(data_dir):
    tool = runpy.run_path(str(Path(__file__).parents[2] / "tools" / "accuracy.py"))

    def run(names, every=1, **case):
        folders = sorted(path for path in (data_dir / "simulated").iterdir() if path.is_dir())[::every]
        images = np.array([tool["retrieve"](folder, names, **case) for folder in folders]).swapaxes(0, 1)
        if names == tool["BEST"]:
            return tool["score"](folders, *images)
        return [tool["score"](folders, image) for image in images]

    return run


def test_best_estimate_meets_its_targets(score):
    found = score(["ctha_height", "ctha_height_uncertainty"])
    limits = {"all": 450, "cirrus_thin": 700, "cirrus_over_low": 700, "low": 300, "high_opaque": 300, "clear %": 5}
    assert {name: found[name] for name, limit in limits.items() if not found[name] <= limit} == {}
    assert found["cloudy %"] >= 90
    assert 60 <= found["within sigma %"] <= 76


def test_published_methods_halve_the_windows_error_in_cirrus(score):
    window, *others = score([f"ctha_{method}_height" for method in ("window", "intercept", "ratioing", "co2")], every=5)
    for other in others:
        assert other["cirrus_thick"] < window["cirrus_thick"] / 2
        assert other["cirrus_thin"] < window["cirrus_thin"] / 2


@pytest.mark.parametrize("case", [{"channels": ["IR_108", "WV_062"]}, {"nwp": False}])
def test_less_input_still_beats_the_window_method(score, case):
    best, window = score(["ctha_height", "ctha_window_height"], every=5, **case)
    assert best["all"] < 0.6 * window["all"]
