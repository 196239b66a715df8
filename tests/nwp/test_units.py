"""Spellings of units."""

import sys

import pytest

from satpy_ctha.nwp.formats.opening import index_file
from satpy_ctha.nwp.units import _from_library, conversion


@pytest.mark.parametrize(
    ("variable", "units", "value", "expected"),
    [
        ("surface_height", "m+2 s-2", 98.0665, 10),
        ("height", "m² s⁻²", 98.0665, 10),
        ("height", "kJ kg-1", 9.80665, 1000),
        ("height", "meter^2/second^2", 98.0665, 10),
        ("height", "feet", 1000, 304.8),
        ("pressure", "Hectopascal(hPa)", 500, 500),
        ("pressure", "[Pa]", 50000, 500),
        ("pressure", "Kilopascals", 50, 500),
        ("pressure", "100 Pa", 500, 500),
        ("pressure", "N m-2", 50000, 500),
        ("temperature", "degrees Fahrenheit", 50, 283.15),
        ("temperature", "deg_F", 32, 273.15),
        ("specific_humidity", "grams per kilogram", 5, 0.005),
        ("specific_humidity", "1e-3 kg.kg-1", 5, 0.005),
        ("eastward_wind", "km h-1", 36, 10),
    ],
)
def test_understood(variable, units, value, expected):
    scale, offset = conversion(variable, units)
    assert value * scale + offset == pytest.approx(expected)


@pytest.mark.parametrize(
    "units", ["mol mol-1", "ppmv", "degrees", "K s-1", "kg m-3", "9**9**9**9", "((", "m**", "in if"]
)
@pytest.mark.parametrize("variable", ["specific_humidity", "temperature", "pressure"])
def test_not_understood(variable, units):
    assert conversion(variable, units) is None


def test_usual_files_do_not_need_the_library(data_dir, monkeypatch):
    monkeypatch.setitem(sys.modules, "unyt", None)
    _from_library.cache_clear()
    for folder in ("nwp/*_nc*", "nwp/gfs*", "nwp/radiosonde", "awkward/cloudnet_ifs", "awkward/arm_sonde"):
        assert sum(len(index_file(path)) for path in data_dir.glob(folder + "/*"))
    assert _from_library.cache_info().misses == 0
