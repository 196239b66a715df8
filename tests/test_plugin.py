"""The plugin as a guest in satpy."""

import subprocess
import sys

import pytest
from satpy.composites import config_loader


@pytest.mark.parametrize("sensor", ["abi", "ahi", "ami", "agri", "fci", "seviri", "goes_imager", "viirs"])
def test_satpys_own_composites_and_modifiers_are_unchanged(sensor, monkeypatch):
    def definitions():
        config_loader.load_compositor_configs_for_sensor.cache_clear()
        composites, modifiers, _ = config_loader.load_compositor_configs_for_sensor(sensor)
        config_loader.load_compositor_configs_for_sensor.cache_clear()
        described = {key["name"]: (type(c), repr(c.attrs["prerequisites"])) for key, c in composites.items()}
        return described | {name: repr(modifier) for name, modifier in modifiers.items()}

    with_plugin = definitions()
    monkeypatch.setattr(config_loader, "get_entry_points_config_dirs", lambda group: [])
    without = definitions()
    assert "ctha_height" in with_plugin.keys() - without.keys()
    assert {name: value for name, value in with_plugin.items() if "ctha_" not in name} == without


def test_other_users_import_none_of_the_heavy_parts():
    script = "import sys, satpy.composites.config_loader as c; c.load_compositor_configs_for_sensor('abi')\n"
    script += "print(*sys.modules)"
    modules = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "satpy_ctha.compositors" in modules
    assert not modules & {"numba", "eccodes", "matplotlib", "satpy_ctha.nwp", "satpy_ctha.radiance"}


def test_loading_a_product_needs_no_numba():
    script = "import sys; from satpy_ctha.cli import demo_scene; import satpy_ctha.tiles.graph; print(*sys.modules)"
    modules = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "satpy_ctha.retrieval.steps" in modules
    assert "numba" not in modules
