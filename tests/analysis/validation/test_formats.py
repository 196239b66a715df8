"""Formats of which there is no real sample, on files written to their descriptions."""

import sys
import zipfile
from datetime import datetime

import eccodes
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from satpy import Scene

from satpy_ctha.analysis.validation.references.opening import open_reference
from satpy_ctha.analysis.validation.timing import seconds
from satpy_ctha.earth.view import Satellite, satellite_zenith_angle
from satpy_ctha.errors import InputError

NAN = np.nan


def samples(path, min_optical_depth=0.2):
    return pd.concat(open_reference(path).samples(min_optical_depth))


def caliop_layers(made, name="layers.hdf", slots=10, **more):
    def layers(rows, fill, dtype=np.float32):
        return np.array([[*row, *[fill] * (slots - len(row))] for row in rows], dtype)

    km = {"units": "kilometers", "fillvalue": -9999.0, "valid_range": "-0.5...30.1"}
    # Faint cirrus over stratus, thin cirrus over stratus, aerosol, clear sky, a failed optical depth.
    variables = {
        "Layer_Top_Altitude": (layers([[15, 1.5], [12, 1.5], [3], [], [9]], -9999), km),
        "Layer_Base_Altitude": (layers([[14, 1.2], [11, 1.2], [1], [], [7]], -9999), km),
        "Feature_Optical_Depth_532": layers([[0.05, 0.1], [0.6, 2], [0.4], [], [-7777]], -9999),
        "Opacity_Flag": layers([[0, 1], [0, 1], [0], [], [0]], 99, np.int8),
        "Feature_Classification_Flags": layers([[26, 26], [26, 26], [27], [], [26]], 0, np.uint16),
        "Latitude": np.float32(np.arange(5)[:, None] + [-0.02, 0, 0.02]),
        "Longitude": np.float32(np.zeros((5, 1)) + [179.99, -180, -179.99]),  # noqa: RUF005
        "Profile_UTC_Time": np.full((5, 3), 80229.75),
    }
    return made.hdf4(name, variables | more)


def test_caliop_layers_skip_faint_cloud_and_aerosol(made):
    path = caliop_layers(made)
    found = samples(path)
    np.testing.assert_equal(found["height"].to_numpy(), [1500, 12000, NAN, NAN, 9000])
    np.testing.assert_equal(found["thin"].to_numpy(), [0, 1, NAN, NAN, 1])
    np.testing.assert_equal(found["multilayer"].to_numpy(), [0, 1, NAN, NAN, 0])
    assert found["latitude"].tolist() == [0, 1, 2, 3, 4]
    assert (found["time"] == seconds("2008-02-29 18:00")).all()
    assert samples(path, 0)["height"][0] == 15000
    assert samples(path, 1)["height"][1] == 1500


def test_caliop_low_cloud_seen_only_by_single_shots_is_not_clear_sky(made):
    shots = np.full((75, 5), -9999, np.float32)
    shots[45:55, 0], shots[30:33, 0] = 0.9, 0.7
    found = samples(caliop_layers(made, ssLayer_Top_Altitude=shots))
    np.testing.assert_allclose(found["height"], [1500, 12000, NAN, 900, 9000])


def test_caliop_aerosol_layers_are_refused(made):
    path = caliop_layers(made, slots=8, Feature_Classification_Flags=np.full((5, 8), 27, np.uint16))
    with pytest.raises(InputError, match="aerosol-layer product"):
        open_reference(path)


def test_hdf4_without_its_library_gives_a_hint(made, monkeypatch):
    path = caliop_layers(made)
    monkeypatch.setitem(sys.modules, "pyhdf.SD", None)
    with pytest.raises(InputError, match=r"layers.hdf: .* install satpy-ctha\[validate\]"):
        open_reference(path)


@pytest.mark.parametrize("zipped", [False, True])
def test_earthcare_is_brought_to_sea_level_and_screened(made, zipped):
    fields = {
        "ATLID_cloud_top_height": np.float32([10045, 9.96921e36, 5045, 9.96921e36, 2045, 9.96921e36]),
        "geoid_offset": np.full(6, 45, np.float32),
        "quality_status": np.int8([0, -1, 3, 4, 1, -1]),
        "simplified_uppermost_cloud_classification": np.int8([3, 0, 1, -127, 1, 6]),
        "time": 800_000_000.0 + np.arange(6),
        "longitude": np.zeros(6),
        "latitude": np.arange(6.0),
    }
    path = made.netcdf("frame.h5", {f"ScienceData/{name}": values for name, values in fields.items()})
    if zipped:
        with zipfile.ZipFile(made.folder / "frame.ZIP", "w") as archive:
            archive.write(path, path.name)
            archive.writestr("frame.HDR", "<header/>")
        path = made.folder / "frame.ZIP"
    found = samples(path)
    expected = [[0, 10000, 1, 1], [1, NAN, NAN, NAN], [4, 2000, 0, 0]]
    np.testing.assert_equal(found[["latitude", "height", "thin", "multilayer"]].to_numpy(), expected)
    assert found["time"][0] == seconds("2025-05-08 06:13:20")


