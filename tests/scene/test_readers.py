"""Every imager from files in its own layout, through satpy's real reader, by Scene.load and by the command."""

import datetime as dt
import logging
from functools import partial

import imager_files as files
import numpy as np
import pytest
import xarray as xr
from satpy import Scene
from satpy.readers import ahi_l1b_gridded_bin
from skies import TIME

from satpy_ctha.cli import main
from satpy_ctha.errors import CthaWarning, InputError
from satpy_ctha.scene.repairs.goes_imager import satellite_longitude

LATER = dt.datetime(2023, 4, 1, 12)
PRODUCTS = ["ctha_height", "ctha_ratioing_height"]
# reader, platform, channels, time, and what writes the files
CASES = [
    ("ami_l1b", "GEO-KOMPSAT-2A", "WV063 WV073 IR112 IR123 IR133", TIME, files.ami),
    ("agri_fy4a_l1", "FY-4A", "C09 C10 C11 C12 C13 C14", TIME, partial(files.agri, platform="FY-4A")),
    ("agri_fy4b_l1", "FY-4B", "C09 C10 C11 C12 C13 C14 C15", TIME, partial(files.agri, platform="FY-4B")),
    ("goes-imager_nc", "GOES-8", "06_8 10_7 12_0", TIME, partial(files.goes_imager, number=8, longitude=-75)),
    ("goes-imager_nc", "GOES-15", "06_5 10_7 13_3", TIME, partial(files.goes_imager, number=15, longitude=-128)),
    *(
        (reader, platform, names, time, partial(files.jma_hrit, sensor=s, platform=platform, longitude=lon, time=time))
        for reader, s, platform, names, lon, time in [
            ("jami_hrit", "jami", "MTSAT-1R", "IR1 IR2 IR3", 140, TIME),
            ("mtsat2-imager_hrit", "mtsat2_imager", "MTSAT-2", "IR1 IR2 IR3", 145, TIME),
            ("ahi_hrit", "ahi", "Himawari-8", "B08 B13 B15", 140.7, TIME),
            ("ahi_hrit", "ahi", "Himawari-9", "B08 B13 B15", 140.7, LATER),
        ]
    ),
    ("abi_l1b_scmi", "Himawari-9", "B08 B10 B13 B15 B16", TIME, files.scmi),
    ("abi_l1b_scmi", "GOES-16", "C08 C10 C13 C15 C16", TIME, partial(files.scmi, sensor="abi")),
    ("mviri_l1b_fiduceo_nc", "MET7", "IR WV VIS", TIME, files.mviri),
    ("gms5-vissr_l1b", "GMS-5", "IR1 IR2 IR3", files.GMS_TIME, files.gms_vissr),
]


def both_ways(reader, folder, nwp, results):
    """Return the products of Scene.load, once they are known to equal the command's."""
    filenames = {reader: [str(path) for path in folder.iterdir()]} | ({"ctha_nwp": [nwp]} if nwp else {})
    scene = Scene(filenames=filenames)
    scene.load(PRODUCTS)
    scene = scene.compute()
    options = ["--format", "netcdf", "--products", *PRODUCTS, "-o", str(results), *(["--nwp", nwp] if nwp else [])]
    assert main(["run", *filenames[reader], *options]) == 0
    (written,) = results.iterdir()
    with xr.open_dataset(written) as stored:
        assert stored.ctha_height.ctha_channels == scene["ctha_height"].attrs["ctha_channels"]
        np.testing.assert_allclose(stored.ctha_height, scene["ctha_height"], atol=8.01)  # run rounds to 16 m
    return scene


@pytest.fixture(autouse=True)
def _quick_navigation(monkeypatch):
    """satpy compiles GMS-5's anew in each process, which takes longer than all these tests."""
    monkeypatch.setattr("satpy.readers.gms.gms5_vissr_navigation.get_lons_lats", files.gms_places)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    return tmp_path / "in"


