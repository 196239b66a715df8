"""``satpy-ctha run`` on one scan."""

import shutil

import numpy as np
import pytest
import rasterio
import satpy
import xarray as xr
from cf_check import cf_complaints
from PIL import Image
from satpy import Scene

from satpy_ctha.cli import netcdf as netcdf_writer
from satpy_ctha.cli import outputs
from satpy_ctha.cli.common import open_scene

STEM = "Meteosat-10-seviri-ctha-20240615120000-20240615121200"
AREAS = """
storm: {projection: EPSG:4326, shape: [40, 60], area_extent: [-13, 36.5, -10, 38.5]}
pacific: {projection: EPSG:4326, shape: [40, 60], area_extent: [-130, 30, -120, 40]}
"""


def test_netcdf_and_quicklook_by_default(command, scan, archive, tmp_path):
    outcome = command("run", *scan, "-o", tmp_path)
    netcdf, picture = tmp_path / f"{STEM}.nc", tmp_path / f"{STEM}-ctha_height.png"
    assert outcome == (0, [str(netcdf), str(picture)], ["satpy-ctha: 2024-06-15 12:00:00: retrieving"])
    assert set(tmp_path.iterdir()) == {netcdf, picture}
    assert cf_complaints(netcdf, "cf:1.9") == []
    assert Image.open(picture).width > 800

    direct, read = open_scene([archive / "1200"], [archive / "nwp.nc"]), Scene(filenames={"satpy_cf_nc": [netcdf]})
    for scene in (direct, read):
        scene.load(["ctha_height", "ctha_quality"])
    np.testing.assert_array_equal(read["ctha_quality"], direct["ctha_quality"])
    np.testing.assert_array_equal(read["ctha_height"], 16 * np.round(direct["ctha_height"] / 16))
    assert read["ctha_height"].attrs["area"] == direct["ctha_height"].attrs["area"]


def test_area_products_and_formats(command, scan, tmp_path):
    (tmp_path / "areas.yaml").write_text(AREAS)
    choices = ["--products", "ctha_co2_height,ctha_quality", "--format", "geotiff", "geotiff-rgb", "nc"]
    outcome = command("run", *scan, "-o", tmp_path, "--area", f"{tmp_path}/areas.yaml:storm", *choices)
    netcdf, height, height_picture, quality, _ = outcome.written
    assert cf_complaints(netcdf, "cf:1.9") == []
    with xr.open_dataset(netcdf, mask_and_scale=False) as file:
        assert set(file.data_vars) == {"ctha_co2_height", "ctha_quality", "projection"}
        assert (file["ctha_quality"].sel(y=slice(38.05, 36.5)) >= 0).all()  # the scan ends at 38.1 N
        for name, path in (("ctha_co2_height", height), ("ctha_quality", quality)):
            with rasterio.open(path) as tiff:
                assert (tuple(tiff.bounds), tiff.dtypes) == (pytest.approx((-13, 36.5, -10, 38.5)), (file[name].dtype,))
                assert tiff.tags()["nwp_source"] == "nwp.nc"
                np.testing.assert_array_equal(tiff.read(1), file[name])
    assert Image.open(height_picture).mode == "RGBA"


def test_the_further_products_are_written_and_pictured(command, scan, tmp_path, monkeypatch):
    figures, draw = [], outputs.draw_quicklook
    monkeypatch.setattr(outputs, "draw_quicklook", lambda *args: figures.append(draw(*args)) or figures[-1])
    names = ["ctha_cloud_probability", "ctha_phase", "ctha_lower_height"]
    netcdf, *_ = command("run", *scan, "-o", tmp_path, "--products", *names).written
    assert cf_complaints(netcdf, "cf:1.9") == []
    with xr.open_dataset(netcdf, mask_and_scale=False) as file:
        assert [file[name].dtype for name in names] == ["float32", "int8", "float32"]
        assert 0.9 < file["ctha_cloud_probability"].max() <= 1
    probability, phase, lower = (figure.axes[-1] for figure in figures)
    assert (probability.get_ylim(), lower.get_ylim()) == ((0, 1), (0, 16000))
    assert "ice" in [text.get_text() for text in phase.get_legend().get_texts()]


def test_one_of_satpys_areas(command, scan, tmp_path):
    (path,) = command("run", *scan, "-o", tmp_path, "--area", "euro", "--products", "ctha_height", "--format", "nc")[1]
    assert cf_complaints(path, "cf:1.9") == []
    with xr.open_dataset(path) as file:
        assert file["projection"].attrs["grid_mapping_name"] == "polar_stereographic"
        assert file["ctha_height"].max() > 10e3


def test_the_climatology_is_one_line_of_warning(command, archive, tmp_path):
    products = ["--products", "ctha_height", "ctha_window_height", "--format", "netcdf"]
    outcome = command("run", archive / "1200", "-o", tmp_path, *products)
    assert outcome.status == 0
    assert [line[:38] for line in outcome.messages[:-1]] == ["satpy-ctha: warning: No NWP was given,"]


