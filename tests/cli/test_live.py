"""``live``, against buckets on loopback. Two tests retrieve; the others record what would be retrieved."""

import datetime as dt
import shutil
from unittest.mock import Mock

import boto3
import netCDF4
import open_data
import pytest
import satpy
from moto.server import ThreadedMotoServer
from PIL import Image

from satpy_ctha.cli.live import following, maker
from satpy_ctha.cli.live.positions import POSITIONS
from satpy_ctha.errors import InputError
from satpy_ctha.nwp.download.service import connect

NOON = dt.datetime(2025, 6, 1, 18)  # at GOES-East
MINUTE = dt.timedelta(minutes=1)
THERMAL = {"C08", "C09", "C10", "C11", "C13", "C14", "C15", "C16"}
ALL = [f"C{n:02d}" for n in range(1, 17)]


@pytest.fixture
def server(tmp_path, monkeypatch):
    with open_data.web_server(tmp_path / "mirror") as server:
        open_data.stay_on_loopback(monkeypatch, server.url)
        with satpy.config.set(ctha={"nwp_mirror": server.url, "nwp_cache": str(tmp_path / "cache")}):
            yield server


@pytest.fixture
def live(command, server, tmp_path):
    return lambda *words: command("live", *words, "-o", tmp_path / "out")


@pytest.fixture
def made(monkeypatch):
    """The names of each scan's files. In place of the retrieval, a picture is written that is grey by the minute."""
    scans = []

    def process(paths, nwp, request, compute, label):
        if any(path.read_bytes() == b"damaged" for path in paths):
            raise InputError("a file is damaged")
        scans.append(sorted(path.name for path in paths))
        time = dt.datetime.fromisoformat(label[-19:])
        stem = f"GOES-19-abi-ctha_F-{time:%Y%m%d%H%M%S}-{time + 9 * MINUTE:%Y%m%d%H%M%S}"
        Image.new("L", (8, 8), time.minute).save(request.folder / f"{stem}-ctha_height.png")
        (request.folder / f"{stem}.nc").touch()

    monkeypatch.setattr(maker, "find_slots", lambda files, reader: [files])
    monkeypatch.setattr(maker, "select_atmosphere", Mock())
    monkeypatch.setattr(maker, "process", process)
    return scans


def publish(root, time, bands=ALL, content=b"data"):
    folder = root / f"ABI-L1b-RadF/{time:%Y/%j/%H}"
    folder.mkdir(parents=True, exist_ok=True)
    stamp = f"{time:%Y%j%H%M%S}0"
    for band in bands:
        (folder / f"OR_ABI-L1b-RadF-M6{band}_G19_s{stamp}_e{stamp}_c{stamp}.nc").write_bytes(content)


def publish_ahi(root, time, sector="FLDK", segments=2, without=""):
    folder = root / f"AHI-L1b-{'FLDK' if sector == 'FLDK' else 'Japan'}/{time:%Y/%m/%d/%H%M}"
    folder.mkdir(parents=True, exist_ok=True)
    for band in range(1, 17):
        for segment in range(1, segments + 1):
            name = f"HS_H09_{time:%Y%m%d_%H%M}_B{band:02d}_{sector}_R20_S{segment:02d}{segments:02d}.DAT.bz2"
            if not (without and without in name):
                (folder / name).touch()


def bands(names):
    return {name.split("_")[1][-3:] for name in names}


def times(scans):
    return [names[0].split("_s")[1][7:11] for names in scans]


@pytest.mark.parametrize("late", ["C16", "C07", "C04"])
def test_the_newest_whole_scan_is_taken_and_only_the_needed_bands(live, server, made, late, tmp_path):
    bucket = server.folder / "noaa-goes19"
    for minutes in (-20, -10):
        publish(bucket, NOON + minutes * MINUTE)
    publish(bucket, NOON, set(ALL) - {late})
    publish(bucket, dt.datetime(2099, 1, 1))
    assert live("goes-east").status == 0
    assert times(made) == ["1750"]
    assert THERMAL | {"C04", "C06", "C07"} < bands(made[0])
    assert len(made[0]) == sum(path.endswith(".nc") for path in server.requests) == 12  # with one visible band
    assert not list((tmp_path / "cache").glob("ctha*"))


def test_the_dark_needs_no_reflectance_and_the_setting_leaves_out_3_9_um_too(live, server, made):
    publish(server.folder, dt.datetime(2025, 9, 22, 4, 50), THERMAL | {"C07"})  # midnight at the equinox
    publish(server.folder, NOON)
    assert not [line for line in live("goes-east", "--mirror", server.url).messages if "without" in line]
    with satpy.config.set({"ctha.solar_channels": False}):
        live("goes-east", "--mirror", server.url, "--time", "2025-06-01T14:04-04:00")
    assert times(made) == ["0450", "1800"]
    assert bands(made[0]) == THERMAL | {"C07"}
    assert bands(made[1]) == THERMAL


def test_a_scan_with_no_solar_bands_serves_if_there_is_no_better(live, server, made):
    publish(server.folder, NOON, THERMAL)
    outcome = live("goes-east", "--mirror", server.folder)
    assert bands(made[0]) == THERMAL
    assert any("going on without C07" in line for line in outcome.messages)


