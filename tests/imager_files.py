"""Small files in each imager's own layout, for satpy's real readers.

Each holds the sheet of cirrus of ``skies``, whose base is at 9000 m, and is placed about 30 N and 22 degrees west of
its satellite, where the sheet's radiances were simulated.
"""

import datetime as dt
import struct

import dask.array as da
import h5py
import hdf5plugin
import netCDF4
import numpy as np
import xarray as xr
from pyproj import Proj
from pyresample import create_area_def
from satpy.readers.gms import gms5_vissr_format as layout
from satpy.readers.goes_imager_nc import C1, C2, CALIB_COEFS
from skies import TIME, brightness_temperatures, nwp, sheet

from satpy_ctha.radiance import find_channel

SHAPE = (48, 64)
WEST, NORTH = -0.0577, 0.0866  # scan angles of the first pixel, in radians
HEIGHT = 35785863.0
ELLIPSOID = {"a": 6378137.0, "b": 6356752.3}
AHI_BANDS = [f"B{n:02d}" for n in (8, 9, 10, 11, 13, 14, 15, 16)]


def cirrus(sensor, platform, names, shape=SHAPE, emissivity=None):
    channels = [find_channel(sensor, platform, name) for name in names]
    layers = [(9000, sheet(shape) if emissivity is None else emissivity)]
    return dict(zip(names, brightness_temperatures(layers, channels, shape), strict=True))


def write_nwp(path, time=TIME):
    nwp(time=time, longitudes=np.arange(-180.0, 180, 45)).to_netcdf(path)
    return str(path)


def planck(kelvin, wavenumber):
    return C1 * wavenumber**3 / np.expm1(C2 * wavenumber / kelvin)


def ami(folder):
    step = 5.6e-5
    factor = 2**16 / np.degrees(step)
    wavelengths = {"WV063": 6.21, "WV073": 7.33, "IR112": 11.23, "IR123": 12.36, "IR133": 13.29}
    seconds = (TIME - dt.datetime(2000, 1, 1, 12)).total_seconds()
    about = {
        **{"satellite_name": "GK-2A", "observation_mode": "LA", "channel_spatial_resolution": "2.0"},
        **{"observation_start_time": seconds, "observation_end_time": seconds + 60, "sub_longitude": np.radians(128.2)},
        **{"earth_equatorial_radius": ELLIPSOID["a"], "earth_polar_radius": ELLIPSOID["b"]},
        **{"nominal_satellite_height": 42164000.0, "number_of_lines": SHAPE[0], "number_of_columns": SHAPE[1]},
        **{"cfac": factor, "lfac": -factor, "coff": 1 - WEST / step, "loff": 1 + NORTH / step},
    }
    position = {"sc_position_center_pixel": [-26074600.0, 33134900.0, 0.0]}
    for name, kelvin in cirrus("ami", "GEO-KOMPSAT-2A", wavelengths).items():
        radiance = planck(kelvin, 1e4 / wavelengths[name])
        gain = radiance.max() / 8000
        counts = ("dim_image_y", "dim_image_x"), np.round(radiance / gain).astype("u2")
        variables = {
            "image_pixel_values": (*counts, {"number_of_valid_bits_per_pixel": np.uint8(13)}),
            "sc_position": ((), 0, position),
        }
        attrs = about | {"DN_to_Radiance_Gain": gain, "DN_to_Radiance_Offset": 0.0}
        path = folder / f"gk2a_ami_le1b_{name.lower()}_la020ge_{TIME:%Y%m%d%H%M}.nc"
        xr.Dataset(variables, attrs=attrs).to_netcdf(path)


