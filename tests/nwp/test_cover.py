"""Snow and sea ice."""

import datetime as dt
import warnings

import eccodes
import numpy as np
import pytest
from nwp.synthetic import MODEL_LEVELS, NOON, era5, grib_messages, written

from satpy_ctha.nwp import open_profiles, select_atmosphere


def cover(source, longitude=(3.3,), latitude=(45.7,), time=NOON):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        atmosphere = select_atmosphere(source and open_profiles(source), time)
        found = atmosphere.columns(longitude, latitude, MODEL_LEVELS)
    assert not any("snow" in name or "ice" in name for name in atmosphere.filled)
    assert found.snow_fraction.dtype == found.sea_ice_fraction.dtype == np.float32
    return np.array([found.snow_fraction, found.sea_ice_fraction])


def holding(name, value, **attrs):
    dataset = era5()
    return dataset.assign({name: (dataset.sp.dims, np.zeros(dataset.sp.shape) + value, attrs)})


@pytest.mark.parametrize(
    ("name", "value", "attrs", "expected"),
    [
        ("sd", 0.01, {"units": "m of water equivalent"}, (0.4, np.nan)),
        ("snow_depth", 0.01, {"units": "m of water equivalent"}, (0.4, np.nan)),
        ("a", 0.01, {"units": "m", "standard_name": "lwe_thickness_of_surface_snow_amount"}, (0.4, np.nan)),
        ("Snow_depth_surface", 0.04, {"units": "m"}, (0.4, np.nan)),
        ("SNOMAS", 500, {"units": "kg m-2"}, (1, np.nan)),
        ("FRSNO", 0.4, {"units": "1"}, (0.4, np.nan)),
        ("snc", 40, {"units": "%"}, (0.4, np.nan)),
        ("FRSEAICE", 0.7, {"units": "1"}, (np.nan, 0.7)),
        ("siconc", 0.7, {"units": "(0 - 1)"}, (np.nan, 0.7)),
        ("siconc", np.nan, {}, (np.nan, np.nan)),
        ("siconc", -9999, {}, (np.nan, np.nan)),
        ("a", 1, {"units": "furlongs a week", "standard_name": "surface_snow_amount"}, (np.nan, np.nan)),
    ],
)
def test_netcdf(name, value, attrs, expected):
    assert cover(holding(name, value, **attrs))[:, 0] == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("edition", "parameter", "value"),
    [(1, 141, 0.01), (2, 141, 0.01), (2, 228141, 10), (2, 260038, 40), (2, 3066, 0.04)],
)
def test_grib(edition, parameter, value, tmp_path):
    handle = eccodes.codes_grib_new_from_samples(f"regular_ll_sfc_grib{edition}")
    eccodes.codes_set_key_vals(handle, {"dataDate": 20200601, "dataTime": 1200, "paramId": parameter})
    eccodes.codes_set_values(handle, np.full(eccodes.codes_get_size(handle, "values"), float(value)))
    path = written(tmp_path / "a", [*grib_messages(), eccodes.codes_get_message(handle)])
    eccodes.codes_release(handle)
    assert cover(path)[0] == pytest.approx(0.4, abs=1e-3)


def test_unknown_for_the_climatology_and_outside_the_domain():
    assert np.isnan(cover(None)).all()
    assert cover(holding("snc", 40), [0, 100], [40, 0])[0] == pytest.approx([0.4, np.nan], nan_ok=True)


def test_field_with_an_unknown_dimension_is_passed_over():
    dataset = holding("snc", 40)
    assert np.isnan(cover(dataset.assign(snc=dataset.snc.expand_dims(tile=3, layer=2)))).all()


def test_glacier_does_not_whiten_its_neighbours():
    assert cover(holding("sd", 10 * (era5().longitude.values <= 0)), [1.5], [40])[0] == pytest.approx(0.25)


def test_coast_thins_neither_snow_nor_ice():
    land = era5().longitude.values <= 0
    dataset = holding("snc", 100 * land).assign(lsm=holding("lsm", land).lsm, ci=holding("ci", ~land).ci)
    assert cover(dataset, [1], [40])[:, 0] == pytest.approx([1, 1])


def test_real_gfs_in_january(data_dir):
    files = list((data_dir / "nwp" / "gfs_grib2_pl").iterdir())
    snow, ice = cover(files, [100, 10, 180, -30], [62.5, 22.5, 85, 30], dt.datetime(2011, 1, 15, 12))
    assert snow[:2] == pytest.approx([1, 0])  # Siberia, Sahara
    assert ice[2:] == pytest.approx([1, 0], abs=0.05)  # Arctic, Atlantic
