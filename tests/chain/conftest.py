"""Scenes for the chain tests: the demo's simulated one, which needs no outside file, and a real one."""

import numpy as np
import pytest
import satpy
from satpy import Scene

from satpy_ctha.cli import demo_scene


@pytest.fixture(scope="session")
def simulated_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    demo_scene.nwp().to_netcdf(folder / "nwp.nc")
    demo_scene.scene().save_datasets(writer="cf", filename=str(folder / demo_scene.FILE_NAME), include_lonlats=False)
    return {"satpy_cf_nc": [str(folder / demo_scene.FILE_NAME)], "ctha_nwp": [str(folder / "nwp.nc")]}


@pytest.fixture
def scene(simulated_files):
    return Scene(filenames=simulated_files)


@pytest.fixture(scope="session")
def _retrieved(simulated_files):
    scene = Scene(filenames=simulated_files)
    scene.load([name for name in scene.available_composite_names() if name.startswith("ctha_")])
    return scene.persist()


@pytest.fixture
def retrieved(_retrieved):
    """Every product of the simulated scene, computed once."""
    return _retrieved.copy()


@pytest.fixture(scope="session")
def truth():
    """The simulated layers, and where each is seen: cirrus over sea alone, thick low cloud, the storm, no cloud."""
    layers = demo_scene.clouds()
    low, cirrus, storm = (layers[name].optical_depth for name in ("low cloud", "cirrus", "storm"))
    where = {
        "cirrus": (cirrus > 0.5) & (cirrus < 1.5) & (low + storm == 0),
        "low cloud": (low > 8) & (cirrus + storm == 0),
        "storm": storm > 8,
        "clear": low + cirrus + storm == 0,
    }
    assert all(np.count_nonzero(pixels) > 500 for pixels in where.values())
    return layers, where


@pytest.fixture
def abi_folder(data_dir):
    return data_dir / "scenes" / "g17_m1_20191027_2000"


@pytest.fixture
def gfs_file(data_dir):
    """The global file, which is of another year."""
    with satpy.config.set({"ctha.nwp_max_age_hours": 1e6}):
        yield data_dir / "nwp" / "gfs_grib2_pl" / "gfs.t12z.pgrbf120.2p5deg.grib2"


@pytest.fixture
def user_config(tmp_path):
    """Return a function that puts YAML text on satpy's configuration path."""

    def write(name, text):
        path = tmp_path / "config" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)

    with satpy.config.set(config_path=[str(tmp_path / "config")]):
        yield write