def agri(folder, platform):
    """Only the infrared channels, though the reader offers them all."""
    images, times = ("Data/", "Calibration/") if platform == "FY-4B" else ("", ""), f"{TIME:%Y%m%d%H}"
    name = f"{platform.replace('-', '')}-_AGRI--_N_REGC_1050E_L1-_FDI-_MULT_NOM_{times}0000_{times}0417_4000M_V0001.HDF"
    names = [f"C{n:02d}" for n in range(9, 16 if platform == "FY-4B" else 15)]
    texts = {"Satellite Name": platform, "Sensor Identification Code": "AGRI"}
    for end, time in (("Beginning", "12:00:00.000"), ("Ending", "12:04:17.000")):
        texts |= {f"Observing {end} Date": f"{TIME:%Y-%m-%d}", f"Observing {end} Time": time}
    numbers = {"NOMCenterLat": 0.0, "NOMCenterLon": 105.0, "NOMSatHeight": HEIGHT, "dEA": 6378.14}
    numbers |= {"dObRecFlat": 298.257, "Begin Pixel Number": 850, "End Line Number": 630}
    numbers |= {"RegLength": SHAPE[0], "RegWidth": SHAPE[1]}
    with h5py.File(folder / name, "w") as file:
        file.attrs.update({key: np.bytes_(text) for key, text in texts.items()} | numbers)
        for channel, kelvin in cirrus("agri", platform, names).items():
            counts = np.round((kelvin - 150) * 20).astype("u2")
            image = file.create_dataset(f"{images[0]}NOMChannel{channel[1:]}", data=counts)
            image.attrs.update(FillValue=[65535], valid_range=[0, 4095])
            table = file.create_dataset(f"{images[1]}CALChannel{channel[1:]}", data=150 + np.arange(4096) / 20)
            table.attrs["valid_range"] = [100, 500]


def goes_places(longitude, shape=SHAPE, west=WEST, north=NORTH):
    rows, columns = np.indices(shape)
    projection = Proj(proj="geos", h=HEIGHT, lon_0=longitude, sweep="x", **ELLIPSOID)
    return projection((west + columns * 64e-6) * HEIGHT, (north - rows * 112e-6) * HEIGHT, inverse=True)


def goes_imager(folder, number, longitude):
    bands = {"06_8": 3, "10_7": 4, "12_0": 5} if number < 12 else {"06_5": 3, "10_7": 4, "13_3": 6}
    lon, lat = ((("yc", "xc"), grid.astype("f4")) for grid in goes_places(longitude))
    for name, kelvin in cirrus("goes_imager", f"GOES-{number}", bands).items():
        c = {key: np.mean(value) for key, value in CALIB_COEFS[f"GOES-{number}"][name].items()}
        counts = 32 * (planck((kelvin - c["a"]) / c["b"], c["n"]) * c["scale"] + c["offset"])
        variables = {"data": (("time", "yc", "xc"), counts[None]), "lon": lon, "lat": lat}
        xr.Dataset(
            variables | {"bands": bands[name], "lineRes": 4}, {"time": [TIME]}, {"Satellite Sensor": f"G-{number} IMG"}
        ).to_netcdf(folder / f"goes{number:02d}.{TIME:%Y.%j.%H%M%S}.BAND_0{bands[name]}.nc")


def jma_hrit(folder, sensor, platform, longitude, time=TIME):
    """An unsegmented image of the northern hemisphere, after JMA's HRIT mission specific implementation."""
    names = ["B08", "B13", "B15"] if sensor == "ahi" else ["IR3", "IR1", "IR2"]
    step, day = 112e-6, (time - dt.datetime(1858, 11, 17)) / dt.timedelta(days=1)
    factor = round(2**16 / np.degrees(step))
    navigation = f"GEOS({longitude:.2f})".ljust(32).encode(), factor, factor, round(-WEST / step), round(NORTH / step)
    records = {
        1: struct.pack(">BHHB", 16, *SHAPE[::-1], 0),
        2: struct.pack(">32s4i", *navigation),
        3: b"$HALFTONE:=16\r_NAME:=INFRARED\r_UNIT:=KELVIN\r0:=330.0\r4000:=130.0\r",
        128: struct.pack(">BBH", 0, 1, 1),
        131: f"LINE:=1\rTIME:={day:.6f}\rLINE:={SHAPE[0]}\rTIME:={day + 0.005:.6f}\r".encode(),
    }
    header = b"".join(struct.pack(">BH", kind, len(body) + 3) + body for kind, body in records.items())
    for name, kelvin in zip(["IR3", "IR1", "IR2"], cirrus(sensor, platform, names).values(), strict=True):
        image = np.round((330 - kelvin) * 20).astype(">u2").tobytes()
        primary = struct.pack(">BHBIQ", 0, 16, 0, 16 + len(header), 8 * len(image))
        (folder / f"IMG_DK02{name}_{time:%Y%m%d%H%M}").write_bytes(primary + header + image)


