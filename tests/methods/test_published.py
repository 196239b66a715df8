"""The published methods against values worked by hand."""

import numpy as np
import pytest

from satpy_ctha.flags import Outcome
from satpy_ctha.methods import intercept, nsmc
from satpy_ctha.methods._line import Column
from satpy_ctha.methods.intercept import Variant
from satpy_ctha.methods.ratioing import ratioing_level
from satpy_ctha.methods.split_window import semi_transparent
from satpy_ctha.methods.window import window_level

# Opaque cloud at 200, 300, 400, 600, 800 and 1000 hPa. Clear sky is (100, 6). The line from there to the point
# (30, 3.2), half-way between 300 and 400 hPa, has slope 0.04 and meets the curve at level 1.5.
PRESSURE = np.array([200.0, 300, 400, 600, 800, 1000])
WINDOW = np.array([15.0, 25, 35, 60, 80, 100])
WATER_VAPOUR = np.array([1.2, 2.4, 4.0, 5.7, 6.0, 6.0])


def column(clear=(100.0, 6.0), tropopause=0.0, absorbing=WATER_VAPOUR):
    return Column(WINDOW, absorbing, *clear, PRESSURE, tropopause)


def box(emissivity, top=(30.0, 3.2), clear=(100.0, 6.0)):
    window, water_vapour = (np.float32(c + emissivity * (t - c)) for c, t in zip(clear, top, strict=True))
    return intercept.Box(window, water_vapour, emissivity == 0, emissivity > 0, (emissivity > 0) & (emissivity < 0.9))


CIRRUS = np.concatenate([np.zeros(224), np.linspace(0.1, 0.7, 800)])


def solve(variant, pixels, calculated=None, **options):
    return intercept.intercept(variant.value, pixels, calculated or column(), intercept.Options(**options))


class TestWindow:
    def test_interpolates_between_levels(self):
        assert window_level(70.0, WINDOW, 0.0) == pytest.approx(3.5)

    def test_takes_the_level_under_an_inversion(self):
        assert window_level(281.0, np.array([250.0, 275, 285, 279, 287]), 0.0) == pytest.approx(3.25)

    @pytest.mark.parametrize(("radiance", "level"), [(10.0, 1.0), (120.0, 5.0)])
    def test_stays_between_tropopause_and_ground(self, radiance, level):
        assert window_level(radiance, WINDOW, 1.0) == level


class TestIntercept:
    @pytest.mark.parametrize("variant", Variant)
    def test_every_variant_finds_a_single_layer(self, variant):
        answer = solve(variant, box(CIRRUS))
        assert answer.line.slope == pytest.approx(0.04, rel=1e-4)
        assert answer.level == pytest.approx(1.5, abs=1e-3)

    def test_clusters_reject_an_outlier_and_the_mask_variant_does_not(self):
        pixels = box(np.repeat([0.0, 0.5], 100))
        pixels.water_vapour[-1] -= 3.5  # lowers the cold mean by 0.035, over a window contrast of 35
        assert solve(Variant.CLUSTERS, pixels).line.slope == pytest.approx(0.04, rel=1e-4)
        assert solve(Variant.MASK, pixels).line.slope == pytest.approx(0.041, rel=1e-4)

    def test_clusters_are_the_hundred_warmest_and_coldest(self):
        pixels = box(np.repeat([0.0, 0.25, 0.5], 100))
        pixels.water_vapour[100:200] += 1
        assert solve(Variant.CLUSTERS, pixels).line.slope == pytest.approx(0.04, rel=1e-4)

    def test_model_variant_starts_from_the_calculated_pair(self):
        # From (100, 6.35) to the cold pair (65, 4.6)
        answer = solve(Variant.MODEL, box(np.repeat([0.0, 0.5], 100)), column((100.0, 6.35)))
        assert answer.line.slope == pytest.approx(0.05, rel=1e-4)

    def test_regression_counts_the_calculated_pair_once(self):
        # (40, 4), (70, 4.4) and (100, 6): the slope is (30 * 0.8 + 30 * 1.2) / 1800.
        pixels = box(np.array([0.5, 0.5]))._replace(window=np.float32([40, 70]), water_vapour=np.float32([4, 4.4]))
        assert solve(Variant.REGRESSION, pixels).line.slope == pytest.approx(1 / 30, rel=1e-4)

    def test_split_window_variant_leaves_out_low_cloud(self):
        pixels = box(CIRRUS)
        pixels.window[:100], pixels.clear[:100], pixels.cloudy[:100] = 70, False, True
        assert solve(Variant.SPLIT_WINDOW, pixels).level == pytest.approx(1.5, abs=1e-3)
        assert solve(Variant.REGRESSION, pixels).line.slope < 0.039

    def test_curve_is_shifted_up_to_warmer_clear_sky_only(self):
        warmer, colder = (box(CIRRUS, (30.0, 3.2 + error), (100.0, 6 + error)) for error in (0.3, -0.3))
        assert solve(Variant.MASK, warmer).level == pytest.approx(1.5, abs=1e-3)
        # The curve gains 0.12 on the line for each unit of window radiance: 0.3 is 2.5 of them, a quarter of a level.
        assert solve(Variant.MASK, warmer, shift_curve=False).level == pytest.approx(1.75, abs=1e-3)
        assert solve(Variant.MASK, colder).level == pytest.approx(1.25, abs=1e-3)

    @pytest.mark.parametrize(
        ("clear", "outcome"),
        [
            ((100.0, 6.55), Outcome.RETRIEVED),
            ((100.0, 6.65), Outcome.CLEAR_SKY_MISMATCH),
            ((89.0, 6.0), Outcome.CLEAR_SKY_MISMATCH),
        ],
    )
    def test_clear_sky_must_be_within_ten_percent(self, clear, outcome):
        assert solve(Variant.MASK, box(CIRRUS), column(clear)).outcome == outcome

    @pytest.mark.parametrize(
        ("pixels", "tropopause", "outcome"),
        [
            (box(CIRRUS), 2.0, Outcome.ABOVE_TROPOPAUSE),
            (box(CIRRUS, top=(60.0, 5.7)), 0.0, Outcome.BELOW_PRESSURE_LIMIT),
            (box(np.zeros(50)), 0.0, Outcome.NO_CLOUD),
            (box(np.full(50, 0.5)), 0.0, Outcome.NO_CLEAR_PIXELS),
            (box(np.repeat([0, 0.001], 50)), 0.0, Outcome.TOO_LITTLE_CONTRAST),
        ],
    )
    def test_says_why_there_is_no_answer(self, pixels, tropopause, outcome):
        answer = solve(Variant.MASK, pixels, column(tropopause=tropopause))
        assert answer.outcome == outcome
        assert np.isnan(answer.level)

    def test_answer_goes_to_the_cirrus_alone(self):
        pixels = box(CIRRUS)
        pixels.window[:50], pixels.clear[:50], pixels.cloudy[:50] = 80, False, True  # low cloud
        chosen = intercept.described(pixels, column(), solve(Variant.MASK, pixels))
        np.testing.assert_array_equal(chosen, CIRRUS > 0)


