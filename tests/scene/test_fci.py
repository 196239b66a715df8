"""FCI through satpy's reader, which is not safe in threads."""

import pickle
import shutil

import dask
import imager_files as files
import netCDF4
import numpy as np
import pytest
import satpy
import xarray as xr
from satpy import Scene
from skies import sheet

from satpy_ctha.cli import main
from satpy_ctha.errors import InputError
from satpy_ctha.flags import Quality

SHEET = np.s_[:, files.FCI_COLUMNS]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two chunks of FDHSI, with JPEG-LS and the second's 13.3 um saturated; the same chunks of HRFI; and NWP."""
    folder = tmp_path_factory.mktemp("fci")
    files.fci(folder, [1], jpeg_ls=True)
    files.fci(folder, [2], saturated=["ir_133"])
    files.fci(folder, service="HRFI")
    files.write_nwp(folder / "nwp.nc")
    # A scan of two chunks spares satpy the padding of 38 more.
    (folder / "readers").mkdir()
    (folder / "readers" / "fci_l1c_nc.yaml").write_text(
        "file_types: {fci_l1c_fdhsi: {expected_segments: 2}, fci_l1c_hrfi: {expected_segments: 2}}"
    )
    with satpy.config.set(config_path=[str(folder)]):
        yield folder


def chunks(folder, **numbers):
    return [
        str(p) for service, wanted in numbers.items() for n in wanted for p in folder.glob(f"*{service}*_000{n}.nc")
    ]


def sources(dataset):
    return [value for key, value in dict(dataset.data.dask).items() if str(key).startswith("original-")]


@pytest.fixture(scope="module")
def scene(folder):
    paths = chunks(folder, FDHSI=[1, 2], HRFI=[1])
    scene = Scene(filenames={"fci_l1c_nc": paths, "ctha_nwp": [str(folder / "nwp.nc")]})
    scene.load(["ctha_ratioing_height", "ctha_quality", "_ctha_window"])
    return scene


def test_nothing_in_the_scene_reads_netcdf_without_a_lock(scene):
    scene.load(["vis_04"])
    for name in ("ctha_quality", "vis_04"):
        assert sources(scene[name])
        assert not any(isinstance(source, netCDF4.Variable) for source in sources(scene[name]))


def test_threads_and_a_pickled_graph_give_the_same_pixels(scene):
    window = scene["_ctha_window"].data
    (expected,) = files.cirrus("fci", "Meteosat-12", ["ir_105"]).values()
    results = [window.compute(scheduler="threads", num_workers=16), pickle.loads(pickle.dumps(window)).compute()]
    for result in results:  # whose first chunk is in JPEG-LS
        np.testing.assert_allclose(result[SHEET], expected, atol=0.1)


def test_cirrus_is_placed_and_a_saturated_channel_is_missing(scene):
    with dask.config.set(scheduler="threads", num_workers=16):
        height, quality = dask.compute(*(scene[name].data[SHEET] for name in ("ctha_ratioing_height", "ctha_quality")))
    assert np.nanmedian(height) == pytest.approx(9000, abs=600)
    missing = (quality & Quality.MISSING_CHANNEL > 0)[:, 20:]
    assert not missing[: files.FCI_LINES].any()
    assert missing[files.FCI_LINES :].all()


def test_hrfi_is_not_read_where_fdhsi_is_whole(scene):
    assert not any("HRFI" in source.path for source in sources(scene["ctha_quality"]))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("numbers", [{"FDHSI": [1, 2], "HRFI": [2]}, {"FDHSI": [1], "HRFI": [1, 2]}])
def test_a_gap_in_either_resolution_is_filled_from_the_other(folder, numbers):
    scene = Scene(filenames={"fci_l1c_nc": chunks(folder, **numbers)})
    scene.load(["_ctha_window"])
    (expected,) = files.cirrus("fci", "Meteosat-12", ["ir_105"]).values()
    np.testing.assert_allclose(scene["_ctha_window"][: len(expected), files.FCI_COLUMNS], expected, atol=0.1)


def test_the_command_passes_over_the_trailer_and_uses_a_v2025_mask(folder, tmp_path):
    cloudy = sheet(files.SHAPE) > 0
    cloudy[:10] = False  # in the north, which the imager scans last
    mask = files.nwcsaf_2025_mask(tmp_path, cloudy)
    (trailer := tmp_path / files.fci_name(41, kind="TRAIL")).touch()
    corner = np.subtract([files.FCI_COLUMNS.start, files.FCI_FIRST_LINE[1]], files.FCI_SIZE / 2)
    extent = np.concatenate([corner, corner + files.SHAPE[::-1]]) * files.FCI_STEP * files.FCI_HEIGHT
    (tmp_path / "area.yaml").write_text(
        f"sheet: {{projection: {{proj: geos, h: {files.FCI_HEIGHT}, ellps: WGS84}}, shape: {list(files.SHAPE)}, "
        f"area_extent: {extent.tolist()}}}"
    )
    words = [*chunks(folder, FDHSI=[1, 2]), trailer, mask, "--nwp", folder / "nwp.nc", "-o", tmp_path / "out"]
    words += ["--area", tmp_path / "area.yaml", "--format", "netcdf", "--products", "ctha_cloud_mask"]
    assert main(["run", *map(str, words)]) == 0
    with xr.open_dataset(next((tmp_path / "out").iterdir())) as stored:
        np.testing.assert_array_equal(stored.ctha_cloud_mask, cloudy)


def test_a_chunk_that_has_gone_is_named(folder, tmp_path):
    (path,) = chunks(folder, FDHSI=[2])
    copy = tmp_path / files.fci_name(2)
    shutil.copyfile(path, copy)
    scene = Scene(filenames={"fci_l1c_nc": [str(copy)]})
    scene.load(["_ctha_window"])
    copy.unlink()
    with pytest.raises(InputError, match=r"0002.nc: cannot read /data/ir_105"):
        scene["_ctha_window"].compute()
