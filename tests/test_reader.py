"""The reader inside satpy."""

import datetime as dt
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import netCDF4
import numpy as np
import pytest
import xarray as xr
from nwp.synthetic import NOON, era5, grib_messages, written
from pyresample import create_area_def
from satpy import MultiScene, Scene
from satpy.readers.core.grouping import find_files_and_readers, group_files

from satpy_ctha.errors import InputError
from satpy_ctha.nwp import as_dataset, open_profiles, select_atmosphere

START, END = NOON + dt.timedelta(hours=1), NOON + dt.timedelta(hours=1, minutes=12)
AREA = create_area_def("here", "+proj=laea +lat_0=45 +lon_0=0", shape=(8, 8), center=(0, 0), resolution=3000)


@pytest.fixture
def satellite(tmp_path):
    scene = Scene()
    attrs = {"area": AREA, "start_time": START, "end_time": END, "sensor": "seviri", "resolution": 3000}
    scene["IR_108"] = xr.DataArray(np.full((8, 8), 250.0), dims=("y", "x"), attrs=attrs)
    path = str(tmp_path / "Meteosat-9-seviri-20200601130000-20200601131200.nc")
    scene.save_datasets(writer="cf", filename=path)
    return path


@pytest.fixture
def nwp(tmp_path):
    return str(written(tmp_path / "download.nc", era5()))


def test_survives_the_scenes_operations_and_leaves_its_metadata(satellite, nwp):
    scene = Scene(filenames={"ctha_nwp": [nwp], "satpy_cf_nc": [satellite]})
    assert (scene.start_time, scene.end_time, scene.sensor_names) == (START, END, {"seviri"})
    scene.load(["IR_108", "ctha_nwp"], resolution=3000)
    profiles = scene["ctha_nwp"].attrs["profiles"]
    assert profiles.times == (NOON,)
    assert (scene.start_time, scene.end_time) == (START, END)
    for derived in (scene[:4, :4], scene.resample(AREA[2:6, 2:6]), scene.compute()):
        assert derived["ctha_nwp"].attrs["profiles"] is profiles


def test_alone_it_gives_its_own_times(nwp):
    scene = Scene(reader="ctha_nwp", filenames=[nwp])
    assert (scene.start_time, scene.end_time, scene.available_dataset_names()) == (NOON, NOON, ["ctha_nwp"])


def test_users_own_dataset():
    scene = Scene()
    scene["ctha_nwp"] = as_dataset(era5())
    assert scene["ctha_nwp"].attrs["profiles"].times == (NOON,)


@pytest.mark.parametrize("readers", [["ctha_nwp", "satpy_cf_nc"], ["satpy_cf_nc", "ctha_nwp"], None])
def test_mixed_files_go_to_their_own_readers(satellite, nwp, readers):
    scene = Scene(reader=readers, filenames=[satellite, nwp])
    scene.load(["IR_108", "ctha_nwp"])
    assert repr(scene["ctha_nwp"].attrs["profiles"]) == f"Profiles({nwp})"
    assert scene["IR_108"].shape == (8, 8)


def test_stray_file_is_left_alone_unless_the_reader_is_named(satellite, tmp_path):
    stray = str(written(tmp_path / "notes.txt", b"Downloaded on Monday"))
    assert "ctha_nwp" not in Scene(filenames=[satellite, stray]).available_dataset_names()
    with pytest.raises(InputError, match=r"notes\.txt"):
        Scene(reader=["ctha_nwp", "satpy_cf_nc"], filenames=[satellite, stray])


def test_finding_and_grouping(satellite, nwp, tmp_path):
    assert find_files_and_readers(base_dir=tmp_path) == {"satpy_cf_nc": [satellite]}
    assert find_files_and_readers(base_dir=tmp_path, reader="ctha_nwp") == {"ctha_nwp": [nwp]}
    groups = group_files([satellite, nwp], reader=["ctha_nwp", "satpy_cf_nc"], time_threshold=7200)
    assert groups == [{"ctha_nwp": [nwp], "satpy_cf_nc": [satellite]}]


