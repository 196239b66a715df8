"""Which run and which bytes of GFS and IFS are fetched."""

import datetime as dt
import json
import re
from pathlib import Path

import open_data
import pytest
from open_data import publish_gfs, publish_ifs

from satpy_ctha.errors import CthaWarning, InputError
from satpy_ctha.nwp.download import provider

pytestmark = pytest.mark.filterwarnings("error::satpy_ctha.errors.CthaWarning")

NOON = dt.datetime(2023, 11, 4, 12)
HOUR = dt.timedelta(hours=1)
ICAO_500 = 251.92  # K


def at_500(atmosphere, name="temperature", winds=False):
    profile = atmosphere.on_own_levels([10.0], [40.0], winds).squeeze()
    return float(profile[name][abs(profile.pressure.values - 500).argmin()])


def test_the_freshest_run_serves_and_hours_are_interpolated(server, fetch):
    for step in (2, 3):
        publish_gfs(server.folder, NOON, step, warming=4.0 * (step - 2))
        publish_gfs(server.folder, NOON - 6 * HOUR, step + 6, warming=-9)
    atmosphere = fetch(NOON + 2.25 * HOUR)
    assert at_500(atmosphere) == pytest.approx(ICAO_500 + 1, abs=0.02)
    assert atmosphere.attrs["nwp_source"] == "ctha_gfs_2023110412_f002.grib2, ctha_gfs_2023110412_f003.grib2"
    assert atmosphere.attrs["nwp_filled"] == "none"
    columns = atmosphere.columns([10.0], [40.0], [300, 500, 850])
    assert (columns.snow_fraction[0], columns.sea_ice_fraction[0]) == pytest.approx((0.5, 0.25), abs=0.01)


@pytest.mark.parametrize("late", ["both", "file", "end of index"])
def test_a_run_that_is_still_arriving_gives_way_to_the_one_before(server, fetch, late):
    publish_gfs(server.folder, NOON - 6 * HOUR, 8, warming=-2)
    file = publish_gfs(server.folder, NOON, 2)
    index = Path(f"{file}.idx")
    index.write_text("".join(index.read_text().splitlines(keepends=True)[: 30 if late == "end of index" else None]))
    for path in {"both": [file, index], "file": [file]}.get(late, []):
        path.unlink()
    assert at_500(fetch(NOON + 2 * HOUR)) == pytest.approx(ICAO_500 - 2, abs=0.02)


def test_a_missing_hour_is_bridged_with_a_warning(server, fetch):
    publish_gfs(server.folder, NOON, 0)
    publish_gfs(server.folder, NOON, 3, warming=6)
    with pytest.warns(CthaWarning, match="GFS lacks 2023-11-04 13:00, so the profiles are from 12:00 and 15:00"):
        assert at_500(fetch(NOON + 1.5 * HOUR)) == pytest.approx(ICAO_500 + 3, abs=0.02)


def test_no_run_is_asked_for_before_it_starts(server, fetch, monkeypatch):
    monkeypatch.setattr("satpy_ctha.nwp.download.forecasts.now", lambda: NOON - HOUR / 4)
    for step in (5, 6):
        publish_gfs(server.folder, NOON - 6 * HOUR, step)
    fetch(NOON - HOUR / 2)
    assert all("t06z" in path for path in server.requests)


def test_winds_are_fetched_only_when_they_are_read(server, fetch):
    publish_gfs(server.folder, NOON, 0)
    atmosphere = fetch(NOON)
    at_500(atmosphere)
    assert len(server.requests) == 1 + 3 * len(open_data.LEVELS) + 5  # the index; t, q and height; the surface
    assert at_500(atmosphere, "eastward_wind", winds=True) == pytest.approx(10)
    assert at_500(atmosphere, "northward_wind", winds=True) == pytest.approx(-5)
    assert len(server.requests) == 2 + 5 * len(open_data.LEVELS) + 5


def test_gfs_before_version_16_has_no_atmos_folder_and_only_relative_humidity(server, fetch):
    run = dt.datetime(2021, 2, 1, 6)
    publish_gfs(server.folder, run, 1, folder="", names=("t", "r", "gh"))
    assert fetch(run + HOUR).filled == set()


