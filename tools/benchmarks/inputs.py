"""Large inputs, tiled from a real mesoscale scan. Texture, packing and compression are real; the geography is not."""

import re
import shutil
from collections.abc import Iterable
from pathlib import Path

import netCDF4
import numpy as np
import satpy
import xarray as xr

DISK = (5424, 5424)
STEP = 5.6e-5  # radians of scan angle in a pixel of 2 km
_LIMB = (0.15135, 0.15185)  # radians, north and east
_C1, _C2 = 1.191042e-5, 1.4387752  # Planck's constants, for wavenumbers in 1/cm
_FCI_SIZE, _FCI_STEP, _FCI_CHUNKS = 5568, 5.58871526031607e-05, 40
# The ABI band that stands in for each of FCI's, and the wavenumber.
_FCI_THERMAL = {
    "wv_63": ("C08", 1590),
    "wv_73": ("C10", 1360),
    "ir_87": ("C11", 1150),
    "ir_97": ("C12", 1035),
    "ir_105": ("C13", 952),
    "ir_123": ("C15", 815),
    "ir_133": ("C16", 753),
}
_FCI_EMPTY = ("ir_38", "vis_04", "vis_05", "vis_06", "vis_08", "vis_09", "nir_13", "nir_16", "nir_22")


def _tiled(image: np.ndarray, shape: Iterable[int]) -> np.ndarray:
    return np.pad(image, [(0, size - own) for size, own in zip(shape, image.shape, strict=True)], mode="symmetric")


