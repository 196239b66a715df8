"""A scene's heights and winds against calibration error."""

import numpy as np
import pandas as pd
import pytest

from satpy_ctha.analysis import change_histogram, change_summary, scene_sensitivity, wind_sensitivity
from satpy_ctha.errors import InputError

CASE = {"experiment": "window", "method": "co2"}


def test_the_window_error_of_opaque_cloud_follows_equation_2(world):
    """At 275.5 K and 930 cm-1, 2 % is T^2 / (1.439 * 930) * 0.02 = 1.13 K. The air above dims the change by a tenth."""
    changes = scene_sensitivity(world.scene(), errors=[2], experiments=["window"])
    window = changes[(changes["method"] == "window") & (changes["error_percent"] == 2)].set_index(["row", "column"])
    assert set(window.index) == {(48, 48), (48, 112), (48, 144), (80, 112), (80, 144), (112, 208)}
    assert window.loc[(112, 208), "temperature_change"] == pytest.approx(1.13, rel=0.12)
    assert window.loc[(112, 208), "height_change"] == pytest.approx(-1.13 / 6.5e-3, rel=0.12)
    assert window.loc[[(48, 48), (112, 208)], "thin_cirrus"].tolist() == [True, False]


def test_a_bias_that_lowers_cirrus_improves_a_wind_from_under_its_top(world):
    """The paper's section 2.3. NSMC has no adjustment to the scene that would take the bias out."""
    tracers = pd.DataFrame([world.cirrus, world.clear], index=["a", "b"]).assign(u=world.shear * 7000, v=5)
    changes = scene_sensitivity(world.scene(), tracers, [-5, 5], ["water_vapour"])
    assert set(changes["tracer"]) == {"a"}
    assert changes.loc[changes["method"] == "window", "height_change"].abs().max() < 20
    quality = wind_sensitivity(changes).query("method == 'nsmc' and sample == 'all' and reference == 'level'")
    assert quality["error_percent"].tolist() == [-5, 0, 5]
    assert (np.diff(quality["normalised_rms"]) < 0).all()


def test_summary_and_histogram():
    changes = pd.DataFrame(
        {
            "height_change": [-130, -120, 120, 730, np.nan, np.nan],
            "height": [1, 1, 1, 1, np.nan, 1],
            "had_height": [True] * 5 + [False],
            "thin_cirrus": [True, True, True, False, True, False],
        }
    ).assign(**CASE, error_percent=5, temperature_change=0)
    summary = change_summary(changes).set_index("sample").loc[:, "clouds":"mean_absolute"]
    assert summary.loc["all"].tolist() == [4, 1, 1, 150, 0, -130, 730, 275]
    assert summary.loc["thin_cirrus", ["clouds", "lost", "gained", "median"]].tolist() == [3, 1, 0, -120]
    histogram = change_histogram(changes).query("sample == 'all'")
    assert histogram[["height_change", "clouds"]].to_numpy().tolist() == [[-250, 1], [0, 2], [750, 1]]


def test_all_errors_are_judged_on_the_same_winds():
    changes = pd.DataFrame(
        {
            "error_percent": [0, 0, 0, 5, 5, 5],
            "vector_difference": [1, 7, 50, 1, 1, np.nan],
            "pressure_change": [0, 0, 0, 9, 11, np.nan],
        }
    ).assign(**CASE, model_speed=20, layer_model_speed=10, layer_vector_difference=lambda t: t["vector_difference"])
    quality = wind_sensitivity(changes).set_index(["sample", "reference", "error_percent"])["normalised_rms"].to_dict()
    assert [quality["all", "level", error] for error in (0, 5)] == pytest.approx([0.25, 0.05])
    assert [quality["moved", "layer", error] for error in (0, 5)] == pytest.approx([0.7, 0.1])


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"experiments": ["co2"]}, "lacks a channel for the experiment 'co2'"),
        ({"experiments": ["ozone"]}, "no experiment 'ozone'"),
        ({"errors": [-100]}, "from -50 to 50"),
        ({"errors": [0]}, "not all 0"),
        ({"tracers": pd.DataFrame({"row": [100], "column": [60]})}, "No tracer or box has a cloud"),
    ],
)
def test_experiments_that_cannot_be_done(world, options, complaint):
    with pytest.raises(InputError, match=complaint):
        scene_sensitivity(world.scene({"IR_108": world.images()["IR_108"]}), **options)
