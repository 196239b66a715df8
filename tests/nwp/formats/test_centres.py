"""The layouts of particular centres and models. The synthetic ones hold the ICAO atmosphere."""

import datetime as dt
from pathlib import Path

import eccodes
import numpy as np
import pyproj
import pytest
import satpy
import xarray as xr
from nwp.synthetic import (
    LEVELS,
    MODEL_LEVELS,
    NOON,
    at,
    era5,
    icao_height,
    icao_temperature,
    sample,
    temperature,
    written,
)

import satpy_ctha.nwp
from satpy_ctha.errors import InputError
from satpy_ctha.nwp import open_profiles, select_atmosphere

HALF = np.r_[0, np.linspace(100, 1000, 40).cumsum()][::-1]  # m
FULL = (HALF[1:] + HALF[:-1]) / 2
ICAO_400 = pytest.approx(241.44, abs=0.03), pytest.approx(7185, abs=3)


def pascal(height):
    return (
        101325
        * (1 - np.minimum(height, 11000) / 44330.77) ** 5.25588
        * np.exp(-np.maximum(height - 11000, 0) / 6341.62)
    )


def kelvin(height):
    return np.maximum(288.15 - 0.0065 * height, 216.65)


def message(values, edition=2, **keys):
    handle = eccodes.codes_grib_new_from_samples(f"regular_ll_pl_grib{edition}")
    for key, value in ({"dataDate": 20200601, "dataTime": 1200} | keys | {"bitsPerValue": 24}).items():
        (eccodes.codes_set_array if np.ndim(value) else eccodes.codes_set)(handle, key, value)
    eccodes.codes_set_values(handle, np.zeros(eccodes.codes_get(handle, "numberOfDataPoints")) + values)
    content = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return content


def grib2(values, code, kind, level, layer=False, **more):
    keys = {"centre": 78} | ({"genVertHeightCoords": 1, "NV": 6, "nlev": 41} if kind == 150 else {})
    keys |= {"parameterCategory": code[0], "parameterNumber": code[1]}
    for surface, number in (("First", level), ("Second", level + 1))[: 1 + layer]:
        keys |= {f"typeOf{surface}FixedSurface": kind, f"scaleFactorOf{surface}FixedSurface": 0}
        keys |= {f"scaledValueOf{surface}FixedSurface": number}
    return message(values, **keys | more)


def with_pressure(kind, numbers=range(1, 41), layer=False):
    quantities = ((kelvin, (0, 0)), (pascal, (3, 0)), (np.zeros_like, (1, 0)))
    return [grib2(f(z), code, kind, n, layer) for n, z in zip(numbers, FULL, strict=True) for f, code in quantities]


def interpolated(found, name, pressure):
    return np.interp(np.log(pressure), np.log(found.pressure[0]), found[name][0])


def at_400(source, *place, **options):
    found = sample(source, *place, **options)
    return interpolated(found, "temperature", 400), interpolated(found, "height", 400)


def dry(*names):
    return era5().assign(q=era5().q * 0, t=era5().t * 0 + icao_temperature(era5().pressure_level))[list(names)]


@pytest.mark.parametrize("kind", [103, 107, 118, 150, 200])
def test_any_level_type_with_a_pressure_field(kind, tmp_path):
    numbers = FULL.astype(int).tolist() if kind in (102, 103, 107) else range(1, 41)
    assert at_400(written(tmp_path / "a", with_pressure(kind, numbers))) == ICAO_400


def test_heights_above_the_ground_do_not_displace_pressure_levels(tmp_path):
    shallow = [
        grib2(f(z), code, 103, z) for z in range(20, 3000, 100) for f, code in ((kelvin, (0, 0)), (pascal, (3, 0)))
    ]
    assert sample([written(tmp_path / "a", shallow), era5()]).pressure[0].values.tolist() == sorted(LEVELS)


