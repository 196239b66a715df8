"""The netCDF file that is written block by block, and the rounding of what goes into it."""

import datetime as dt
import weakref

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from pyresample import create_area_def

from satpy_ctha.cli.netcdf import netcdf_streams
from satpy_ctha.cli.rounding import rounded
from satpy_ctha.cli.streaming import Stream, drain

SHAPE = (1500, 701)


@pytest.mark.parametrize("chunks", [-1, (1088, 256), ((100, 777, 623), (1, 700)), (1201, 701)])
def test_the_netcdf_library_reads_back_every_value_whatever_the_blocks(tmp_path, chunks):
    area = create_area_def("grid", "EPSG:4326", shape=SHAPE, area_extent=(0, 0, 7, 15))
    numbers = np.arange(np.prod(SHAPE)).reshape(SHAPE)
    images = {kind: (numbers % 127).astype(kind) for kind in ("int8", "int16")}
    images["float32"] = np.where(numbers % 5, numbers, np.nan).astype(np.float32)
    attrs = {"area": area, "start_time": dt.datetime(2024, 1, 1)}
    products = [
        xr.DataArray(da.from_array(image, chunks), dims=("y", "x"), attrs=attrs | {"name": name})
        for name, image in images.items()
    ]
    with netcdf_streams(products, tmp_path / "a.nc", False) as streams:
        drain(streams, 2, False)
    with xr.open_dataset(tmp_path / "a.nc", engine="netcdf4") as file:
        for name, image in images.items():
            np.testing.assert_array_equal(file[name].values, image, strict=True)


def test_blocks_are_let_go_as_they_are_written():
    blocks, held = [], []

    def sink(place, block):
        blocks.append(weakref.ref(block))
        held.append(sum(each() is not None for each in blocks))

    image = da.arange(400, chunks=10).map_blocks(np.negative)
    drain([Stream(image, sink), Stream(image.map_blocks(np.abs), lambda *_: None)], 1, False)
    assert len(held) == 40
    assert max(held) <= 2


@pytest.mark.parametrize(
    ("units", "value", "expected"),
    [("m", 10007.9, 10000), ("hPa", 250.6, 251), ("K", 220.3, 220.5), ("100 ft", 328.4, 328), ("1", 0.999, 1)],
)
def test_products_are_rounded_and_channels_are_not(units, value, expected):
    channel = xr.DataArray(da.from_array(np.float32([[value, np.nan]])), dims=("y", "x"), attrs={"units": units})
    product = rounded(channel.assign_attrs(ctha_algorithm="window"))
    np.testing.assert_array_equal(product.values, np.float32([[expected, np.nan]]), strict=True)
    assert rounded(channel)[0, 0] == np.float32(value)
