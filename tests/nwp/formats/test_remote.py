"""URLs, UPaths, FSFiles and Zarr stores, against servers on loopback."""

import datetime as dt
import gzip
import os
import pickle
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import dask.array as da
import fsspec
import numpy as np
import pytest
import satpy
import xarray as xr
import zarr
from dask.base import tokenize
from nwp.synthetic import LEVELS, MODEL_LEVELS, NOON, at, era5, grib_messages, sample, temperature, written
from satpy.readers.core.remote import FSFile
from upath import UPath

from satpy_ctha.errors import InputError
from satpy_ctha.nwp import open_profiles, select_atmosphere
from satpy_ctha.nwp.formats import remote

pytest.importorskip("aiohttp")
pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")
EXPECTED = pytest.approx(temperature(500, 3.3, 45.7), abs=0.02)


class Handler(SimpleHTTPRequestHandler):
    def do_GET(self):
        self.server.fetched.append(self.path)
        fault = next((fault for word, fault in self.server.faults.items() if word in self.path), None)
        if fault == "cut":
            with self.send_head() as stream:
                self.wfile.write(stream.read(100))
        elif fault == "silent":
            self.server.finished.wait(5)
        elif fault:
            self.send_error(fault)
        else:
            super().do_GET()

    def list_directory(self, path):
        return super().list_directory(path) if self.server.lists else self.send_error(404)

    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def web(tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as server:
        server.fetched, server.faults, server.lists, server.finished = [], {}, False, threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.finished.set()
        server.shutdown()


@pytest.fixture(scope="module")
def bucket():
    """Return the file system that writes to the bucket `nwp` of a local S3 server."""
    moto, s3fs = pytest.importorskip("moto.server"), pytest.importorskip("s3fs")
    server = moto.ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_ENDPOINT_URL", "http://{}:{}".format(*server.get_host_and_port()))
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("no_proxy", "127.0.0.1")
        for name in ("AWS_SHARED_CREDENTIALS_FILE", "AWS_CONFIG_FILE"):
            patch.setenv(name, os.devnull)
        for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_PROFILE"):
            patch.delenv(name, raising=False)
        s3fs.S3FileSystem.clear_instance_cache()
        fs = s3fs.S3FileSystem(key="a", secret="b", s3_additional_kwargs={"ACL": "public-read"})
        fs.mkdir("nwp", acl="public-read", region_name="eu-west-1")
        yield fs
        s3fs.S3FileSystem.clear_instance_cache()
    server.stop()


def in_scene(file):
    scene = satpy.Scene(filenames={"ctha_nwp": [file]})
    scene.load(["ctha_nwp"])
    return select_atmosphere(scene["ctha_nwp"].attrs["profiles"], NOON)


def at_500(atmosphere):
    return atmosphere.columns([3.3], [45.7], MODEL_LEVELS).temperature[0, 36]


def from_setting(pattern, time=NOON):
    with satpy.config.set({"ctha.nwp_files": pattern}):
        return select_atmosphere(None, time)


@pytest.mark.parametrize("wrap", [str, UPath, lambda url: FSFile(fsspec.open(url)), lambda url: FSFile(UPath(url))])
@pytest.mark.parametrize("name", ["a.nc", "a.grib.gz", "a.zarr", "store"])
def test_every_kind_of_name_and_content(web, tmp_path, wrap, name):
    if name in ("a.zarr", "store"):
        era5().to_zarr(tmp_path / name, zarr_format=2 if name == "store" else 3)
    else:
        written(tmp_path / name, era5() if name == "a.nc" else gzip.compress(b"".join(grib_messages())))
    found = sample(wrap(f"{web.url}/{name}"))
    assert at(found, "temperature") == EXPECTED
    assert found.attrs["nwp_source"] == name


def test_local_and_memory_file_systems(tmp_path):
    path = written(tmp_path / "a.nc", era5())
    memory = UPath(f"memory://{tmp_path.name}/a.nc")
    memory.write_bytes(path.read_bytes())
    for source in (f"file://{path}", UPath(path), FSFile(path), FSFile(fsspec.open(path)), memory, str(memory)):
        assert at(sample(source), "temperature") == EXPECTED
    memory.unlink()


def test_file_is_fetched_once_and_its_signature_is_not_recorded(web, tmp_path):
    written(tmp_path / "a.nc", era5())
    url = web.url.replace("//", "//me:secret@") + "/a.nc?signature=secret"
    profiles = open_profiles(url)
    atmosphere = select_atmosphere(profiles, NOON)
    assert at_500(atmosphere) == EXPECTED
    assert tokenize(open_profiles(url)) == tokenize(profiles)
    assert len(web.fetched) == 1
    assert "secret" not in f"{profiles} {atmosphere.attrs}"


def test_another_process_fetches_for_itself_and_cleans_up(web, tmp_path):
    written(tmp_path / "a.nc", era5()[["t"]])
    era5().drop_vars("t").to_zarr(tmp_path / "a.zarr")
    atmosphere = select_atmosphere(open_profiles([f"{web.url}/a.nc", f"{web.url}/a.zarr"]), NOON)
    (tmp_path / "temp").mkdir()
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).columns([3.3], [45.7], [500]).temperature.item())"
    env = os.environ | {"TMPDIR": str(tmp_path / "temp")}
    output = subprocess.check_output([sys.executable, "-c", code], input=pickle.dumps(atmosphere), env=env)
    assert float(output) == EXPECTED
    assert not list((tmp_path / "temp").iterdir())


