"""Layouts of netCDF files and datasets, which must all give the same atmosphere."""

import bz2
import datetime as dt
import gzip
import zipfile

import numpy as np
import pyproj
import pytest
import xarray as xr
from nwp.synthetic import LEVELS, NOON, at, era5, humidity, icao_height, icao_temperature, sample, temperature, written

HOUR = dt.timedelta(hours=1)
EXPECTED = temperature(500, 3.3, 45.7)


def in_units(dataset, name, units, scale=1.0, offset=0.0):
    return dataset.assign({name: (dataset[name].dims, dataset[name].values * scale + offset, {"units": units})})


def by_standard_names(dataset):
    names = {"t": "air_temperature", "q": "specific_humidity", "z": "geopotential", "sp": "surface_air_pressure"}
    names |= {"skt": "surface_temperature", "pressure_level": "air_pressure", "valid_time": "time"}
    for name, standard_name in (names | {"longitude": "longitude", "latitude": "latitude"}).items():
        dataset[name].attrs["standard_name"] = standard_name
    return dataset.rename({name: f"field{number}" for number, name in enumerate([*names, "longitude", "latitude"])})


def as_forecast(dataset):
    """Lay the data out as cfgrib does: the run as `time`, and steps, of which the second is the wanted one."""
    steps = xr.concat([dataset.assign(t=dataset.t.copy(data=dataset.t.values + 9)), dataset], "valid_time")
    steps = steps.drop_vars("valid_time").rename(valid_time="step", pressure_level="isobaricInhPa")
    return steps.assign_coords(step=np.array([0, 12], "m8[h]").astype("m8[ns]"), time=np.datetime64(NOON - 12 * HOUR))


def with_expver(dataset):
    return xr.concat([dataset.where(False), dataset], "expver").assign_coords(expver=[1, 5])


def as_ensemble(dataset):
    return xr.concat([era5(warming=4), dataset], "number").assign_coords(number=[1, 0])


def with_2d_positions(dataset):
    y, x = (each.values for each in xr.broadcast(dataset.latitude, dataset.longitude))
    dataset = dataset.drop_vars(["latitude", "longitude"]).rename_dims(latitude="y", longitude="x")
    return dataset.assign_coords(lat=(("y", "x"), y), lon=(("y", "x"), x))


def with_pressure_field(dataset):
    pressure = dataset.pressure_level.broadcast_like(dataset.t).assign_attrs(units="hPa")
    return dataset.assign(pres=pressure).drop_vars("pressure_level").rename_dims(pressure_level="k")


def with_day_count(dataset):
    return dataset.assign_coords(
        valid_time=("valid_time", [0.5], {"units": "days since 2020-06-01", "calendar": "noleap"})
    )


LAYOUTS = {
    "new CDS": lambda d: d,
    "old CDS": lambda d: in_units(d, "pressure_level", "millibars").rename(valid_time="time", pressure_level="level"),
    "reversed": lambda d: d.isel({dim: slice(None, None, -1) for dim in d.dims}),
    "transposed": lambda d: d.transpose("longitude", "pressure_level", "latitude", "valid_time"),
    "shuffled levels": lambda d: d.isel(pressure_level=np.random.default_rng(1).permutation(LEVELS.size)),
    "0 to 360": lambda d: d.assign_coords(longitude=d.longitude % 360),
    "0 to 360, sorted": lambda d: d.assign_coords(longitude=d.longitude % 360).sortby("longitude"),
    "pascal": lambda d: in_units(d, "pressure_level", "Pa", 100),
    "no level units": lambda d: d.assign_coords(pressure_level=LEVELS * 100),
    "celsius": lambda d: in_units(d, "t", "degC", offset=-273.15),
    "g/kg and hPa": lambda d: in_units(in_units(d, "q", "g kg-1", 1000), "sp", "hPa", 0.01),
    "height": lambda d: in_units(d, "z", "gpm", 1 / 9.80665),
    "scalar time": lambda d: d.isel(valid_time=0),
    "standard names": by_standard_names,
    "forecast steps": as_forecast,
    "expver": with_expver,
    "ensemble": as_ensemble,
    "2-D positions": with_2d_positions,
    "point list": lambda d: d.stack(values=["latitude", "longitude"]).reset_index("values"),
    "pressure field": with_pressure_field,
    "model calendar": with_day_count,
    "dask": lambda d: d.chunk(pressure_level=3),
}


