"""Made-up clouds through Scene.load. Heights are where the layers were put, in the ICAO atmosphere."""

from datetime import timedelta

import dask
import numpy as np
import pytest
import satpy
import xarray as xr
from skies import HEIGHTS, ICAO, SEVIRI, TIME, geostationary_area, hydrostatic_pressure, nwp, products, sheet, sky

from satpy_ctha._numerics.pixels import Pixels, in_strips
from satpy_ctha.analysis.scenes import inputs_of
from satpy_ctha.errors import CthaWarning
from satpy_ctha.flags import Method, Phase, Quality
from satpy_ctha.retrieval.learnt.answers import Answers
from satpy_ctha.retrieval.learnt.features import Description
from satpy_ctha.retrieval.tops import Profiles, Tops
from satpy_ctha.tiles.graph import Retrieval

CLEAR, CLOUD = np.s_[:, :14], np.s_[:, 18:]
DECK = sheet(thinnest=1, thickest=1)
# A sheet with no depth radiates from 9 km. Real cirrus that looks so has its top up to a kilometre higher.
CIRRUS_TOP = pytest.approx(9500, abs=650)
TOP = ("height", "pressure", "temperature")
BOX_METHODS = ["intercept", "intercept_clusters", "intercept_model", "intercept_regression"]


@pytest.mark.parametrize("method", [*BOX_METHODS, "ratioing", "co2"])
def test_published_method_places_grey_cirrus(method):
    names = (f"{method}_{quantity}" for quantity in ("height", "pressure", "temperature"))
    height, pressure, temperature = products(sky([(9000, sheet())], truth={"grey": True}), *names)
    assert np.isnan(height[CLEAR]).all()
    assert np.isfinite(height[:, 18:32]).all()
    assert np.nanmedian(height) == pytest.approx(9000, abs=200)
    assert np.nanmedian(pressure) == pytest.approx(307.4, abs=10)
    assert np.nanmedian(temperature) == pytest.approx(229.65, abs=1.5)


def test_split_window_variant_needs_a_split_window_signal():
    scene = sky([(9000, sheet())])
    opaque_looking = scene.copy()
    opaque_looking["IR_120"] = scene["IR_120"].copy(
        data=np.where(sheet() > 0, scene["IR_108"].data, scene["IR_120"].data)
    )
    assert np.nanmedian(products(scene, "intercept_split_window_height")) == pytest.approx(9000, abs=200)
    assert np.isnan(products(opaque_looking, "intercept_split_window_height")).all()


def test_opaque_cloud_has_one_height_in_every_product():
    names = "window_height", "height", "pressure", "temperature", "flight_level", "emissivity", "method"
    *values, method = (np.median(image[CLOUD]) for image in products(sky([(3000, DECK)]), *names))
    np.testing.assert_allclose(values, [3000, 3000, 701, 268.65, 98.4, 1], rtol=0.03)
    assert method == Method.OPAQUE


@pytest.mark.parametrize("method", [*BOX_METHODS, "ratioing", "co2", "nsmc"])
def test_low_cloud_beside_cirrus_does_not_get_its_height(method):
    low = np.zeros((64, 64))
    low[:, 6:12] = 1
    height = products(sky([(2000, low), (9000, sheet())]), f"{method}_height")
    assert np.nanmedian(height[:, 18:32]) > 8000
    assert not (height[:, :16] > 3000).any()


def test_cirrus_and_its_emissivity():
    height, emissivity, method = products(sky([(9000, sheet())]), "height", "emissivity", "method")
    assert np.percentile(height[CLOUD], [5, 95]) == CIRRUS_TOP
    np.testing.assert_allclose(emissivity[CLOUD], sheet()[CLOUD], atol=0.1)
    assert np.median(method[CLOUD]) == Method.SEMI_TRANSPARENT