def test_icon_half_levels_from_a_file_of_another_day(tmp_path):
    heights = [grib2(z, (3, 6), 150, n, dataDate=20200101) for n, z in enumerate(HALF, 1)]
    files = written(tmp_path / "a", with_pressure(150, layer=True)), written(tmp_path / "hhl", heights)
    assert at_400(files) == ICAO_400
    assert "height" not in sample(files).nwp_filled


def test_heights_of_full_levels_are_taken_as_they_are(tmp_path):
    heights = [grib2(z + 50, (3, 6), 118, n) for n, z in enumerate(FULL, 1)]
    assert at_400(written(tmp_path / "a", with_pressure(118) + heights))[1] - 50 == ICAO_400[1]


def test_cosmo_layers_whose_coefficients_are_not_hybrid(tmp_path):
    keys = {"centre": 78, "table2Version": 2, "PVPresent": 1, "pv": np.r_[2, 1e5, 288.15, 42, 11357, HALF]}
    messages = [
        message(z + 50, 1, **keys, indicatorOfParameter=8, indicatorOfTypeOfLevel=109, level=n)
        for n, z in enumerate(HALF, 1)
    ]
    for n, z in enumerate(FULL, 1):
        layer = {"indicatorOfTypeOfLevel": 110, "topLevel": n, "bottomLevel": n + 1}
        messages += [
            message(f(z), 1, **keys, indicatorOfParameter=code, **layer) for f, code in ((pascal, 1), (kelvin, 11))
        ]
    air, height = at_400(written(tmp_path / "a", messages))
    assert (air, height - 50) == ICAO_400


@pytest.mark.parametrize(("centre", "table"), [(34, 200), (233, 253), (99, 253)])
def test_grib1_local_tables(centre, table, tmp_path):
    keys = {"centre": centre, "table2Version": table}
    quantities = ((7, icao_height), (11, icao_temperature), (52, lambda _: 0.5 if centre == 99 else 50))
    messages = [
        message(f(p), 1, **keys, indicatorOfParameter=code, level=int(p)) for p in LEVELS for code, f in quantities
    ]
    messages.append(message(95000, 1, **keys, indicatorOfParameter=1, indicatorOfTypeOfLevel=105, level=0))
    path = written(tmp_path / "a", messages)
    assert at_400(path) == ICAO_400
    assert sample(path).surface_pressure.item() == pytest.approx(950)
    assert at(sample(path), "specific_humidity", 850) == pytest.approx(3.33e-3, rel=0.02)  # half of 9.06 hPa


def test_grib1_table_that_eccodes_knows(tmp_path):
    messages = [
        message(f(p), 1, table2Version=160, indicatorOfParameter=code, level=int(p))
        for p in LEVELS
        for code, f in ((129, lambda p: 9.80665 * icao_height(p)), (130, icao_temperature))
    ]
    assert at_400(written(tmp_path / "a", messages)) == ICAO_400


@pytest.mark.parametrize("tail", [b"G", b"GRI", b"\n"])
def test_stray_bytes_after_the_last_message(tail, tmp_path):
    assert at_400(written(tmp_path / "a", [*with_pressure(118), tail])) == ICAO_400


@pytest.mark.parametrize("with_orography", [False, True])
def test_ecmwf_geopotential_on_every_model_level(with_orography, tmp_path):
    a, b = np.loadtxt(Path(satpy_ctha.nwp.__file__).parent / "data" / "ifs_l137.txt", unpack=True)
    half = (a + b * 101325) / 100
    keys = {"typeOfLevel": "hybrid", "PVPresent": 1, "pv": np.r_[a, b]}
    messages = [message(np.log(101325), **keys, level=1, shortName="lnsp")]
    messages += [message(500.0, **keys, level=1, shortName="z")] * with_orography
    for n, p in list(enumerate((half[1:] + half[:-1]) / 2, 1))[::2]:
        messages.append(message(icao_temperature(p), **keys, level=n, shortName="t"))
        messages.append(message((icao_height(p) + 51) * 9.80665, **keys, level=n, shortName="z"))
    air, height = at_400(written(tmp_path / "a", messages))
    assert (air, height - 51) == ICAO_400


