"""Real files, against values read straight from them."""

import datetime as dt

import eccodes
import numpy as np
import pytest
import xarray as xr
from nwp.synthetic import MODEL_LEVELS, at, era5, sample, written

from satpy_ctha.errors import InputError
from satpy_ctha.nwp import open_profiles, select_atmosphere

GFS = "gfs_grib2_pl/gfs.t12z.pgrbf120.2p5deg.grib2"
NAM = "nam_lambert_grib2/nam.t00z.awp21100.tm00.grib2"


def read_grib(path, level_type="isobaricInhPa", level=500):
    """Return the first field of each name on a level, with the last one's positions and valid time."""
    fields = {}
    eccodes.codes_grib_multi_support_on()
    with open(path, "rb") as stream:
        while handle := eccodes.codes_grib_new_from_file(stream):
            name = eccodes.codes_get(handle, "shortName")
            wanted = (eccodes.codes_get(handle, "typeOfLevel"), eccodes.codes_get(handle, "level")) == (
                level_type,
                level,
            )
            if wanted and name not in fields:
                fields[name] = eccodes.codes_get_values(handle)
                stamp = f"{eccodes.codes_get(handle, 'validityDate')}{eccodes.codes_get(handle, 'validityTime'):04d}"
                fields["time"] = dt.datetime.strptime(stamp, "%Y%m%d%H%M")
                if level_type == "hybrid":
                    fields["pv"] = eccodes.codes_get_array(handle, "pv")
                if "unknown" not in eccodes.codes_get(handle, "gridType"):
                    fields["place"] = [eccodes.codes_get_array(handle, key) for key in ("longitudes", "latitudes")]
            eccodes.codes_release(handle)
        eccodes.codes_grib_multi_support_reset_file(stream)
    eccodes.codes_grib_multi_support_off()
    return fields


@pytest.mark.parametrize(
    "name",
    [
        GFS,
        NAM,
        "era5_grib_pl/ERA5_N30_N40_E120_E140_20101017_14.grb",
        "ifs_grib_pl/data_fc.grib",
        "ifs_grib_pl/pl_regular_ll.grib",
    ],
)
def test_grib_on_pressure_levels(data_dir, name):
    raw = read_grib(data_dir / "nwp" / name)
    found = sample(data_dir / "nwp" / name, *raw["place"], raw["time"], winds=True)
    assert at(found, "temperature") == pytest.approx(raw["t"], abs=0.01)
    assert at(found, "height") == pytest.approx(raw["gh"] if "gh" in raw else raw["z"] / 9.80665, abs=0.1)
    if "q" in raw:
        assert at(found, "specific_humidity") == pytest.approx(raw["q"], rel=1e-4, abs=2e-8)
    if "v" in raw:
        u, v = at(found, "eastward_wind"), at(found, "northward_wind")
        turn = np.radians(raw["place"][0] - 265) * np.sin(np.radians(25)) if name == NAM else 0  # NCEP's grid 211
        assert u == pytest.approx(np.cos(turn) * raw["u"] + np.sin(turn) * raw["v"], abs=0.02)
        assert v == pytest.approx(np.cos(turn) * raw["v"] - np.sin(turn) * raw["u"], abs=0.02)


def test_gfs_surface(data_dir):
    raw = read_grib(data_dir / "nwp" / GFS, "surface", 0)
    found = sample(data_dir / "nwp" / GFS, *raw["place"], raw["time"])
    assert found.surface_pressure.values == pytest.approx(raw["sp"] / 100, abs=0.01)
    assert found.skin_temperature.values == pytest.approx(raw["t"], abs=0.01)
    assert found.land_fraction.values == pytest.approx(raw["lsm"])
    assert np.percentile(np.abs(found.surface_height - raw["orog"]), 99) < 10
    assert found.attrs["nwp_filled"] == "none"


@pytest.mark.parametrize(("name", "over_ice"), [(GFS, True), (NAM, False)])
def test_relative_humidity_of_each_ncep_model(data_dir, name, over_ice):
    raw = read_grib(data_dir / "nwp" / name, level=300)
    moist, t = (raw["r"] > 20) & (raw["t"] < 250), raw["t"]
    if over_ice:  # Murphy and Koop (2005), equation 7; Bolton (1980), equation 10
        saturation = np.exp(9.550426 - 5723.265 / t + 3.53068 * np.log(t) - 0.00728332 * t) / 100
    else:
        saturation = 6.112 * np.exp(17.67 * (t - 273.15) / (t - 29.65))
    found = at(sample(data_dir / "nwp" / name, *raw["place"], raw["time"]), "specific_humidity", 300)
    assert found[moist] == pytest.approx((0.622 * raw["r"] / 100 * saturation / 300)[moist], rel=0.03)


def test_thinned_grid(data_dir):
    path = data_dir / "nwp/thinned_wafs_grib2/wafsgfs_L_t06z_intdsk60.grib2"
    raw = read_grib(path)
    found = sample(path, [240, 285, 330, 240, 330], [0, 0, 0, 1.25, 90], raw["time"])  # 73 points in the first row
    assert at(found, "temperature") == pytest.approx(raw["t"][[0, 36, 72, 73, -1]], abs=0.01)


def test_ifs_model_levels(data_dir):
    path = data_dir / "nwp/ifs_grib_ml/forecast_ml.grib"
    raw, ground = read_grib(path, "hybrid", 96), read_grib(path, "hybrid", 1)
    found = sample(path, *raw["place"], raw["time"]).isel(level=95)
    assert found.temperature.values == pytest.approx(raw["t"], abs=0.01)
    assert found.surface_height.values == pytest.approx(ground["z"] / 9.80665, abs=0.1)
    assert found.surface_pressure.values == pytest.approx(np.exp(ground["lnsp"]) / 100, abs=0.01)
    a, b = raw["pv"].reshape(2, 138)[:, 95:97].mean(axis=1)
    assert found.pressure.values == pytest.approx((a + b * np.exp(ground["lnsp"])) / 100, abs=0.01)


