"""Finding channels by the names that satpy's readers give."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import satpy
import xarray as xr
import yaml

from satpy_ctha.errors import CthaWarning, InputError
from satpy_ctha.radiance import catalogue, find_channel

pytestmark = pytest.mark.filterwarnings("error::satpy_ctha.errors.CthaWarning")

# Reader, the sensor and platforms that its code sets, and the reader's channels that those platforms lack.
READERS = [
    ("abi_l1b", "abi", ["GOES-16", "GOES-17", "GOES-18", "GOES-19"], ""),
    ("abi_l2_nc", "abi", ["GOES-16"], ""),
    ("abi_l1b_scmi", "abi", ["GOES-17", "G16"], ""),
    ("ahi_hsd", "ahi", ["Himawari-8", "Himawari-9"], ""),
    ("ahi_hrit", "ahi", ["Himawari-8"], ""),
    ("ami_l1b", "ami", ["GEO-KOMPSAT-2A"], ""),
    ("agri_fy4a_l1", "agri", ["FY-4A"], ""),
    ("agri_fy4b_l1", "agri", ["FY-4B"], ""),
    ("seviri_l1b_hrit", "seviri", ["Meteosat-8", "Meteosat-9", "Meteosat-10", "Meteosat-11"], ""),
    ("seviri_l1b_icare", "seviri", ["Meteosat-08", "Meteosat-09"], ""),
    ("fci_l1c_nc", "fci", ["Meteosat-12"], ""),
    ("goes-imager_nc", "goes_imager", ["GOES-8", "GOES-9", "GOES-10", "GOES-11"], "06_5 13_3"),
    ("goes-imager_nc", "goes_imager", ["GOES-12", "GOES-13", "GOES-14", "GOES-15"], "06_8 12_0"),
    ("goes-imager_hrit", "goes_imager", ["GOES-11", "GOES-15"], ""),
    ("mviri_l1b_fiduceo_nc", "MVIRI", [f"MET{number}" for number in range(2, 8)], ""),
    ("gms5-vissr_l1b", "VISSR", ["GMS-5", "GOES-9"], ""),
    ("gms5-vissr_l1b", "gms5-vissr", ["GMS-5"], ""),
    ("jami_hrit", "jami", ["MTSAT-1R"], ""),
    ("mtsat2-imager_hrit", "mtsat2_imager", ["MTSAT-2"], ""),
]


@pytest.mark.parametrize(("reader", "sensor", "platforms", "absent"), READERS)
def test_every_infrared_channel_of_a_reader_is_found(reader, sensor, platforms, absent):
    text = (Path(satpy.__file__).parent / "etc" / "readers" / f"{reader}.yaml").read_text()
    datasets = yaml.load(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))["datasets"]
    bands = {d["name"]: [float(w) for w in d["wavelength"][:3]] for d in datasets.values() if "wavelength" in d}
    infrared = {name: band for name, band in bands.items() if 3.5 < band[1] < 14 and name not in absent.split()}
    assert len(infrared) >= 2
    for platform in platforms:
        for name, (short, _, long) in infrared.items():
            channel = find_channel(sensor, platform, name)
            assert channel.name == name
            assert short - 0.01 < channel.wavelength < long


@pytest.mark.parametrize("sensor", ["vissr", "svissr", "S-VISSR", {"vissr"}])
def test_fy2_is_not_taken_for_gms(sensor):
    assert find_channel(sensor, "FY-2G", "IR3").wavenumber == pytest.approx((1e4 / 6.3 + 1e4 / 7.6) / 2, abs=0.1)


@pytest.mark.parametrize(
    ("sensor", "platform", "name", "sibling"),
    [
        ("abi", "GOES-20", "C13", "GOES-19"),
        ("goes_imager", "GOES-7", "10_7", "GOES-8"),
        ("mviri", "MET1", "IR", "Meteosat-2"),
        ("fci", "MTG-I2", "ir_105", "Meteosat-12"),
        ("ahi", None, "B13", "Himawari-9"),
        ("goes_imager", None, "12_0", "GOES-11"),
    ],
)
def test_unknown_platform_takes_its_nearest_sibling_and_warns_every_time(sensor, platform, name, sibling):
    for _ in range(2):
        with pytest.warns(CthaWarning, match=sibling):
            assert find_channel(sensor, platform, name).platform == sibling


def test_sibling_that_numbers_its_channels_differently_is_matched_by_wavelength():
    with pytest.warns(CthaWarning, match="FY-4B agri C10"):
        channel = find_channel("agri", "FY-4C", "C13", 6.95)  # C13 is FY-4B's window channel
    assert (channel.name, round(channel.wavelength, 1)) == ("C13", 6.9)


def test_unknown_sensor_takes_a_channel_at_its_wavelength():
    with pytest.warns(CthaWarning, match="TIR1"):
        assert find_channel("imager", "INSAT-3D", "TIR1", 10.8).wavelength == pytest.approx(10.8, abs=0.02)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("abi", "GOES-16", "C06", 2.25), "C06.*2.25 um.*C07"),
        (("goes_imager", "GOES-13", "12_0"), "12_0.*06_5, 10_7, 13_3"),
        (("modis", "Aqua", "31"), "modis.*known sensors.*seviri"),
        (("modis", "Aqua", "34", 13.64), "13.64 um"),  # 8 cm-1 from AGRI's 13.5 um: several kelvin on this flank
    ],
)
def test_channel_without_coefficients_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        find_channel(*arguments)


def test_a_new_imager_needs_only_a_file(tmp_path, monkeypatch):
    with np.load(catalogue.COEFFICIENTS / "jami.npz") as file:
        arrays = dict(file)
    index = json.loads(arrays["index"].tobytes())
    index["platforms"][0]["name"] = "COMS-1"
    np.savez(tmp_path / "mi.npz", **arrays | {"index": np.frombuffer(json.dumps(index).encode(), np.uint8)})
    monkeypatch.setattr(catalogue, "COEFFICIENTS", tmp_path)
    for cached in ("_imagers", "_find"):
        monkeypatch.setattr(catalogue, cached, getattr(catalogue, cached).__wrapped__)
    channel = find_channel("MI", "coms1", "IR1")
    assert (channel.sensor, channel.platform) == ("mi", "COMS-1")


def test_coefficients_are_small_and_hold_no_pickles():
    paths = list(catalogue.COEFFICIENTS.iterdir())
    assert 0 < sum(path.stat().st_size for path in paths) < 5e6
    for path in paths:
        with np.load(path, allow_pickle=False) as file:
            assert all(np.isfinite(array).all() for array in file.values())


def test_finding_a_channel_imports_nothing_heavy():
    code = (
        "import sys; from satpy_ctha.radiance import find_channel; find_channel('abi', 'GOES-16', 'C13');"
        "print(*{'numba', 'netCDF4', 'xarray', 'satpy', 'dask'} & set(sys.modules))"
    )
    assert not subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip()


def test_channel_survives_pickling(abi):
    assert pickle.loads(pickle.dumps(abi)) == abi


def test_planck_function_agrees_with_eumetsat():
    from satpy.readers.core.seviri import CALIB

    temperature = np.array([200.0, 250.0, 300.0])
    for number, identifier in zip(range(8, 12), range(321, 325), strict=True):
        for name in ("WV_062", "IR_108", "IR_134"):
            wavenumber, alpha, beta = (CALIB[identifier][name][key] for key in ("VC", "ALPHA", "BETA"))
            radiance = 1.19104e-5 * wavenumber**3 / np.expm1(1.43877 * wavenumber / (alpha * temperature + beta))
            channel = find_channel("seviri", f"Meteosat-{number}", name)
            np.testing.assert_allclose(channel.brightness_temperature(radiance), temperature, atol=0.05)
            np.testing.assert_allclose(channel.radiance(temperature), radiance, rtol=3e-3)


def test_no_temperature_has_a_radiance_of_zero_or_less(abi):
    assert np.isnan(abi[0].brightness_temperature([0.0, -0.1])).all()


@pytest.mark.parametrize(
    ("folder", "platform"), [("g16_conus_20230913_1536", "GOES-16"), ("g17_m1_20191027_2000", "GOES-17")]
)
def test_each_abi_has_the_planck_constants_of_its_own_files(data_dir, folder, platform):
    paths = sorted((data_dir / "scenes" / folder).glob("*.nc"))
    assert len(paths) >= 7
    for path in paths:
        with xr.open_dataset(path) as file:
            channel = find_channel("abi", platform, f"C{file.band_id.item():02}")
            fk1, fk2, bc1, bc2 = (file[f"planck_{name}"].item() for name in ("fk1", "fk2", "bc1", "bc2"))
        assert channel.wavenumber == pytest.approx(fk2 / 1.438777, abs=0.05)
        assert channel.brightness_temperature(fk1 / np.expm1(fk2 / (bc1 + bc2 * 250))) == pytest.approx(250, abs=0.02)
