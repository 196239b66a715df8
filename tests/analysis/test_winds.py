"""Tracers' winds against the model's, with values worked by hand."""

import numpy as np
import pandas as pd
import pytest

from satpy_ctha.analysis import tracer_heights, wind_statistics
from satpy_ctha.analysis.winds import WindProfiles
from satpy_ctha.errors import CthaWarning, InputError


def profiles(wind, ground=0.0, points=1):
    """Levels at 20, 12, 8, 4 and 0 km, with a scale height of 8 km."""
    height = np.tile([[20000.0], [12000], [8000], [4000], [0]], points)
    return WindProfiles(
        np.log(1000) - height / 8000, height, np.tile(np.c_[wind] + 0j, points), np.full(points, ground)
    )


def test_wind_at_a_level_and_as_a_layer_mean():
    model = profiles([0, 40, 20 + 8j, 20, 0], points=3)
    top = model.height_at(np.array([1000 * np.exp(-9 / 8), np.nan, 50.0]))
    np.testing.assert_allclose(top, [9000, np.nan, np.nan], rtol=1e-6)  # the last is above the model's top
    np.testing.assert_allclose(model.layer_mean(top, 0), [25 + 6j, np.nan, np.nan], rtol=1e-6)
    # 9 to 8 km has a mean of 22.5 + 7i, and 8 to 7 km of 20 + 7i.
    np.testing.assert_allclose(model.layer_mean(top, 2000), [21.25 + 7j, np.nan, np.nan], rtol=1e-6)


def test_the_layer_ends_at_the_ground():
    model = profiles([0, 40, 20, 20, 0], ground=1000, points=2)
    np.testing.assert_allclose(model.layer_mean(np.array([2000.0, 1000.0]), 2000), [7.5, 5])


def test_best_fit_lies_between_levels():
    fit = profiles([80, 60, 40, 20, 0], points=2).best_fit(np.array([50 + 3j, np.nan]))
    found = [fit[name][0] for name in ("height", "pressure", "model_speed", "vector_difference", "is_distinct")]
    np.testing.assert_allclose(found, [10000, 1000 * np.exp(-10 / 8), 50, 3, True], rtol=1e-5)
    assert np.isnan([values[1] for values in fit.values()]).all()


@pytest.mark.parametrize(
    ("model", "wind"),
    [([0, 0, 40, 20, 0], 20), ([80, 60, 40, 20, 0], 50 + 5j), ([24, 23, 22, 21, 20], 22)],
    ids=["above and below a jet", "poor", "weak shear"],
)
def test_best_fit_that_is_not_distinct(model, wind):
    assert not profiles(model).best_fit(np.array([wind + 0j]))["is_distinct"][0]


def test_best_fit_keeps_between_the_ground_and_100_hpa():
    fit = profiles([80, 60, 40, 20, 0], ground=1000, points=2).best_fit(np.array([0j, 90]))
    np.testing.assert_allclose(fit["pressure"], [1000 * np.exp(-1 / 8), 100], rtol=1e-5)


def test_statistics():
    table = pd.DataFrame(
        {
            "ctha_speed": [12, 34, 9],
            "ctha_co2_pressure": [300, 250, np.nan],
            "ctha_co2_vector_difference": [1, 7, np.nan],
            "ctha_co2_model_speed": [10, 30, np.nan],
            "ctha_best_fit_pressure": [340, 900, 500],
            "ctha_best_fit_is_distinct": [True, False, True],
        }
    )
    assert wind_statistics(table).iloc[0].tolist() == ["co2", "level", 2, 4, 5, 20, 0.25, 3, 40]


def test_a_tracer_that_moves_with_the_layer_under_its_top(world):
    """The model's wind is (3 m/s for each km, 5 m/s). The top is at 9164 m, so the layer's mean is that of 8164 m."""
    table = pd.DataFrame([world.cirrus | {"u": world.shear * 8164, "v": 5}, world.stratus])
    found = tracer_heights(world.scene(), table)
    cirrus = found.iloc[0]
    assert cirrus["ctha_co2_vector_difference"] == pytest.approx(3, abs=0.7)
    assert cirrus["ctha_co2_layer_vector_difference"] == pytest.approx(0, abs=0.7)
    assert cirrus["ctha_co2_model_speed"] == pytest.approx(np.hypot(world.shear * 9164, 5), abs=0.7)
    assert cirrus["ctha_best_fit_height"] == pytest.approx(8164, abs=10)
    assert found.iloc[1].filter(regex="speed|difference|best_fit").isna().all()
    assert wind_statistics(found)["tracers"].eq(1).all()


def test_nwp_with_no_winds(world):
    with pytest.warns(CthaWarning, match="no winds"):
        found = tracer_heights(
            world.scene(model=world.nwp(winds=False)), pd.DataFrame([world.cirrus | {"u": 1, "v": 2}])
        )
    with pytest.raises(InputError, match="no comparison of winds"):
        wind_statistics(found)


def test_no_wind_is_compared_beyond_a_regional_model(world):
    table = pd.DataFrame([world.cirrus, world.stratus]).assign(u=10, v=0)
    with pytest.warns(CthaWarning, match="only part"):
        found = tracer_heights(world.scene(model=world.nwp(longitudes=(-30.0, -19.0, -8.0))), table)
    assert found["ctha_height"].notna().all()
    assert list(found["ctha_vector_difference"].notna()) == [True, False]
