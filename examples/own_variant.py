"""Products and colours of your own, from the YAML files in the folder ``config``.

python own_variant.py ABI_FOLDER NWP_FILE OUTPUT_FOLDER
"""

import sys
from pathlib import Path

import satpy

folder, nwp_file, output = sys.argv[1:]
with satpy.config.set(config_path=[str(Path(__file__).parent / "config")]):  # or set SATPY_CONFIG_PATH
    scn = satpy.Scene(filenames={"abi_l1b": list(Path(folder).glob("OR_ABI-L1b-*.nc")), "ctha_nwp": [nwp_file]})
    scn.load(["small_box_height", "biased_ratioing_height", "true_position_window"])
    scn.save_datasets(writer="simple_image", filename="{name}.png", base_dir=output)