def test_nwp_as_a_folder_or_a_pattern(command, archive, tmp_path):
    shutil.copy(archive / "nwp.nc", tmp_path / "model_2024061512.nc")
    for n, nwp in enumerate((tmp_path, tmp_path / "model_{start_time:%Y%m%d%H}.nc")):
        (path,) = command("run", archive / "1200", "--nwp", nwp, "-o", tmp_path / str(n), "--format", "nc").written
        with xr.open_dataset(path) as file:
            assert file["ctha_height"].attrs["nwp_source"] == "model_2024061512.nc"
    assert satpy.config.get("ctha.nwp_files", None) is None


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("", "required: FILES"),
        ("{scan} --colour", "unrecognized arguments: --colour"),
        ("{here}/absent.nc", "absent.nc: no such file"),
        ("{here}/areas.yaml", "areas.yaml: no reader"),
        ("{here}/empty", "No imager files in"),
        ("{scan} --reader nonesuch", "no reader named nonesuch"),
        ("{scan} --reader abi_l1b", "No imager files for abi_l1b"),
        ("{here}/{damaged}", "abi_l1b cannot read {here}/{damaged}"),
        ("{scan} --nwp {here}/absent.grib", "absent.grib: no such file"),
        ("{scan} --nwp {here}/areas.yaml", "areas.yaml: not GRIB"),
        ("{later} --nwp {nwp} --nwp-max-age 0.1", "nwp_max_age_hours"),
        ("{scan} --format jpeg", "not jpeg"),
        ("{scan} --products ctha_hieght", "is it ctha_height?"),
        ("{scan} --nwp {nwp} --products ctha_height_over_window --format netcdf", "is a picture"),
        ("{scan} --area atlantis", "no area atlantis"),
        ("{scan} --area {here}/areas.yaml", "defines 2 areas"),
        ("{scan} --nwp {nwp} --area {here}/areas.yaml:pacific", "pacific lies outside the scene"),
        ("{scan} -o {here}/areas.yaml", "areas.yaml: File exists"),
    ],
)
def test_a_mistake_is_one_line_and_writes_nothing(command, archive, tmp_path, words, complaint):
    damaged = "OR_ABI-L1b-RadM1-M6C14_G17_s20193002000275_e20193002000332_c20193002000394.nc"
    (tmp_path / damaged).write_text("cut short")
    (tmp_path / "areas.yaml").write_text(AREAS)
    (tmp_path / "empty").mkdir()
    names = {"here": tmp_path, "damaged": damaged, "nwp": archive / "nwp.nc"}
    names |= {"scan": archive / "1200", "later": archive / "1230"}
    outcome = command("run", "-o", tmp_path / "out", *(word.format(**names) for word in words.split()))
    (message,) = outcome.messages
    assert outcome.status != 0
    assert message.startswith("satpy-ctha: error: ")
    assert complaint.format(**names) in message
    assert not list(tmp_path.glob("out/*"))


def test_missing_channels_are_named(command, data_dir, tmp_path):
    folder = data_dir / "scenes" / "g17_m1_20191027_2000"
    (message,) = command("run", *folder.glob("*C08*"), "-o", tmp_path).messages
    assert "need a window channel" in message
    (message,) = command("run", *folder.glob("*C13*"), "-o", tmp_path, "--products", "ctha_co2_height").messages
    assert "ctha_co2_height needs a channel that the files lack; they have C13" in message


def test_a_level_2_cloud_mask_in_the_folder_is_used(command, data_dir, tmp_path):
    folder = data_dir / "scenes" / "g16_m1_20190728_1147_window_and_mask"
    (path,) = command("run", folder, "-o", tmp_path, "--format", "netcdf", "--products", "ctha_cloud_mask").written
    with xr.open_dataset(path) as ours, xr.open_dataset(next(folder.glob("*ACM*"))) as theirs:
        np.testing.assert_array_equal(ours["ctha_cloud_mask"], theirs["BCM"])
    assert cf_complaints(path, "cf:1.9") == []


def test_a_failed_write_leaves_the_old_file_and_nothing_else(command, scan, tmp_path, monkeypatch):
    def fill_the_disk(chunk):
        raise OSError(28, "No space left on device")

    old = tmp_path / f"{STEM}.nc"
    old.write_text("old")
    monkeypatch.setattr(netcdf_writer, "_compressed", fill_the_disk)
    outcome = command("run", *scan, "-o", tmp_path, "--overwrite")
    assert outcome.status == 1
    assert outcome.messages[-1].endswith("No space left on device")
    assert (list(tmp_path.iterdir()), old.read_text()) == ([old], "old")


def test_a_result_of_another_request_is_neither_lost_nor_passed_off(command, scan, archive, tmp_path):
    common = ["-o", tmp_path, "--format", "netcdf", "--products", "ctha_window_height"]
    command("run", *scan, *common)
    before = (tmp_path / f"{STEM}.nc").read_bytes()
    assert "lacks ctha_co2_height" in command("run", *scan, *common, "ctha_co2_height").messages[-1]
    assert "other NWP (nwp.nc)" in command("run", archive / "1200", *common).messages[-1]
    assert (tmp_path / f"{STEM}.nc").read_bytes() == before
    assert command("run", *scan, *common, "ctha_co2_height", "--overwrite").written == [f"{tmp_path}/{STEM}.nc"]
