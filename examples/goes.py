"""Cloud tops from GOES ABI level-1b files, as netCDF and as a picture.

python goes.py ABI_FOLDER NWP_FILE OUTPUT_FOLDER
"""

import sys
from pathlib import Path

from satpy import Scene

folder, nwp_file, output = sys.argv[1:]
scn = Scene(filenames={"abi_l1b": list(Path(folder).glob("OR_ABI-L1b-*.nc")), "ctha_nwp": [nwp_file]})
products = ["ctha_height", "ctha_height_uncertainty", "ctha_quality"]
scn.load([*products, "ctha_height_over_window"])

scn.save_datasets(datasets=products, writer="cf", base_dir=output)
scn.save_dataset("ctha_height_over_window", writer="simple_image", base_dir=output)