@pytest.mark.parametrize("readers", [["ctha_nwp", "satpy_cf_nc"], ["satpy_cf_nc", "ctha_nwp"]])
def test_one_nwp_file_serves_all_scans_of_a_multiscene(satellite, nwp, readers):
    later = shutil.copy(satellite, satellite.replace("2020060113", "2020060115"))
    scenes = MultiScene.from_files([satellite, later, nwp], reader=readers, missing="raise").scenes
    found = []
    for scene in scenes:
        scene.load(["IR_108", "ctha_nwp"])
        found.append((scene["IR_108"].shape, scene["ctha_nwp"].attrs["profiles"].times))
    assert found == [((8, 8), (NOON,))] * 2


def test_each_scan_gets_the_nwp_near_it_or_else_the_nearest(satellite, nwp, tmp_path):
    scans = [shutil.copy(satellite, satellite.replace("20200601", day)) for day in ("20200610", "20200701")]
    other = str(written(tmp_path / "other.nc", era5(time=NOON.replace(day=10)).drop_vars("lsm")))
    mask = str(written(tmp_path / "mask.nc", era5(time=NOON.replace(year=1979))[["lsm"]]))
    written(tmp_path / "download.nc", era5().drop_vars("lsm"))
    groups = group_files([satellite, *scans, nwp, other, mask], reader=["satpy_cf_nc", "ctha_nwp"])
    assert [set(group["ctha_nwp"]) for group in groups] == [{nwp, mask}, {other, mask}, {other, mask}]


_WITH_READER_KWARGS = """
import sys
{first}
from satpy import Scene
for _ in range(2):
    scene = Scene(filenames={files}, reader_kwargs={{"satpy_cf_nc": {{"numeric_name_prefix": "IR_"}}}})
    print(*sorted(set(scene.available_dataset_names()) & {{"108", "IR_108", "ctha_nwp"}}))
"""


@pytest.mark.parametrize(
    ("first", "order"),
    [
        ("", ("satpy_cf_nc", "ctha_nwp")),
        ("import satpy_ctha", ("satpy_cf_nc", "ctha_nwp")),
    ],
)
def test_per_reader_kwargs_need_no_entry_for_nwp(satellite, nwp, first, order):
    with netCDF4.Dataset(satellite, "a") as file:
        file["IR_108"].original_name = "108"
    files = {name: [nwp if name == "ctha_nwp" else satellite] for name in order}
    code = _WITH_READER_KWARGS.format(first=first, files=files)
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "108 ctha_nwp\n" * 2


@pytest.mark.parametrize(
    "content", [b"", b"garbage", b"".join(grib_messages())[:-50], era5().drop_vars("t"), None], ids=range(5)
)
def test_broken_file_is_never_no_nwp(satellite, content, tmp_path):
    path = str(tmp_path / "broken.grib" if content is None else written(tmp_path / "broken.grib", content))
    with pytest.raises(InputError, match=r"broken\.grib"):
        Scene(filenames={"satpy_cf_nc": [satellite], "ctha_nwp": [path]})
    with pytest.raises(InputError, match=r"broken\.grib"):
        Scene(reader=["satpy_cf_nc", "ctha_nwp"], filenames=[satellite, path])


def test_importing_the_reader_loads_no_nwp_code():
    code = "import sys, satpy_ctha.reader; print(sorted({'satpy_ctha.nwp', 'eccodes', 'numba'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"


def test_reading_beside_other_threads_netcdf(satellite, nwp):
    atmosphere = select_atmosphere(open_profiles(nwp), NOON)
    with xr.open_dataset(satellite, cache=False) as channel, ThreadPoolExecutor(4) as pool:
        jobs = [
            lambda: atmosphere.columns([0], [40], [500]).temperature.item(),
            lambda: np.mean([channel["IR_108"].values for _ in range(20)]),
        ]
        assert list(pool.map(lambda job: job(), jobs * 20)) == pytest.approx([253.92, 250] * 20, abs=0.01)


def test_should_satpy_rename_its_functions_nwp_is_still_found_by_content(satellite, nwp, monkeypatch):
    monkeypatch.setattr("satpy_ctha.scene.satpy_call._CALLERS", {})
    scene = Scene(reader=["ctha_nwp", "satpy_cf_nc"], filenames=[satellite, nwp])
    scene.load(["IR_108", "ctha_nwp"])
    assert scene["ctha_nwp"].attrs["profiles"].times == (NOON,)
    assert scene["IR_108"].shape == (8, 8)
