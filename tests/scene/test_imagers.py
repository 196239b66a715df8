"""Every imager through Scene.load, spelt as satpy's readers spell it."""

import dask.array as da
import numpy as np
import pytest
import xarray as xr
import yaml
from pyresample.geometry import SwathDefinition
from satpy import Scene
from satpy.readers.core.config import configs_for_reader
from satpy.readers.core.yaml_reader import FileYAMLReader, load_yaml_configs
from skies import brightness_temperatures, geostationary_area, products, scene_of, sheet, sky

from satpy_ctha.errors import CthaWarning
from satpy_ctha.radiance import find_channel

ABI = "C08 C09 C10 C11 C13 C14 C15 C16"
SEVIRI = "WV_062 WV_073 IR_087 IR_108 IR_120 IR_134"
IMAGERS = [
    *(("abi_l1b", "abi", f"GOES-{n}", ABI) for n in range(16, 20)),
    *(("goes-imager_nc", "goes_imager", f"GOES-{n}", "06_8 10_7 12_0") for n in range(8, 12)),
    *(("goes-imager_nc", "goes_imager", f"GOES-{n}", "06_5 10_7 13_3") for n in range(12, 16)),
    ("goes-imager_hrit", "goes_imager", "GOES-13", "06_6 10_7"),
    *(("mviri_l1b_fiduceo_nc", "MVIRI", f"MET{n}", "WV IR") for n in range(2, 8)),
    *(("seviri_l1b_hrit", "seviri", f"Meteosat-{n}", SEVIRI) for n in range(8, 12)),
    ("fci_l1c_nc", "fci", "Meteosat-12", "wv_63 wv_73 ir_87 ir_105 ir_123 ir_133"),
    *(("ahi_hsd", "ahi", f"Himawari-{n}", ABI.replace("C", "B")) for n in (8, 9)),
    ("ami_l1b", "ami", "GEO-KOMPSAT-2A", "WV063 WV069 WV073 IR087 IR105 IR112 IR123 IR133"),
    ("agri_fy4a_l1", "agri", "FY-4A", "C09 C10 C11 C12 C13 C14"),
    ("agri_fy4b_l1", "agri", "FY-4B", "C09 C10 C11 C12 C13 C14 C15"),
    ("gms5-vissr_l1b", "VISSR", "GMS-5", "IR1 IR2 IR3"),
    ("jami_hrit", "jami", "MTSAT-1R", "IR1 IR2 IR3"),
    ("mtsat2-imager_hrit", "mtsat2_imager", "MTSAT-2", "IR1 IR2 IR3"),
]


class _WithoutClasses(yaml.UnsafeLoader):
    def find_python_name(self, name, mark, unsafe=True):
        return None if name.startswith("satpy.readers") else super().find_python_name(name, mark)


def cirrus_scene(sensor, platform, names, **attrs):
    images = brightness_temperatures([(9000, sheet())], [find_channel(sensor, platform, n) for n in names], (64, 64))
    if sensor.isupper():  # these two readers call it "platform"
        attrs |= {"platform": platform, "platform_name": None}
    return scene_of(dict(zip(names, images, strict=True)), **{"sensor": sensor, "platform_name": platform} | attrs)


@pytest.mark.filterwarnings("error::satpy_ctha.errors.CthaWarning")
@pytest.mark.parametrize(("reader", "sensor", "platform", "names"), IMAGERS)
def test_cirrus_is_placed_with_all_of_the_readers_channels(reader, sensor, platform, names):
    # Only the reader's table of datasets: its file handlers may need packages that are not here.
    config = load_yaml_configs(*next(configs_for_reader(reader)), loader=_WithoutClasses)
    reader = FileYAMLReader(config)
    scene = Scene()
    for dataset in cirrus_scene(sensor, platform, names.split()):
        name = dataset.attrs["name"]
        scene[name if name == "ctha_nwp" else reader.get_dataset_key(name)] = dataset  # with the reader's own identity
    height, ratioing = products(scene, "height", "ratioing_height")
    assert sorted(scene["ctha_height"].attrs["ctha_channels"].split()) == sorted(names.split())
    assert scene["ctha_height"].attrs["platform_name"] == platform
    assert np.nanmedian(height) == pytest.approx(9500, abs=650)
    assert np.nanmedian(ratioing) == pytest.approx(9000, abs=250)


@pytest.mark.parametrize("names", [ABI, "C08 C13 C15", "C08 C15", "C10 C13 C14"])
def test_hand_built_abi_with_any_of_its_windows(names):
    assert np.nanmedian(products(cirrus_scene("abi", "GOES-16", names.split()), "height")) == pytest.approx(
        9500, abs=700
    )


@pytest.mark.parametrize("sensor", ["vissr", "svissr", "s-vissr"])
def test_hand_built_fy2_with_two_channels(sensor):
    nsmc, window = products(cirrus_scene(sensor, "FY-2G", ["IR1", "IR3"]), "nsmc_height", "window_height")
    assert np.nanmedian(nsmc) == pytest.approx(9000, abs=1200)
    assert np.nanmedian(window) < 5000


def test_an_unknown_platform_uses_a_sibling_and_warns():
    with pytest.warns(CthaWarning, match="Meteosat-99.*Meteosat-11") as caught:
        height = products(sky([(3000, 1.0)], platform_name="Meteosat-99"), "height")
    assert len(caught) == 1
    assert height == pytest.approx(3000, abs=200)


def test_a_swath_gives_what_its_projection_gives():
    area = geostationary_area((50, 61))
    swath = SwathDefinition(*(xr.DataArray(da.from_array(grid, 20), dims=("y", "x")) for grid in area.get_lonlats()))
    layers = [(9000, sheet(area.shape))]
    on_area, on_swath = (products(sky(layers, area.shape, area=a, resolution=3000), "height") for a in (area, swath))
    np.testing.assert_allclose(on_swath, on_area, atol=20)


def test_a_finer_window_is_averaged_to_the_other_channels():
    scene = sky([(9000, sheet())])
    expected = products(scene.copy(), "height")
    window = scene["IR_108"]
    fine = xr.DataArray(window.data.repeat(2, 0).repeat(2, 1), dims=window.dims, attrs=window.attrs)
    scene["IR_108"] = fine.assign_attrs(area=geostationary_area((128, 128), pixel_size=1500.0))
    np.testing.assert_allclose(products(scene, "height"), expected, atol=1)
