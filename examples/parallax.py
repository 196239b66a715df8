"""The window channel and the heights, with each cloud moved to where it really is.

python parallax.py ABI_FOLDER NWP_FILE OUTPUT_FOLDER
"""

import sys
from pathlib import Path

from satpy import DataQuery, Scene

folder, nwp_file, output = sys.argv[1:]
scn = Scene(filenames={"abi_l1b": list(Path(folder).glob("OR_ABI-L1b-*.nc")), "ctha_nwp": [nwp_file]})
scn.load([DataQuery(name=name, modifiers=("ctha_parallax_corrected",)) for name in ("C14", "ctha_height")])
scn.save_datasets(writer="simple_image", filename="{name}_parallax_corrected.png", base_dir=output)