def test_himawari_needs_every_segment_and_its_standby_may_stand_in(live, server, made):
    time = dt.datetime(2025, 10, 20, 3)
    publish_ahi(server.folder / "noaa-himawari9", time - 9990 * MINUTE)
    publish_ahi(server.folder / "noaa-himawari8", time - 10 * MINUTE)
    publish_ahi(server.folder / "noaa-himawari8", time, without="B15_FLDK_R20_S02")
    live("himawari")
    live("himawari", "--time", time)
    assert made[0] == made[1]
    assert {name.split("_")[3] for name in made[0]} == {"0250"}
    assert len(made[0]) == 2 * 11
    assert not [name for name in made[0] if "B03" in name or "B12" in name]


def test_japan_is_scanned_every_150_seconds(live, server, made):
    for scan in "1234":
        publish_ahi(server.folder / "noaa-himawari9", NOON, f"JP0{scan}", segments=1)
    with satpy.config.set({"ctha.solar_channels": False}):
        live("himawari", "--sector", "Japan", "--time", NOON + 4 * MINUTE)
        live("himawari", "--sector", "japan")  # the standby's bucket is not there
    assert [{name.split("_")[5] for name in names} for names in made] == [{"JP03"}, {"JP04"}]


@pytest.mark.parametrize(
    ("name", "year", "bucket"),
    [("goes-east", 2025, 16), ("goes-east", 2026, 19), ("goes-west", 2023, 17), ("goes-west", 2024, 18)],
)
def test_the_satellite_follows_from_the_date(name, year, bucket):
    assert POSITIONS[name].buckets(dt.datetime(year, 1, 1)) == [f"s3://noaa-goes{bucket}"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--sector", "japan"], "--sector of goes-east is one of full-disk, conus, m1, m2, not japan"),
        (["--time", "noon"], "'noon' is no time like"),
        (["--time", "2025-06-02"], "no whole scan of goes-east full-disk within an hour of 2025-06-02 00:00"),
        ([], "that of 2025-06-01 18:00:00 lacks C13"),
        (["--keep", "1"], "--keep needs --follow"),
        (["--nwp", "a.nc", "--download-nwp", "gfs"], "not allowed with"),
    ],
)
def test_what_cannot_be_done_is_said_in_one_line(live, server, words, message):
    publish(server.folder / "noaa-goes19", NOON, THERMAL - {"C13"})
    outcome = live("goes-east", *words)
    assert outcome.status and len(outcome.messages) == 1
    assert message in outcome.messages[0]


@pytest.fixture
def follow(live, server, monkeypatch):
    """Follow while a generator acts out the night: it takes a step at each pause, and Ctrl-C comes at its end."""

    def run(night, *words):
        def pause(_):
            if next(night, "end") == "end":
                raise KeyboardInterrupt

        next(night)
        monkeypatch.setattr(following, "sleep", pause)
        return live("goes-east", "--follow", "--mirror", server.url, *words)

    return run


def greys(path):
    with Image.open(path) as animation:
        return [animation.seek(n) or animation.convert("L").getpixel((0, 0)) for n in range(animation.n_frames)]


def test_following_survives_a_bad_night(follow, server, made, tmp_path):
    def night():
        server.fault = lambda path: 503
        yield
        server.fault = lambda path: None
        publish(server.folder, NOON - 10 * MINUTE)
        publish(server.folder, NOON)
        yield
        publish(server.folder, NOON + 10 * MINUTE, ALL[6:])
        yield
        assert times(made) == ["1800"]
        publish(server.folder, NOON + 10 * MINUTE)
        yield
        server.fault = lambda path: "cut" if path.endswith(".nc") else None
        publish(server.folder, NOON + 20 * MINUTE, THERMAL)  # its solar bands never come
        publish(server.folder, NOON + 30 * MINUTE)
        publish(server.folder, NOON + 40 * MINUTE, content=b"damaged")
        publish(server.folder, NOON + 50 * MINUTE)
        yield
        server.fault = lambda path: None
        yield from range(5)
        assert not list((tmp_path / "cache").glob("ctha_scan_*/*.nc"))

    outcome = follow(night())
    assert outcome.status == 130
    assert times(made) == ["1800", "1810", "1830", "1820", "1850"]
    assert greys(tmp_path / "out" / "goes-east-full-disk-ctha_height.gif") == [0, 10, 20, 30, 50]
    for words in ("answers 503", "cut short", "giving up the scan of 2025-06-01 18:40:00"):
        assert sum(words in line for line in outcome.messages) == 1


