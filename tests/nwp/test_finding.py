"""The `ctha.nwp_files` setting."""

import datetime as dt

import pytest
import satpy
from nwp.synthetic import LEVELS, NOON, era5, grib_messages, written

from satpy_ctha.errors import InputError
from satpy_ctha.nwp import open_profiles, select_atmosphere


@pytest.fixture
def folder(tmp_path):
    for day, run in ((1, 0), (1, 6), (9, 0)):
        for step in (0, 3, 6, 9):
            messages = grib_messages(
                keys={"dataDate": 20200600 + day, "dataTime": run * 100, "step": step}, levels=LEVELS[::3]
            )
            written(tmp_path / f"gfs.2020060{day}.t{run:02d}z.f{step:03d}", messages)
    (tmp_path / "gfs.20200601.t06z.f006.idx").write_text("1:0:d=2020060106:TMP")
    return tmp_path


def chosen(patterns, time, profiles=None):
    with satpy.config.set({"ctha.nwp_files": patterns}):
        return select_atmosphere(profiles, time).attrs["nwp_source"]


@pytest.mark.parametrize(
    "pattern",
    [
        "gfs.*",
        "gfs.{start_time:%Y%m%d.t%H}z.f{step:03d}",
        "gfs.{start_time:%Y%m%d.t%H}z.*",
        "gfs.{day:%Y%m%d}.t{run:02d}z.f{forecast_hour:03d}",
        "gfs.{day:%Y%m%d}.t{hour:%H}z.f{anything}",
    ],
)
def test_files_on_either_side_from_the_latest_run(folder, pattern):
    assert chosen(str(folder / pattern), NOON.replace(hour=7)) == "gfs.20200601.t06z.f000, gfs.20200601.t06z.f003"
    assert chosen(str(folder / pattern), NOON) == "gfs.20200601.t06z.f006"


def test_files_named_for_other_times_are_not_opened(folder):
    written(folder / "gfs.20200609.t00z.f003", b"GRIB")
    pattern = str(folder / "gfs.{start_time:%Y%m%d.t%H}z.f{step:03d}")
    assert chosen(pattern, NOON) == "gfs.20200601.t06z.f006"
    with pytest.raises(InputError, match=r"20200609\.t00z\.f003"):
        chosen(pattern, dt.datetime(2020, 6, 9, 2))


@pytest.mark.parametrize("time", [dt.datetime(2020, 5, 1), dt.datetime(2020, 6, 5), dt.datetime(2021, 1, 1)])
def test_nothing_near_is_an_error(folder, time):
    with pytest.raises(InputError, match="nwp_max_age_hours"):
        chosen(str(folder / "gfs.{start_time:%Y%m%d.t%H}z.f{step:03d}"), time)


def test_no_match_is_an_error_unless_the_scene_has_its_own(tmp_path):
    with pytest.raises(InputError, match="no file matches"):
        chosen(str(tmp_path / "*.grib"), NOON)
    assert chosen(str(tmp_path / "*.grib"), NOON, open_profiles(era5())) == "xarray.Dataset"


def test_monthly_files_and_several_patterns(tmp_path):
    time = dt.datetime(2020, 6, 20)
    written(tmp_path / "pl_202006.nc", era5(time=time)[["t", "q", "z"]])
    written(tmp_path / "sfc_202006.nc", era5(time=time)[["sp", "skt"]])
    patterns = [str(tmp_path / name) for name in ("pl_{month:%Y%m}.nc", "sfc_*.nc")]
    assert chosen(patterns, time) == "pl_202006.nc, sfc_202006.nc"