@pytest.mark.filterwarnings("error::satpy_ctha.errors.CthaWarning")
@pytest.mark.parametrize(("reader", "platform", "names", "time", "write"), CASES, ids=[case[1] for case in CASES])
def test_cirrus_is_placed_from_the_imagers_own_files(folder, tmp_path, caplog, reader, platform, names, time, write):
    write(folder)
    scene = both_ways(reader, folder, files.write_nwp(tmp_path / "nwp.nc", time), tmp_path / "out")
    height = scene["ctha_height"]
    assert height.attrs["platform_name"] == platform
    assert set(height.attrs["ctha_channels"].split()) == set(names.split())
    assert np.nanmedian(scene["ctha_ratioing_height"]) == pytest.approx(9000, abs=600)
    assert 7500 < np.nanmedian(height) < 12000
    assert [record.message for record in caplog.records if record.levelno >= logging.WARNING] == []


def test_gridded_ahi_gets_its_satellite_from_the_date(folder, tmp_path, monkeypatch):
    monkeypatch.setitem(ahi_l1b_gridded_bin.AHI_FULLDISK_SIZES, 0.02, {"x_size": 96, "y_size": 96})
    monkeypatch.setattr(ahi_l1b_gridded_bin.AppDirs, "user_data_dir", str(tmp_path / "tables"))
    monkeypatch.setattr(ahi_l1b_gridded_bin.AHIGriddedFileHandler, "_get_luts", None)  # which would download them
    files.gridded_ahi(folder, tmp_path / "tables", 96, LATER)
    scene = both_ways("ahi_l1b_gridded_bin", folder, files.write_nwp(tmp_path / "nwp.nc", LATER), tmp_path / "out")
    assert scene["ctha_height"].attrs["platform_name"] == "Himawari-9"
    assert scene["ctha_height"].attrs["orbital_parameters"]["satellite_nominal_longitude"] == 140.7
    assert np.nanmedian(scene["ctha_ratioing_height"]) == pytest.approx(9000, abs=600)


@pytest.mark.filterwarnings("ignore::satpy_ctha.errors.CthaWarning")
@pytest.mark.parametrize(
    ("reader", "name", "bands", "box"),
    [
        ("ahi_hsd", "ahi_h09_japan_20230815_0430", ["B08", "B14"], (134, 34, 136, 36)),
        ("seviri_l1b_hrit", "seviri_hrit_msg2_20100119_1200", ["IR_108", "IR_134"], (-12, 52, -8, 56)),
    ],
)
def test_real_files_are_read_quietly(data_dir, tmp_path, caplog, reader, name, bands, box):
    paths = [str(p) for p in (data_dir / "scenes" / name).iterdir() if any(w in p.name for w in (*bands, "PRO", "EPI"))]
    scene = Scene(filenames={reader: paths})
    scene.load(["ctha_height"])
    assert set(scene["ctha_height"].attrs["ctha_channels"].split()) == set(bands)
    assert [record.message for record in caplog.records if record.levelno >= logging.WARNING] == []
    files.degrees_area(*box).dump(tmp_path / "area.yaml")
    options = ["--area", tmp_path / "area.yaml", "--format", "netcdf", "--products", "ctha_height", "-o", tmp_path]
    assert main(["run", *paths, *map(str, options)]) == 0
    with xr.open_dataset(next(tmp_path.glob("*.nc"))) as stored:
        assert 1000 < stored.ctha_height.max() < 19000


def test_scmi_tiles_keep_their_places_when_one_is_missing(folder):
    files.scmi(folder, without=[2])
    scene = Scene(filenames={"abi_l1b_scmi": list(map(str, folder.iterdir()))})
    scene.load(["_ctha_window"])
    (expected,) = files.cirrus("ahi", "Himawari-9", ["B13"]).values()
    expected = expected.copy()
    expected[:30, 40:] = np.nan
    np.testing.assert_allclose(scene["_ctha_window"], expected, atol=1e-3)
    corner = scene["_ctha_window"].attrs["area"].pixel_upper_left
    assert corner == pytest.approx(np.multiply([files.WEST, files.NORTH], files.HEIGHT), abs=1)