def test_gfs_version_17(server, fetch, monkeypatch):
    run = dt.datetime(2026, 11, 20, 6)
    monkeypatch.setattr("satpy_ctha.nwp.download.forecasts.now", lambda: run + 5 * HOUR)
    file = publish_gfs(server.folder, run, 1, folder="products/atmos/grib2/0p25")
    for ending in ("", ".idx"):
        Path(f"{file}{ending}").rename(file.with_name(f"gfs.t06z.pres_a.0p25.f001.grib2{ending}"))
    assert at_500(fetch(run + HOUR)) == pytest.approx(ICAO_500, abs=0.02)


@pytest.mark.parametrize(
    ("time", "path"),
    [
        ("2023-06-01T03", "20230601/00z/0p4-beta/oper/20230601000000-3h-oper-fc.grib2"),
        ("2024-02-10T12", "20240210/12z/0p25/oper/20240210120000-0h-oper-fc.grib2"),
        ("2024-02-29T00", "20240229/00z/ifs/0p25/oper/20240229000000-0h-oper-fc.grib2"),
        ("2025-07-01T03", "20250630/18z/ifs/0p25/scda/20250630180000-9h-scda-fc.grib2"),
        ("2026-05-12T21", "20260512/18z/ifs/0p25/oper/20260512180000-3h-oper-fc.grib2"),
    ],
)
def test_each_layout_of_ifs_in_its_own_bucket(server, fetch, time, path):
    publish_ifs(server.folder / "ecmwf-forecasts", path)
    atmosphere = fetch(dt.datetime.fromisoformat(time), nwp_download="IFS", nwp_mirror=None)  # AWS_ENDPOINT_URL is ours
    assert (at_500(atmosphere), atmosphere.filled) == (pytest.approx(ICAO_500, abs=0.02), set())


def _sparse_file(path, size, placed, run, step):
    """Write a file of a real one's size, with small messages at some of its offsets."""
    path.parent.mkdir(parents=True)
    with path.open("wb") as stream:
        stream.truncate(size)
        for offset, message in zip(placed, open_data.messages(placed.values(), run, step), strict=True):
            stream.seek(offset)
            stream.write(message)


@pytest.mark.parametrize("step", [0, 21])
def test_a_real_gfs_index_needs_a_fifth_of_its_file_and_a_third_with_winds(server, fetch, data_dir, step):
    run, name = dt.datetime(2023, 11, 4), f"gfs.t00z.pgrb2.0p25.f{step:03d}"
    index = (data_dir / "indexes" / f"{name}.idx").read_text()
    lines = [line.split(":") for line in index.splitlines()]
    upper, surface = ({b: a for a, b in names.items()} for names in (open_data.GFS_NAMES, open_data.GFS_SURFACE))
    placed = {int(at): (upper[v], float(z[:-3])) for _, at, _, v, z, *_ in lines if v in upper and z.endswith(" mb")}
    placed |= {int(at): (surface[v], None) for _, at, _, v, z, *_ in lines if v in surface and z == "surface"}
    size, file = int(lines[-1][1]), server.folder / "gfs.20231104/00/atmos" / name
    _sparse_file(file, size, {at: field for at, field in placed.items() if field[0] not in ("r", "w")}, run, step)
    Path(f"{file}.idx").write_text(index)
    atmosphere = fetch(run + step * HOUR)
    assert (len(atmosphere.selection["temperature"].levels), atmosphere.filled) == (33, set())
    assert {"land_fraction", "snow_depth", "sea_ice_fraction"} <= atmosphere.selection.keys()
    assert sum(server.sent) < 0.2 * size
    with atmosphere.selection["eastward_wind"].fields[0].source.open():
        assert sum(server.sent) < size / 3


