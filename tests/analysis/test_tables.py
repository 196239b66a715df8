"""Reading tracer tables, and writing results."""

import csv

import numpy as np
import pandas as pd
import pytest

from satpy_ctha.analysis import read_tracers, write_table
from satpy_ctha.analysis.tracer_columns import tracer_numbers
from satpy_ctha.errors import CthaWarning, InputError

CLEAN = "id,longitude,latitude,u,v,note\n007,-9.5,41.25,10,-2.5,Göteborg\n008,3,-20,,,\n"


def read(tmp_path, content, **options):
    path = tmp_path / "tracers.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_tracers(path, **options)


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": CLEAN.replace("-9.5,41.25", '"-9,5","41,25"'),
    "title and empty rows": "Winds by row and column,,\n,,\n" + CLEAN.replace("\n", "\n,,,,,\n") + "\n\n",
    "comments": "# lon, lat, u, v\n" + CLEAN.replace("008", "# the next has no wind\n008"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "short row": CLEAN.replace("-20,,,", "-20,,"),
    "joined files": CLEAN.replace("008", "\ufeffid,longitude,latitude,u,v,note\n008"),
    "typed": "id, Lon (°), LAT [deg N], U (m/s), V, note\n"
    "007, 9.5°W, 41.25 N,+1e1,\u22122.5 ,Göteborg\n008,3E,20S,#N/A,n/a,",
    "other units": CLEAN.replace("longitude", "lon (W)")
    .replace("-9.5", "9.5")
    .replace(",3,", ",-3,")
    .replace(",u,", ",u (km/h),")
    .replace(",10,", ",36,"),
    "spaces": '# id lon lat u v note\n007  -9.5 41.25 10 -2.5 Göteborg\n008  3 -20 nan nan ""\n',
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, form):
    table = read(tmp_path, SAVED[form])
    numbers = tracer_numbers(table)[["longitude", "latitude", "u", "v"]]
    np.testing.assert_allclose(numbers, [[-9.5, 41.25, 10, -2.5], [3, -20, np.nan, np.nan]])
    assert table.shape == (2, 6)
    assert table["id"].tolist() == ["007", "008"]
    assert table["note"].tolist() == ["Göteborg", ""]


def test_a_code_page_is_assumed_aloud_or_named(tmp_path):
    with pytest.warns(CthaWarning, match="line 2 is not UTF-8"):
        assert read(tmp_path, CLEAN.encode("cp1252"))["note"].iloc[0] == "Göteborg"
    assert read(tmp_path, CLEAN.encode("mac_roman"), encoding="mac_roman")["note"].iloc[0] == "Göteborg"


def test_rows_may_have_fractions_and_spaced_thousands(tmp_path):
    table = read(tmp_path, "row,col,Box size\n1.250,1\u202f234,16.0\n")
    assert tracer_numbers(table).loc[0, ["row", "column", "box_size"]].tolist() == [1.25, 1234, 16]


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("title\n\nlon,lat\n1,2\n\n3,x\n", "line 6: latitude 'x' is not a number"),
        ('lon,lat,note\n1,2,"two\nlines"\n3,91,\n', "line 4: latitude 91 is not from -90 to 90"),
        ("lon,lat\n1,\n,\n,2\n", "line 2: latitude is missing; line 4: longitude is missing"),
        ("id,lon,lat\nTotal,,\n", "line 2: there is no position"),
        ("lon,lat\n1,5,2,5\n", "line 2: there are 4 cells, but the header has 2"),
        ("lon,lat,u,v\n1,2,3\n", "line 2: there are 3 cells"),
        ('lon,lat,note\n1,2,"open\n3,4,b\n', "line 2: a quotation mark is not closed"),
        ("lon,lat\n-5W,2\n", "line 2: longitude '-5W' is not a number"),
        ("lon,lat\n5N,2\n", "line 2: longitude '5N' is not a number"),
        ("lon,lat\n#REF!,2\n", "line 2: longitude '#REF!' is not a number"),
        ("lon,lat,u,v\n1,2,-999,-999\n", "line 2: u -999 is not from -200 to 200"),
        ("row;column\n1.234;5\n", "line 2: row '1.234' could be thousands"),
        ('row,column\n"1,234",5\n', "line 2: row '1,234' could be thousands"),
        ("row,column\n-1,5\n", "line 2: row -1 is not from 0"),
        ("row,column,box_size\n1,5,2.5\n", "line 2: box_size 2.5 is not a whole number"),
        ("row,column\n" + "x,1\n" * 8, "line 6: row 'x' is not a number; and 3 more"),
        ("lon,longitude,lat\n1,2,3\n", "'lon' and 'longitude' both give"),
        ("lon,lat,u\n1,2,3\n", "none for v"),
        ("lon (rad),lat\n1,2\n", "unit of column 'lon \\(rad\\)' is unknown"),
        ("x,y\n1,2\n", "no line names the columns .* the first is 'x,y'"),
        (CLEAN.encode() + b"009,1,2,,,\xe9\n", "line 4 is not utf-8 text"),
        ("lon,lat\n", "no tracers"),
        ("", "the file is empty"),
        (b"PK\x03\x04\x14\x00", "save the sheet as CSV"),
        (b"\x89HDF\r\n\x1a\n\0\0\0\x08", "not a text file"),
    ],
)
def test_a_bad_table_is_refused_by_line(tmp_path, content, complaint):
    with pytest.raises(InputError, match=f"tracers.csv: .*{complaint}"):
        read(tmp_path, content)


def test_a_bad_row_of_a_dataframe_is_named_by_its_index():
    with pytest.raises(InputError, match="tracer b: longitude inf"):
        tracer_numbers(pd.DataFrame({"lon": [1, np.inf], "lat": [2, 3]}, index=["a", "b"]))


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_no_text_becomes_a_formula_whichever_delimiter_opens_the_file(tmp_path, delimiter):
    texts = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =A1", "\t=A1", "a;=A1", "a,=A1", 'a;"=A1', "a\n=A1", "-1+A1"]
    write_table(pd.DataFrame({"n": 1, "=A1": texts, "end": 1}), tmp_path / "out.csv")
    with open(tmp_path / "out.csv", newline="") as stream:
        cells = [cell.strip() for row in csv.reader(stream, delimiter=delimiter) for cell in row]
    assert sum("A1" in cell for cell in cells) == len(texts)
    assert not [cell for cell in cells if cell.startswith(tuple("=+-@"))]


def test_numbers_and_plain_text_are_written_as_they_are(tmp_path):
    table = pd.DataFrame({"a": ["-1.5e3", "é-1"], "b": [-123.456789012, np.nan], "c": np.float32([9164.321, np.nan])})
    write_table(table, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes().decode() == "\ufeffa,b,c\n-1.5e3,-123.456789012,9164.32\né-1,,\n"
