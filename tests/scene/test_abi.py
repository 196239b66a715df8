"""ABI's real files: their quality flags, level-2 imagery, and Scenes that are cropped or resampled."""

import logging
import shutil

import imager_files as files
import netCDF4
import numpy as np
import pytest
import satpy
import xarray as xr
from satpy import Scene
from satpy.readers.abi_l1b import NC_ABI_L1B

from satpy_ctha.cli import main
from satpy_ctha.errors import CthaWarning, InputError
from satpy_ctha.flags import Quality

pytestmark = pytest.mark.filterwarnings("ignore:No NWP was given")
BANDS = ["C08", "C14"]
PART = {"y": slice(400, 464), "x": slice(100, 164)}  # of the cirrus
FLAGS = np.zeros((64, 64), "i1")
FLAGS[:8, :40], FLAGS[8:16, :40], FLAGS[16:24, :40], FLAGS[24:32, :40] = 1, 2, 3, 4


@pytest.fixture(scope="module")
def folder(data_dir, tmp_path_factory):
    """Part of a scan as L1b, CMIP and MCMIP. C08 has FLAGS, and C14 the same in the opposite corner."""
    folder, source, multi = tmp_path_factory.mktemp("abi"), data_dir / "scenes" / "g17_m1_20191027_2000", None
    for band, flags in zip(BANDS, (FLAGS, FLAGS[::-1, ::-1]), strict=True):
        (path,) = source.glob(f"*{band}_*")
        raw = xr.load_dataset(path, decode_cf=False).isel(PART).drop_encoding()
        raw["DQF"].values = flags
        raw.to_netcdf(folder / path.name)
        radiance = raw.Rad.values * raw.Rad.scale_factor + raw.Rad.add_offset
        kelvin = float(raw.planck_fk2) / np.log(float(raw.planck_fk1) / radiance + 1) - float(raw.planck_bc1)
        image = xr.Variable(("y", "x"), kelvin / float(raw.planck_bc2), {"units": "K"})
        raw.drop_vars("Rad").assign(CMI=image).to_netcdf(folder / path.name.replace("L1b-Rad", "L2-CMIP"))
        multi = multi or raw.drop_vars(["Rad", "DQF"])
        multi = multi.assign({f"CMI_{band}": image, f"DQF_{band}": raw.DQF.variable})
    multi.to_netcdf(folder / path.name.replace("L1b-RadM1-M6C14", "L2-MCMIPM1-M6"))
    return folder


def level_1(folder, **others):
    return Scene(filenames={"abi_l1b": list(map(str, folder.glob("*L1b*")))} | others)


@pytest.mark.parametrize("kind", ["L1b", "L2-CMIP", "L2-MCMIP"])
def test_flagged_pixels_are_missing_in_a_scene_and_in_the_command(folder, tmp_path, caplog, kind):
    paths = list(map(str, folder.glob(f"*{kind}*")))
    scene = Scene(filenames={"abi_l1b" if kind == "L1b" else "abi_l2_nc": paths})
    scene.load(["ctha_quality", "ctha_height", "C08"])
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]
    assert main(["run", *paths, "--format", "netcdf", "--products", "ctha_quality", "-o", str(tmp_path)]) == 0
    with xr.open_dataset(next(tmp_path.iterdir()), mask_and_scale=False) as stored:
        for quality in (scene["ctha_quality"].values, stored.ctha_quality.values):
            cloudy = quality & (Quality.CLEAR | Quality.MISSING_DATA) == 0
            np.testing.assert_array_equal(quality & Quality.MISSING_DATA > 0, FLAGS[::-1, ::-1] >= 2)
            np.testing.assert_array_equal((quality & Quality.MISSING_CHANNEL > 0)[cloudy], (FLAGS >= 2)[cloudy])
            assert cloudy[FLAGS >= 2].any()
    assert np.isfinite(scene["C08"]).all()  # the user's own channel is as satpy gives it


def test_level_2_imagery_gives_the_heights_of_level_1(folder):
    scenes = [level_1(folder), Scene(filenames={"abi_l2_nc": list(map(str, folder.glob("*MCMIP*")))})]
    for scene in scenes:
        scene.load(["ctha_height"])
    assert np.nanmedian(scenes[1]["ctha_height"]) == pytest.approx(np.nanmedian(scenes[0]["ctha_height"]), abs=20)


def test_flags_follow_slicing_and_small_chunks(folder):
    scene = level_1(folder)
    scene.load(BANDS)
    part = scene[5:50, 30:].chunk(chunks=16)
    part.load(["_ctha_water_vapour"])
    np.testing.assert_array_equal(np.isnan(part["_ctha_water_vapour"]), FLAGS[5:50, 30:] >= 2)


def test_flags_follow_resampling(folder):
    scene = level_1(folder)
    scene.load(["C08", "_ctha_water_vapour"], generate=False)
    scene["flags"] = scene["C08"].copy(data=scene["C08"].data * 0 + FLAGS).assign_attrs(name="flags", reader=None)
    longitude, latitude = scene["C08"].attrs["area"].get_lonlat(24, 32)
    local = scene.resample(files.degrees_area(longitude - 0.3, latitude - 0.3, longitude + 0.3, latitude + 0.3))
    bad = (local["flags"] >= 2).values
    assert 0.2 < bad.mean() < 0.8
    assert (np.isnan(local["_ctha_water_vapour"]).values == bad).mean() > 0.98


