"""Fog that is as warm as the sea, and so shows only in the bands that hold sunlight.

The reflectances and differences are typical values, not those of our own simulator.
"""

from datetime import datetime

import numpy as np
import pytest
import satpy
import xarray as xr
from pyorbital.astronomy import cos_zen
from skies import TIME, geostationary_area, nwp, products, sheet, sky

from satpy_ctha.errors import CthaWarning, InputError
from satpy_ctha.flags import Phase
from satpy_ctha.radiance import find_channel

NIGHT, DAWN = datetime(2020, 4, 1, 2), datetime(2020, 4, 1, 7, 35)
FOG = np.s_[:32]
INSIDE, OUTSIDE = np.s_[:29], np.s_[35:]
# Reflectance of clear sea and of fog.
REFLECTANCES = {"VIS006": (0.05, 0.5), "IR_016": (0.015, 0.42)}


def add(scene, name, image, **attrs):
    window = scene["IR_108"]
    kept = {key: value for key, value in window.attrs.items() if key not in ("name", "_satpy_id")}
    scene[name] = xr.DataArray(np.float32(image), dims=("y", "x"), attrs=kept | attrs).chunk()


def foggy(time, bands=("VIS006", "IR_016", "IR_039"), shape=(64, 64), **options):
    area = options.setdefault("area", geostationary_area(shape))
    scene = sky(shape=shape, profiles=nwp(time=time), start_time=time, end_time=time, **options)
    sun, fog = np.maximum(cos_zen(time, *area.get_lonlats()), 0), np.zeros(shape, bool)
    fog[FOG] = True
    for name in set(bands) & set(REFLECTANCES):
        add(scene, name, 100 * sun * np.where(fog, *REFLECTANCES[name][::-1]), units="%")
    if "IR_039" in bands:
        channel = find_channel("seviri", "Meteosat-11", "IR_039")
        emitted = channel.radiance(scene["IR_108"].values - 2.5 - 4.5 * fog)  # CO2 cools it even in clear sky
        reflected = 4.9 * sun * 0.7 ** (1 + 0.5 / np.maximum(sun, 0.05)) * np.where(fog, 0.2, 0.02)
        add(scene, "IR_039", channel.brightness_temperature(emitted + reflected))
    return scene


@pytest.mark.parametrize(("time", "band"), [(TIME, "VIS006"), (TIME, "IR_016"), (NIGHT, "IR_039")])
def test_each_band_finds_fog_and_leaves_the_sea_clear(time, band):
    height, probability, phase = products(foggy(time, [band]), "height", "cloud_probability", "phase")
    assert (probability[INSIDE] > 0.5).all()
    assert (probability[OUTSIDE] < 0.5).all()
    assert np.median(height[INSIDE]) < 900
    assert np.median(phase[INSIDE]) == Phase.LIQUID
    assert (phase[OUTSIDE] == Phase.NONE).all()


def test_fog_has_no_gap_or_step_at_the_terminator():
    area = geostationary_area((64, 400))
    sun = cos_zen(DAWN, *area.get_lonlats())
    assert sun.min() < -0.03
    assert sun.max() > 0.12
    height = products(foggy(DAWN, shape=area.shape), "height")
    assert np.isfinite(height[INSIDE]).all()
    assert np.isnan(height[OUTSIDE]).all()
    assert np.abs(np.diff(np.median(height[INSIDE], axis=0))).max() < 150


def test_glint_is_not_cloud():
    area, noon = geostationary_area(centre=(-0.2e6, -0.2e6)), datetime(2020, 3, 21, 12, 15)
    scene = foggy(noon, [], area=area, truth={"skin": 290.0})
    for name in REFLECTANCES:
        add(scene, name, np.full(area.shape, 22.0), units="%")
    assert (products(scene, "cloud_mask") == 0).all()


def test_the_setting_gives_the_thermal_result():
    thermal = products(foggy(TIME, []), "cloud_probability")
    with satpy.config.set({"ctha.solar_channels": False}):
        np.testing.assert_array_equal(products(foggy(TIME), "cloud_probability"), thermal)
    with satpy.config.set({"ctha.solar_channels": "by day"}), pytest.raises(InputError, match="solar_channels"):
        products(foggy(TIME), "height")


def test_no_reflectance_is_read_at_night():
    def refuse(block):
        raise AssertionError("a reflectance was read")

    for time, outcome in ((TIME, pytest.raises(AssertionError)), (NIGHT, np.errstate())):
        scene = foggy(time)
        scene["VIS006"].data = scene["VIS006"].data.map_blocks(refuse, meta=np.empty((0, 0), np.float32))
        with outcome:
            products(scene, "height")


def test_a_finer_band_is_averaged_and_chunks_change_no_bit():
    shape = (300, 300)
    whole, tiled = foggy(DAWN, shape=shape), foggy(DAWN, shape=shape, chunks=128)
    fine = tiled["VIS006"].values.repeat(2, axis=0).repeat(2, axis=1)
    add(tiled, "VIS006", fine, units="%", area=geostationary_area((600, 600), pixel_size=1500.0))
    np.testing.assert_array_equal(*(products(scene, "cloud_probability", "height") for scene in (whole, tiled)))


def test_a_band_of_radiances_is_left_out_with_a_warning():
    scene = foggy(TIME, [])
    add(scene, "VIS006", np.full((64, 64), 300.0), units="W m-2 um-1 sr-1", calibration="radiance")
    with pytest.warns(CthaWarning, match="VIS006 is left out"):
        assert (products(scene, "cloud_mask") == 0).all()


def test_a_users_mask_wins_and_its_fog_is_low():
    scene = foggy(TIME, [])
    add(scene, "cma", sheet(thinnest=1, thickest=1), units="1")
    height, probability = products(scene, "height", "cloud_probability")
    np.testing.assert_array_equal(probability, sheet(thinnest=1, thickest=1))
    assert (height[:, 16:] < 1200).all()
