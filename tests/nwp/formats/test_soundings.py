"""Radiosonde text as people save it."""

import datetime as dt

import pytest
from nwp.synthetic import MODEL_LEVELS, NOON, at, sample, written

from satpy_ctha.errors import CthaWarning, InputError
from satpy_ctha.nwp import open_profiles, select_atmosphere

TEXT = """\
10393 Lindenberg Observations at 12Z 01 Jun 2020

-----------------------------------------------------------------
   PRES   HGHT   TEMP   DWPT   RELH   MIXR   DRCT   SKNT
    hPa     m      C      C      %    g/kg    deg   knot
-----------------------------------------------------------------
 1000.0     90
  990.0    180   15.0   10.0     72   7.81    180     10
  850.0   1460    5.5                         200     15
  700.0   3010   -4.6  -10.0     66   2.56
  500.0   5570  -21.2  -30.0     45   0.64    270     20
  300.0   9160  -44.5  -55.0     30   0.07    270     50
   50.0  20580  -56.5                         270     10

                           Station latitude: 52.21
                          Station longitude: 14.12
              1000 hPa to 500 hPa thickness: 5480.00
"""
CSV = """\
time,longitude,latitude,pressure_hPa,geopotential height_m,temperature_C,dew point temperature_C,\
wind direction_degree,wind speed_m/s
2020-06-01 12:00:00,14.12,52.21, 990.0,  180, 15.0, 10.0,180, 5.14
2020-06-01 12:04:00,14.13,52.22, 850.0, 1460,  5.5,     ,200, 7.72
2020-06-01 12:09:00,14.15,52.24, 700.0, 3010, -4.6,-10.0,   ,
2020-06-01 12:17:00,14.20,52.25, 500.0, 5570,-21.2,-30.0,270,10.29
2020-06-01 12:29:00,14.40,52.25, 300.0, 9160,-44.5,-55.0,270,25.72
2020-06-01 13:05:00,14.90,52.25,  50.0,20580,-56.5,     ,270, 5.14
"""
IGRA = """\
#GMM00010393 2020 06 01 12 1045    6 ncdc-gts ncdc-gts  522100   141200
21     0  99000B  180   150B-9999    50   180    51
10 -9999  85000  1460B   55B-9999 -9999   200    77
10 -9999  70000  3010B  -46B-9999    54 -9999 -9999
10 -9999  50000  5570B -212B-9999    88   270   103
10 -9999  30000  9160B -445B-9999   105   270   257
10 -9999   5000 20580B -565B-9999 -8888   270    51
"""
FORMS = {
    "text": TEXT.encode(),
    "text, trimmed": "\n".join(line.strip() for line in TEXT.splitlines()).encode(),
    "text, UTF-16 and CRLF": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "HTML": f"<HTML>\n<H2>{TEXT.replace(chr(10), '</H2>' + chr(10) + '<PRE>', 1)}</PRE></HTML>".encode(),
    "CSV": CSV.encode(),
    "CSV, BOM and title": ("Sounding for Müller\n\n" + CSV).encode("utf-8-sig"),
    "CSV, code page": ("Sounding for Müller\n" + CSV.replace("_C", " (°C)")).encode("cp1252"),
    "CSV, German": CSV.replace(",", ";").replace(".", ",").replace("2020-06-01", "01.06.2020").encode(),
    "CSV, tabs and empty rows": CSV.replace(",", "\t").replace("\n", "\n\t\t\n").encode(),
    "IGRA2": IGRA.encode(),
    "IGRA2, BOM and CRLF": IGRA.replace("\n", "\r\n").encode("utf-8-sig"),
}


@pytest.mark.parametrize("form", FORMS)
def test_form(form, tmp_path):
    path = written(tmp_path / "sounding", FORMS[form])
    found = sample(path, winds=True)
    assert open_profiles(path).times == (NOON,)
    assert found.pressure.values[0].tolist() == [50, 300, 500, 700, 850, 990]
    assert found.temperature.values[0] - 273.15 == pytest.approx([-56.5, -44.5, -21.2, -4.6, 5.5, 15], abs=1e-3)
    assert found.height.values[0] == pytest.approx([20580, 9160, 5570, 3010, 1460, 180], abs=0.01)
    assert at(found, "specific_humidity", 990) == pytest.approx(0.622 * 12.27 / 985.4, rel=0.002)  # e(10 C)
    assert 2.6e-3 < at(found, "specific_humidity", 850) < 7.7e-3
    assert at(found, "eastward_wind") == pytest.approx(10.29, abs=0.02)
    assert (found.surface_pressure.item(), found.surface_height.item()) == pytest.approx((990, 180))
    with pytest.raises(InputError, match=r"sounding: the profile is 4448 km from the scene"):
        select_atmosphere(open_profiles(path), NOON).check_coverage([14.12], [12.21])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CSV.replace("-21.2", "-2l.2"), "line 5.*not a number"),
        (CSV.replace("-21.2", "-21,2"), "line 5.*more cells"),
        (CSV.replace("2020-06-01", "01/06/2020"), "either way round"),
        (CSV[:-20], "truncated"),
        (CSV.replace("temperature_C", "temperature_K", 1), "impossible temperature"),
        (TEXT[: TEXT.index("-44.5") + 2], "line 12.*cut short"),
        (TEXT[: TEXT.index("  300.0")], "span only 990 to 500"),
        (IGRA[:-60], "truncated"),
        (TEXT.replace("01 Jun", "02 Jun"), "24.0 hours"),
        (CSV + CSV.replace("14.12", "2.50"), "2 places"),
    ],
    ids=range(10),
)
def test_refused(text, cause, tmp_path):
    with pytest.raises(InputError, match=f"sounding: .*{cause}"):
        sample(written(tmp_path / "sounding", text.encode()))


@pytest.mark.parametrize("text", [TEXT, CSV, IGRA], ids=["text", "CSV", "IGRA2"])
def test_nearest_of_several_ascents(text, tmp_path):
    later = text.replace("01 Jun", "02 Jun").replace("06-01", "06-02").replace("06 01", "06 02")
    later = later.replace("-21.2", "-25.0").replace("-212", "-250")
    path = written(tmp_path / "two", (text + (later.partition("\n")[2] if text is CSV else later)).encode())
    assert at(sample(path, time=NOON + dt.timedelta(hours=20)), "temperature") == pytest.approx(248.15)
    assert at(sample(path, time=NOON + dt.timedelta(hours=4)), "temperature") == pytest.approx(251.95)


def test_undated_table_serves_with_a_warning(tmp_path):
    with pytest.warns(CthaWarning, match="age cannot be checked"):
        found = open_profiles(written(tmp_path / "bare", TEXT.partition("\n")[2].encode())).sample([0], [0], NOON)
    assert found.attrs["nwp_time"] == "unknown"


def test_scene_keeps_its_own_ground(tmp_path):
    atmosphere = select_atmosphere(open_profiles(written(tmp_path / "sounding", TEXT.encode())), NOON)
    found = atmosphere.columns([19, 10.8], [56, 46.8], MODEL_LEVELS)  # the Baltic and the Alps
    assert atmosphere.is_sounding
    assert found.temperature[:, 36] == pytest.approx(251.95)
    assert found.surface_pressure[0] == pytest.approx(1011.2, abs=0.5)  # 180 m under 990 hPa, at 290 K
    assert found.surface_pressure[1] < 850
