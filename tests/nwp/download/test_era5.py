"""ERA5 from a store laid out as Google's."""

import datetime as dt
import shutil

import numpy as np
import pytest
import xarray as xr
from nwp import synthetic

from satpy_ctha.errors import InputError
from satpy_ctha.nwp.download.choosing import PROVIDERS
from satpy_ctha.nwp.download.provider import now

HOUR = dt.timedelta(hours=1)
NAMES = {
    "valid_time": "time",
    "pressure_level": "level",
    "t": "temperature",
    "q": "specific_humidity",
    "z": "geopotential",
    "u": "u_component_of_wind",
    "v": "v_component_of_wind",
    "sp": "surface_pressure",
    "skt": "skin_temperature",
    "lsm": "land_sea_mask",
}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """Four hours, each 2 K warmer than the last, of which the fourth is on the time axis but has no chunks."""
    hours = [synthetic.era5(time=synthetic.NOON + n * HOUR, warming=2.0 * n) for n in range(4)]
    dataset = xr.concat(hours, "valid_time").rename(NAMES).sortby("level").astype(np.float32)
    dataset["snow_depth"] = (0 * dataset.land_sea_mask + 0.0125).assign_attrs(units="m of water equivalent")
    dataset["sea_ice_cover"] = (0 * dataset.land_sea_mask + 0.75).assign_attrs(units="(0 - 1)")
    dataset["ozone_mass_mixing_ratio"] = dataset.specific_humidity
    dataset = dataset.assign_coords(level=("level", dataset.level.values.astype(int), {"units": "Hectopascal(hPa)"}))
    encoding = {name: {"chunks": (1, *each.shape[1:])} for name, each in dataset.items()}
    encoding = {name: each | {"_FillValue": None} for name, each in encoding.items()}  # absent chunks then read as 0
    encoding["time"] = {"units": "hours since 1900-01-01 00:00:00"}
    path = tmp_path_factory.mktemp("arco") / "era5.zarr"
    dataset.assign_attrs(valid_time_stop_era5t="2020-06-01").to_zarr(path, zarr_format=2, encoding=encoding)
    for chunk in path.glob("*/3.*"):
        chunk.unlink()
    return path


@pytest.fixture
def era5(server, fetch, store):
    shutil.copytree(store, server.folder, dirs_exist_ok=True)
    return lambda time: fetch(time, nwp_download="era5")


def test_only_the_needed_chunks_are_fetched_and_only_once(server, era5):
    atmosphere = era5(synthetic.NOON + 1.25 * HOUR)
    profile = atmosphere.on_own_levels([4.0], [46.0])
    assert synthetic.at(profile, "temperature") == pytest.approx(synthetic.temperature(500, 4, 46) + 2.5, abs=0.01)
    assert synthetic.at(profile, "height") == pytest.approx(5574, abs=2)  # ICAO
    assert atmosphere.filled == set()
    columns = atmosphere.columns([4.0], [46.0], [300, 500, 850])
    assert (columns.snow_fraction[0], columns.sea_ice_fraction[0]) == pytest.approx((0.5, 0.75), abs=0.01)
    assert sorted(path for path in server.requests if "/temp" in path) == [f"/temperature/{n}.0.0.0" for n in (1, 2)]
    assert not [path for path in server.requests if "ozone" in path or "wind" in path]
    server.requests.clear()
    again = era5(synthetic.NOON + 1.75 * HOUR)
    assert not server.requests
    assert synthetic.at(again.on_own_levels([4.0], [46.0], winds=True), "northward_wind") == pytest.approx(-5)


@pytest.mark.parametrize("hours", [3, 99])
def test_an_hour_that_is_not_in_the_store_is_an_error(era5, cache, hours):
    with pytest.raises(InputError, match=r"ERA5 has nothing for .* lacks 2020-06-0. 15 UTC \(it ends on 2020-06-01\)"):
        era5(synthetic.NOON + hours * HOUR)
    assert not list(cache.glob("ctha*"))


def test_yesterday_is_in_the_forecasts(server, fetch, monkeypatch):
    monkeypatch.setattr(PROVIDERS["era5"], "root", server.url)
    with pytest.raises(InputError, match=r"to about 5 days ago\. That date is in gfs and ifs: try --download-nwp gfs"):
        fetch(now() - 24 * HOUR, nwp_download="era5", nwp_mirror=None)
    assert not server.requests


def test_a_failing_chunk_is_not_taken_for_missing_values(server, era5):
    server.fault = lambda path: 503 if path.startswith("/sea_ice_cover/") else None
    with pytest.raises(InputError, match=r"Cannot download ERA5: \S+/sea_ice_cover/0.0.0: the server answers 503"):
        era5(synthetic.NOON)


@pytest.mark.parametrize("file", [".zmetadata", "temperature/0.0.0.0"])
def test_a_damaged_store_is_named(server, era5, file):
    (server.folder / file).write_bytes(b"<html>Please log in to use this network</html>")
    with pytest.raises(InputError, match=f"{server.url} is damaged, or is no Zarr store of ERA5"):
        era5(synthetic.NOON)
