"""Real reference files, against values read straight from them."""

from datetime import datetime

import netCDF4
import numpy as np
import pandas as pd
import pytest
from pyhdf.SD import SD
from satpy import Scene

from satpy_ctha.analysis.validation.references.opening import open_reference
from satpy_ctha.analysis.validation.timing import seconds


def samples(path):
    return pd.concat(open_reference(path).samples(0.2))


def test_feature_mask_has_every_shots_place_time_and_top(data_dir):
    (path,) = (data_dir / "references").glob("CAL_LID*")
    file, found = SD(str(path)), samples(path)
    for ours, theirs in (("longitude", "ssLongitude"), ("latitude", "ssLatitude")):
        np.testing.assert_allclose(found[ours], file.select(theirs)[:].ravel(), atol=5e-4)
    day = file.select("ssProfile_UTC_Time")[:].ravel() - 130506
    np.testing.assert_allclose(found["time"] - seconds("2013-05-06"), day * 86400, atol=0.02)
    records = file.select("Feature_Classification_Flags")[:]
    for shot in range(0, len(found), 7):
        flags, n = records[shot // 15], shot % 15
        tops = [20200 - 60 * i for i in range(200) if flags[165 + n // 3 * 200 + i] & 7 == 2]
        tops += [8200 - 30 * i for i in range(290) if flags[1165 + n * 290 + i] & 7 == 2]
        np.testing.assert_equal(found["height"][shot], max(tops, default=np.nan))


@pytest.mark.parametrize("day", ["20190723", "20200501", "20201121"])
def test_cloudnet_top_is_the_highest_gate_of_droplets_or_of_ice_that_is_no_speckle(data_dir, day):
    path = data_dir / "references" / f"{day}_bucharest_classification.nc"
    found = samples(path)
    with netCDF4.Dataset(path) as file:
        classes = file["target_classification"][:]
        cloud = np.isin(classes, (1, 3, 4, 5, 6, 7))
        three_deep = np.pad(cloud[:, 2:] & cloud[:, 1:-1] & cloud[:, :-2], ((0, 0), (2, 2)))
        cloud &= (classes != 4) | three_deep[:, 2:] | three_deep[:, 1:-1] | three_deep[:, :-2]
        top = np.where(cloud, file["height"][:], 0).max(axis=1)
        np.testing.assert_allclose(found["time"] - seconds(day), file["time"][:][found.index] * 3600, atol=0.1)
        assert (found["latitude"] == file["latitude"][:]).all()
        assert found.index.isin(np.flatnonzero(cloud[:, -1])).sum() == 0
    assert len(found) > 0.9 * len(top)
    np.testing.assert_allclose(found["height"].fillna(0), top[found.index])


def test_acha_agrees_with_itself_as_satpy_reads_it(data_dir, made):
    (path,) = (data_dir / "references").glob("OR_ABI*")
    scene = Scene([str(path)], reader="abi_l2_nc")
    scene.load(["HT"])
    height, start = scene["HT"], datetime(2022, 5, 1, 0, 56, 17, 700000)
    scan = made.scan(height.values + 100, height.attrs["area"], start, 157.3 / 60, "abi", "GOES-17")
    renamed = made.folder / "heights"
    renamed.write_bytes(path.read_bytes())
    overall = made.overall(scan, renamed, max_gap_minutes=0.1)
    with netCDF4.Dataset(path) as file:
        good, clear = ((file["DQF"][:] == code).sum() for code in (0, 4))
    assert (overall["count"], overall["correct_clear"], overall["misses"]) == (good, clear, 0)
    assert overall["bias"] == overall["rms"] == 100


@pytest.mark.parametrize(
    ("pattern", "place", "start"),
    [
        ("CAL_LID*", (-58.0, -3.0), datetime(2013, 5, 6, 17, 30)),
        ("20200501*", (26.0, 44.4), datetime(2020, 5, 1, 15)),
    ],
)
def test_a_track_and_a_site_get_a_curtain(data_dir, made, pattern, place, start):
    (path,) = (data_dir / "references").glob(pattern)
    scan = made.scan(9000.0, made.area(*place, shape=(120, 120)), start, height_uncertainty=800)
    matches = made.matches(scan, path)
    assert matches["reference_samples"].max() > 5
    assert (made.folder / "out" / f"validation_curtain_{path.stem}.png").read_bytes().startswith(b"\x89PNG")


def test_scan_lines_are_within_20_s_of_seviris_own_times(data_dir, made, no_drawing):
    scene = Scene(list(map(str, data_dir.glob("scenes/seviri_hrit_msg3*/*"))), reader="seviri_l1b_hrit")
    scene.load(["IR_108"])
    channel, rows = scene["IR_108"], np.arange(300, 3500, 400)
    area, times = channel.attrs["area"], channel["acq_time"].values[rows]
    table = made.table(*area.get_lonlat_from_array_coordinates(np.full(len(rows), 1856), rows), np.nan, times)
    scan = made.scan(area=made.area(), start=channel.attrs["start_time"])
    scan["ctha_height"] = channel.assign_attrs(units="m")
    matches = made.matches(scan, table)
    assert matches["row"].tolist() == rows.tolist()
    assert matches["time_gap"].abs().max() < 20