def test_file_that_changed_on_the_server(web, tmp_path):
    path = written(tmp_path / "a.nc", era5())
    atmosphere = in_scene(f"{web.url}/a.nc")
    os.utime(written(path, era5(warming=5)), (1e9, 1e9))
    assert at_500(in_scene(f"{web.url}/a.nc")) - 5 == EXPECTED
    remote._copies.clear()
    with pytest.raises(InputError, match=r"a\.nc.*changed"):
        at_500(atmosphere)


@pytest.mark.parametrize(("fault", "cause"), [(404, "No such"), (503, "503"), ("cut", "payload"), ("silent", "Time")])
def test_failures_name_the_file(web, tmp_path, fault, cause, monkeypatch):
    monkeypatch.setattr(remote, "TIMEOUT", 0.3 if fault == "silent" else 60)
    written(tmp_path / "a.nc", era5())
    web.faults["a.nc"] = fault
    with pytest.raises(InputError, match=rf"a\.nc.*{cause}"):
        in_scene(f"{web.url}/a.nc")


def test_chunk_that_fails_is_not_taken_for_a_gap(web, tmp_path):
    era5().to_zarr(tmp_path / "a.zarr", zarr_format=2)
    web.faults["/q/0"] = 503
    with pytest.raises(InputError, match=r"a\.zarr.*503"):
        sample(f"{web.url}/a.zarr")


def test_missing_extra_gives_a_hint(web, monkeypatch):
    monkeypatch.setitem(sys.modules, "aiohttp", None)
    with pytest.raises(InputError, match=r"^[^\n]*satpy-ctha\[remote\]\"$"):
        open_profiles(f"{web.url}/a.nc")


@pytest.mark.parametrize("consolidated", [True, False])
@pytest.mark.parametrize("zarr_format", [2, 3])
def test_local_stores(tmp_path, zarr_format, consolidated):
    path = tmp_path / "era5_20200601.zarr"
    era5().to_zarr(path, zarr_format=zarr_format, consolidated=consolidated)
    assert at_500(in_scene(str(path))) == EXPECTED
    assert at_500(from_setting(str(tmp_path / "era5_{day:%Y%m%d}.zarr"))) == EXPECTED
    era5(warming=5).to_zarr(path, zarr_format=zarr_format, consolidated=consolidated, mode="w")
    assert at_500(from_setting(str(path))) - 5 == EXPECTED


def test_only_the_chunks_around_the_points_are_read_and_each_once(web, tmp_path, monkeypatch):
    monkeypatch.setattr("satpy_ctha.nwp.formats.netcdf._SLAB_VALUES", 10)
    era5(longitude=range(0, 360, 2)).chunk(longitude=30, pressure_level=7).to_zarr(tmp_path / "a.zarr", zarr_format=2)
    found = sample(f"{web.url}/a.zarr", [-3.3, 3.3], [45.7, 45.7])
    assert at(found, "temperature") == pytest.approx(temperature(500, np.array([-3.3, 3.3]), 45.7), abs=0.02)
    chunks = sorted(path.split("/")[-1] for path in web.fetched if "/t/" in path)
    assert chunks == ["0.0.0.0", "0.0.0.5", "0.1.0.0", "0.1.0.5"]