def test_cirrus_over_low_cloud_is_not_pulled_down_and_is_flagged():
    cirrus = sheet(clear_columns=32, thickest=0.6)
    height, ratioing, quality = products(sky([(3000, DECK), (9000, cirrus)]), "height", "ratioing_height", "quality")
    assert np.nanmedian(ratioing[:, 34:]) < 8500
    assert np.median(height[:, 34:]) == pytest.approx(9500, abs=500)
    assert (quality[:, 34:] & Quality.MULTILAYER > 0).mean() > 0.8
    assert height[:, 18:31] == pytest.approx(3000, abs=300)


def test_thick_neighbours_help_thin_cirrus():
    thin = sheet(thinnest=0.12, thickest=0.15)
    mixed = np.where(np.arange(64)[:, None] % 16 < 6, sheet(thinnest=0.7, thickest=0.9), thin)
    alone, helped = (products(sky([(9000, e)], noise=0.2), "height")[8:14, 20:] for e in (thin, mixed))
    assert np.nanmedian(np.abs(helped - 9500)) < np.nanmedian(np.abs(alone - 9500))


def test_broken_low_cloud_takes_the_height_of_its_filled_pixels():
    cover = np.clip(sheet(thinnest=-0.6, thickest=1.8), 0, 1)
    height, window = products(sky([(2500, cover)]), "height", "window_height")
    partly = (cover > 0.3) & (cover < 0.7)
    assert np.median(window[partly]) < 1600
    assert np.median(height[partly]) > np.median(window[partly]) + 200
    assert np.nanmax(height) < 3500  # no high fringe


@pytest.mark.parametrize("moistening", [0.6, 1.6])
def test_a_humidity_error_neither_lifts_low_cloud_nor_moves_cirrus(moistening):
    low, cirrus = (
        products(sky([layer], truth={"moistening": moistening}), "height") for layer in ((1500, DECK), (9000, sheet()))
    )
    assert low[CLOUD] == pytest.approx(1500, abs=300)
    assert np.median(cirrus[CLOUD]) == CIRRUS_TOP


def test_a_stratus_deck_without_gaps_is_not_taken_for_clear_sea():
    assert products(sky([(700, 1.0)]), "height") == pytest.approx(700, abs=250)


def test_a_sea_that_differs_from_the_model_is_not_taken_for_cloud():
    assert (products(sky(truth={"skin": 287.5}), "cloud_mask") == 0).all()


def test_stratus_stays_under_an_inversion_that_the_model_smoothed():
    real = np.where(HEIGHTS <= 1000, 288.15 - 9e-3 * HEIGHTS, ICAO + 6)  # its base is 279.15 K
    model = np.where(HEIGHTS <= 1400, np.interp(HEIGHTS, [0, 800, 1400], [288.15, 281.5, 285.05]), real)
    scene = sky([(990, DECK)], truth={"temperature": real}, profiles=nwp(model))
    found = products(scene, "height", "window_height", "temperature")
    height, window, temperature = (np.median(image[CLOUD]) for image in found)
    assert window > 2000
    assert height == pytest.approx(1000, abs=250)
    assert temperature == pytest.approx(279.15, abs=3.5)


def test_a_top_colder_than_the_tropopause_overshoots_it():
    overshooting = np.where(HEIGHTS <= 12500, 288.15 - 6.5e-3 * HEIGHTS, ICAO)
    height, method = products(sky([(12000, DECK)], truth={"temperature": overshooting}), "height", "method")
    assert np.median(height[CLOUD]) == pytest.approx(12300, abs=500)
    assert np.median(method[CLOUD]) == Method.OVERSHOOTING


def test_an_even_sheet_of_thin_cirrus_is_not_taken_for_low_cloud():
    height = products(sky([(9000, sheet(thinnest=0.13, thickest=0.16))], noise=0.2), "height")
    assert np.median(height[CLOUD]) > 6500