def scmi(folder, sensor="ahi", without=()):
    """Tiles 1 to 4, in two rows and two columns."""
    satellite, label, platform = ("GOES-H9", "GH9", "Himawari-9") if sensor == "ahi" else ("GOES-16", "G16", "GOES-16")
    names = AHI_BANDS if sensor == "ahi" else [name.replace("B", "C") for name in AHI_BANDS]
    projection = {"grid_mapping_name": "geostationary", "perspective_point_height": HEIGHT, "sweep_angle_axis": "y"}
    projection |= {"semi_major_axis": ELLIPSOID["a"], "semi_minor_axis": ELLIPSOID["b"]}
    projection["longitude_of_projection_origin"] = 140.7 if sensor == "ahi" else -75.0
    x, y = (start * 1e6 + step * np.arange(n) for start, step, n in ((WEST, 56, SHAPE[1]), (NORTH, -56, SHAPE[0])))
    places = [
        {"y": rows, "x": columns} for rows in (slice(30), slice(30, None)) for columns in (slice(40), slice(40, None))
    ]
    for name, kelvin in cirrus(sensor, platform, names[::2] + names[-1:]).items():
        whole = xr.Dataset(
            {"Sectorized_CMI": (("y", "x"), kelvin, {"units": "kelvin"}), "fixedgrid_projection": ((), 0, projection)},
            {"x": ("x", x, {"units": "microradian"}), "y": ("y", y, {"units": "microradian"})},
            {"satellite_id": satellite, "start_date_time": f"{TIME:%Y%j%H%M%S}"},
        )
        for tile, place in enumerate(places, 1):
            if tile not in without:
                times = f"s{TIME:%Y%j%H%M%S}_c{TIME:%Y%j%H}100{tile}"
                whole.isel(place).to_netcdf(folder / f"OR_HFD-020-B12-M1C{name[1:]}-T00{tile}_{label}_{times}.nc")


def gridded_ahi(folder, tables, size, time=TIME):
    """Chiba University's counts, with their tables. Real files are 6000 pixels wide."""
    tables.mkdir(parents=True, exist_ok=True)
    kinds = {"B08": "tir.06", "B14": "tir.02", "B15": "tir.03"}
    for name, kelvin in cirrus("ahi", "Himawari-9", kinds, (size, size)).items():
        np.round((330 - kelvin) * 20).astype(">u2").tofile(folder / f"{time:%Y%m%d%H%M}.{kinds[name]}.fld.geoss")
        np.savetxt(tables / kinds[name], np.column_stack([np.arange(4096), 330 - np.arange(4096) / 20]))