@pytest.mark.filterwarnings("error::satpy_ctha.errors.CthaWarning")
@pytest.mark.parametrize("on_disk", [False, True], ids=["dataset", "file"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout(layout, on_disk, tmp_path):
    dataset = LAYOUTS[layout](era5())
    found = sample(written(tmp_path / "any name", dataset) if on_disk else dataset, [3.3, -0.7], [45.7, 31.0])
    assert found.pressure.values[0] == pytest.approx(LEVELS[::-1])
    assert at(found, "temperature") == pytest.approx([EXPECTED, temperature(500, -0.7, 31)], abs=0.002)
    assert at(found, "specific_humidity") == pytest.approx(5e-4, rel=1e-4)
    assert at(found, "height") == pytest.approx(5574.4, abs=0.2)
    assert found.surface_pressure.values == pytest.approx(1013.25)
    assert found.surface_height.values == pytest.approx(0, abs=2)
    assert found.skin_temperature.values == pytest.approx(290)
    assert found.attrs["nwp_filled"] == "none"
    assert found.attrs["nwp_time"] == "2020-06-01T12:00:00Z"


@pytest.mark.parametrize(
    "axis", [range(0, 360, 2), range(-180, 180, 2), range(-180, 181, 2), [*range(170, 180, 2), *range(-180, -168, 2)]]
)
def test_across_the_antimeridian(axis):
    longitude = np.array([179.0, -179.0, 181.0, 180.0])
    found = sample(era5(longitude=axis), longitude, [40] * 4)
    assert at(found, "temperature") == pytest.approx(temperature(500, longitude, 40), abs=0.002)


def test_global_grid_closes_at_greenwich_and_the_poles():
    found = sample(era5(range(0, 360, 4), range(-88, 89, 4)), [-1.0, 359.0, 0], [0, 0, 90])
    assert at(found, "temperature") == pytest.approx(temperature(500, np.array([-1, -1, 0]), [0, 0, 88]), abs=0.002)


def test_regional_grid_does_not_wrap_through_its_gap():
    found = sample(LAYOUTS["0 to 360, sorted"](era5()), [0, 100, 21], [40] * 3)
    assert found.from_climatology.values.tolist() == [False, True, True]


def test_tiles_cover_together():
    found = sample([era5(range(160, 181, 2)), era5(range(-180, -159, 2))], [170, -170], [40, 40])
    assert at(found, "temperature") == pytest.approx(temperature(500, np.array([170, -170]), 40), abs=0.002)


def test_finer_grid_is_preferred_where_it_covers():
    found = sample([era5(range(0, 360, 10), range(-90, 91, 10), warming=2), era5()], [0, 90], [40, 40])
    assert at(found, "temperature") - temperature(500, np.array([0, 90]), 40) == pytest.approx([0, 2], abs=0.002)


def test_split_by_variable_level_and_time(tmp_path):
    files = []
    for hours, warming in ((-1, 0), (3, 4), (9, 50)):
        whole = era5(time=NOON + hours * HOUR, warming=warming)
        parts = [whole[["sp", "skt"]], whole[["q", "z"]], whole[["t"]].isel(pressure_level=slice(1, None))]
        parts.append(whole[["t"]].isel(pressure_level=0))
        files += [written(tmp_path / f"{hours}_{number}.nc", part) for number, part in enumerate(parts)]
    found = sample(files)
    assert found.temperature.values[0] == pytest.approx(temperature(LEVELS[::-1], 3.3, 45.7) + 1, abs=0.002)
    assert found.attrs["nwp_time"] == "2020-06-01T11:00:00Z, 2020-06-01T15:00:00Z"
    assert "9_" not in found.attrs["nwp_source"]


def test_latest_of_overlapping_runs():
    runs, steps = np.array(["2020-06-01T00", "2020-06-01T06"], "M8[ns]"), np.array([6, 12], "m8[h]").astype("m8[ns]")
    dataset = era5().isel(valid_time=0, drop=True).expand_dims(time=runs, step=steps)
    dataset = dataset.assign(t=dataset.t + xr.DataArray([5, 0], dims="time"))
    found = sample(dataset.assign_coords(valid_time=dataset.time + dataset.step))
    assert at(found, "temperature") == pytest.approx(EXPECTED, abs=0.002)


def test_distant_time_is_not_mixed_in():
    found = sample([era5(time=NOON - 2 * HOUR), era5(time=NOON + 70 * HOUR, warming=30)])
    assert at(found, "temperature") == pytest.approx(EXPECTED, abs=0.002)


def test_time_zones_are_converted():
    local = dt.datetime(2020, 6, 1, 22, tzinfo=dt.timezone(10 * HOUR))
    assert at(sample([era5(), era5(time=NOON + 10 * HOUR, warming=9)], time=local), "temperature") == pytest.approx(
        EXPECTED, abs=0.002
    )


@pytest.mark.parametrize("archive", ["zip", "gzip", "bzip2"])
def test_archive_saved_as_nc(archive, tmp_path):
    dataset, path = era5(), tmp_path / "download.nc"
    if archive == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as target:
            target.write(written(tmp_path / "a", dataset[["t", "q", "z"]]), "data_stream-oper.nc")
            target.write(written(tmp_path / "b", dataset[["sp", "skt"]]), "../surface.nc")
            target.writestr("LICENCE.txt", "Terms of use")
    else:
        written(path, (gzip if archive == "gzip" else bz2).compress(written(tmp_path / "a", dataset).read_bytes()))
    found = sample(path)
    assert at(found, "temperature") == pytest.approx(EXPECTED, abs=0.002)
    assert found.skin_temperature.item() == pytest.approx(290)


@pytest.mark.parametrize("terms", ["ap: ap b: b ps: sp", "a: a b: b p0: p0 ps: sp"])
def test_cf_hybrid_levels(terms, tmp_path):
    dataset = era5().drop_vars("z").rename(pressure_level="lev")
    dataset["sp"].values[:] = 90000
    b = np.clip((LEVELS - 200) / 1000, 0, None)
    ap = 100 * LEVELS * 0.9 - b * 90000
    dataset = dataset.assign(
        ap=("lev", ap, {"units": "Pa"}), a=("lev", ap / 1e5), b=("lev", b), p0=((), 1e5, {"units": "Pa"})
    )
    dataset["orog"] = dataset.sp.copy(data=np.full(dataset.sp.shape, 1000.0)).assign_attrs(units="m")
    dataset = dataset.assign_coords(lev=("lev", LEVELS / 1000, {"formula_terms": terms}))
    found = sample(written(tmp_path / "hybrid.nc", dataset), [0], [30])
    assert found.pressure.values[0] == pytest.approx(0.9 * LEVELS[::-1], rel=1e-5)
    assert found.surface_height.item() == pytest.approx(1000, abs=0.1)
    # 450 hPa lies 5574 - 111 m above 900 hPa in the ICAO atmosphere; warmth adds 0.55 % and moisture 0.17 %.
    assert at(found, "height", 450) == pytest.approx(1000 + 5463.5 * 1.0072, abs=8)
    assert found.attrs["nwp_filled"] == "none"


def on_projection(crs, x, y, names=("x", "y"), units="km", mapping=True):
    scale = 1000 if units == "km" else 1
    to_degrees = pyproj.Transformer.from_crs(crs, crs.source_crs, always_xy=True)
    longitude, latitude = to_degrees.transform(*np.meshgrid(x * scale, y * scale))
    dims, shape = ("level", *names[::-1]), (LEVELS.size, y.size, x.size)
    attrs = {"grid_mapping": "crs"} if mapping else {}
    dataset = xr.Dataset(
        {
            "t": (dims, temperature(LEVELS[:, None, None], longitude, latitude), attrs),
            "u": (dims, np.zeros(shape), attrs | {"standard_name": "x_wind"}),
            "v": (dims, np.full(shape, 10.0), attrs | {"standard_name": "y_wind"}),
            "crs": ((), 0, {key: value for key, value in crs.to_cf().items() if key != "crs_wkt"}),
        },
        {"level": LEVELS, "time": np.datetime64(NOON), names[0]: (names[0], x, {"units": units}), names[1]: y},
    )
    return dataset if mapping else dataset.assign_coords(lon=(dims[1:], longitude), lat=(dims[1:], latitude))


@pytest.mark.parametrize("mapping", [True, False], ids=["grid mapping", "positions alone"])
def test_lambert_grid_and_its_winds(mapping):
    crs = pyproj.CRS("+proj=lcc +lat_0=30 +lat_1=30 +lat_2=30 +lon_0=-100 +R=6371229")
    axis = np.arange(-2500, 2501, 50.0)
    found = sample(on_projection(crs, axis, axis, mapping=mapping), [-80, 80], [40, -40], winds=True)
    assert at(found, "temperature")[0] == pytest.approx(temperature(500, -80, 40), abs=0.002)
    assert found.from_climatology.values.tolist() == [False, True]
    # 20 degrees east of the central meridian, the y axis points 20 sin(30) = 10 degrees east of north.
    assert at(found, "eastward_wind")[0] == pytest.approx(1.736, abs=0.05)
    assert at(found, "northward_wind")[0] == pytest.approx(9.848, abs=0.02)


def test_rotated_pole():
    pole = {"grid_north_pole_latitude": 40.0, "grid_north_pole_longitude": -170.0}
    crs = pyproj.CRS.from_cf({"grid_mapping_name": "rotated_latitude_longitude"} | pole)
    axis = np.arange(-10, 10.1, 0.5)
    found = sample(on_projection(crs, axis, axis, ("rlon", "rlat"), "degrees"))
    assert at(found, "temperature") == pytest.approx(EXPECTED, abs=0.002)


def test_unstructured_grid():
    points = (
        era5(np.arange(0, 8, 0.25), np.arange(42, 50, 0.25)).stack(cell=["latitude", "longitude"]).reset_index("cell")
    )
    found = sample(points.isel(cell=np.random.default_rng(0).permutation(1024)), [3.3, 30], [45.7, 45])
    assert at(found, "temperature")[0] == pytest.approx(EXPECTED, abs=0.01)
    assert found.from_climatology.values.tolist() == [False, True]


# At -20 C, saturation is at 1.254 hPa over water and 1.032 over ice (Smithsonian Meteorological Tables).
@pytest.mark.parametrize(
    ("variable", "value", "attrs", "origin", "vapour"),
    [
        ("hur", 50, {"units": "%"}, {}, 0.627),
        ("hur", 0.5, {"units": "1"}, {}, 0.627),
        ("hur", 50, {"units": "%", "long_name": "relative humidity with respect to ice"}, {}, 0.516),
        ("r", 50, {"units": "%"}, {"GRIB_centre": "ecmf"}, 0.518),
        ("r", 50, {"units": "%"}, {"GRIB_centre": "edzw"}, 0.627),
        ("rh", 50, {"units": "%"}, {"title": "GFS forecast"}, 0.516),
        ("td", -20, {"units": "degC"}, {}, 1.254),
    ],
)
def test_humidity_forms(variable, value, attrs, origin, vapour):
    dataset = era5().drop_vars("q").assign_attrs(origin)
    dataset["t"].values[0, 5] = 253.15
    dataset[variable] = (dataset.t.dims, np.full(dataset.t.shape, float(value)), attrs)
    assert at(sample(dataset), "specific_humidity") == pytest.approx(0.622 * vapour / 500, rel=0.004)


def test_humidity_on_its_own_fewer_levels():
    dataset = era5()
    dataset["q"] = dataset.q.sel(pressure_level=[1000, 850, 700, 400, 300]).rename(pressure_level="isobaric1")
    found = sample(dataset)
    assert at(found, "specific_humidity") == pytest.approx(humidity(500), rel=1e-4)  # a power law of pressure
    assert 1e-6 < at(found, "specific_humidity", 50) < 5e-6
    assert found.attrs["nwp_filled"] == "none"


def test_one_profile_as_a_plain_table():
    columns = {"pressure": (LEVELS, "hPa"), "temperature": (icao_temperature(LEVELS), "K")}
    columns["height"] = (icao_height(LEVELS), "m")
    found = sample(xr.Dataset({name: ("row", values, {"units": units}) for name, (values, units) in columns.items()}))
    assert at(found, "temperature") == pytest.approx(251.92, abs=0.01)
    assert at(found, "height") == pytest.approx(5574.4, abs=0.2)