CELLS = np.random.default_rng(0).uniform([0, 43], [6, 49], (496, 2)).T


def icosahedral(values, code, kind, level, uuid="a27b8de618c411e4820ab5b098c6a5c0"):
    return grib2(values, code, kind, level, gridDefinitionTemplateNumber=101, uuidOfHGrid=uuid)


def test_icosahedral_grib_with_its_positions(tmp_path):
    data = written(tmp_path / "t", [icosahedral(temperature(p, *CELLS), (0, 0), 100, int(p * 100)) for p in LEVELS])
    clon = written(tmp_path / "clon", icosahedral(CELLS[0], (191, 2), 1, 0))
    clat = written(tmp_path / "clat", icosahedral(CELLS[1], (191, 1), 1, 0))
    radians = {
        name: ("cell", np.radians(each), {"units": "radian"})
        for name, each in zip(("clon", "clat"), CELLS, strict=True)
    }
    expected = pytest.approx(temperature(500, 3.3, 45.7), abs=0.02)
    for positions in ([clon, clat], [xr.Dataset(radians)]):
        assert at(sample([data, *positions]), "temperature") == expected
    with satpy.config.set({"ctha.nwp_files": str(tmp_path / "*")}):
        assert select_atmosphere(None, NOON).columns([3.3], [45.7], MODEL_LEVELS).temperature[0, 36] == expected
    other = written(tmp_path / "other", icosahedral(CELLS[1], (191, 1), 1, 0, uuid="b" * 32))
    for positions in ([], [clon], [clon, other]):
        with pytest.raises(InputError, match=r"t: .*CLAT and CLON"):
            open_profiles([data, *positions])


@pytest.mark.parametrize("apart", [False, True])
def test_icon_netcdf_in_radians_with_half_levels(apart):
    def column(dim, values, units):
        return (dim, "ncells"), np.repeat(values[:, None], CELLS.shape[1], 1), {"units": units}

    data = xr.Dataset({"temp": column("height", kelvin(FULL), "K"), "pres": column("height", pascal(FULL), "Pa")})
    fixed = xr.Dataset({"z_ifc": column("height_2", HALF, "m")})
    for name, standard_name, values in zip(("clon", "clat"), ("longitude", "latitude"), CELLS, strict=True):
        fixed.coords[name] = "ncells", np.radians(values), {"units": "radian", "standard_name": standard_name}
    assert at_400([data, fixed] if apart else data.merge(fixed)) == ICAO_400


def test_angle_of_a_rotated_grid(tmp_path):
    """PROJ places the points; ecCodes turns them about the wrong axis."""
    mapping = {"grid_mapping_name": "rotated_latitude_longitude", "north_pole_grid_longitude": -20.0}
    mapping |= {"grid_north_pole_latitude": 40.0, "grid_north_pole_longitude": -170.0}
    crs = pyproj.CRS.from_cf(mapping)
    x, y = np.arange(0, 31, 2.0), np.arange(60, -1, -2.0)  # the grid of ecCodes's sample
    longitude, latitude = pyproj.Transformer.from_crs(crs, crs.source_crs, always_xy=True).transform(*np.meshgrid(x, y))
    values = temperature(LEVELS[:, None, None], longitude, latitude)
    dataset = xr.Dataset(
        {"t": (("level", "rlat", "rlon"), values, {"grid_mapping": "pole"}), "pole": ((), 0, mapping)},
        {"level": LEVELS, "rlat": y, "rlon": x},
    )
    keys = {"gridType": "rotated_ll", "latitudeOfSouthernPoleInDegrees": -40, "longitudeOfSouthernPoleInDegrees": 10}
    messages = [
        message(v.ravel(), **keys, angleOfRotation=20, level=int(p)) for p, v in zip(LEVELS, values, strict=True)
    ]
    for source in (dataset, written(tmp_path / "a", messages)):
        assert at(sample(source, longitude[27, 5], latitude[27, 5]), "temperature") == pytest.approx(
            values[5, 27, 5], abs=1e-3
        )


