"""Reference tables as people write them."""

import numpy as np
import pytest

from satpy_ctha.analysis.validation.references.opening import open_reference
from satpy_ctha.analysis.validation.timing import seconds
from satpy_ctha.errors import InputError

HEADER = "time,longitude,latitude,height\n"


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "tops.csv").write_text(text, encoding)
    return next(open_reference(tmp_path / "tops.csv").samples(0.2))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (HEADER + "2024-06-13T12:30:00Z,-1.5,50.5,10500\n2024-06-13T12:31:00Z,-1.5,50.5,\n", "utf-8-sig"),
        (HEADER + '2024-06-13T14:30+02:00,-1.5,50.5,"10,500"\n2024-06-13 14:31 UTC+2,-1.5,50.5\n', "utf-16"),
        (HEADER + "6/13/2024 12:30 PM,1.5W,50.5N,10500\n6/13/2024 12:31 PM,1.5W,50.5N,NaN\n", "utf-8"),
        ("Tops\n\nTime (UTC);Lon;Lat;CTH\n13.06.2024 12:30;-1,5;50,5;10.500\n13.06.2024 12:31;-1,5;50,5;-\n", "utf-8"),
        ("date time lon lat height_km\n2024-06-13 12:30 -1.5 50.5 10.500\n2024-06-13 12:31 -1.5 50.5 nan\n", "utf-8"),
    ],
)
def test_spellings_give_the_same_samples(tmp_path, text, encoding):
    noon = seconds("2024-06-13 12:30")
    expected = [[noon, -1.5, 50.5, 10500], [noon + 60, -1.5, 50.5, np.nan]]
    found = read(tmp_path, text, encoding)[["time", "longitude", "latitude", "height"]]
    np.testing.assert_equal(found.to_numpy(), expected)


@pytest.mark.parametrize(
    ("row", "complaint"),
    [
        ("01/02/2024 12:00,1,2,3000", "line 2: the order of day, month and year"),
        ("2024-06-13,1,2,3000", "line 2: time '2024-06-13' is no date and time"),
        ("12:30,1,2,3000", "line 2: time '12:30'"),
        ("45456.5,1,2,3000", "line 2: time '45456.5'"),
        ("2024-06-13 12:00 CEST,1,2,3000", "line 2: time"),
        (",1,2,3000", "line 2: time ''"),
        ("2024-06-13 12:00,1,2,-999", "line 2: height '-999' .* .leave clear sky empty"),
        ("2024-06-13 12:00,1,2,high", "line 2: height 'high' is not a number"),
        ('2024-06-13 12:00,1,2,"3,000"', "line 2: height '3,000' could be thousands"),
        ("2024-06-13 12:00,1,95,3000", "line 2: latitude 95"),
        ("2024-06-13 12:00,1,2,10.5", "no height is over 30 m"),
        ("", "there are no rows"),
    ],
)
def test_doubtful_cells_are_refused_by_line(tmp_path, row, complaint):
    with pytest.raises(InputError, match=f"tops.csv: {complaint}"):
        read(tmp_path, HEADER + row)


def test_a_missing_column_is_named(tmp_path):
    with pytest.raises(InputError, match="'time', 'longitude', 'latitude' and 'height'; the first is 'time,lon,lat'"):
        read(tmp_path, "time,lon,lat\n2024-06-13 12:00,1,2\n")


def test_optical_depths_and_layers_class_the_cloud(tmp_path):
    rows = "".join(f"2024-06-13 12:00,1,2,9000,{rest}\n" for rest in ("0.1,1", "0.2,2", "8,1", ","))
    found = read(tmp_path, HEADER.strip() + ",optical_depth,layers\n" + rows)
    expected = [[np.nan] * 3, [9000, 1, 1], [9000, 0, 0], [9000, np.nan, np.nan]]
    np.testing.assert_equal(found[["height", "thin", "multilayer"]].to_numpy(), expected)