def mviri(folder, size=96):
    """A whole disk in few pixels, as in the easy FCDR of FIDUCEO and EUMETSAT."""
    infrared, visible = ("y_ir_wv", "x_ir_wv"), ("y", "x")
    seconds = {"add_offset": int(TIME.replace(tzinfo=dt.UTC).timestamp()), "_FillValue": np.uint32(2**32 - 1)}
    variables = {
        "time_ir_wv": (infrared, np.zeros((size, size), "u4"), seconds),
        "toa_bidirectional_reflectance_vis": (visible, np.full((2 * size, 2 * size), np.nan, "f4")),
        "quality_pixel_bitmask": (visible, np.zeros((2 * size, 2 * size), "u1")),
        "covariance_spectral_response_function_vis": (("srf_size", "srf_2"), np.eye(2)),
        "channel_correlation_matrix_independent": (("channel", "channel_b"), np.eye(3)),
        "channel_correlation_matrix_structured": (("channel", "channel_b"), np.eye(3)),
        "srf_size": [0, 1],
        "channel": [0, 1, 2],
        "distance_sun_earth": 1.0,
        "solar_irradiance_vis": 690.0,
    }
    for name, kelvin in cirrus("mviri", "MET7", ["IR", "WV"], (size, size)).items():
        a, b, key = (6.96, -1255.5, "ir") if name == "IR" else (9.25, -2233.5, "wv")
        radiance = np.exp(a + b / kelvin)
        gain = radiance.max() / 255
        variables |= {f"count_{key}": (infrared, np.round(radiance / gain).astype("u1"))}
        variables |= {f"a_{key}": 0.0, f"b_{key}": gain, f"bt_a_{key}": a, f"bt_b_{key}": b}
    coords = {axis: np.arange(n * size) for n, axes in ((1, infrared), (2, visible)) for axis in axes}
    name = f"MVIRI_FCDR-EASY_L15_MET7-E0000_{TIME:%Y%m%d%H}00_{TIME:%Y%m%d%H}30_0200.nc"
    xr.Dataset(variables, coords).to_netcdf(folder / name)


GMS_TIME = dt.datetime(1996, 2, 17, 23, 30)


def gms_places(lines, pixels, _):
    return [da.from_array(grid) for grid in goes_places(140, (len(lines), len(pixels)), WEST - 1070 * 64e-6)]


def gms_vissr(folder):
    """Some lines of an archive file, with no orbit or attitude: ``gms_places`` must stand in for the navigation."""
    blocks = {name: np.zeros(1, about["dtype"]) for name, about in layout.IMAGE_PARAMS.items()}
    mode, conversion, start = blocks["mode"], blocks["coordinate_conversion"], 50130.97917
    mode["satellite_name"], mode["spin_rate"], mode["observation_time_mjd"] = b"GMS-5", 99.21774, start
    mode["ssp_longitude"], mode["satellite_height"] = 140.0, HEIGHT
    conversion["orbital_parameters"]["longitude_of_ssp"] = 140.0
    for channel in ("IR1", "IR2", "WV"):
        conversion["stepping_angle_along_line"][channel] = 140e-6
        blocks[f"{channel.lower()}_calibration"]["conversion_table_of_equivalent_black_body_temperature"] = (
            220 + np.arange(256) * 0.3
        )
    control, lines = np.zeros(1, layout.CONTROL_BLOCK), np.zeros(SHAPE[0], layout.IMAGE_DATA_BLOCK_IR)
    control["parameter_block_size"], control["available_block_size_of_image_data"] = 16, SHAPE[0]
    lines["LCW"]["line_number"], lines["LCW"]["scan_time"] = 760 + np.arange(SHAPE[0]), start
    lines["LCW"]["west_side_earth_edge"], lines["LCW"]["east_side_earth_edge"] = 1070, 1069 + SHAPE[1]
    for name, kelvin in cirrus("gms5-vissr", "GMS-5", ["IR1", "IR2", "IR3"]).items():
        lines["image_data"][:, 1070 : 1070 + SHAPE[1]] = np.round((kelvin - 220) / 0.3)
        places = [(about["offset"][layout.IR_CHANNEL], blocks[key]) for key, about in layout.IMAGE_PARAMS.items()]
        with open(folder / f"VISSR_{GMS_TIME:%Y%m%d_%H%M}_{name}.A.IMG", "wb") as file:
            for offset, block in [(0, control), *places, (layout.IMAGE_DATA[layout.IR_CHANNEL]["offset"], lines)]:
                file.seek(offset)
                file.write(block.tobytes())


FCI_STEP, FCI_HEIGHT, FCI_SIZE = 5.58871526031607e-05, 35786400.0, 5568
FCI_LINES, FCI_COLUMNS = 24, slice(1750, 1750 + SHAPE[1])
FCI_FIRST_LINE = {1: 4290, 2: 4290 + FCI_LINES}  # of two chunks, cut short, and counted from the south
_FCI_WAVENUMBERS = {"wv_63": 1590, "wv_73": 1360, "ir_87": 1150, "ir_105": 952, "ir_123": 815, "ir_133": 753}


