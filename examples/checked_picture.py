"""Heights beside the images that they can be checked against; docs/tutorial.md explains it.

python checked_picture.py ABI_FOLDER NWP_FILE OUTPUT_FOLDER
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
from satpy import Scene

folder, nwp_file, output = sys.argv[1:]
scn = Scene(filenames={"abi_l1b": list(Path(folder).rglob("OR_ABI-L1b-*.nc")), "ctha_nwp": [nwp_file]})
visible = [name for name in ("C03", "C02", "C01") if name in scn.available_dataset_names()]
panels = {name: {"cmap": "gray", "vmin": 0, "vmax": 70} for name in visible[:1]} | {
    "C14": {"cmap": "gray_r"},
    "ctha_height": {"vmin": 0, "vmax": 16000},
    "ctha_height_uncertainty": {"cmap": "magma", "vmin": 0, "vmax": 3000},
}
names = list(panels)
scn.load(names)
scn = scn.compute()
print("Channels used:", scn["ctha_height"].attrs["ctha_channels"])

figure, axes = plt.subplots(1, len(names), figsize=(5 * len(names), 4.4), layout="constrained")
for name, panel in zip(names, axes, strict=True):
    figure.colorbar(panel.imshow(scn[name], **panels[name]), label=scn[name].attrs["units"])
    panel.set(title=name, xticks=[], yticks=[])
Path(output).mkdir(parents=True, exist_ok=True)
figure.savefig(Path(output, "checked.png"))