def test_cloud_too_faint_to_place_is_flagged():
    found = Answers(
        *map(in_strips, np.float32([[9, 9], [3, 0.5], [0, 0], [0.02, 0.02], [1, 1], [0, 0], [0, 0], [0, 0]]))
    )
    retrieval = Retrieval(inputs_of(sky()))
    (tile,) = dask.compute(*retrieval.delayed(retrieval.tiles).values())
    flat = np.zeros_like(found.top)
    groups = {"window": flat[None] + 285, "relief": flat[None]}
    tops = Tops(found, Description(Pixels.at(0, np.arange(2)), flat[None], groups, {}, flat > 0), Profiles(tile))
    assert (tops.values("quality")[:2] & Quality.TOO_THIN > 0).tolist() == [True, False]  # sigmas of 3 km and 500 m
    np.testing.assert_allclose(tops.values("height")[:2], [np.nan, 9000], atol=1)


def test_the_layer_under_cirrus_and_the_phases():
    scene = sky([(2000, DECK), (9000, sheet(clear_columns=32, thickest=0.6))])
    lower, phase = products(scene, "lower_height", "phase")
    assert np.nanmedian(lower[:, 34:]) == pytest.approx(2000, abs=1000)
    assert np.isnan(lower[:, 18:30]).all()
    assert (np.median(phase[:, 18:30]), np.median(phase[:, 34:])) == (Phase.LIQUID, Phase.ICE)
    assert np.median(products(sky([(3500, DECK)]), "phase")[CLOUD]) == Phase.SUPERCOOLED  # 265 K


def test_height_pressure_and_temperature_lie_on_one_profile():
    height, pressure, temperature = (a[CLOUD] for a in products(sky([(9000, sheet())]), *TOP))
    np.testing.assert_allclose(temperature, np.interp(height, HEIGHTS, ICAO), atol=0.3)
    np.testing.assert_allclose(pressure, np.interp(height, HEIGHTS, hydrostatic_pressure(ICAO)), rtol=0.005)


def test_a_saturated_channel_counts_as_missing():
    scene = sky([(9000, sheet())])
    scene["WV_062"] = scene["WV_062"].copy(data=0 * scene["WV_062"].data + 310)
    height, quality = products(scene, "height", "quality")
    assert (quality & Quality.MISSING_CHANNEL).all()
    assert np.median(height[CLOUD]) == CIRRUS_TOP


def test_a_channel_that_no_sky_explains_is_flagged_and_uncertain():
    scene = sky([(9000, sheet())])
    scene["IR_120"] = scene["IR_120"].copy(data=scene["IR_120"].data + 15)
    sigma, quality = (image[CLOUD] for image in products(scene, "height_uncertainty", "quality"))
    assert (quality & (Quality.POOR_FIT | Quality.UNFAMILIAR)).all()
    assert (sigma >= 3000).all()


class TestUncertaintyWidens:
    @staticmethod
    def sigma(scene):
        return np.nanmedian(products(scene, "height_uncertainty"))

    @pytest.fixture(scope="class")
    @classmethod
    def reference(cls):
        return cls.sigma(sky([(9000, cls.veil)]))

    veil = sheet(thinnest=0.15, thickest=0.3, clear_columns=0)

    def test_with_the_climatology(self, reference):
        with pytest.warns(CthaWarning):
            assert self.sigma(sky([(9000, self.veil)], profiles=None)) > 1.2 * reference

    def test_with_stale_nwp(self, reference):
        scene = sky([(9000, self.veil)], profiles=nwp(time=TIME - timedelta(hours=24)))
        with satpy.config.set({"ctha.nwp_max_age_hours": 48}):
            assert self.sigma(scene) > reference
            assert (products(scene, "quality") & Quality.STALE_NWP).all()

    def test_with_a_striped_channel_whose_stripes_stay_within_the_uncertainty(self, reference):
        scene = sky([(9000, self.veil)])
        stripes = np.random.default_rng(1).normal(0, 1.5, (64, 1))
        scene["IR_134"] = scene["IR_134"].copy(data=scene["IR_134"].data + stripes)
        assert self.sigma(scene) > reference
        assert np.diff(np.nanmedian(products(scene, "height"), axis=1)).std() < self.sigma(scene)