def test_following_bounds_the_animation_and_removes_only_its_own_old_results(follow, server, made, tmp_path):
    def night():
        for minutes in (0, 10, 20, 30):
            publish(server.folder, NOON + minutes * MINUTE)
            yield

    others = [f"GOES-{n}-abi-ctha_{sector}-20200101000000-20200101000900.nc" for n, sector in ((18, "F"), (19, "C"))]
    for path in (*(tmp_path / "out" / name for name in others), tmp_path / "cache" / "ctha_scan_killed" / "file.nc"):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    follow(night(), "--hours", 0.2, "--keep", 0.4)
    assert greys(tmp_path / "out" / "goes-east-full-disk-ctha_height.gif") == [20, 30]
    kept = sorted(path.name for path in (tmp_path / "out").glob("*.nc"))
    assert kept[:2] == others
    assert [name.split("-")[4][8:12] for name in kept[2:]] == ["1810", "1820", "1830"]
    assert not list((tmp_path / "cache").glob("ctha*"))


@pytest.fixture
def s3(server, monkeypatch):
    moto = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    moto.start()
    url = "http://{}:{}".format(*moto.get_host_and_port())
    monkeypatch.setenv("AWS_ENDPOINT_URL", url)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    yield boto3.client("s3", "us-east-1", endpoint_url=url, aws_access_key_id="test", aws_secret_access_key="test")
    moto.stop()


def test_a_real_night_scan_and_gfs_from_an_s3_server(s3, live, data_dir, tmp_path, monkeypatch):
    for step in (4, 5):
        open_data.publish_gfs(tmp_path / "gfs", dt.datetime(2019, 12, 1, 6), step, folder="")
    scan = {f"ABI-L1b-RadM/2019/335/10/{p.name}": p for p in (data_dir / "labelled/g17_m1_20191201_1027").iterdir()}
    nwp = {path.relative_to(tmp_path / "gfs").as_posix(): path for path in (tmp_path / "gfs").rglob("*.f*")}
    for bucket, files in (("noaa-goes17", scan), ("copy", {f"gfs/{key}": path for key, path in nwp.items()})):
        s3.create_bucket(Bucket=bucket, ACL="public-read")
        for key, path in files.items():
            s3.put_object(Bucket=bucket, Key=key, Body=path.read_bytes(), ACL="public-read")
    fetched, real = [], maker.find_slots
    monkeypatch.setattr(maker, "find_slots", lambda files, reader: fetched.extend(files) or real(files, reader))
    monkeypatch.setattr(following, "sleep", Mock(side_effect=KeyboardInterrupt))
    with satpy.config.set({"ctha.nwp_mirror": "s3://copy/gfs"}):
        outcome = live("goes-west", "--sector", "M1", "--follow", "--mirror", "s3://noaa-goes17")
    assert not [line for line in outcome.messages if "error" in line]
    assert bands(path.name for path in fetched) == THERMAL | {"C07"}
    with netCDF4.Dataset(outcome.written[0]) as file:
        assert file["ctha_height"].nwp_source == "ctha_gfs_2019120106_f004.grib2, ctha_gfs_2019120106_f005.grib2"
        assert file["ctha_height"][:].count() > 10_000  # a cloudy scene of 250,000 pixels
    with Image.open(tmp_path / "out" / "goes-west-m1-ctha_height.gif") as frame, Image.open(outcome.written[1]) as png:
        assert frame.size == png.size


def test_a_list_of_files_may_take_several_pages(s3, monkeypatch):
    monkeypatch.setenv("MOTO_S3_DEFAULT_MAX_KEYS", "2")
    s3.create_bucket(Bucket="paged", ACL="public-read")
    for key in ("a/1", "a/2", "a/3", "a/4/x", "a/5", "b/6"):
        s3.put_object(Bucket="paged", Key=f"top/{key}", Body=b"")
    with connect("s3://paged/top") as service:
        assert service.names("a") == list("12345")


def test_a_real_day_scan_gets_its_solar_bands(live, server, made, data_dir):
    for part in ("scenes", "labelled"):
        target = server.folder / "noaa-goes17/ABI-L1b-RadM/2019/300/20"
        shutil.copytree(
            data_dir / part / "g17_m1_20191027_2000", target, dirs_exist_ok=True, copy_function=shutil.copyfile
        )
        target.chmod(0o755)
    live("goes-west", "--sector", "m1", "--time", "2019-10-27T19:45")
    assert THERMAL | {"C04", "C06", "C07"} < bands(made[0])


def test_run_downloads_nwp_and_never_falls_back_on_the_climatology(command, server, archive, tmp_path):
    words = ["run", archive / "1200", "--download-nwp", "gfs", "--format", "netcdf", "-o", tmp_path / "out"]
    outcome = command(*words)
    assert (outcome.status, outcome.written, len(outcome.messages)) == (1, [], 1)
    open_data.publish_gfs(server.folder, dt.datetime(2024, 6, 15, 12), 0)
    with (
        satpy.config.set({"ctha.nwp_files": str(archive / "nwp.nc")}),
        netCDF4.Dataset(*command(*words).written) as file,
    ):
        assert file["ctha_height"].nwp_source == "ctha_gfs_2024061512_f000.grib2"


def test_no_scan_is_downloaded_if_its_nwp_cannot_be_had(live, server):
    publish(server.folder / "noaa-goes19", NOON)
    outcome = live("goes-east", "--time", NOON)
    assert outcome.status == 1
    assert "GFS has nothing for 2025-06-01 18:00" in outcome.messages[-1]
    assert not [path for path in server.requests if path.endswith(".nc")]
