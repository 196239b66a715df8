"""Heights and flags on a longitude/latitude grid. Nearest neighbour keeps the flags valid.

python resampling.py ABI_FOLDER NWP_FILE OUTPUT_FOLDER
"""

import sys
from pathlib import Path

from pyresample import create_area_def
from satpy import Scene

folder, nwp_file, output = sys.argv[1:]
scn = Scene(filenames={"abi_l1b": list(Path(folder).glob("OR_ABI-L1b-*.nc")), "ctha_nwp": [nwp_file]})
scn.load(["ctha_height", "ctha_method"])

california = create_area_def("california", "EPSG:4326", area_extent=(-126, 31, -117, 42), resolution=0.05)
local = scn.resample(california, resampler="nearest", radius_of_influence=5000)
local.save_datasets(writer="geotiff", base_dir=output)
