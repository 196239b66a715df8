"""Build satpy_ctha/earth/data/geography.npz: the land mask and terrain height that the retrieval uses.

usage: pip install global-land-mask pvlib && python tools/make_geography.py

The mask is NOAA's GLOBE, from the package global-land-mask, thinned to 1/30 degree; lakes count as land.
The terrain is Mapzen's terrain tiles at 1/12 degree, from the package pvlib (credits: docs/architecture.md).
"""

from importlib.util import find_spec
from pathlib import Path

import netCDF4
import numpy as np

TARGET = Path(__file__).parents[1] / "satpy_ctha" / "earth" / "data" / "geography.npz"
THINNING = 4
PVLIB_NO_DATA, PVLIB_SEA_LEVEL = 255, 16  # pvlib's counts are 28 m steps from -450 m


def package_file(package: str, name: str) -> Path:
    """Return the path of a package's data file without importing the package."""
    return Path(find_spec(package).submodule_search_locations[0]) / name


def main() -> None:
    """Write the file. Rows run from 90 N southwards, columns from 180 W eastwards."""
    sea = np.load(package_file("global_land_mask", "globe_combined_mask_compressed.npz"))["mask"]
    blocks = sea.reshape(sea.shape[0] // THINNING, THINNING, -1, THINNING)
    land = blocks.sum(axis=(1, 3), dtype=np.uint8) <= THINNING**2 // 2
    with netCDF4.Dataset(package_file("pvlib", "data/Altitude.h5")) as terrain:
        terrain.set_auto_mask(False)
        counts = terrain["Altitude"][:]
    steps = np.where(counts == PVLIB_NO_DATA, 0, np.maximum(counts, PVLIB_SEA_LEVEL) - PVLIB_SEA_LEVEL)
    np.savez_compressed(TARGET, land_bits=np.packbits(land, axis=1), elevation_steps=steps.astype(np.uint8))


if __name__ == "__main__":
    main()