def fci_name(chunk, service="FDHSI", kind="BODY", compression=""):
    times = f"{TIME:%Y%m%d%H}07{chunk:02d}_{TIME:%Y%m%d%H}08{chunk:02d}"
    return (
        f"W_XX-EUMETSAT-Darmstadt,IMG+SAT,MTI1+FCI-1C-RRAD-{service}-FD--CHK-{kind}--DIS-NC4E_C_EUMT_"
        f"{TIME:%Y%m%d%H}1000_IDPFI_OPE_{times}_N_{compression}_C_0073_{chunk:04d}.nc"
    )


def fci(folder, chunks=(1, 2), service="FDHSI", jpeg_ls=False, saturated=()):
    """The sheet fills FCI_COLUMNS of the two chunks. The other pixels and channels are empty."""
    images = cirrus("fci", "Meteosat-12", _FCI_WAVENUMBERS)
    if service == "FDHSI":
        fineness = dict.fromkeys([*images, "ir_38", "ir_97"], 1)
        fineness |= dict.fromkeys(["vis_04", "vis_05", "vis_06", "vis_08", "vis_09", "nir_13", "nir_16", "nir_22"], 2)
    else:
        fineness = {"ir_105_hr": 2, "ir_38_hr": 2, "vis_06_hr": 4, "nir_22_hr": 4}
    for chunk in chunks:
        path = folder / fci_name(chunk, service, compression="JLS" if jpeg_ls else "")
        lines = slice(FCI_LINES) if chunk == 1 else slice(FCI_LINES, None)
        with netCDF4.Dataset(path, "w") as file:
            _fci_header(file)
            for name, n in fineness.items():
                channel = name.removesuffix("_hr")
                group = _fci_channel(file, name, n, FCI_FIRST_LINE[chunk], _FCI_WAVENUMBERS.get(channel, 2640))
                if channel in images:
                    counts = planck(images[channel][lines], _FCI_WAVENUMBERS[channel])
                    counts = np.round(counts / group["effective_radiance"].scale_factor).repeat(n, 0).repeat(n, 1)
                    group["effective_radiance"][:, n * FCI_COLUMNS.start : n * FCI_COLUMNS.stop] = counts
                    group["pixel_quality"][:] = 16 if channel in saturated else 0
        if jpeg_ls:
            _compress_with_jpeg_ls(path, "data/ir_105/measured")


def _fci_header(file):
    file.platform = "MTI1"
    file.createDimension("index", 2)
    celestial = ["earth_sun_distance", "subsolar_latitude", "subsolar_longitude", "sun_satellite_distance"]
    values = {"index": 1, "time": 0, "data/swath_direction": 0, "data/swath_number": 0}
    values |= {f"state/platform/subsatellite_{axis}": 0 for axis in ("latitude", "longitude")}
    values |= {"state/platform/platform_altitude": FCI_HEIGHT} | {f"state/celestial/{key}": 1.5e8 for key in celestial}
    for name, value in values.items():
        file.createVariable(name, "f8", ("index",))[:] = value
    projection = {"sweep_angle_axis": "y", "perspective_point_height": FCI_HEIGHT, "semi_major_axis": 6378137.0}
    projection |= {"longitude_of_projection_origin": 0.0, "inverse_flattening": 298.257223563}
    file.createVariable("data/mtg_geos_projection", "i4").setncatts(projection)


