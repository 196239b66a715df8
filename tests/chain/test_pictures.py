"""Enhancements, and the picture of height over the window channel."""

import dask.array as da
import matplotlib
import numpy as np
import pytest
import xarray as xr
from satpy import Scene
from satpy.enhancements.enhancer import Enhancer, get_enhanced_image

from satpy_ctha.flags import Method, Quality

SHIPPED = Enhancer()  # slow to make


def rgba(dataset, enhancer=SHIPPED):
    return np.asarray(get_enhanced_image(dataset, enhancer).pil_image().convert("RGBA")).astype(int)


def colors_of(product, values, enhancer=SHIPPED):
    """Return the colours of some values of a product."""
    image = da.from_array(np.array([values] * 2, product.dtype))
    return rgba(xr.DataArray(image, dims=("y", "x"), attrs=product.attrs), enhancer)[0]


@pytest.mark.parametrize(
    ("name", "ends", "colormap"),
    [
        ("ctha_height", (0, 16000), "viridis"),
        ("ctha_nsmc_pressure", (1000, 100), "viridis"),
        ("ctha_co2_temperature", (300, 190), "viridis"),
        ("ctha_flight_level", (0, 525), "viridis"),
        ("ctha_emissivity", (0, 1), "cividis"),
    ],
)
def test_scales_are_fixed_and_perceptually_even(retrieved, name, ends, colormap):
    shares = np.linspace(0.2, 0.9, 15)  # less than the whole scale, which a stretch would fill
    found = colors_of(retrieved[name], np.interp(shares, (0, 1), ends))
    expected = 255 * matplotlib.colormaps[colormap](shares)
    assert np.abs(found - expected).mean() < 2.5
    assert np.abs(found - expected).max() < 20  # ten colours stand for the map's 256


def test_every_product_is_coloured_and_transparent_where_clear(retrieved):
    clear = retrieved["ctha_cloud_mask"].values == 0
    products = [dataset for dataset in retrieved if dataset.ndim == 2 and "probability" not in dataset.attrs["name"]]
    assert len(products) == 38
    for product in products:
        image = rgba(product[::3, ::3])
        assert not image[clear[::3, ::3], 3].any(), product.attrs["name"]
        assert np.ptp(image[image[..., 3] == 255, :3], axis=1).max() > 20, product.attrs["name"]


def test_each_method_has_its_own_colour(retrieved):
    fill, none, *rest = colors_of(retrieved["ctha_method"], [-1, *Method])
    assert fill[3] == none[3] == 0
    assert len({tuple(color) for color in rest if color[3] == 255}) == len(Method) - 1


def test_quality_shows_the_gravest_bit(retrieved):
    bits = [0, *(bit for bit in Quality if bit not in (Quality.CLEAR, Quality.SPACE))]
    colors = dict(zip(bits, map(tuple, colors_of(retrieved["ctha_quality"], bits)), strict=True))
    assert len({color for color in colors.values() if color[3] == 255}) == len(bits)
    mixed = [Quality.POOR_FIT | Quality.CLIMATOLOGY, Quality.CLEAR | Quality.CLIMATOLOGY, -1]
    poor, clear, fill = colors_of(retrieved["ctha_quality"], mixed)
    assert (tuple(poor), clear[3], fill[3]) == (colors[Quality.POOR_FIT], 0, 0)


def test_height_lies_over_the_grey_window(retrieved, scene):
    scene.load(["IR_108"])
    image, cloudy = rgba(retrieved["ctha_height_over_window"]), retrieved["ctha_height"].notnull().values
    np.testing.assert_allclose(image[cloudy], rgba(retrieved["ctha_height"])[cloudy], atol=1)
    grey = 255 * (325 - scene["IR_108"].values[~cloudy]) / 120
    np.testing.assert_allclose(image[~cloudy, :3], np.tile(grey[:, None], 3), atol=1)


@pytest.mark.parametrize("reader", ["fci_l2_nc", "satpy_cf_nc", None])
def test_other_datasets_with_our_standard_names_keep_satpys_default(retrieved, reader):
    tree = SHIPPED.enhancement_tree
    default = tree.find_match(name="nothing known")
    for product in (dataset for dataset in retrieved if dataset.ndim == 2):
        assert tree.find_match(**product.attrs) is not default
        assert tree.find_match(**product.attrs | {"name": "theirs", "reader": reader}) is default


def test_a_users_variant_has_our_colours(simulated_files, user_config, retrieved):
    user_config(
        "composites/seviri.yaml",
        """
        sensor_name: visir/seviri
        composites:
          mine:
            compositor: !!python/name:satpy_ctha.compositors.WindowCompositor
            prerequisites: [IR_108]
            optional_prerequisites: [ctha_nwp]
        """,
    )
    scene = Scene(filenames=simulated_files)
    scene.load(["mine"])
    np.testing.assert_array_equal(*(colors_of(d, [2e3, 9e3]) for d in (scene["mine"], retrieved["ctha_height"])))


@pytest.mark.parametrize(
    ("file", "match"), [("generic", "name: ctha_height"), ("seviri", "reader: ctha, standard_name: cloud_top_altitude")]
)
def test_users_can_override_the_colours(retrieved, user_config, file, match):
    stretch = "method: !!python/name:satpy.enhancements.contrast.stretch "
    limits = "kwargs: {stretch: crude, min_stretch: 0, max_stretch: 10000}"
    operations = f"operations: [{{name: grey, {stretch}, {limits}}}]"
    user_config(f"enhancements/{file}.yaml", f"enhancements: {{ctha_height: {{{match}, {operations}}}}}")
    assert colors_of(retrieved["ctha_height"], [2000, 4000], Enhancer()).tolist() == [
        [51, 51, 51, 255],
        [102, 102, 102, 255],
    ]
