"""Matching and statistics, on made-up heights."""

import gc
import weakref
from datetime import timedelta

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from pyresample import create_area_def
from pyresample.geometry import SwathDefinition

from satpy_ctha.analysis import validate
from satpy_ctha.errors import CthaWarning, InputError

pytestmark = pytest.mark.usefixtures("no_drawing")


def later(made, minutes):
    return made.NOON + timedelta(minutes=minutes)


def test_a_top_at_10_km_over_50_n_is_seen_15_6_km_further_north(made):
    # The zenith angle there is 57.3 degrees, and 10 km * tan(57.3) = 15.6 km = 0.140 degrees.
    scan = made.scan(1e4, made.area(0, 50, shape=(200, 200), size=200))
    (match,) = made.matches(scan, made.table(0.0, 50.0, 1e4)).iloc
    assert match["latitude"] == pytest.approx(50.140, abs=0.003)


@pytest.mark.parametrize(
    ("place", "satellite"), [((10, 50), 0), ((180, -45), 140.7), ((-179.9, 5), -137), ((60, 25), 0)]
)
def test_each_cloud_lands_on_its_own_pixel(made, place, satellite):
    area = made.area(*place, satellite)
    table = made.table_of(made.steps(), area, satellite, time=later(made, 6))
    overall = made.overall(made.scan(area=area), table)
    assert overall[["count", "rms", "hits", "correct_clear"]].tolist() == [1440, 0, 1440, 160]


@pytest.mark.parametrize("grid", ["swath", "degrees"])
def test_other_grids_match_across_the_antimeridian(made, grid):
    area = create_area_def("grid", "EPSG:4326", area_extent=(179, 20, 181, 22), shape=(40, 40))
    longitude, latitude = area.get_lonlats()
    if grid == "swath":
        area = SwathDefinition(*(xr.DataArray(a, dims=("y", "x")) for a in ((longitude + 180) % 360 - 180, latitude)))
    scan = made.scan(area=area, orbit={"satellite_nominal_longitude": 140.7})
    inside = made.table(*made.under(longitude, latitude, made.steps(), 140.7), made.steps())
    outside = made.table(180.0, 22.1, np.nan, name="outside.csv")
    assert made.overall(scan, [inside, outside])[["count", "rms", "correct_clear"]].tolist() == [1440, 0, 160]


@pytest.mark.parametrize(
    ("sensor", "minutes", "latitude", "line_time"),
    [
        # 50 N is 4547 km from the middle of a disk of 5568 km, so 90.8 % of the way north.
        ("seviri", 15, 50, 0.908 * 742),
        ("seviri", 15, -50, 0.092 * 742),
        ("seviri", 5, 50, (4547 - 1392) / 3.0004 * 0.2),  # rapid scan, at five lines a second
        ("fci", 10, 50, 0.908 * 570),
        ("ahi", 10, 50, 0.092 * 600),
        ("abi", 2, 50, 60),  # the middle of a sector
    ],
)
def test_the_gap_is_from_the_scan_line(made, sensor, minutes, latitude, line_time):
    scan = made.scan(area=made.area(0, latitude, shape=(41, 41)), minutes=minutes, sensor=sensor)
    table = made.table(0.0, latitude, np.nan, later(made, line_time / 60 + 1))
    assert made.matches(scan, table, max_gap_minutes=1.2)["time_gap"].item() == pytest.approx(60, abs=2)
    with pytest.raises(InputError, match=r"1 minutes apart in time \(the limit is 0.8 minutes\) and 0 km"):
        validate(scan, table, max_gap_minutes=0.8)


def test_a_sample_serves_only_the_nearest_scan_of_its_sector(made):
    here, elsewhere = made.area(0, 0, shape=(41, 41)), made.area(30, 0)
    scans = [made.scan(1000.0 + n, area, later(made, n), 0, "abi") for n in range(4) for area in (here, elsewhere)]
    table = made.table(0.0, 0.0, np.full(8, 1000.0), [later(made, n / 2) for n in range(8)])
    matches = made.matches(iter(scans), table)
    assert matches["ctha_height"].tolist() == [1000, 1001, 1002, 1003]
    assert matches["reference_samples"].tolist() == [1, 2, 2, 3]


