"""``satpy-ctha demo``, and the command's own messages."""

import runpy

import numba
import numpy as np
import pytest
import xarray as xr
from numba.core.caching import CacheImpl

from satpy_ctha._numerics import jit
from satpy_ctha.cli import demo_scene, outputs
from satpy_ctha.cli.messages import compilation_notice


def test_the_demo_finds_its_clouds_and_says_that_they_are_simulated(command, tmp_path, monkeypatch):
    figures, draw = [], outputs.draw_quicklook
    monkeypatch.setattr(outputs, "draw_quicklook", lambda *args: figures.append(draw(*args)) or figures[-1])
    monkeypatch.chdir(tmp_path)
    outcome = command("demo")
    netcdf, picture = outcome.written
    assert outcome.status == 0
    assert picture.startswith("ctha-demo/")
    assert "simulated" in outcome.messages[0]
    assert not [line for line in outcome.messages if "warning" in line]
    assert "SIMULATED" in figures[0].axes[0].get_title()

    with xr.open_dataset(netcdf) as file:
        assert "simulated" in file.attrs["title"]
        height = file["ctha_height"].values
    layers = demo_scene.clouds()
    depth = sum(layer.optical_depth for layer in layers.values())
    for name, layer in layers.items():
        alone = (layer.optical_depth == depth) & (depth > 0.5)
        assert np.nanmedian((height - layer.top)[alone]) == pytest.approx(0, abs=800), name
    assert np.isnan(height[depth == 0]).mean() > 0.9


def test_compiling_is_announced_once_and_truly(capsys, tmp_path, monkeypatch):
    def said(function):
        with compilation_notice():
            function(1), function(1.0)
        return capsys.readouterr().err

    def increment():
        return jit.kernel(runpy.run_path(str(tmp_path / "module.py"), run_name="__main__")["increment"])

    (tmp_path / "module.py").write_text("def increment(x):\n    return x + 1\n")
    assert said(increment()).count("later runs use the result") == 1
    assert not said(increment())
    assert not said(numba.njit(lambda x: x + 1))  # not ours, so nothing can be promised
    monkeypatch.setattr(CacheImpl, "_locator_classes", [])
    assert "no cache folder can be written" in said(jit.kernel(lambda x: x + 1))
