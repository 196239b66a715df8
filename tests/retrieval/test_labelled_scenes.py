"""Real scenes, model-labelled from bands that the retrieval reads too: it must get the plain cases right."""

import pytest
from accuracy import labelled

pytestmark = pytest.mark.filterwarnings("ignore::satpy_ctha.errors.CthaWarning")

WANTED = {
    "clear_sea": 98,
    "clear_land": 95,
    "cirrus": 95,
    "thin_cirrus_over_stratus": 85,
    "low_cloud": 85,
    "marine_stratus": 85,
    "basin_stratus": 75,
    "night_water_cloud": 80,
    "bright_cloud": 98,
}
# What release 0.1.0 got right with the climatology and with the GFS file, where that was more than 3 %.
RELEASED = {
    "g16_conus_20230913_1536": {"clear_sea": (100, 100), "cirrus": (99, 97), "low_cloud": (38, 31)},
    "g17_m1_20191027_2000": {
        "clear_sea": (99, 100),
        "clear_land": (88, 98),
        "cirrus": (95, 91),
        "thin_cirrus_over_stratus": (75, 51),
        "marine_stratus": (11, 5),
    },
    "g17_m1_20191201_1027": {},
    "seviri_rss_uk_20231220_1200": {"bright_cloud": (89, 88)},
}


@pytest.mark.parametrize("nwp", [False, True], ids=["climatology", "gfs"])
@pytest.mark.parametrize("scene", RELEASED)
def test_all_bands(data_dir, scene, nwp):
    found = labelled(data_dir, scene, nwp, solar=True)
    assert {name: share for name, share in found.items() if share < WANTED[name.removesuffix(" %")]} == {}


@pytest.mark.parametrize("nwp", [False, True], ids=["climatology", "gfs"])
@pytest.mark.parametrize("scene", [scene for scene, shares in RELEASED.items() if shares])
def test_thermal_channels_alone_lose_at_most_three_points(data_dir, scene, nwp):
    found = labelled(data_dir, scene, nwp, solar=False)
    falls = {name: shares[nwp] - found[f"{name} %"] for name, shares in RELEASED[scene].items()}
    assert {name: fall for name, fall in falls.items() if fall > 3} == {}