class TestRatioing:
    @pytest.mark.parametrize("emissivity", [0.2, 0.6, 1.0])
    def test_water_vapour_level_does_not_depend_on_emissivity(self, emissivity):
        level, _ = ratioing_level(100 - 70 * emissivity, 6 - 2.8 * emissivity, column(), 500.0, 0.03)
        assert level == pytest.approx(1.5)

    def test_co2_ratio_of_schmetz_equation_3(self):
        # At 300 hPa the ratio of clear minus opaque radiances is (90 - 42) / (100 - 25) = 0.64.
        co2 = column((100.0, 90.0), absorbing=np.array([30.0, 42, 53, 73, 84, 90]))
        assert ratioing_level(70.0, 90 - 0.64 * 30, co2, 500.0, 0.015)[0] == pytest.approx(1.0)

    def test_a_signal_within_the_noise_gives_no_answer(self):
        assert ratioing_level(80.0, 5.9, column(), 500.0, 0.03)[1] == Outcome.TOO_LITTLE_CONTRAST


def tracer(slope, correlation, water_vapour=236.0, spread=8.0):
    """Return 32 x 32 pixels with a mean window temperature of 260 K and exactly these statistics."""
    phase = np.arange(1024) * 2 * np.pi / 1024
    along, across = np.sqrt(2) * spread * np.cos(phase), np.sqrt(2) * spread * np.sin(7 * phase)
    return np.float32(260 + along), np.float32(water_vapour + slope * (along + across * np.sqrt(correlation**-2 - 1)))


class TestNSMC:
    @pytest.mark.parametrize(
        ("slope", "correlation", "temperature"),
        [(0.3, 0.9, 158 / 0.7), (0.7, 0.9, 80 / 0.4), (0.7, 0.6, 106 / 0.5), (0.7, 0.4, 132 / 0.6)],
    )
    def test_correction_with_slope_caps(self, slope, correlation, temperature):
        answer = nsmc.nsmc(*tracer(slope, correlation), nsmc.Options())
        assert answer.tracer_class == nsmc.TracerClass.ADJUSTED
        assert (answer.correlation, answer.line.slope) == pytest.approx((correlation, slope), abs=1e-4)
        assert answer.temperature == pytest.approx(temperature, abs=0.01)

    @pytest.mark.parametrize(
        ("pixels", "expected"),
        [
            (tracer(0.1, 0.99, 254.0), nsmc.TracerClass.LOW),
            (tracer(0.1, 0.99, 251.0), nsmc.TracerClass.ADJUSTED),  # too cold
            (tracer(0.25, 0.99, 254.0), nsmc.TracerClass.ADJUSTED),  # a range of 5.7 K
            (tracer(0.3, 0.99, 254.0, spread=2.0), nsmc.TracerClass.ADJUSTED),  # too steep
            (tracer(0.3, 0.3), nsmc.TracerClass.UNADJUSTED),
        ],
    )
    def test_classes(self, pixels, expected):
        assert nsmc.nsmc(*pixels, nsmc.Options()).tracer_class == expected

    def test_low_cloud_in_an_adjusted_box_keeps_its_window_temperature(self):
        window, water_vapour = (a.reshape(32, 32) for a in tracer(0.3, 1.0))
        window[0, 0], water_vapour[0, 0] = 255, water_vapour.max()
        found = nsmc.nsmc_temperatures(window, water_vapour, window < 270, np.array([[0, 32, 0, 32]]), nsmc.Options())
        assert found[0, 0] == 255
        assert found[16, 0] == pytest.approx(225.7, abs=0.1)
        assert np.isnan(found[0, 1])  # clear


def test_split_window_finds_a_difference_above_clear_sky():
    found = semi_transparent(np.array([260.0, 260, 220]), np.array([257.0, 258.6, 219.8]), np.full(3, 1.0))
    assert found.tolist() == [True, False, False]
