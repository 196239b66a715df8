"""Input that would give wrong heights is refused, with the file's name and the cause."""

import datetime as dt
import gzip
import io
import zipfile

import dask.array as da
import numpy as np
import pytest
import satpy
import xarray as xr
from nwp.synthetic import LEVELS, MODEL_LEVELS, NOON, at, era5, grib_messages, sample, temperature, written

from satpy_ctha.errors import CthaWarning, InputError
from satpy_ctha.nwp import open_profiles, select_atmosphere
from satpy_ctha.nwp.formats import files


def zipped(*members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, content in enumerate(members):
            archive.writestr(str(number), content)
    return stream.getvalue()


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    contents = {f"GRIB {edition}": b"".join(grib_messages(f"regular_ll_pl_grib{edition}")) for edition in (1, 2)}
    for kind in ("NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT"):
        path = tmp_path_factory.mktemp("whole") / "file"
        era5().to_netcdf(path, format=kind, unlimited_dims=["valid_time"] if kind == "NETCDF3_64BIT" else None)
        contents[kind] = path.read_bytes()
    return contents | {"zip": zipped(contents["NETCDF4"]), "gzip": gzip.compress(contents["GRIB 2"])}


@pytest.mark.parametrize(
    "kept", [lambda size: size - 9, lambda size: size // 2 + 5, lambda size: 60], ids=["end", "half", "head"]
)
@pytest.mark.parametrize("kind", ["GRIB 1", "GRIB 2", "NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT", "zip", "gzip"])
def test_truncated(whole, kind, kept, tmp_path):
    assert open_profiles(written(tmp_path / "whole", whole[kind])).times == (NOON,)
    with pytest.raises(InputError, match=r"cut\.bin.*truncated"):
        open_profiles([tmp_path / "whole", written(tmp_path / "cut.bin", whole[kind][: kept(len(whole[kind]))])])


def test_download_that_stopped_in_a_preallocated_file(tmp_path):
    with pytest.raises(InputError, match="incomplete"):
        open_profiles(written(tmp_path / "file", [*grib_messages(), bytes(100_000)]))


def test_file_replaced_after_opening(tmp_path):
    profiles = open_profiles(written(tmp_path / "file", grib_messages()))
    written(tmp_path / "file", grib_messages()[::-1])
    with pytest.raises(InputError, match="changed"):
        profiles.sample([3], [45], NOON)


def changed(name, factor=1.0, offset=0.0):
    dataset = era5()
    dataset[name].values = dataset[name].values * factor + offset
    return dataset


def model_numbers():
    return era5().assign_coords(pressure_level=("pressure_level", np.arange(1, 15), {"long_name": "model level"}))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (np.random.default_rng(0).bytes(5000), "not GRIB, netCDF"),
        (b"<html><body>404 Not Found</body></html>", "not GRIB, netCDF"),
        (zipped(zipped(b"x")), "archive inside"),
        (era5().drop_vars("t"), "no temperature"),
        (era5(levels=[850, 500]), "too few levels"),
        (era5(levels=[1000, 925, 850, 700]), "span only 1000 to 700"),
        (era5(levels=[500, 400, 300, 200]), "span only 500 to 200"),
        (era5(levels=[1000, 925, 850, 100]), "between 850 and 100"),
        (era5(levels=[1e5, 7e4, 5e4, 3e4]), "impossible"),
        (model_numbers(), "hybrid coefficients"),
        (era5().drop_vars(["longitude", "latitude"]), "lacks longitude"),
        (era5().expand_dims(scenario=2), "unknown meaning"),
        (era5().assign(t=era5().t.assign_attrs(units="furlong")), "unknown units"),
        (changed("t", offset=-273.15), "impossible temperature"),
        (changed("t", np.nan), "missing"),
        (era5()[["t"]].isel(pressure_level=slice(None, None, -1)).assign_coords(pressure_level=LEVELS), "reversed"),
        (changed("q", 1000), "impossible specific humidity"),
        (changed("sp", 0.01), "impossible surface pressure"),
        (changed("z", 1 / 9.80665), "heights do not fit"),
        (era5().drop_vars("q").assign(r=xr.full_like(era5().t, 0.6).assign_attrs(units="%")), "fraction"),
        (era5(time=NOON - dt.timedelta(hours=7)), r"7\.0 hours.*nwp_max_age_hours"),
        (era5(longitude=range(100, 120, 2)), "does not cover"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refused(content, cause, tmp_path):
    with pytest.raises(InputError, match=rf"bad\.nc.*{cause}"):
        sample(written(tmp_path / "bad.nc", content))


def test_missing_file_and_folder(tmp_path):
    for path in (tmp_path / "absent.grib", tmp_path):
        with pytest.raises(InputError, match=path.name):
            open_profiles(path)


def test_archive_that_unpacks_too_far(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "ALWAYS_UNPACKED_BYTES", 2**20)
    for content in (zipped(bytes(2**23)), gzip.compress(bytes(2**23)), zipped(*[b"x"] * 1001)):
        with pytest.raises(InputError, match="limit"):
            open_profiles(written(tmp_path / "archive", content))


def test_file_past_the_size_limit(tmp_path):
    with open(tmp_path / "sparse", "wb") as stream:
        stream.truncate(files.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 64 GiB"):
        open_profiles(tmp_path / "sparse")


def test_grid_past_the_size_limit():
    coords = {"level": [1000, 700, 500, 300], "lat": np.linspace(-90, 90, 9000), "lon": np.linspace(0, 359, 9000)}
    with pytest.raises(InputError, match="limit of 50,000,000 points"):
        open_profiles(xr.Dataset({"t": (tuple(coords), da.zeros((4, 9000, 9000)))}, coords))


def test_age_limit_is_a_setting():
    profiles = open_profiles(era5(time=NOON - dt.timedelta(hours=30)))
    with satpy.config.set({"ctha.nwp_max_age_hours": 31}):
        assert select_atmosphere(profiles, NOON).age_hours == 30
    with satpy.config.set({"ctha.nwp_max_age_hours": "soon"}), pytest.raises(InputError, match="must be a number"):
        select_atmosphere(profiles, NOON)


def test_stale_surface_file_is_not_used():
    old = era5(time=NOON - dt.timedelta(days=3))[["skt", "lsm"]]
    found = sample([era5().drop_vars(["skt", "lsm"]), old])
    assert found.attrs["nwp_filled"] == "skin_temperature"
    assert found.land_fraction.item() == pytest.approx(0.25)  # which does not age


def test_coverage():
    atmosphere = select_atmosphere(open_profiles(era5()), NOON)
    assert atmosphere.check_coverage([0, 10, np.inf], [40, 50, np.inf])
    assert not atmosphere.check_coverage([0, 30], [40, 40])
    with pytest.raises(InputError, match="does not cover"):
        atmosphere.check_coverage([30, 40], [40, 40])


def test_require_nwp_forbids_every_fall_back():
    holed = era5()
    holed["t"] = holed.t.where(holed.longitude < 10)
    with satpy.config.set({"ctha.require_nwp": True}):
        with pytest.raises(InputError, match="require_nwp"):
            select_atmosphere(None, NOON)
        atmosphere = select_atmosphere(open_profiles(holed), NOON)
    with pytest.raises(InputError, match=r"50%.*require_nwp"):
        atmosphere.check_coverage([0, 30], [40, 40])
    with pytest.raises(InputError, match="missing"):
        atmosphere.columns([0, 15], [40, 40], MODEL_LEVELS)


def test_holes_in_the_values_are_flagged_and_warned_of():
    holed = era5()
    holed["t"] = holed.t.where((holed.longitude < 10) & (holed.pressure_level != 500))
    with pytest.warns(CthaWarning, match="missing temperatures.*no profile at 1 of") as caught:
        columns = select_atmosphere(open_profiles(holed), NOON).columns([0, 15], [40, 40], MODEL_LEVELS)
    assert len(caught) == 1
    assert columns.from_climatology.tolist() == [False, True]
    assert columns.temperature[0, 36] == pytest.approx(temperature(500, 0, 40), abs=0.25)


@pytest.mark.parametrize("filler", [np.nan, -999.0, 1e15])
def test_anything_may_lie_under_the_ground(filler):
    dataset = era5()
    dataset["sp"].values[:] = 80000
    for name in "tqz":
        dataset[name].values[0, :3] = filler if name != "z" or filler != -999 else -99999
    found = sample(dataset)
    assert at(found, "temperature", 925) == pytest.approx(temperature(925, 3.3, 45.7), abs=0.2)
    assert found.surface_height.item() == pytest.approx(1949, abs=15)  # 800 hPa in the ICAO atmosphere
    assert found.attrs["nwp_filled"] == "none"