@pytest.mark.parametrize("attrs", [{"standard_name": "height"}, {"long_name": "Height above ground level"}])
def test_height_above_the_ground(attrs):
    dataset = dry("t", "q", "sp")
    dataset["height"] = (era5().z / 9.80665 - 1457).drop_attrs().assign_attrs(attrs, units="m")
    dataset = dataset.assign(sp=dataset.sp * 0 + 85000).assign_coords(pressure_level=era5().pressure_level)
    assert at_400(dataset.assign(orog=(dataset.sp * 0 + 1457).assign_attrs(units="m"))) == ICAO_400
    assert at_400(dataset) == ICAO_400  # with no terrain the heights are of no use
    assert "height" in sample(dataset).nwp_filled


def test_variables_known_by_long_names_alone():
    names = {"t": "Temperature", "q": "Specific humidity [kg/kg]", "z": "Geopotential", "sp": "Surface pressure"}
    dataset = era5()
    for number, (name, words) in enumerate(names.items()):
        dataset[name].attrs["long_name"] = words
        dataset = dataset.rename({name: f"var{number}"})
    xr.testing.assert_identical(sample(dataset), sample(era5()))


def test_pressure_field_that_is_zero_at_the_top():
    levels = np.r_[LEVELS, 0.001]
    dataset = era5(levels=levels)[["t", "q"]]
    dataset["pres"] = (dataset.t * 0 + dataset.pressure_level.round()).assign_attrs(units="hPa")
    found = sample(dataset.drop_vars("pressure_level").rename(pressure_level="k"))
    assert found.pressure[0].values == pytest.approx(sorted(LEVELS))


def test_wrf_nest_that_moves(tmp_path):
    mass = ("Time", "bottom_top", "south_north", "west_east")
    shift = np.array([0.0, 3.0])[:, None, None]
    latitude, longitude = np.meshgrid(np.arange(44.0, 48), np.arange(-1.0, 5), indexing="ij")
    longitude, latitude = longitude + shift, latitude + 0 * shift
    zero, height = np.zeros((2, 40, 4, 6)), FULL[::-1, None, None]
    theta = (kelvin(height) + (longitude[:, None] - 3.3)) * (1e5 / pascal(height)) ** (2 / 7)
    staggered = ("Time", "bottom_top_stag", *mass[2:]), np.zeros((2, 41, 4, 6)) + 9.80665 / 2 * HALF[::-1, None, None]
    dataset = xr.Dataset({"T": (mass, theta - 300), "P": (mass, zero + 70), "PB": (mass, zero + pascal(height) - 70)})
    dataset = dataset.assign(PH=staggered, PHB=staggered, QVAPOR=(mass, zero + 1e-4))
    dataset["U"] = (*mass[:3], "west_east_stag"), np.zeros((2, 40, 4, 7)) + np.arange(7)
    dataset["V"] = (*mass[:2], "south_north_stag", mass[3]), np.zeros((2, 40, 5, 6))
    dataset = dataset.assign(XLONG=(mass[:1] + mass[2:], longitude), XLAT=(mass[:1] + mass[2:], latitude))
    dataset["Times"] = "Time", np.array(["2020-06-01_09:00:00", "2020-06-01_12:00:00"], "S19")
    for source in (dataset, written(tmp_path / "wrfout", dataset)):
        assert at_400(source) == at_400(source, time=NOON - dt.timedelta(hours=1)) == ICAO_400
        found = sample(source, winds=True)
        assert (at(found, "eastward_wind"), at(found, "specific_humidity")) == pytest.approx((1.8, 1e-4), rel=1e-3)


def test_real_wrf_output_that_ends_too_low(data_dir):
    with pytest.raises(InputError, match=r"ci_test_file\.nc: the 14 levels of temperature end at 515 hPa"):
        open_profiles(list((data_dir / "awkward" / "wrfout").iterdir()))