def _fci_channel(file, name, n, first_line, wavenumber):
    group = file.createGroup(f"data/{name}/measured")
    scalars = {"start_position_row": n * first_line + 1, "end_position_row": n * (first_line + FCI_LINES)}
    for key, value in scalars.items():
        group.createVariable(key, "u2")[...] = value
    scalars = {"radiance_unit_conversion_coefficient": 1, "channel_effective_solar_irradiance": 50}
    planck_keys = {"coefficient_wavenumber": wavenumber, "coefficient_a": 1, "coefficient_b": 0}
    for key, value in (planck_keys | {"constant_c1": C1, "constant_c2": C2}).items():
        scalars[f"radiance_to_bt_conversion_{key}"] = value
    for key, value in scalars.items():
        group.createVariable(key, "f4")[...] = value
    for axis, start, size, sign in (("y", first_line, FCI_LINES, 1), ("x", 0, FCI_SIZE, -1)):
        group.createDimension(axis, n * size)
        coordinate = group.createVariable(axis, "u2", (axis,))
        coordinate[:] = n * start + 1 + np.arange(n * size)
        coordinate.scale_factor = sign * FCI_STEP / n
        coordinate.add_offset = -sign * FCI_STEP / n * (n * FCI_SIZE + 1) / 2
    for key, kind, fill in (("effective_radiance", "u2", 65535), ("pixel_quality", "u1", 0), ("index_map", "u2", 1)):
        group.createVariable(key, kind, ("y", "x"), zlib=True, fill_value=fill).set_auto_maskandscale(False)
    packing = {"scale_factor": planck(335, wavenumber) / 4095, "add_offset": 0, "warm_scale_factor": 1}
    about = {key: np.float32(value) for key, value in (packing | {"warm_add_offset": 0}).items()}
    about |= {"long_name": "Effective radiance", "units": "mW.m-2.sr-1.(cm-1)-1", "valid_range": np.uint16([0, 4095])}
    group["effective_radiance"].setncatts(about | {"ancillary_variables": "pixel_quality"})
    return group


def _compress_with_jpeg_ls(path, group_name):
    with h5py.File(path, "a") as file:
        group = file[group_name]
        group.move("effective_radiance", "plain")
        plain = group["plain"]
        packed = group.create_dataset(
            "effective_radiance", data=plain[:], chunks=plain.shape, fillvalue=65535, **hdf5plugin.FciDecomp()
        )
        packed.attrs.update({key: value for key, value in plain.attrs.items() if key != "DIMENSION_LIST"})
        for axis, old, new in zip("yx", plain.dims, packed.dims, strict=True):
            old.detach_scale(group[axis])
            new.attach_scale(group[axis])
        del group["plain"]


def nwcsaf_2025_mask(folder, cloudy):
    """A mask, north up, of the pixels that ``fci`` fills. Its projection is in units of the satellite's height."""
    left, right, bottom = (
        FCI_STEP * (index - FCI_SIZE / 2) for index in (FCI_COLUMNS.start, FCI_COLUMNS.stop, FCI_FIRST_LINE[1])
    )
    about = {
        "gdal_projection": "+proj=geos +a=0.1782279581 +b=0.1776303847 +lon_0=0.000000 +h=1.000000 +sweep=y",
        **{"gdal_xgeo_up_left": np.float32(left), "gdal_ygeo_up_left": np.float32(bottom + FCI_STEP * SHAPE[0])},
        **{"gdal_xgeo_low_right": np.float32(right), "gdal_ygeo_low_right": np.float32(bottom)},
        **{"source": "NWC/GEO version v2025", "satellite_identifier": "MTI1", "sub-satellite_longitude": 0.0},
        **{"nominal_product_time": f"{TIME:%FT%TZ}", "time_coverage_end": f"{TIME:%FT%H}:09:00Z"},
    }
    flags = {"flag_values": np.uint8([0, 1]), "flag_meanings": "Cloud_free Cloud", "_FillValue": np.uint8(255)}
    path = folder / f"S_NWC_CMA_MTI1_Atlantic-NR_{TIME:%Y%m%dT%H%M%S}Z.nc"
    xr.Dataset({"cma": (("ny", "nx"), np.uint8(cloudy), flags)}, attrs=about).to_netcdf(path)
    return str(path)


def degrees_area(west, south, east, north, shape=(40, 40)):
    return create_area_def("degrees", "EPSG:4326", shape=shape, area_extent=(west, south, east, north))