def test_a_transcribed_ifs_index(server, fetch, data_dir, monkeypatch):
    run, name = dt.datetime(2026, 11, 10), "20261110000000-6h-oper-fc"
    monkeypatch.setattr("satpy_ctha.nwp.download.forecasts.now", lambda: run + 9 * HOUR)
    index = (data_dir / "indexes" / f"{name}.index").read_text()
    lines = [json.loads(line) for line in index.splitlines()]
    wanted = [line for line in lines if line["param"] in ("t", "q", "gh", "sp", "skt", "lsm", "sd")]
    placed = {line["_offset"]: (line["param"], float(line.get("levelist", 0)) or None) for line in wanted}
    file = server.folder / f"20261110/00z/ifs/0p25/oper/{name}.grib2"
    _sparse_file(file, max(line["_offset"] + line["_length"] for line in lines), placed, run, 6)
    file.with_suffix(".index").write_text(index)
    atmosphere = fetch(run + 6 * HOUR, nwp_download="ifs")
    assert (len(atmosphere.selection["temperature"].levels), atmosphere.filled) == (14, set())
    assert sum(server.sent) == len(index) + sum(line["_length"] for line in wanted)


def _shift(file, index):
    file.write_bytes(b"\0" * 7 + file.read_bytes())


def _swap_levels(file, index):
    index.write_text(re.sub("TMP:(500|700)", lambda m: f"TMP:{1200 - int(m[1])}", index.read_text()))


def _swap_variables(file, index):
    index.write_text(index.read_text().replace("HGT:", "x:").replace("VVEL:", "HGT:"))


def _another_day(file, index):
    file.write_bytes(publish_gfs(file.parent, NOON - 24 * HOUR, 0).read_bytes())


def _cut(file, index):
    file.write_bytes(file.read_bytes()[:5000])


@pytest.mark.parametrize("spoil", [_shift, _swap_levels, _swap_variables, _another_day, _cut])
def test_an_index_that_does_not_match_its_file_is_noticed(server, fetch, cache, spoil):
    file = publish_gfs(server.folder, NOON, 0)
    spoil(file, Path(f"{file}.idx"))
    with pytest.raises(InputError, match=r"gfs\.t12z\.pgrb2\.0p25\.f000 does not match its index: byte \d+"):
        fetch(NOON)
    assert not list(cache.glob("ctha*"))


def test_a_web_page_in_place_of_the_index_is_noticed_and_the_run_before_serves(server, fetch):
    Path(f"{publish_gfs(server.folder, NOON, 0)}.idx").write_text("<html>Please log in</html>")
    publish_gfs(server.folder, NOON - 6 * HOUR, 6, warming=1)
    with pytest.warns(CthaWarning, match=r"f000\.idx is damaged, or is no index. Another run"):
        assert at_500(fetch(NOON)) == pytest.approx(ICAO_500 + 1, abs=0.02)


@pytest.mark.parametrize(
    ("source", "time", "hint"),
    [
        ("gfs", dt.datetime(2019, 10, 27), "from 2021 to the present. That date is in era5: try --download-nwp era5"),
        ("ifs", dt.datetime(2022, 3, 1), "That date is in gfs and era5"),
    ],
)
def test_a_date_that_the_source_lacks_names_one_that_has_it(server, fetch, source, time, hint):
    with pytest.raises(InputError, match=hint):
        fetch(time, nwp_download=source, nwp_mirror=None)
    assert not server.requests


def test_a_gap_in_the_source_names_the_file_and_the_other_sources(server, fetch):
    with pytest.raises(InputError, match=r"GFS has nothing for 2023-11-04 12:00: .*f000\.idx is not.*ifs and era5"):
        fetch(NOON)
    with pytest.raises(InputError, match=r"no run reaches that far$"):
        fetch(provider.now() + 100 * HOUR)


def test_nothing_is_fetched_unasked_or_when_nwp_is_given(server, fetch, tmp_path):
    assert fetch(NOON, nwp_download=None).is_climatology
    own = publish_gfs(tmp_path, NOON, 0)
    assert fetch(NOON, nwp_files=str(own)).attrs["nwp_source"] == own.name
    with pytest.raises(InputError, match="nwp_download must be gfs, ifs, era5 or none, not 'icon'"):
        fetch(NOON, nwp_download="icon")
    assert not server.requests
