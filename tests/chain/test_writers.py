"""Products through satpy's writers, and back."""

import json

import numpy as np
import pytest
import rasterio
import xarray as xr
from cf_check import cf_complaints
from PIL import Image
from satpy import Scene
from satpy.enhancements.enhancer import Enhancer, get_enhanced_image

from satpy_ctha import __version__
from satpy_ctha.scene.attributes import ATTRIBUTES

EVERY_KIND = [f"ctha_{quantity}" for quantity in ATTRIBUTES]


@pytest.fixture(scope="module")
def netcdf(_retrieved, tmp_path_factory):
    path = tmp_path_factory.mktemp("cf") / "Meteosat-10-seviri-20240615120000-20240615121500.nc"
    _retrieved.save_datasets(datasets=[*EVERY_KIND, "ctha_intercept_model_height"], writer="cf", filename=str(path))
    return path


def test_the_cf_checker_faults_only_what_satpy_writes_for_any_dataset(netcdf):
    int64_grid_mapping, no_title = cf_complaints(netcdf, "cf:1.7")
    assert "atlantic" in int64_grid_mapping
    assert "int64" in int64_grid_mapping
    assert "title" in no_title


def test_the_cf_checker_passes_a_file_with_the_documented_header(retrieved, tmp_path):
    header = {"Conventions": "CF-1.9", "title": "Cloud tops"}
    retrieved.save_datasets(datasets=EVERY_KIND, writer="cf", filename=str(tmp_path / "tops.nc"), header_attrs=header)
    assert cf_complaints(tmp_path / "tops.nc", "cf:1.9") == []


def test_netcdf_records_how_it_was_made(netcdf):
    with xr.open_dataset(netcdf) as file:
        attrs = file["ctha_intercept_model_height"].attrs
    assert (attrs["ctha_version"], attrs["ctha_algorithm"], attrs["nwp_source"]) == (__version__, "intercept", "nwp.nc")
    assert json.loads(attrs["ctha_options"]).items() >= {"variant": "model", "box_size": 32}.items()


def test_netcdf_opens_again_with_the_same_values_and_pictures(netcdf, retrieved):
    names = ["ctha_height", "ctha_intercept_model_height", "ctha_emissivity", "ctha_quality"]
    scene = Scene(filenames={"satpy_cf_nc": [str(netcdf)]})
    scene.load(names)
    enhancer = Enhancer()
    for name in names:
        np.testing.assert_array_equal(scene[name], retrieved[name])
        np.testing.assert_array_equal(*(get_enhanced_image(s[name], enhancer).pil_image() for s in (scene, retrieved)))
    assert scene["ctha_height"].attrs["area"] == retrieved["ctha_height"].attrs["area"]


def test_float_geotiff_holds_metres(retrieved, tmp_path):
    retrieved.save_dataset("ctha_height", str(tmp_path / "height.tif"), enhance=False, dtype=np.float32)
    with rasterio.open(tmp_path / "height.tif") as file:
        np.testing.assert_array_equal(file.read(1), retrieved["ctha_height"])


@pytest.mark.parametrize(("writer", "suffix"), [("geotiff", "tif"), ("simple_image", "png")])
def test_pictures_are_transparent_where_clear(retrieved, tmp_path, writer, suffix):
    names = ["ctha_height", "ctha_cloud_mask", "ctha_height_over_window"]
    retrieved.save_datasets(datasets=names, writer=writer, filename=f"{{name}}.{suffix}", base_dir=str(tmp_path))
    height, mask, both = (np.asarray(Image.open(tmp_path / f"{name}.{suffix}"))[..., 3] > 0 for name in names)
    np.testing.assert_array_equal(height, retrieved["ctha_height"].notnull())
    np.testing.assert_array_equal(mask, retrieved["ctha_cloud_mask"] == 1)
    assert both.all()
