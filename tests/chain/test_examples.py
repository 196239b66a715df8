"""The scripts and the trollflow2 product list in examples/, on real scenes."""

import datetime as dt
import runpy
import sys
from pathlib import Path
from queue import Queue

import numpy as np
import pytest
import rasterio
import satpy
import xarray as xr
from PIL import Image
from posttroll.message import Message
from trollflow2.launcher import process

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def run_example(abi_folder, gfs_file, tmp_path, monkeypatch):
    def run(name, folder=abi_folder):
        monkeypatch.setattr(sys, "argv", [name, str(folder), str(gfs_file), str(tmp_path)])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return sorted(tmp_path.iterdir())

    return run


def opaque_share(path):
    return np.mean(np.asarray(Image.open(path))[..., -1] > 0)


def test_goes(run_example):
    files = {path.suffix: path for path in run_example("goes.py")}
    with xr.open_dataset(files[".nc"]) as file:
        assert 9500 < file["ctha_height"][420:500, 80:200].median() < 13500  # the cirrus
    assert opaque_share(files[".png"]) == 1


def test_checked_picture(run_example, capsys):
    (picture,) = run_example("checked_picture.py")
    assert Image.open(picture).size == (1500, 440)  # three panels, as this folder has no visible band
    assert "Channels used: C14 " in capsys.readouterr().out


def test_checked_picture_shows_any_visible_band_and_makes_its_folder(data_dir, gfs_file, tmp_path, monkeypatch):
    (tmp_path / "scan").mkdir()
    for band in ("C01", "C14"):
        (path,) = data_dir.glob(f"*/g17_m1_20191027_2000/OR_ABI-L1b-*{band}_*.nc")
        (tmp_path / "scan" / path.name).symlink_to(path)
    monkeypatch.setattr(sys, "argv", ["", str(tmp_path / "scan"), str(gfs_file), str(tmp_path / "new")])
    runpy.run_path(str(EXAMPLES / "checked_picture.py"), run_name="__main__")
    assert Image.open(tmp_path / "new" / "checked.png").size == (2000, 440)  # four panels


def test_meteosat(run_example, data_dir):
    (path,) = run_example("meteosat.py", data_dir / "scenes" / "seviri_hrit_msg2_20100119_1200")
    with rasterio.open(path) as file:
        assert 150 < np.nanpercentile(file.read(1), 99) < 450


def test_resampling(run_example):
    height, method = run_example("resampling.py")
    with rasterio.open(method) as file:
        assert (file.crs.to_epsg(), tuple(file.bounds)) == (4326, pytest.approx((-126, 31, -117, 42)))
    assert 0.1 < opaque_share(height) < 0.7


def test_parallax(run_example):
    window, height = run_example("parallax.py")
    assert 0.9 < opaque_share(window) < 1  # some ground was hidden
    assert 0.1 < opaque_share(height) < 0.7


def test_own_variant(run_example):
    biased, small_box, window = run_example("own_variant.py")
    image = np.asarray(Image.open(small_box)).astype(int)
    assert (image[..., 2] >= image[..., 1])[image[..., 3] > 0].all()  # blues, where viridis has greens
    assert min(map(opaque_share, (biased, small_box, window))) > 0.02


def test_trollflow2_gives_the_same_heights_with_composites_delayed_or_not(abi_folder, gfs_file, tmp_path, monkeypatch):
    (tmp_path / "gfs.2011011012.f120.grib2").symlink_to(gfs_file)
    settings = {
        "config_path": [str(EXAMPLES / "config")],
        "ctha.nwp_files": str(tmp_path / "gfs.{start_time:%Y%m%d%H}.f{step:03d}.grib2"),
        "ctha.require_nwp": True,
    }
    files = [{"uri": str(path), "uid": path.name} for path in abi_folder.iterdir()]
    message = Message("/abi", "dataset", {"start_time": dt.datetime(2019, 10, 27, 20), "dataset": files})
    heights = []
    for delayed in ("false", "true"):
        folder = tmp_path / delayed
        folder.mkdir()
        monkeypatch.chdir(folder)
        text = (EXAMPLES / "trollflow2.yaml").read_text()
        Path("list.yaml").write_text(text.replace("delay_composites: false", f"delay_composites: {delayed}"))
        with satpy.config.set(settings):
            process(message, "list.yaml", Queue())

        stem = "ctha-chain/20191027_2000_california"
        with xr.open_dataset(f"{stem}_cloud_tops.nc") as file, rasterio.open(f"{stem}_height_metres.tif") as values:
            heights.append(file["ctha_height"].values)
            assert file["ctha_height"].attrs["nwp_source"] == "gfs.2011011012.f120.grib2"
            np.testing.assert_array_equal(values.read(1), heights[-1])
        assert opaque_share(f"{stem}_height.tif") == np.isfinite(heights[-1]).mean()

    difference = np.abs(heights[0] - heights[1])
    assert np.isfinite(difference).mean() > 0.1
    assert 0 < np.nanmedian(difference) <= 350
