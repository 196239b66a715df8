"""Flight levels over Europe from Meteosat SEVIRI HRIT segments, as a GeoTIFF of values.

python meteosat.py HRIT_FOLDER NWP_FILE OUTPUT_FOLDER
"""

import sys
from pathlib import Path

import numpy as np
from satpy import Scene

folder, nwp_file, output = sys.argv[1:]
scn = Scene(filenames={"seviri_l1b_hrit": list(Path(folder).glob("H-000-MSG*")), "ctha_nwp": [nwp_file]})
scn.load(["ctha_flight_level"])

europe = scn.crop(ll_bbox=(-10, 52, 20, 60))
europe.save_datasets(writer="geotiff", enhance=False, dtype=np.float32, base_dir=output)
