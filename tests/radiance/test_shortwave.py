"""The channels near 3.9 um."""

from datetime import datetime

import numpy as np
import pytest
import xarray as xr

from satpy_ctha.errors import InputError
from satpy_ctha.radiance import PRESSURE_LEVELS, find_channel, integrate, optical_depth, surface_emissivity
from satpy_ctha.radiance.sunlight import solar_radiance

ABI, SEVIRI = ("abi", "GOES-17", "C07"), ("seviri", "Meteosat-10", "IR_039")
TEMPERATURES = np.array([180.0, 220.0, 260.0, 300.0, 330.0])


def simulate(channels, temperature, humidity):
    depth = optical_depth(channels, temperature, humidity, [45], [30], datetime(2020, 7, 1))
    return integrate(channels, depth, temperature, [1013.25])


@pytest.mark.parametrize("number", range(8, 12))
def test_seviri_has_the_planck_function_of_its_reader(number):
    from satpy.readers.core.seviri import CALIB

    wavenumber, alpha, beta = (CALIB[313 + number]["IR_039"][key] for key in ("VC", "ALPHA", "BETA"))
    radiance = 1.19104e-5 * wavenumber**3 / np.expm1(1.43877 * wavenumber / (alpha * TEMPERATURES + beta))
    channel = find_channel("seviri", f"Meteosat-{number}", "IR_039")
    np.testing.assert_allclose(channel.brightness_temperature(radiance), TEMPERATURES, atol=0.05)


def test_abi_has_the_planck_function_of_its_files(data_dir):
    with xr.open_dataset(next((data_dir / "labelled" / "g17_m1_20191201_1027").glob("*C07*"))) as file:
        fk1, fk2, bc1, bc2 = (file[f"planck_{name}"].item() for name in ("fk1", "fk2", "bc1", "bc2"))
    radiance = fk1 / np.expm1(fk2 / (bc1 + bc2 * TEMPERATURES))
    np.testing.assert_allclose(find_channel(*ABI).brightness_temperature(radiance), TEMPERATURES, atol=0.01)


def test_single_precision_holds_a_cold_top_under_a_warm_stratopause(atmosphere):
    channel = find_channel(*ABI)
    temperature = np.interp(np.log(PRESSURE_LEVELS), np.log([0.005, 1, 100, 1000]), [190, 280, 180, 300])[None]
    result = simulate([channel], temperature, atmosphere[1])
    black, tau = channel.radiance(temperature[0]), result.transmittance[0, 0].astype(float)
    expected = black * tau + np.r_[0, np.cumsum((black[1:] + black[:-1]) / 2 * -np.diff(tau))]
    found = channel.brightness_temperature(result.overcast[0, 0])
    np.testing.assert_allclose(found, channel.brightness_temperature(expected), atol=0.01)


def test_carbon_dioxide_cools_seviri_by_about_what_satpy_corrects_for(atmosphere):
    channels = [find_channel("seviri", "Meteosat-10", name) for name in ("IR_039", "IR_108", "IR_134")]
    clear = simulate(channels, *atmosphere).clear([288.15], 1)[0]
    short, window, co2 = (c.brightness_temperature(r) for c, r in zip(channels, clear, strict=True))
    assert window - short == pytest.approx((window - co2) / 4, abs=1.5)  # the rule in satpy's CO2Corrector


def test_sea_has_fresnel_emissivity():
    channel = find_channel(*ABI)
    assert surface_emissivity([channel], [0], False).item() == pytest.approx(1 - (0.358 / 2.358) ** 2, abs=3e-4)


@pytest.mark.parametrize("names", [ABI, SEVIRI, ("ahi", "Himawari-9", "C07"), ("agri", "FY-4B", "C08")])
def test_the_sun_is_a_black_body_of_about_5650_k(names):
    channel = find_channel(*names)
    dilution = (695_700 / 149_597_871) ** 2  # the sun's radius over its distance
    assert channel.radiance(5500) < solar_radiance(channel) / dilution < channel.radiance(5800)


def test_sunlight_is_refused_for_a_thermal_channel(abi):
    with pytest.raises(InputError, match="C08"):
        solar_radiance(abi[0])
