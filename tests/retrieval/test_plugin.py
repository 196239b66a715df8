"""The plugin as a guest in satpy."""

import runpy
import subprocess
import sys

import pytest
from numba.core.caching import CacheImpl
from satpy.composites import config_loader

from satpy_ctha import _jit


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


def test_compiled_code_is_reused_until_the_package_changes(tmp_path, monkeypatch):
    def is_reused():
        increment = _jit.kernel(runpy.run_path(str(tmp_path / "module.py"), run_name="__main__")["increment"])
        increment(1)
        return bool(increment.stats.cache_hits)

    (tmp_path / "module.py").write_text("def increment(x):\n    return x + 1\n")
    assert [is_reused(), is_reused()] == [False, True]
    monkeypatch.setattr(_jit, "_FINGERPRINT", "upgraded")
    assert not is_reused()


def test_kernels_run_where_no_cache_can_be_written(monkeypatch):
    monkeypatch.setattr(CacheImpl, "_locator_classes", [])  # what numba finds in a read-only install with no home
    assert _jit.kernel(lambda x: x + 1)(1) == 2
