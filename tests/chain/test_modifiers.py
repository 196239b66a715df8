"""The clear-sky, semi-transparency and calibration modifiers."""

import subprocess
import sys

import numpy as np
import pytest
import satpy
from satpy import DataQuery, Scene
from satpy.tests.utils import assert_maximum_dask_computes

from satpy_ctha.errors import InputError


def modified(scene, name, *modifiers, **keys):
    query = DataQuery(name=name, modifiers=modifiers, **keys)
    with assert_maximum_dask_computes(0):
        scene.load([DataQuery(name=name, modifiers=(), **keys), query])
    return scene[DataQuery(name=name, modifiers=(), **keys)].values, scene[query]


@pytest.mark.parametrize("name", ["WV_062", "IR_108"])
def test_clear_sky_is_what_clear_pixels_show_and_ignores_cloud(scene, truth, name):
    _, where = truth
    measured, clear = modified(scene, name, "ctha_clear_sky")
    assert np.median((clear.values - measured)[where["clear"]]) == pytest.approx(0, abs=0.3)
    assert clear.values[where["storm"]].mean() == pytest.approx(measured[where["clear"]].mean(), abs=1)
    assert (clear.attrs["units"], clear.attrs["nwp_source"]) == ("K", "nwp.nc")


def test_clear_sky_is_not_adjusted_to_the_scene(scene):
    with satpy.config.set({"ctha.calibration_bias_percent": 10}):
        biased = modified(scene, "WV_062", "ctha_calibration_bias", "ctha_clear_sky")[1]
    np.testing.assert_array_equal(biased, modified(scene, "WV_062", "ctha_clear_sky")[1])


def test_clear_sky_of_the_ozone_channel_is_near_a_real_clear_sea(abi_folder, gfs_file):
    scene = Scene(filenames={"abi_l1b": list(abi_folder.glob("*C12*")), "ctha_nwp": [gfs_file]})
    measured, clear = modified(scene, "C12", "ctha_clear_sky")
    # Ozone makes this channel 25 K colder than the sea; the NWP is of another season.
    assert np.median((clear.values - measured)[100:280, :80]) == pytest.approx(0, abs=8)


def test_corrected_cirrus_has_the_temperature_of_its_top(scene, truth):
    layers, where = truth
    measured, opaque = modified(scene, "IR_108", "ctha_semitransparency_corrected")
    air = 292 - 6.5e-3 * layers["cirrus"].top
    assert np.median((measured - air)[where["cirrus"]]) > 20
    assert np.median((opaque.values - air)[where["cirrus"]]) == pytest.approx(0, abs=5)


def test_clear_and_opaque_pixels_keep_their_temperature(scene, retrieved):
    measured, opaque = modified(scene, "IR_108", "ctha_semitransparency_corrected")
    for code in (0, 1):
        kept = retrieved["ctha_method"].values == code
        assert kept.sum() > 1000
        np.testing.assert_array_equal(opaque.values[kept], measured[kept])


def test_the_correction_shares_the_heights_retrieval(scene):
    query = DataQuery(name="IR_108", modifiers=("ctha_semitransparency_corrected",))
    scene.load(["ctha_height", query])
    own, heights = ({n for n in scene[key].data.dask.layers if "ctha-tile-" in n} for key in (query, "ctha_height"))
    assert len(own) == 1
    assert own == heights


def test_a_channel_outside_the_retrieval_cannot_be_corrected(abi_folder, gfs_file):
    scene = Scene(filenames={"abi_l1b": list(abi_folder.iterdir()), "ctha_nwp": [gfs_file]})
    with pytest.raises(InputError, match="not in C12"):
        modified(scene, "C12", "ctha_semitransparency_corrected")


@pytest.mark.parametrize(("name", "percent", "wavelength"), [("IR_108", 2, 10.8), ("WV_062", -5, 6.25)])
def test_a_calibration_bias_follows_wiens_law(scene, name, percent, wavelength):
    """1/T falls by ln(gain) wavelength / c2: 2 % at 10.8 um and 290 K is 1.25 K."""
    with satpy.config.set({"ctha.calibration_bias_percent": {name.lower(): percent}}):
        measured, biased = modified(scene, name, "ctha_calibration_bias")
    expected = 1 / (1 / measured - np.log1p(percent / 100) * wavelength / 14388) - measured
    np.testing.assert_allclose(biased.values - measured, expected, rtol=0.02)
    assert biased.dtype == np.float32


def test_a_radiance_is_scaled_as_it_is_and_counts_are_refused(abi_folder):
    scene = Scene(filenames={"abi_l1b": list(abi_folder.glob("*C14*"))})
    with satpy.config.set({"ctha.calibration_bias_percent": 2}):
        measured, biased = modified(scene, "C14", "ctha_calibration_bias", calibration="radiance")
        np.testing.assert_allclose(biased, 1.02 * measured, rtol=1e-6)
        with pytest.raises(InputError, match="counts"):
            modified(scene, "C14", "ctha_calibration_bias", calibration="counts")


@pytest.mark.parametrize("percent", [None, "high", -100, {"WV_062": 2}])
def test_a_missing_or_impossible_percentage_is_an_error(scene, percent):
    with satpy.config.set({"ctha.calibration_bias_percent": percent}), pytest.raises(InputError, match="percentage"):
        modified(scene, "IR_108", "ctha_calibration_bias")


def test_a_variant_on_a_high_water_vapour_channel_is_lower(simulated_files, user_config, retrieved, truth):
    """Schmetz, Arriaga and Holmlund: a high bias in water vapour lowers thin cirrus."""
    user_config(
        "composites/seviri.yaml",
        """
        sensor_name: visir/seviri
        modifiers:
          high: {modifier: !!python/name:satpy_ctha.modifiers.CalibrationBias , percent: 5}
        composites:
          biased:
            compositor: !!python/name:satpy_ctha.compositors.RatioingCompositor
            prerequisites: [_ctha_window, {name: WV_062, modifiers: [high]}]
            optional_prerequisites: [ctha_nwp, _ctha_split_window, _ctha_water_vapour, _ctha_co2]
        """,
    )
    scene = Scene(filenames=simulated_files)
    scene.load(["biased"])
    change = (scene["biased"] - retrieved["ctha_ratioing_height"]).values[truth[1]["cirrus"]]
    assert -1000 < np.nanmedian(change) < -100


def test_users_of_other_products_import_next_to_nothing_of_ours():
    script = """
import sys
from satpy.composites.config_loader import load_compositor_configs_for_sensor
from satpy.enhancements.enhancer import Enhancer
load_compositor_configs_for_sensor("abi"), Enhancer()
print(*sys.modules)
"""
    modules = set(
        subprocess.run([sys.executable, "-c", script], check=True, capture_output=True, text=True).stdout.split()
    )
    assert {"satpy_ctha.modifiers", "satpy_ctha.enhancements"} <= modules
    assert not modules & {"numba", "matplotlib", "eccodes", "satpy_ctha.scene.inputs", "satpy_ctha.scene.parallax"}
