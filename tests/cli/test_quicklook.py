"""What a quicklook shows."""

import datetime as dt

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from pyresample import create_area_def

from satpy_ctha.cli.quicklook import draw_quicklook
from satpy_ctha.scene.attributes import ATTRIBUTES


def quicklook(quantity, values, extent=(-10, 40, 10, 50)):
    area = create_area_def("grid", "+proj=longlat +ellps=WGS84 +over", shape=values.shape, area_extent=extent)
    attrs = {"area": area, "start_time": dt.datetime(2024, 1, 2, 3, 4), "platform_name": "Meteosat-10"}
    own = ATTRIBUTES[quantity] | {"name": f"ctha_{quantity}", "reader": "ctha", "nwp_source": "gfs.grib2"}
    product, window = (
        xr.DataArray(da.from_array(image), dims=("y", "x"), attrs=attrs | more)
        for image, more in ((values, own), (np.full(values.shape, 280.0), {"standard_name": "ctha_grey_window"}))
    )
    return draw_quicklook(product, window)


def ticks(axis):
    return {label.get_text(): at for label, at in zip(axis.get_ticklabels(), axis.get_ticklocs(), strict=True)}


def test_title_units_colour_bar_and_coordinates():
    axes, bar = quicklook("height", np.full((100, 200), 5000.0)).axes
    assert "Meteosat-10 2024-01-02 03:04 UTC, profiles: gfs.grib2" in axes.get_title()
    assert (bar.get_ylabel(), bar.get_ylim()) == ("Cloud-top height above sea level (m)", (0, 16000))
    assert ticks(axes.xaxis)["3°W"] == pytest.approx(69.5, abs=0.6)
    assert ticks(axes.yaxis)["48°N"] == pytest.approx(19.5, abs=0.6)


def test_a_south_up_image_is_turned_north_up():
    values = np.full((100, 200), np.nan)
    values[:10, :10] = 5000  # the south-eastern corner
    axes = quicklook("height", values, extent=(10, 50, -10, 40)).axes[0]
    assert axes.images[-1].get_array()[-10:, -10:, 3].all()
    assert ticks(axes.xaxis)["3°W"] == pytest.approx(69.5, abs=0.6)


def test_across_the_antimeridian():
    found = ticks(quicklook("height", np.full((100, 200), 5000.0), extent=(170, 40, 190, 50)).axes[0].xaxis)
    assert [found[label] for label in ("177°E", "180°", "177°W")] == pytest.approx([69.5, 99.5, 129.5], abs=0.6)


def test_flags_have_a_legend():
    (axes,) = quicklook("method", np.ones((20, 20), np.int8)).axes
    assert "semi transparent" in [text.get_text() for text in axes.get_legend().get_texts()]