def test_a_lidars_distance_becomes_geopotential_height(made):
    # On the equator g = 9.7803 m/s2, so 15000 m is 15000 * 9.7803 / 9.80665 * 6371 / 6386 = 14924.6 gpm.
    fields = {"ATLID_cloud_top_height": [15000.0], "longitude": [0.0], "latitude": [0.0]}
    fields["time"] = [seconds("2020-04-01 12:06") - seconds("2000-01-01")]
    path = made.netcdf("frame.h5", {f"ScienceData/{name}": values for name, values in fields.items()})
    assert made.overall(made.scan(15000.0, made.area(0, 0)), path)["bias"] == pytest.approx(75.4, abs=0.2)


def test_cloudnet_of_today_has_a_dated_time_and_may_move(made):
    classes = np.int32([[8, 1, 0, 4, 0], [9, 0, 0, 0, 0], [2, 0, 0, 0, 0]])
    path = made.netcdf(
        "ship.nc",
        {
            "target_classification": classes,
            "height": (np.float32([0.2, 1, 3, 8, 12]), {"units": "km"}),
            "time": (np.float32([1, 2, 3]), {"units": "hours since 2025-03-01 00:00:00 +00:00"}),
            "longitude": np.float32([350, 351, 352]),
            "latitude": np.float32([5, 6, 7]),
        },
    )
    found = samples(path)
    np.testing.assert_equal(found[["height", "multilayer", "latitude"]].to_numpy(), [[8000, 1, 5], [NAN, NAN, 6]])
    assert found["time"][1] == seconds("2025-03-01 02:00")


def ctth(made, height, area, satellite=0.0, name="ctth.nc", km=False):
    left, bottom, right, top = area.area_extent
    a, b, h = np.array([6378169, 6356583.8, 35785831]) / (1000 if km else 1)
    packing = {"_FillValue": np.uint16(65535), "scale_factor": np.float32(1), "add_offset": np.float32(-2000)}
    status = np.isnan(height).astype(np.uint16)
    status[:, 0] = 0  # not processed
    return made.netcdf(
        name,
        {"ctth_alti": (np.uint16(np.nan_to_num(height + 2000, nan=65535)), packing), "ctth_status_flag": status},
        gdal_projection=f"+proj=geos +a={a} +b={b} +lon_0={satellite} +h={h}",
        gdal_xgeo_up_left=left,
        gdal_ygeo_up_left=top,
        gdal_xgeo_low_right=right,
        gdal_ygeo_low_right=bottom,
        satellite_identifier="MSG2" if satellite else "MSG4",
        nominal_product_time="2020-04-01T12:00:00Z",
        time_coverage_start="2020-04-01T12:08:58Z",
        time_coverage_end="2020-04-01T12:12:25Z",
        **{"sub-satellite_longitude": satellite},
    )


@pytest.mark.parametrize("km", [False, True])
def test_nwc_saf_from_our_own_satellite_is_not_shifted(made, km):
    overall = made.overall(made.scan(), ctth(made, made.steps(), made.area(), km=km), max_gap_minutes=0.1)
    assert overall[["count", "rms", "correct_clear"]].tolist() == [40 * 36, 0, 40 * 3]


@pytest.mark.parametrize(("satellite", "name"), [(45.5, "ctth.nc"), (0.0, "ctth_PLAX.nc")])
def test_nwc_saf_from_elsewhere_or_corrected_is_shifted(made, no_drawing, satellite, name):
    area, height = made.area(satellite=satellite), np.full((40, 40), NAN)
    height[20, 20] = 12000
    true = area.get_lonlat(20, 20)
    true = made.under(*true, 12000, satellite) if satellite else true
    scan = made.scan(12000.0, made.area(shape=(400, 400), size=300))
    (match,) = made.matches(scan, ctth(made, height, area, satellite, name)).dropna(subset="reference_height").iloc
    assert made.under(match["longitude"], match["latitude"], 12000, 0) == pytest.approx(true, abs=0.005)