@pytest.mark.parametrize(
    ("name", "variable", "level"),
    [
        ("era5_nc_new_cds/ndrt_2020_weather_data_ERA5_new.nc", "t", {"pressure_level": 500}),
        ("era5_nc_old_cds/ERA-5_2018_03_27_T13_00_00.nc", "t", {"level": 500}),
        ("era5_nc_old_cds_ml/ERA-5_2020_01_30_T13_52_45.nc", "t", {"level": 96}),
        ("thredds_gfs_nc/GFS_test.nc", "Temperature_isobaric", {"isobaric3": 50000}),
    ],
)
def test_netcdf(data_dir, name, variable, level):
    with xr.open_dataset(data_dir / "nwp" / name) as dataset:
        raw = dataset[variable].sel(level)
        time, latitude, longitude = (raw[dim].values for dim in raw.dims)
        for source in (data_dir / "nwp" / name, dataset):
            found = sample(source, *np.meshgrid(longitude, latitude), time[0])
            values = found.temperature.values[:, 95] if "_ml" in name else at(found, "temperature")
            assert values == pytest.approx(raw.values.ravel(), abs=0.01)


def test_era5_relative_humidity_and_hydrostatics_give_its_own_fields(data_dir):
    with xr.open_dataset(data_dir / "nwp/era5_nc_old_cds/ERA-5_2018_03_27_T13_00_00.nc") as dataset:
        place = *np.meshgrid(dataset.longitude, dataset.latitude), dataset.time.values[0]
        found = sample(dataset.drop_vars(["q", "z"]), *place)
        for level in (250, 400, 450, 500, 700):
            ratio = at(found, "specific_humidity", level) / dataset.q.sel(level=level).values.ravel()
            assert np.median(ratio) == pytest.approx(1, abs=0.004)
        depth = (dataset.z.sel(level=200) - dataset.z.sel(level=700)).values.ravel() / 9.80665
        assert at(found, "height", 200) - at(found, "height", 700) == pytest.approx(depth, abs=8)


@pytest.mark.parametrize(
    ("name", "time", "celsius", "height"),
    [
        ("dec9_sounding.txt", dt.datetime(2010, 12, 9, 12), -20.9, 5600),
        ("wyoming_BOI_2010120912.csv", dt.datetime(2010, 12, 9, 12), -20.9, 5600),
        ("wyoming_OUN_1999050400.html", dt.datetime(1999, 5, 4), -14.9, 5670),
        ("USM00070026-data.txt.zip", dt.datetime(2010, 6, 1), -27.2, 5420),
    ],
)
def test_radiosondes_at_500_hpa(data_dir, name, time, celsius, height):
    found = sample(data_dir / "nwp/radiosonde" / name, time=time)
    assert (at(found, "temperature")[0], at(found, "height")[0]) == pytest.approx((celsius + 273.15, height))


def test_thredds_point(data_dir):
    path = data_dir / "nwp/thredds_gfs_nc/ncss_gfs_point_20150612.nc"
    with xr.open_dataset(path) as dataset:
        found = sample(path, [-105], [40], dataset.time.values.flat[0])
        assert found.temperature.values.ravel() == pytest.approx(dataset.Temperature_isobaric.values.ravel())


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        ("era5_single_levels/*", "no temperature"),
        ("reduced_gaussian/*", "no temperature"),
        ("era5_nc_new_cds_ml/*lnsp.nc", "no temperature"),
        ("era5_nc_new_cds_ml/*", "11 levels of temperature span only 310 to 197 hPa"),
        ("ifs_grib_ml/EA13080812", "38 levels of temperature span only 1012 to 590 hPa"),
    ],
)
def test_files_that_make_no_profile(data_dir, pattern, cause):
    paths = sorted((data_dir / "nwp").glob(pattern))
    with pytest.raises(InputError, match=f"{paths[-1].name}: .*{cause}"):
        open_profiles(paths)


def test_surface_file_completes_an_upper_air_one(data_dir, tmp_path):
    path = data_dir / "nwp/era5_single_levels/gb_2011060600_small_sf.grb"
    raw = read_grib(path, "surface", 0)
    upper = written(tmp_path / "upper.nc", era5(time=raw["time"])[["t", "q", "z"]])
    found = sample([upper, path], *raw["place"], raw["time"])
    assert found.skin_temperature.values == pytest.approx(raw["skt"], abs=0.01)
    assert found.surface_pressure.values == pytest.approx(raw["sp"] / 100, abs=0.01)


def test_climatology_against_a_real_day(data_dir):
    profiles = open_profiles(data_dir / "nwp" / GFS)
    place = np.meshgrid(np.arange(0, 360, 5), np.arange(-60, 61, 5))
    real, mean = (select_atmosphere(each, profiles.times[0]).columns(*place, MODEL_LEVELS) for each in (profiles, None))
    error = (mean.temperature - real.temperature)[:, 20:55]  # 100 to 950 hPa
    assert np.abs(error.mean(axis=0)).max() < 4
    assert error.std(axis=0).max() < 5
    sea = (real.land_fraction == 0) & (mean.land_fraction == 0)
    assert np.abs(mean.skin_temperature - real.skin_temperature)[sea].mean() < 1.5