def test_layout_of_arco_era5(web, tmp_path):
    names = {"t": "temperature", "q": "specific_humidity", "z": "geopotential", "u": "u_component_of_wind"}
    names |= {"v": "v_component_of_wind", "sp": "surface_pressure", "skt": "skin_temperature", "lsm": "land_sea_mask"}
    hour = (NOON - dt.datetime(1900, 1, 1)) // dt.timedelta(hours=1)
    small = era5().rename(names | {"pressure_level": "level"}).isel(valid_time=0, drop=True)
    attrs = {"valid_time_start": "1940-01-01", "valid_time_stop": "2020-03-31", "valid_time_stop_era5t": "2020-06-01"}
    group = zarr.open_group(tmp_path / "full.zarr-v3", mode="w", zarr_format=2, attributes=attrs)
    small.level.attrs["units"] = "Hectopascal(hPa)"
    axes = {name: (small[name].values, small[name].attrs) for name in small.dims}
    for name, (values, attrs) in (axes | {"time": (np.arange(1_323_648), {"units": "hours since 1900-01-01"})}).items():
        attributes = attrs | {"_ARRAY_DIMENSIONS": [name]}
        group.create_array(name, data=values, chunks=values.shape, fill_value=None, attributes=attributes)
    for name, each in small.items():
        attributes = each.attrs | {"_ARRAY_DIMENSIONS": ["time", *each.dims]}
        shapes = {"shape": (1_323_648, *each.shape), "chunks": (1, *each.shape)}
        array = group.create_array(name, **shapes, dtype="f4", fill_value=np.nan, attributes=attributes)
        array[hour], array[hour + 1] = each.values, each.values + 4 * (name == "temperature")
    zarr.consolidate_metadata(group.store)

    profiles = open_profiles(f"{web.url}/full.zarr-v3")
    assert (profiles.times[0], profiles.times[-1]) == (dt.datetime(1940, 1, 1), dt.datetime(2020, 6, 1, 23))
    found = profiles.sample([3.3], [45.7], NOON + dt.timedelta(minutes=15), winds=True)
    assert at(found, "temperature") - 1 == EXPECTED
    assert (at(found, "eastward_wind"), found.land_fraction.item(), found.nwp_filled) == (10, 0.25, "none")
    assert [path.split("/")[-1] for path in web.fetched if "/temperature/" in path] == [
        f"{hour}.0.0.0",
        f"{hour + 1}.0.0.0",
    ]
    assert len(pickle.dumps(select_atmosphere(profiles, NOON))) < 100_000
    with pytest.raises(InputError, match="nearest valid time, 2020-06-01 23:00"):
        profiles.sample([3.3], [45.7], dt.datetime(2020, 6, 9))


def test_lazy_dataset_of_very_many_times():
    small = era5().isel(valid_time=0, drop=True)
    warming = xr.DataArray(da.arange(-150_000, 50_000, chunks=1000), dims="time")
    times = np.datetime64(NOON, "ns") + np.arange(-150_000, 50_000) * np.timedelta64(1, "h")
    dataset = small.assign(t=(warming + small.t).assign_attrs(units="K")).assign_coords(time=times)
    assert at(sample(dataset, time=NOON + dt.timedelta(minutes=150)), "temperature") - 2.5 == EXPECTED


def test_pattern_on_a_web_server(web, tmp_path):
    web.lists = True
    for day in (1, 9):
        written(tmp_path / f"gfs.2020060{day}", grib_messages(keys={"dataDate": 20200600 + day}, levels=LEVELS))
    assert at_500(from_setting(web.url + "/gfs.{day:%Y%m%d}")) == EXPECTED
    assert [path for path in web.fetched if "gfs" in path] == ["/gfs.20200601"]


def test_public_bucket_needs_no_credentials(bucket, tmp_path):
    bucket.put_file(written(tmp_path / "a.nc", era5()), "nwp/20200601/a.nc")
    era5().to_zarr(tmp_path / "a.zarr")
    bucket.put(str(tmp_path / "a.zarr"), "nwp/a.zarr", recursive=True)
    for url in ("s3://nwp/20200601/a.nc", "s3://nwp/a.zarr"):
        assert at_500(in_scene(url)) == at_500(from_setting(url)) == EXPECTED
        assert at(sample(UPath(url)), "temperature") == EXPECTED
    assert at(sample("simplecache::s3://nwp/20200601/a.nc"), "temperature") == EXPECTED
    assert at_500(from_setting("s3://nwp/{day:%Y%m%d}/*.nc")) == EXPECTED
    with pytest.raises(InputError, match=r"s3://nwp/absent\.nc.*No such file"):
        open_profiles("s3://nwp/absent.nc")


def test_private_file_takes_the_usual_credentials(bucket, tmp_path, monkeypatch):
    bucket.put_file(written(tmp_path / "a.nc", era5()), "nwp/private.nc", ACL="private")
    with pytest.raises(InputError, match=r"private\.nc.*credentials"):
        open_profiles("s3://nwp/private.nc")
    bucket.clear_instance_cache()
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "a")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "b")
    assert at_500(in_scene("s3://nwp/private.nc")) == EXPECTED
