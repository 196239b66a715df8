"""The simulated scenes whose tops are known: ``skies`` scatter, and ``simulated`` have CRTM's gas absorption."""

import numpy as np
import pytest
from accuracy import BEST, TWO_CHANNELS, score, stacked

pytestmark = pytest.mark.filterwarnings("ignore::satpy_ctha.errors.CthaWarning", "ignore::RuntimeWarning")


def folders_of(data_dir, kind):
    return sorted(path for path in (data_dir / kind).iterdir() if path.is_dir())


def over(found, limits):
    return {name: found[name] for name, limit in limits.items() if not abs(found[name]) <= limit}


def test_real_cloud_with_nwp_and_with_two_channels(data_dir):
    folders = folders_of(data_dir, "skies")
    found = score(folders, *stacked(folders, BEST))
    biases = {name: 350 for name in found if name.endswith("bias")}
    assert over(found, {"all": 600, "clear %": 5, "beyond 3 sigma %": 3} | biases) == {}
    assert found["cloudy %"] >= 90
    assert 60 <= found["within sigma %"] <= 76
    assert score(folders, *stacked(folders, BEST, channels=TWO_CHANNELS))["all"] <= 1.3 * found["all"]


def test_real_cloud_with_no_nwp(data_dir):
    folders = folders_of(data_dir, "skies")
    found = score(folders, *stacked(folders, BEST, nwp=False))
    assert over(found, {"all": 950, "beyond 3 sigma %": 3}) == {}
    assert 60 <= found["within sigma %"] <= 76


def test_slabs_that_do_not_scatter(data_dir):
    folders = folders_of(data_dir, "simulated")
    found = score(folders, *stacked(folders, BEST))
    limits = {"all": 450, "cirrus_thin": 700, "cirrus_over_low": 700, "low": 550, "high_opaque": 300, "clear %": 5}
    assert over(found, limits) == {}
    assert found["cloudy %"] >= 90


def test_published_methods_halve_the_windows_error_in_cirrus(data_dir):
    folders = folders_of(data_dir, "simulated")[::5]
    heights = stacked(folders, [f"ctha_{method}_height" for method in ("window", "intercept", "ratioing", "co2")])
    window, *others = (score(folders, image) for image in np.asarray(heights))
    for other in others:
        assert other["cirrus_thick"] < window["cirrus_thick"] / 2
        assert other["cirrus_thin"] < window["cirrus_thin"] / 2