def test_a_coarse_step_and_small_parts_change_no_mean(made, monkeypatch, no_drawing):
    fine = made.area(shape=(120, 120), size=1000)
    path = ctth(made, made.steps().repeat(3, 0).repeat(3, 1) + np.tile([[-300], [0], [300]], (40, 120)), fine)
    monkeypatch.setattr("satpy_ctha.analysis.validation.references.base._PART", 120 * 7)
    matches = made.matches(made.scan(), path).dropna(subset="ctha_height")
    assert len(matches) == 40 * 36
    assert (matches["reference_height"] == matches["ctha_height"]).all()
    assert set(matches["reference_samples"]) == {9}
    assert set(matches["reference_spread"]) == {244.9}
    assert made.overall(made.scan(), path, image_step=3)["bias"] == 300


def test_polar_nwc_saf_gives_pressures(made):
    variables = {"ctth_alti": np.full((1, 2, 3), 5000.0), "ctth_pres": (np.full((1, 2, 3), 5e4), {"units": "Pa"})}
    variables |= {"lon": np.zeros((2, 3)), "lat": np.ones((2, 3))}
    times = {"time_coverage_start": "20230118T1039173Z", "time_coverage_end": "20230118T1042000Z"}
    found = samples(made.netcdf("pps.nc", variables, **times))
    assert found["pressure"].tolist() == [500] * 6
    assert found["time"].iloc[[0, -1]].tolist() == [seconds("2023-01-18 10:39:17"), seconds("2023-01-18 10:42")]


@pytest.mark.parametrize("form", ["netcdf", "hdf4"])
def test_clavrx_needs_no_level_1_file(made, form):
    area = made.area(-80, 40, -75.2, (130, 135), 2000, "x")
    height, (longitude, latitude) = made.steps(area.shape) / 3, area.get_lonlats()
    packing = {"_FillValue": -32768, "scale_factor": 0.5, "add_offset": 10000.0, "units": "m"}
    variables = {
        "cld_height_acha": (np.int16(np.nan_to_num(np.rint(2 * height - 20000), nan=-32768)), packing),
        "cloud_mask": np.int8(np.where(np.isnan(height), 1, 3)),
        "longitude": np.float32(longitude),
        "latitude": np.float32(latitude),
    }
    if form == "netcdf":  # known by its name and its platform
        name = "clavrx_OR_ABI-L1b-RadC-M6C01_G16_s20200921200173.level2.nc"
        path = made.netcdf(name, variables, sensor="ABI")
    else:  # by its attributes and its viewing angles
        variables["sensor_zenith_angle"] = satellite_zenith_angle(longitude, latitude, Satellite(-75.2, 0, 35786e3))
        times = {"START_YEAR": 2020, "START_DAY": 92, "START_TIME": 12.0, "END_YEAR": 2020, "END_DAY": 92}
        path = made.hdf4("any", variables, sensor="GOES-RU-IMAGER", platform="unknown", END_TIME=12.05, **times)
    overall = made.overall(made.scan(height, area, minutes=3, sensor="abi", platform="GOES-16"), path)
    assert overall[["count", "correct_clear"]].tolist() == [130 * 131, 130 * 4]
    assert overall["rms"] < 0.3