def test_scenes_without_our_products_are_left_alone(folder):
    scene = level_1(folder)
    scene.load(BANDS)
    assert scene.attrs == {}
    assert vars(scene).keys() == vars(Scene()).keys()


class TestLoadingOnACopy:
    @pytest.fixture
    def scene(self, folder, tmp_path):
        with satpy.config.set({"ctha.nwp_max_age_hours": 1e6}):
            yield level_1(folder, ctha_nwp=[files.write_nwp(tmp_path / "nwp.nc")])

    @pytest.mark.parametrize(
        "options", [{"wishlist": [*BANDS, "ctha_height"]}, {"wishlist": ["ctha_height"], "unload": False}]
    )
    def test_a_further_product_has_the_nwp(self, scene, options):
        scene.load(**options)
        part = scene[:32, :32]
        for name in ("ctha_pressure", "ctha_window_height"):
            part.load([name], unload=options.get("unload", True))
            assert (part[name].attrs["nwp_source"], part[name].shape) == ("nwp.nc", (32, 32))
            assert part[name].attrs["ctha_channels"] == "C14 C08"

    def test_a_first_product_has_the_nwp(self, scene):
        scene.load(BANDS)
        longitude, latitude = scene["C14"].attrs["area"].get_lonlat(32, 32)
        box = (longitude - 0.3, latitude - 0.3, longitude + 0.3, latitude + 0.3)
        for copy in (scene[:32, :32], scene.crop(ll_bbox=box), scene.resample(files.degrees_area(*box))):
            copy.load(["ctha_height"])
            assert copy["ctha_height"].attrs["nwp_source"] == "nwp.nc"
            assert "ctha_nwp" not in copy

    def test_channels_that_are_gone_are_an_error(self, scene):
        scene.load(["C14", "ctha_height"])
        with pytest.raises(InputError, match="can no longer read C08: load all the products before crop"):
            scene[:32, :32].load(["ctha_pressure"])


def test_absent_channels_of_a_users_variant_are_passed_over_quietly(folder, tmp_path, caplog):
    (tmp_path / "composites").mkdir()
    (tmp_path / "composites" / "abi.yaml").write_text(
        "composites: {own: {compositor: !!python/name:satpy_ctha.compositors.WindowCompositor '', "
        "prerequisites: [C14], optional_prerequisites: [C15, C16]}}"
    )
    with satpy.config.set(config_path=[str(tmp_path)]):
        (scene := level_1(folder)).load(["own"])
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]
    np.testing.assert_array_equal(np.isnan(scene["own"]) & (FLAGS[::-1, ::-1] >= 2), FLAGS[::-1, ::-1] >= 2)


def test_a_mask_that_a_slice_has_lost_is_reported(data_dir, tmp_path):
    level_1, mask = sorted(map(str, (data_dir / "scenes" / "g16_m1_20190728_1147_window_and_mask").iterdir()))
    nwp = files.write_nwp(tmp_path / "nwp.nc")
    scene = Scene(filenames={"abi_l1b": [level_1], "abi_l2_nc": [mask], "ctha_nwp": [nwp]})
    scene.load([satpy.DataQuery(name="C13", resolution=2000)])
    with satpy.config.set({"ctha.nwp_max_age_hours": 1e6}), pytest.warns(CthaWarning) as caught:
        scene[:32, :32].load(["ctha_height"])
    assert any("-L2-ACM" in str(each.message) and "is not used" in str(each.message) for each in caught)


def test_a_mask_that_cannot_be_read_is_reported(data_dir, tmp_path):
    paths = {path.name[7:9]: path for path in (data_dir / "scenes" / "g16_m1_20190728_1147_window_and_mask").iterdir()}
    with netCDF4.Dataset(mask := shutil.copyfile(paths["L2"], tmp_path / paths["L2"].name), "a") as file:
        file.renameVariable("BCM", "other")
    scene = Scene(filenames={"abi_l1b": [str(paths["L1"])], "abi_l2_nc": [str(mask)]})
    with pytest.warns(CthaWarning, match="abi_l2_nc could not read BCM, which is left out"):
        scene.load(["ctha_height"])


@pytest.mark.parametrize(
    ("wanted", "broken", "loaded", "used"),
    [
        (True, None, "C01 C04 C06 C07", "C01 C04 C06 C07"),
        (False, None, "", ""),
        (True, "C01", "C01 C03 C04 C05 C06 C07", "C03 C04 C06 C07"),
    ],
)
def test_spare_solar_bands_are_loaded_only_when_needed(data_dir, monkeypatch, recwarn, wanted, broken, loaded, used):
    asked, get_dataset = set(), NC_ABI_L1B.get_dataset

    def watched(handler, key, info):
        asked.add(key["name"])
        if key["name"] == broken:
            raise KeyError("Rad")
        return get_dataset(handler, key, info)

    monkeypatch.setattr(NC_ABI_L1B, "get_dataset", watched)
    paths = [path for kind in ("scenes", "labelled") for path in (data_dir / kind).glob("g17_m1_20191027_2000/*.nc")]
    scene = Scene(filenames={"abi_l1b": [str(path) for path in paths if "L1b" in path.name]})
    with satpy.config.set({"ctha.solar_channels": wanted}):
        scene.load(["ctha_height"])
    assert sorted(name for name in asked if name < "C08") == loaded.split()
    channels = str(scene["ctha_height"].attrs["ctha_channels"])
    assert [name for name in (f"C0{n}" for n in range(1, 8)) if name in channels] == used.split()
    assert any("could not read C01" in str(warning.message) for warning in recwarn) == bool(broken)
