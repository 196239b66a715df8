"""What ``--nwp`` takes besides local files."""

import argparse

import satpy
from nwp.synthetic import era5

from satpy_ctha.cli import diagnose
from satpy_ctha.cli.common import input_settings, nwp_paths
from satpy_ctha.nwp.download import choosing
from satpy_ctha.nwp.formats.opening import index_inputs


def test_a_url_passes_unchanged_even_with_a_query():
    urls = ["s3://bucket/gfs.grib2", "http://127.0.0.1/gfs.grib2?signature=a*b", "simplecache::s3://bucket/a.nc"]
    assert nwp_paths(urls) == urls


def test_a_url_pattern_goes_to_the_setting():
    patterns = ["s3://bucket/{start_time:%Y%m%d}/*.grib2"]
    with input_settings(argparse.Namespace(nwp=patterns)):
        assert (nwp_paths(patterns), satpy.config.get("ctha.nwp_files")) == ([], patterns)


def test_a_zarr_store_is_one_input_alone_or_in_a_folder(tmp_path):
    store = tmp_path / "era5"
    era5().to_zarr(store, zarr_format=2)
    assert nwp_paths([store]) == nwp_paths([tmp_path]) == nwp_paths([f"file://{tmp_path}"]) == [str(store)]


def test_a_download_for_no_scene_is_refused(command, tmp_path):
    outcome = command("sensitivity", "--download-nwp", "gfs", "-o", tmp_path)
    assert outcome.status == 1
    assert "--download-nwp" in outcome.messages[-1]


def test_diagnose_names_a_downloaded_source(command, archive, tmp_path, monkeypatch):
    monkeypatch.setattr(choosing, "index_downloads", lambda *_: index_inputs(archive / "nwp.nc"))
    monkeypatch.setattr(diagnose, "save", lambda folder, results: saved.update(results))
    saved = {}
    assert command("diagnose", archive / "1200", "--download-nwp", "gfs", "--box-size", 16, "-o", tmp_path).status == 0
    assert set(saved["clear_sky_boxes.csv"]["nwp"]) == {"gfs"}