@pytest.mark.parametrize("order", [(..., "layers"), ("layers", ...)])
def test_fci_oca_is_placed_as_satpy_places_it_and_falls_to_its_lower_layer(made, order):
    grid, layered = ("number_of_rows", "number_of_columns"), ("number_of_rows", "number_of_columns", "layers")
    height = made.steps()
    depth = np.where(np.isnan(height)[..., None], NAN, [0.5, NAN])
    pressure = np.where(np.isnan(height)[..., None], NAN, [3e4, NAN])
    depth[0, -1], pressure[0, -1] = (-1, 1), (3e4, 8e4)
    projection = {"perspective_point_height": 35786400.0, "semi_major_axis": 6378137.0}
    angles = (np.arange(40) - 19.5) * 5.58871e-5
    file = xr.Dataset(
        {
            "retrieved_cloud_top_height": (grid, height, {"units": "m"}),
            "retrieved_cloud_top_pressure": (layered, pressure, {"units": "Pa"}),
            "retrieved_cloud_optical_thickness": (layered, depth),
            "mtg_geos_projection": ((), 0, projection | {"longitude_of_projection_origin": 0.0}),
            "x": (grid[1], -angles),
            "y": (grid[0], angles),
        },
        attrs={"platform": "MTI1", "data_source": "FCI"},
    )
    path = made.folder / (
        "W_XX-EUMETSAT-Darmstadt,IMG+SAT,MTI1+FCI-2-OCA--FD------NC4E_C_EUMT_20250401121500_L2PF_OPE_"
        "20250401120000_20250401121000_N__C_0073_0000.nc"
    )
    file.transpose(*order).to_netcdf(path)
    scene = Scene([str(path)], reader="fci_l2_nc")
    scene.load(["retrieved_cloud_top_height"])
    longitude, latitude = scene["retrieved_cloud_top_height"].attrs["area"].get_lonlats()
    found = samples(path)
    np.testing.assert_allclose(found["longitude"], longitude.ravel(), atol=0.02)
    np.testing.assert_allclose(found["latitude"], latitude.ravel(), atol=0.02)
    height[0, -1] = NAN
    np.testing.assert_equal(found["height"].to_numpy(), height.ravel())
    assert found["pressure"].dropna().to_dict() == {39: 800}
    assert found["time"].mean() == pytest.approx(seconds("2025-04-01 12:04:45"), abs=1)


def seviri_oca(path, fields):
    size = len(next(iter(fields.values())))
    with path.open("wb") as stream:
        for number, values in fields.items():
            message = eccodes.codes_grib_new_from_samples("GRIB2")
            keys = {"discipline": 3, "gridDefinitionTemplateNumber": 90, "shapeOfTheEarth": 3, "Nx": size, "Ny": size}
            keys |= {"scaleFactorOfEarthMajorAxis": 4, "scaledValueOfEarthMajorAxis": 63781400}
            keys |= {"scaleFactorOfEarthMinorAxis": 4, "scaledValueOfEarthMinorAxis": 63567550}
            keys |= {"Nr": 6610700, "Xp": size * 500, "Yp": size * 500, "longitudeOfSubSatellitePoint": 0}
            keys |= {"parameterCategory": 1, "parameterNumber": number, "dataDate": 20200401, "dataTime": 1200}
            keys |= {"numberOfDataPoints": size**2, "bitmapPresent": 1, "bitsPerValue": 24}
            for key, value in keys.items():
                eccodes.codes_set(message, key, value)
            eccodes.codes_set_values(message, np.nan_to_num(values, nan=9999).ravel())
            eccodes.codes_write(message, stream)
            eccodes.codes_release(message)
    return path


@pytest.mark.parametrize(("pressure_number", "depth_number"), [(32, 31), (26, 25)])
def test_seviri_oca_pressures_become_heights_on_our_own_profile(made, no_drawing, pressure_number, depth_number):
    pressure, depth = np.full((2, 40, 40), NAN)
    pressure[5, 7:10], depth[5, 7:10] = [30000, 25000, 25000], [0.7, 0, -1]
    named = made.folder / "MSG4-SEVI-MSGOCAE-0100-0100-20200401120000.000000000Z-NA.grb"
    scene = Scene([str(seviri_oca(named, {32: pressure}))], reader="seviri_l2_grib")
    scene.load(["upper_layer_cloud_top_pressure"])
    area = scene["upper_layer_cloud_top_pressure"].attrs["area"]
    path = seviri_oca(made.folder / "oca", {pressure_number: pressure, depth_number: depth})
    scan = made.scan(9500.0, area, datetime(2020, 4, 1, 12), pressure=300)
    matches = made.matches(scan, path).dropna(subset="reference_height")
    assert matches[["row", "column", "thin"]].to_numpy().tolist() == [[5, 7, 0], [5, 8, 1]]
    # From 300 to 250 hPa at the tropics' 237 K: 287.05 * 237 / 9.80665 * ln(1.2) = 1265 m.
    assert matches["reference_height"].tolist() == [9500, pytest.approx(9500 + 1265, abs=25)]


def test_other_files_are_named(made):
    with pytest.raises(InputError, match=r"other.nc: it is none of these references: CALIOP"):
        open_reference(made.netcdf("other.nc", {"t": np.zeros(3)}))
    with pytest.raises(InputError, match=r"mask.grb: this GRIB file has no cloud-top pressure"):
        open_reference(seviri_oca(made.folder / "mask.grb", {7: np.ones((4, 4))}))
    path = caliop_layers(made)
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(InputError, match=r"layers.hdf: cannot be read"):
        open_reference(path)