def test_steep_views_are_flagged_and_the_limb_and_space_have_no_height():
    # Along the equator from 0 E, zenith angles of 70, 80 and 90 degrees are at these scan angles times the altitude.
    steep, limit, limb = (35785831 * np.arcsin(6378169 / 42164000 * np.sin(np.radians(z))) for z in (70, 80, 90))
    area = geostationary_area((8, 200), centre=(5.2e6, 0.0))
    height, sigma, quality = (
        image[4]
        for image in products(sky([(5000, 1.0)], (8, 200), area=area), "height", "height_uncertainty", "quality")
    )
    x, doubt = area.projection_x_coords, 8000
    assert not (quality[x < steep - doubt] & Quality.STEEP_VIEW).any()
    assert (quality[(x > steep + doubt) & (x < limit - doubt)] & Quality.STEEP_VIEW).all()
    assert np.isfinite(height[x < limit - doubt]).all()
    assert np.isnan(height[x > limit + doubt]).all()
    assert np.isnan(sigma[x > limit + doubt]).all()
    assert (quality[(x > limit + doubt) & (x < limb - 2 * doubt)] == Quality.BEYOND_VIEW_LIMIT).all()
    assert (quality[x > limb] == Quality.SPACE).all()


def test_the_climatology_warns_once_and_says_so():
    scene = sky([(9000, sheet())], profiles=None)
    with pytest.warns(CthaWarning, match="climatology") as caught:
        height, quality, _ = products(scene, "height", "quality", "co2_height")
    assert len(caught) == 1
    assert scene["ctha_height"].attrs["nwp_source"] == "climatology"
    assert (quality & Quality.CLIMATOLOGY).all()
    assert np.isnan(height[CLEAR]).all()
    assert np.median(height[CLOUD]) == pytest.approx(9800, abs=1500)


def test_nwp_that_covers_part_of_the_scene_is_flagged_for_the_rest():
    scene = sky([(3000, DECK)], profiles=nwp(longitudes=(-40.0, -31.0, -22.0)))
    with pytest.warns(CthaWarning, match="only part"):
        climatology = products(scene, "quality") & Quality.CLIMATOLOGY > 0
    longitude = scene["IR_108"].attrs["area"].get_lonlats()[0]
    assert climatology[longitude > -21.9].all()
    assert not climatology[longitude < -22.7].any()


@pytest.mark.parametrize("names", [["IR_108", "WV_062"], ["IR_108", "IR_134"], ["IR_120", "WV_073", "IR_134"]])
def test_any_absorbing_channel_lifts_cirrus(names):
    assert np.median(products(sky([(9000, sheet())], names=names), "height")[CLOUD]) == pytest.approx(9800, abs=900)


def test_a_window_alone_gives_the_opaque_height_and_says_so():
    height, method, quality = products(sky([(3000, DECK)], names=["IR_108"]), "height", "method", "quality")
    assert height[CLOUD] == pytest.approx(3000, abs=150)
    assert (method[CLOUD] == Method.WINDOW_ONLY).all()
    assert (quality[CLOUD] == Quality.MISSING_CHANNEL).all()


@pytest.mark.parametrize(
    ("name", "codes", "attrs"),
    [("cma", (0, 1, 255), {}), ("cma", (7, 3, 0), {"flag_values": [7, 3], "flag_meanings": "Cloud_free Cloudy"})],
)
def test_the_scenes_own_mask_replaces_ours_even_flipped(name, codes, attrs):
    scene = sky([(3000, DECK)], names=SEVIRI)
    area = scene["IR_108"].attrs["area"]
    theirs = np.repeat(np.uint8(codes), [20, 20, 24])[:, None].repeat(64, axis=1)
    flipped = area.copy(area_extent=np.roll(area.area_extent, 2))
    scene[name] = xr.DataArray(theirs[::-1], dims=("y", "x"), attrs={"area": flipped, "start_time": TIME, **attrs})
    mask, height = products(scene, "cloud_mask", "height")
    assert (mask[:20] == 0).all()
    assert np.isnan(height[:20]).all()
    assert (mask[20:40] == 1).all()
    assert (mask[40:, 18:] == 1).all()  # where theirs has no opinion