def enlarge(bands: Iterable[Path], shape: tuple[int, int], step: float, target: Path) -> None:
    """Write ABI files that are centred under the satellite. ``shape`` and ``step`` are those of the coarsest bands."""
    for path in bands:
        small = xr.load_dataset(path, decode_cf=False)
        fineness, large, radii = small.sizes["x"] // 500, small.drop_dims(["y", "x"]), []
        for axis, size, sign, limb in zip("yx", np.multiply(shape, fineness), (-1, 1), _LIMB, strict=True):
            scale = sign * step / fineness
            attrs = {key: value for key, value in small[axis].attrs.items() if key != "_FillValue"}
            attrs |= {"scale_factor": np.float32(scale), "add_offset": np.float32(-scale * (size - 1) / 2)}
            large[axis] = (axis, np.arange(size, dtype="i2"), attrs)
            radii.append((scale * (np.arange(size) - (size - 1) / 2) / limb) ** 2)
        in_space = radii[0][:, None] > 1 - radii[1]
        for name in ("Rad", "DQF"):
            image = _tiled(small[name].values, in_space.shape)
            image[in_space] = small[name].attrs["_FillValue"]
            large[name] = (("y", "x"), image, small[name].attrs)
            large[name].encoding = {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": (226, 226)}
        large.assign_attrs(scene_id="Full Disk").to_netcdf(target / path.name.replace("RadM1", "RadF"))


def sunlit_disk(disk: Path, solar: Path, target: Path) -> None:
    """Write a disk's solar bands, and link its thermal ones."""
    for path in disk.glob("*.nc"):
        (target / path.name).symlink_to(path.absolute())
    enlarge(solar.glob("*C0[1-7]_*.nc"), DISK, STEP, target)


def overcast_disk(source: Path, target: Path) -> None:
    """Copy a disk, tiled with its cloudiest 96 x 96 block of semi-transparent cloud: the most work a pixel can be."""
    with netCDF4.Dataset(next(source.glob("*C14_*.nc"))) as window:
        middle = np.array(window["Rad"].shape) // 2
        blocks = window["Rad"][middle[0] :, middle[1] :][:960, :960].reshape(10, 96, 10, 96).swapaxes(1, 2)
        row, column = middle + 96 * np.array(
            np.unravel_index(np.quantile(blocks.data, 0.99, (2, 3)).argmin(), (10, 10))
        )
    for path in source.glob("*.nc"):
        with netCDF4.Dataset(shutil.copyfile(path, target / path.name), "a") as band:
            radiance = band["Rad"][:]
            block = radiance.data[row : row + 96, column : column + 96]
            band["Rad"][:] = np.ma.array(_tiled(block, radiance.shape), mask=radiance.mask)


def archive(mesoscale: Path, scans: int, target: Path) -> None:
    """Copy a scan to each of the first minutes of its hour."""
    for minute in range(scans):
        for path in mesoscale.glob("*.nc"):
            name = re.sub(r"(_[sec]\d{9})\d\d", rf"\g<1>{minute:02}", path.name)
            with netCDF4.Dataset(shutil.copyfile(path, target / name), "a") as band:
                for key in ("time_coverage_start", "time_coverage_end"):
                    band.setncattr(key, re.sub(r"(T\d\d):\d\d", rf"\1:{minute:02}", band.getncattr(key)))


def fci_disk(mesoscale: Path, target: Path) -> None:
    """Write the 40 files of an FCI scan, with ABI's temperatures. The channels that hold sunlight stay empty."""
    scene = satpy.Scene(filenames={"abi_l1b": [str(path) for path in mesoscale.glob("*.nc")]})
    scene.load([band for band, _ in _FCI_THERMAL.values()])
    angle = (np.arange(_FCI_SIZE) - (_FCI_SIZE - 1) / 2) * _FCI_STEP
    in_space = (angle[:, None] / _LIMB[0]) ** 2 > 1 - (angle / _LIMB[1]) ** 2
    counts = {}
    for name, (band, wavenumber) in _FCI_THERMAL.items():
        small = 4095 * _planck(np.nan_to_num(scene[band].values, nan=250), wavenumber) / _planck(335, wavenumber)
        counts[name] = np.where(in_space, np.uint16(65535), _tiled(small.round().astype("u2"), in_space.shape))
    edges = np.linspace(0, _FCI_SIZE, _FCI_CHUNKS + 1).round().astype(int)
    for n in range(1, _FCI_CHUNKS + 1):
        name = (
            "W_XX-EUMETSAT-Darmstadt,IMG+SAT,MTI1+FCI-1C-RRAD-FDHSI-FD--CHK-BODY--DIS-NC4E_C_EUMT_20250401121000_"
            f"IDPFI_OPE_202504011207{n:02}_202504011208{n:02}_N__C_0073_{n:04}.nc"
        )
        with netCDF4.Dataset(target / name, "w") as file:
            _fci_state(file)
            for channel in (*_FCI_THERMAL, *_FCI_EMPTY):
                group = _fci_channel(file, channel, edges[n - 1], edges[n])
                if channel in counts:
                    group["effective_radiance"][:] = counts[channel][edges[n - 1] : edges[n]]
                    group["pixel_quality"][:], group["index_map"][:] = 0, 1


def _planck(kelvin: np.ndarray | float, wavenumber: float) -> np.ndarray:
    return _C1 * wavenumber**3 / np.expm1(_C2 * wavenumber / kelvin)


def _fci_state(file: netCDF4.Dataset) -> None:
    file.platform = "MTI1"
    file.createDimension("index", 2)
    height = 35786400.0
    for group, values in {
        "": {"index": 1, "time": 0},
        "data": {"swath_direction": 0, "swath_number": 0},
        "state/platform": {"subsatellite_latitude": 0, "subsatellite_longitude": 0, "platform_altitude": height},
        "state/celestial": {"subsolar_latitude": 0, "subsolar_longitude": 0}
        | dict.fromkeys(("earth_sun_distance", "sun_satellite_distance"), 1.5e8),
    }.items():
        for name, value in values.items():
            file.createVariable(f"{group}/{name}", "f8", ("index",))[:] = value
    earth = {"semi_major_axis": 6378137.0, "inverse_flattening": 298.257223563}
    view = {"sweep_angle_axis": "y", "perspective_point_height": height, "longitude_of_projection_origin": 0.0}
    file.createVariable("data/mtg_geos_projection", "i4").setncatts(earth | view)


def _fci_channel(file: netCDF4.Dataset, name: str, first: int, end: int) -> netCDF4.Group:
    group, fineness = file.createGroup(f"data/{name}/measured"), 2 if name.startswith(("vis", "nir")) else 1
    size, wavenumber = fineness * _FCI_SIZE, _FCI_THERMAL.get(name, ("", 2640))[1]
    lines = np.arange(fineness * first, fineness * end) + 1
    for axis, numbers, sign in (("y", lines, 1), ("x", np.arange(size) + 1, -1)):
        group.createDimension(axis, len(numbers))
        group.createVariable(axis, "u2", (axis,))[:] = numbers
        scale = sign * _FCI_STEP / fineness
        group[axis].setncatts({"scale_factor": scale, "add_offset": -scale * (size + 1) / 2})
    group.createVariable("start_position_row", "u2")[...] = lines[0]
    group.createVariable("end_position_row", "u2")[...] = lines[-1]
    to_kelvin = {"coefficient_wavenumber": wavenumber, "coefficient_a": 1, "coefficient_b": 0}
    to_kelvin |= {"constant_c1": _C1, "constant_c2": _C2}
    scalars = {f"radiance_to_bt_conversion_{key}": value for key, value in to_kelvin.items()}
    scalars |= {"radiance_unit_conversion_coefficient": 1, "channel_effective_solar_irradiance": 50}
    for key, value in scalars.items():
        group.createVariable(key, "f4")[...] = value
    group.createVariable("pixel_quality", "u1", ("y", "x"), zlib=True)
    group.createVariable("index_map", "u2", ("y", "x"), zlib=True)
    radiance = group.createVariable("effective_radiance", "u2", ("y", "x"), zlib=True, complevel=1, fill_value=65535)
    radiance.set_auto_maskandscale(False)
    radiance.scale_factor, radiance.add_offset = np.float32([_planck(335, wavenumber) / 4095, 0])
    radiance.warm_scale_factor, radiance.warm_add_offset = np.float32([1, 0])
    radiance.long_name, radiance.units = "Effective radiance", "mW.m-2.sr-1.(cm-1)-1"
    radiance.valid_range, radiance.ancillary_variables = np.uint16([0, 4095]), "pixel_quality"
    return group
