"""The parallax correction against hand geometry."""

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from pyproj import Geod
from pyresample import create_area_def
from pyresample.geometry import SwathDefinition
from satpy import DataQuery, Scene
from satpy.tests.utils import assert_maximum_dask_computes

from satpy_ctha.earth.view import Satellite
from satpy_ctha.errors import InputError
from satpy_ctha.modifiers import ParallaxCorrection
from satpy_ctha.scene.parallax import correct_parallax

CORRECTED = ("ctha_parallax_corrected",)
ALTITUDE = 35786e3
GEOS = {"proj": "geos", "h": ALTITUDE, "ellps": "WGS84"}


def corrected(image, height, area, satellite_longitude=0.0, chunks=-1, **options):
    image, height = (da.from_array(np.asarray(a, np.float32), chunks) for a in (image, height))
    return correct_parallax(
        image, height, area, Satellite(satellite_longitude, 0, ALTITUDE), np.nan, **options
    ).compute()


def one_cloud(area, top, **options):
    """Return the pixel to which a cloud in the middle pixel moves."""
    height = np.full(area.shape, np.nan)
    height[area.shape[0] // 2, area.shape[1] // 2] = top
    (position,) = np.argwhere(corrected(np.isfinite(height), height, area, **options) == 1)
    return tuple(position)


def local_grid(longitude, latitude):
    """Return 401 x 401 pixels of 500 m around a place, north up."""
    projection = {"proj": "aeqd", "lon_0": longitude, "lat_0": latitude, "ellps": "WGS84"}
    return create_area_def("local", projection, shape=(401, 401), area_extent=[100250 * s for s in (-1, -1, 1, 1)])


# At an angle g from the sub-satellite point, tan z = sin g / (cos g - R / r), with R = 6378 and r = 42164 km.
# By the law of sines a cloud at height h is nearer by R (z - asin(R sin z / (R + h))).
# g = 30: z = 34.97, and 10 km gives 6.98 km. g = 50: z = 57.31, 12 km gives 18.63 km. g = 70: z = 78.53, 48.3 km.
@pytest.mark.parametrize(
    ("longitude", "latitude", "satellite", "top", "north", "east"),
    [
        (0, 0, 0, 15e3, 0, 0),
        (30, 0, 0, 10e3, 0, -6.98),
        (-50, 0, 0, 12e3, 0, 18.63),
        (70, 0, 0, 10e3, 0, -48.3),
        (0, 50, 0, 12e3, -18.63, 0),
        (-75, -30, -75, 10e3, 6.98, 0),
        (180, 0, 150, 10e3, 0, -6.98),
    ],
)
def test_a_cloud_moves_towards_the_satellite_by_the_hand_worked_distance(
    longitude, latitude, satellite, top, north, east
):
    row, column = one_cloud(local_grid(longitude, latitude), top, satellite_longitude=satellite)
    assert ((200 - row) / 2, (column - 200) / 2) == pytest.approx((north, east), abs=0.3)


@pytest.mark.parametrize("kind", ["north up", "south up", "swath"])
def test_the_satellites_own_grid_in_any_orientation(kind):
    """The cloud appears at 40 N, 30 E: cos g = cos 40 cos 30, so g = 48.44, z = 55.61, and 12 km gives 17.5 km."""
    x, y = create_area_def(
        "disk", GEOS, shape=(2, 2), area_extent=(-1, -1, 1, 1)
    ).get_projection_coordinates_from_lonlat(30, 40)
    half = -15250 if kind == "south up" else 15250
    area = create_area_def("part", GEOS, shape=(61, 61), area_extent=(x - half, y - half, x + half, y + half))
    grid = area
    if kind == "swath":
        grid = SwathDefinition(*(xr.DataArray(a, dims=("y", "x")) for a in area.get_lonlats(chunks=40)))
    bearing, _, distance = Geod(ellps="WGS84").inv(30, 40, *area.get_lonlat(*one_cloud(grid, 12e3, pixel_size=500)))
    assert distance == pytest.approx(17.5e3, abs=600)
    assert bearing == pytest.approx(-138.1, abs=2)  # 180 + atan(tan 30 / sin 40)


@pytest.fixture
def equator():
    """One kilometre of height moves a cloud 0.7 km, or one pixel, to the west."""
    projection = {"proj": "aeqd", "lon_0": 30, "ellps": "WGS84"}
    return create_area_def("strip", projection, shape=(2, 12), area_extent=(-4188, -698, 4188, 698))


def along(area, heights, **options):
    image = np.tile(np.arange(12), (2, 1))
    return corrected(image, np.tile(heights, (2, 1)) * 1000, area, **options)[0]


def test_clear_pixels_stay_and_hidden_ground_is_missing(equator):
    n = np.nan
    heights = [n, n, n, n, n, n, 3, 3, n, n, n, n]
    np.testing.assert_array_equal(along(equator, heights), [0, 1, 2, 6, 7, 5, n, n, 8, 9, 10, 11])
    np.testing.assert_array_equal(along(equator, heights, fill_hidden=True), [0, 1, 2, 6, 7, 5, 9, 10, 8, 9, 10, 11])


def test_high_cloud_covers_low_cloud_which_closes_behind_it(equator):
    heights = [1, 1, 1, 1, 1, 1, 4, 1, 1, 1, 1, 1]
    np.testing.assert_array_equal(along(equator, heights), [1, 2, 6, 4, 5, 6, 7, 8, 9, 10, 11, np.nan])


def test_chunks_do_not_matter_out_to_the_limb():
    area = create_area_def("limb", GEOS, shape=(300, 300), area_extent=(3500e3, 3600e3, 3800e3, 3900e3))
    random = np.random.default_rng(0)
    image, height = random.random(area.shape), random.uniform(0, 16e3, area.shape)
    height[random.random(area.shape) < 0.3] = np.nan
    whole = corrected(image, height, area)
    assert np.mean(whole != image.astype(np.float32)) > 0.5
    np.testing.assert_array_equal(corrected(image, height, area, chunks=(50, 70)), whole)


def test_products_move_together_lazily_and_flags_stay_integers(scene, truth):
    names = ["ctha_height", "ctha_cloud_mask", "IR_108"]
    with assert_maximum_dask_computes(0):
        scene.load([*names, *(DataQuery(name=name, modifiers=CORRECTED) for name in names)])
    scene = scene.compute()
    height, mask, window = (scene[DataQuery(name=name, modifiers=CORRECTED)].values for name in names)
    assert mask.dtype == np.int8
    assert set(np.unique(mask)) == {-1, 0, 1}
    assert (mask[np.isfinite(height)] == 1).all()
    np.testing.assert_array_equal(window[mask == 0], scene["IR_108"].values[mask == 0])

    # Seen from the satellite, a top at h is displaced by h sin z: 11.3 km at 45 degrees makes 2.7 pixels of 3 km.
    storm = np.zeros(mask.shape, bool)
    storm[125:, 190:] = True
    before, after = (np.argwhere(storm & (image < 225)).mean(axis=0) for image in (scene["IR_108"].values, window))
    assert np.hypot(*(after - before)) == pytest.approx(2.7, abs=0.5)
    assert (after > before).all()  # south and east


def test_a_visible_channel_of_finer_resolution(scene):
    scene.load(["IR_108", "WV_062"])
    built = Scene()
    for name in ("IR_108", "WV_062"):
        built[name] = scene[name]
    area = scene["IR_108"].attrs["area"]
    fine = scene["IR_108"].data.repeat(3, axis=0).repeat(3, axis=1)
    attrs = {
        key: scene["IR_108"].attrs[key]
        for key in ("start_time", "sensor", "platform_name", "_satpy_id_keys")
        if key in scene["IR_108"].attrs
    }
    attrs |= {"calibration": "reflectance", "units": "%", "resolution": 1000, "modifiers": (), "name": "HRV"}
    attrs |= {
        "area": area.copy(width=3 * area.width, height=3 * area.height),
        "_satpy_id_keys": scene["IR_108"].attrs["_satpy_id"].id_keys,
    }
    built["HRV"] = xr.DataArray(fine, dims=("y", "x"), attrs=attrs)
    query = DataQuery(name="HRV", modifiers=CORRECTED)
    with pytest.warns(UserWarning, match="climatology"):
        built.load([query])
    before, after = (
        np.argwhere(image[375:, 570:] < 225).mean(axis=0) for image in (fine.compute(), built[query].values)
    )
    assert built[query].shape == fine.shape
    assert np.hypot(*(after - before)) == pytest.approx(3 * 2.7, abs=1)


def test_a_pressure_is_refused_as_the_height(retrieved):
    with pytest.raises(InputError, match="height in m"):
        ParallaxCorrection("wrong")([retrieved["ctha_height"], retrieved["ctha_pressure"]])