def test_real_cloudnet_model_file(data_dir):
    (path,) = (data_dir / "awkward" / "cloudnet_ifs").iterdir()
    with xr.open_dataset(path, decode_timedelta=False) as file:
        own = file.isel(time=6, level=slice(None, None, -1)).load()
        raised = file.assign(sfc_height_amsl=file.sfc_height_amsl + 900).drop_vars("sfc_geopotential").load()
    for source, ground in ((path, -0.37), (raised, 899.63)):
        found = sample(source, [-9.9], [53.3], dt.datetime(2019, 5, 17, 6))
        assert found.temperature[0].values == pytest.approx(own.temperature.values)
        assert found.height[0].values == pytest.approx(own.height.values + ground, abs=0.1)
        assert (found.skin_temperature.item(), found.nwp_filled) == (own.sfc_skin_temp.item(), "none")


@pytest.mark.parametrize("with_gaps", [False, True])
def test_real_arm_sonde(data_dir, with_gaps):
    (source,) = (data_dir / "awkward" / "arm_sonde").iterdir()
    if with_gaps:
        source = xr.load_dataset(source)
        source.pres[100:110] = source.tdry[300:305] = source.lat[0] = np.nan
    atmosphere = select_atmosphere(open_profiles(source), dt.datetime(2019, 1, 1, 6))
    found = atmosphere.columns([-97.5], [36.6], MODEL_LEVELS)
    assert (found.temperature[0, 36], found.height[0, 36]) == (
        pytest.approx(255.3, abs=0.1),
        pytest.approx(5610, abs=3),
    )
    assert not atmosphere.filled & {"specific_humidity", "height"}


def test_real_jra3q(data_dir):
    paths = sorted((data_dir / "awkward" / "jra3q").iterdir())
    own = xr.load_dataset(paths[0]).isel(time=0, latitude=1, longitude=1, level=slice(5, None))
    found = sample(paths, own.longitude.item(), own.latitude.item(), dt.datetime(2023, 1, 1))
    assert found.pressure[0].values.tolist() == own.level.values.tolist()
    for name, theirs in (("temperature", "Temperature"), ("height", "Geopotential height")):
        assert found[name][0].values == pytest.approx(own[theirs].values, abs=0.05)
    assert found.specific_humidity[0].values == pytest.approx(own["Specific humidity"].values, rel=1e-4)


TABLE = [(p, icao_height(p), icao_temperature(p)) for p in LEVELS]


@pytest.mark.parametrize("mark", [",", ";", "\t", "  "])
@pytest.mark.parametrize(
    ("units", "convert"),
    [
        (("Pascal", "metres", "Kelvin", "kg kg-1"), lambda p, z, t: (100 * p, z, t)),
        (("[kPa]", "[km]", "[deg C]", "[-]"), lambda p, z, t: (p / 10, z / 1000, t - 273.15)),
        (("# hPa", "ft", "°F", "1"), lambda p, z, t: (p, z / 0.3048, t * 1.8 - 459.67)),
    ],
)
def test_row_of_units_under_the_titles(mark, units, convert, tmp_path):
    rows = [("pressure", "height", "temperature", "other"), units]
    rows += [[f"{value:.3f}" for value in (*convert(*row), 0)] for row in TABLE]
    assert at_400(written(tmp_path / "a", "".join(mark.join(row) + "\n" for row in rows).encode())) == ICAO_400


def test_row_of_units_with_blanks_or_an_unknown_unit(tmp_path):
    rows = "".join(f"{1:6}{100 * p:10.0f}{z:8.0f}{t:13.2f}\n" for p, z, t in TABLE)
    text = "number  pressure  height  temperature\n              Pa                    K\n" + rows
    assert at_400(written(tmp_path / "a", text.encode())) == ICAO_400
    with pytest.raises(InputError, match=r"line 2.*'kg' is no unit of temperature"):
        open_profiles(written(tmp_path / "a", text.replace(" K\n", "kg\n").encode()))