@pytest.mark.parametrize("order", [range(12), range(11, -1, -1), [5, 0, 9, 2, 7, 11, 1, 3, 10, 8, 4, 6]])
def test_no_order_of_scans_counts_a_sample_twice(made, order):
    areas = [made.area(longitude, 0, shape=(41, 41)) for longitude in (0, 10, 20, 30)]
    scans = [made.scan(1000.0, areas[n % 4], later(made, n // 4), 0, "abi") for n in order]
    table = made.table(0.0, 0.0, np.full(8, 1000.0), [later(made, n / 2) for n in range(8)])
    assert made.matches(scans, table)["reference_samples"].sum() == 8


def test_a_scan_that_is_given_twice_counts_once(made):
    with pytest.warns(CthaWarning, match="second copy"):
        assert made.overall([made.scan(), made.scan()], made.table_of(made.steps()))["count"] == 1440


def test_finer_samples_are_averaged_and_the_majority_says_whether_there_is_cloud(made):
    scan = made.scan(5000.0, made.area(0, 0, shape=(41, 41)))
    table = made.table([[0.0], [0.1]], [-0.005, 0, 0.005], [[4000, 5000, np.nan], [4000, np.nan, np.nan]])
    matches = made.matches(scan, table)
    np.testing.assert_equal(matches["reference_height"].to_numpy(), [4500, np.nan])
    assert matches["reference_cloud_fraction"].tolist() == [0.667, 0.333]


def test_the_summary_by_hand(made):
    area = made.area(20, 5, shape=(2, 4))  # central Africa at 13:20 local time
    ours = np.array([[1100, 4700, 9400, np.nan], [np.nan, 3000, np.nan, 8000]])
    truth = np.array([[1000, 5000, 9000, 2000], [7000, np.nan, np.nan, 8000]])
    mask, emissivity = [[1, 1, 1, 0], [1, 1, 0, -1]], [[1, 1, 0.3, np.nan]] * 2
    scan = made.scan(
        ours, area, cloud_mask=mask, height_uncertainty=350, emissivity=emissivity, window_height=ours - 500, quality=0
    )
    summary = validate(scan, made.table_of(truth, area), methods=["window"]).set_index(["product", "class"])
    best = summary.loc["ctha_height"]
    expected = [3, 200 / 3, 800 / 3, np.sqrt(260000 / 3), 2 / 3, 3 / 5, 4, 1, 1, 1, 4 / 5, 1 / 2]
    np.testing.assert_allclose(best.loc["all"].to_numpy(float), expected, rtol=1e-3)
    assert best.loc[["low", "middle", "high", "thin"], "bias"].tolist() == [100, -300, 400, 400]
    assert best.loc[["multilayer", "day", "night", "land", "sea"], "count"].tolist() == [0, 3, 0, 3, 0]
    assert summary.loc[("ctha_window_height", "all"), "bias"] == pytest.approx(200 / 3 - 500, abs=0.1)


def test_night_and_sea(made):
    area = made.area(-170, -30, -137)
    summary = validate(made.scan(area=area), made.table_of(made.steps(), area, -137, time=made.NOON))
    assert summary.set_index("class").loc[["day", "night", "land", "sea"], "count"].tolist() == [0, 1440, 0, 1440]


def test_only_the_tiles_under_a_reference_are_computed(made):
    computed, scan = [], made.scan(area=made.area(0, 0))
    height = scan["ctha_height"]
    height.data = da.map_blocks(lambda block: computed.append(1) or block, height.data, meta=height.data._meta)
    validate(scan, made.table(0.01, 0.01, 5000))
    assert len(computed) == 1


def test_scans_are_let_go_as_they_stream_through(made):
    areas, most = [], []

    def scans():
        for number in range(12):
            gc.collect(0)
            most.append(sum(each() is not None for each in areas))
            areas.append(weakref.ref(area := made.area()))
            yield made.scan(area=area, start=later(made, 15 * number))

    table = made.table(10.0, 50.0, np.full(12, 5000), [later(made, 11 + 15 * number) for number in range(12)])
    assert made.overall(scans(), table)["count"] == 12
    assert max(most) <= 4


def test_no_match_says_how_far_apart_and_keeps_old_results(made):
    validate(made.scan(), made.table_of(made.steps()), made.folder / "out")
    before = {path: path.read_bytes() for path in (made.folder / "out").iterdir()}
    # The image ends 0.54 degrees north of the equator: 9.46 degrees of 110.6 km from the table.
    scan, table = made.scan(area=made.area(0, 0)), made.table(0.0, 10.0, 5000, later(made, 15 + 3 * 24 * 60))
    with pytest.raises(InputError, match=r"table.csv .* 3.0 days apart in time .* 104\d km apart in place"):
        validate(scan, table, made.folder / "out")
    assert {path: path.read_bytes() for path in (made.folder / "out").iterdir()} == before


def test_a_bad_reference_is_named_and_the_rest_go_on(made):
    (made.folder / "cut.nc").write_bytes(b"\x89HDF\r\n\x1a\n" + bytes(100))
    made.table_of(made.steps())
    with pytest.warns(CthaWarning) as caught:
        summary = validate(made.scan(), [made.folder, made.folder / "absent.csv"])
    assert ["cut.nc" in str(caught[0].message), "absent.csv" in str(caught[1].message)] == [True, True]
    assert (summary["count"][0], len(summary.attrs["left_out"])) == (1440, 2)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [({"max_gap_minutes": -1}, "time gap"), ({"methods": ["co3"]}, "co3"), ({"methods": ["co2"]}, "ctha_co2_height")],
)
@pytest.mark.filterwarnings("ignore::satpy_ctha.errors.CthaWarning")
def test_bad_options_are_refused(made, options, complaint):
    with pytest.raises(InputError, match=complaint):
        validate(made.scan(), made.table_of(made.steps()), **options)


def test_heights_that_were_moved_already_are_refused(made):
    scan = made.scan()
    scan["ctha_height"].attrs["modifiers"] = ("ctha_parallax_corrected",)
    with pytest.warns(CthaWarning), pytest.raises(InputError, match="corrected for parallax"):
        validate(scan, made.table_of(made.steps()))


def test_a_reference_is_never_replaced(made):
    with pytest.raises(InputError, match="would replace"):
        validate(made.scan(), made.table_of(made.steps(), name="validation_matches.csv"), made.folder)
