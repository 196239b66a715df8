"""How a Scene reads its files in a ``load`` that asks for our products.

This is the one module that uses the private attributes of satpy's ``Scene``. :mod:`satpy_ctha.scene.loading` calls it.
"""

import os
import warnings
from functools import partial
from typing import Any

from satpy import Scene
from satpy.node import CompositorNode, ReaderNode

from satpy_ctha.errors import CthaWarning, InputError
from satpy_ctha.nwp import as_dataset
from satpy_ctha.scene import repairs
from satpy_ctha.scene.solar import solar_channels_wanted
from satpy_ctha.scene.user_mask import MASK_FILES, MASK_NAMES

_READ = "_read_dataset_nodes_from_storage"
# Keys of Scene.attrs, which unlike the readers go with a Scene through crop and resample
_NWP_KEY = "ctha_nwp"
_MASK_KEY = "ctha_mask_file"
_ABSENT_KEY = "ctha_absent"  # the channels that our products could use, and that no file holds or none needs
_OTHER_MASKS = {"cloud_mask", "cloud_state", "cloudmask"}  # of EUMETSAT's level 2, CLAVR-x and others


def check_imager(scene: Scene) -> None:
    """Refuse a Scene whose sensor has no channels by role."""
    try:
        scene._dependency_tree.get_compositor("_ctha_window")
    except KeyError:
        raise InputError(unsupported_message(", ".join(sorted(scene.sensor_names)))) from None


def unsupported_message(sensor: str) -> str:
    """Return the complaint about an imager that has no products."""
    return (
        f"{sensor} is not supported: cloud-top heights need a geostationary infrared imager (ABI, AHI, AMI, AGRI, "
        "SEVIRI, FCI or an older one). Polar imagers are not supported"
    )


def readable_copy(scene: Scene) -> Scene:
    """Return a copy that can still load from the Scene's files, which satpy's own copy cannot."""
    copy = scene.copy()
    copy._readers = copy._dependency_tree.readers = scene._readers
    return copy


def remember(scene: Scene, profiles: Any, filenames: Any) -> None:
    """Leave with a new Scene what its copies must know: its NWP, and whether it was given a cloud mask."""
    scene.attrs[_NWP_KEY] = profiles
    for files in filenames.values() if isinstance(filenames, dict) else [filenames]:
        for name in filter(MASK_FILES.search, (os.path.basename(str(file)) for file in files)):
            scene.attrs[_MASK_KEY] = name


def prepare(scene: Scene) -> None:
    """Make the Scene's next read ours."""
    if _READ in vars(scene):
        return
    setattr(scene, _READ, partial(_read, scene))
    for reader in scene._readers.values():
        repairs.prepare_reader(reader)
    if _NWP_KEY in scene.attrs and "ctha_nwp" not in scene._readers and "ctha_nwp" not in scene:
        _restore_nwp(scene)


def _restore_nwp(scene: Scene) -> None:
    """Give a cropped or resampled Scene its parent's NWP, until the products are made."""
    tree, dataset = scene._dependency_tree, as_dataset(scene.attrs[_NWP_KEY])
    scene._datasets[tree["ctha_nwp"].name if "ctha_nwp" in tree else "ctha_nwp"] = dataset
    if "ctha_nwp" not in tree:
        tree.add_leaf(scene._datasets.get_key("ctha_nwp"))


def _read(scene: Scene, nodes: list[Any], **kwargs: Any) -> Any:
    """Read what the files hold, say what could not be read, and mend the rest."""
    delattr(scene, _READ)
    ours = [node for node in nodes if _is_only_for_us(node) and node.name not in scene._datasets]
    absent = _absent(scene, ours)
    spare = [node for node in ours if node not in absent and _is_spare(node, absent)]
    wanted = [node for node in nodes if node not in absent and node not in spare]
    loaded = getattr(scene, _READ)(wanted, **kwargs)
    unread = [node for node in wanted if node in ours and node.name not in loaded]
    if unread and spare:
        loaded.update(getattr(scene, _READ)(spare, **kwargs))
    else:
        scene.attrs[_ABSENT_KEY] = scene.attrs.get(_ABSENT_KEY, frozenset()) | {node.name for node in spare}
    for node in unread:
        _warn(f"{node.reader_name} could not read {node.name['name']}, which is left out; satpy's log says why")
    if "ctha_nwp" in scene and "profiles" in scene["ctha_nwp"].attrs:
        scene.attrs[_NWP_KEY] = scene["ctha_nwp"].attrs["profiles"]
    for key in scene.keys():  # noqa: SIM118
        dataset = scene._datasets.getitem(key)
        if (mended := repairs.placed(dataset)) is not dataset:
            scene._datasets[key] = mended
    if any(parent.name and parent.name["name"].startswith("_ctha_") for node in nodes for parent in node.parents):
        _report_unused_masks(scene)
    return loaded


def _report_unused_masks(scene: Scene) -> None:
    if any(dataset.attrs.get("ctha_source", dataset.attrs.get("name")) in MASK_NAMES for dataset in scene):
        return
    if _MASK_KEY in scene.attrs and not scene._readers:
        _warn(f"{scene.attrs[_MASK_KEY]} is not used: load its mask, or the products, before crop or resample")
    for name, reader in scene._readers.items():
        for mask in _OTHER_MASKS.intersection(reader.available_dataset_names):
            _warn(f"{name}'s {mask} is not used: the masks that can be are NOAA's and NWC SAF's")


def _is_only_for_us(node: Any) -> bool:
    """Tell whether a dataset is to be read only because it could fill a role."""
    return isinstance(node, ReaderNode) and all(
        isinstance(parent, CompositorNode)
        and type(parent.compositor).__module__.startswith("satpy_ctha.")
        and (parent.name["name"].startswith("_ctha_") or node in parent.optional_nodes)
        for parent in node.parents
    )


def _is_spare(node: ReaderNode, absent: set[ReaderNode]) -> bool:
    """Tell whether a dataset is a solar band that would go unused. Loading one of FCI's takes most of a second."""

    def is_chosen(role: CompositorNode) -> bool:
        first = next(band for band in role.optional_nodes if isinstance(band, ReaderNode) and band not in absent)
        return solar_channels_wanted() and first.name["name"] == node.name["name"]

    return all("solar_role" in parent.compositor.attrs and not is_chosen(parent) for parent in node.parents)


def _absent(scene: Scene, nodes: list[ReaderNode]) -> set[ReaderNode]:
    """Return the nodes that no file holds. satpy would log a warning for each."""
    known = scene.attrs.get(_ABSENT_KEY, frozenset())
    if scene._readers:
        absent = {node for node in nodes if not repairs.holds(scene._readers[node.reader_name], node.name)}
        scene.attrs[_ABSENT_KEY] = known | {node.name for node in absent}
        return absent
    if lost := sorted({node.name["name"] for node in nodes if node.name not in known}):
        raise InputError(
            f"This Scene is a cropped or resampled copy, and can no longer read {', '.join(lost)}: load all the "
            "products before crop or resample, or keep the channels with load(..., unload=False)"
        )
    return set(nodes)


def _warn(message: str) -> None:
    warnings.warn(message, CthaWarning, stacklevel=2)