def test_fy4b_is_refused_by_fy4as_reader(folder):
    files.agri(folder, "FY-4B")
    with pytest.raises(InputError, match=r"FY4B.*needs the reader agri_fy4b_l1"):
        Scene(filenames={"agri_fy4a_l1": list(map(str, folder.iterdir()))}).load(["ctha_height"])


@pytest.mark.parametrize("longitude", [-60, -75, -105, -135, 155])
@pytest.mark.parametrize(("west", "north"), [(-0.06, 0.11), (0.02, -0.05), (-0.015, 0.015), (0.08, 0.12)])
def test_a_goes_sector_shows_where_its_satellite_is(longitude, west, north):
    """A sector of 1000 km, as small as any that was scanned, whose places are off by 100 m. One reaches space."""
    places = np.array(files.goes_places(longitude, (250, 440), west, north))[:, ::10, ::18]
    places += np.random.default_rng(0).normal(0, 0.001, places.shape)
    assert satellite_longitude(*places) == pytest.approx(longitude, abs=1)


def test_a_map_grid_shows_no_satellite():
    assert satellite_longitude(*np.meshgrid(np.linspace(-120, -70, 24), np.linspace(50, 20, 24))) is None


@pytest.fixture
def local_area(data_dir):
    (path,) = (data_dir / "awkward" / "ami_local_area").iterdir()
    with xr.open_dataset(path) as file:
        first_pixel = np.degrees([file.image_upperleft_longitude, file.image_upperleft_latitude])
    return Scene(filenames={"ami_l1b": [str(path)]}), first_pixel


@pytest.mark.filterwarnings("ignore::satpy_ctha.errors.CthaWarning")
class TestAmiLocalArea:
    def test_products_lie_where_the_file_says(self, local_area):
        scene, first_pixel = local_area
        for name in ("ctha_height", "ctha_pressure"):  # and are not moved twice
            scene.load(["IR112", name])
            area = scene[name].attrs["area"]
            assert area.get_lonlat(0, 0) == pytest.approx(first_pixel, abs=0.01)
            np.testing.assert_array_equal(scene[name].y, area.projection_y_coords)

    def test_after_slicing(self, local_area):
        scene, first_pixel = local_area
        scene.load(["IR112"])
        part = scene[:100, :100]
        part.load(["ctha_height"])
        assert part["ctha_height"].attrs["area"].get_lonlat(0, 0) == pytest.approx(first_pixel, abs=0.01)

    def test_a_chain_resamples_the_true_area(self, local_area):
        scene, _ = local_area
        scene.load(["ctha_window_height"], generate=False)
        local = scene.resample(files.degrees_area(145, 24, 147, 26), reduce_data=False)
        assert np.isfinite(local["ctha_window_height"]).any()

    def test_channels_that_were_resampled_first_are_refused(self, local_area):
        scene, _ = local_area
        scene.load(["IR112"])
        local = scene.resample(files.degrees_area(145, -26, 147, -24), reduce_data=False)
        with pytest.raises(InputError, match="wrong hemisphere: load the products"):
            local.load(["ctha_height"])

    def test_computed_channels_are_doubted(self, local_area):
        scene, _ = local_area
        scene.load(["IR112"])
        with pytest.warns(CthaWarning, match="may have put this AMI local-area scan in the wrong hemisphere"):
            scene.persist().load(["ctha_height"])


def test_a_polar_imager_is_not_supported(data_dir, tmp_path, capsys):
    (path,) = (data_dir / "awkward" / "avhrr").iterdir()
    scene = Scene(filenames={"avhrr_l1c_eum_gac_fdr_nc": [str(path)]})
    with pytest.raises(InputError, match=r"avhrr.* is not supported.*Polar imagers"):
        scene.load(["ctha_height"])
    for given in (path, path.parent):
        assert main(["run", str(given), "-o", str(tmp_path)]) == 1
        assert "Polar imagers are not supported" in capsys.readouterr().err
