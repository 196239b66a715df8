"""One scan, from its files to its results. It is done whole in one process: the command's, or a worker's."""

import difflib
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import dask
import netCDF4
from satpy import Scene

from satpy_ctha.cli.areas import on_one_grid
from satpy_ctha.cli.common import open_slot
from satpy_ctha.cli.outputs import plan_outputs, write_outputs
from satpy_ctha.cli.request import Request
from satpy_ctha.cli.slots import Slot
from satpy_ctha.errors import InputError
from satpy_ctha.nwp.sharing import shared_in

_BACKDROP = "_ctha_grey_window"
_BLOCK_SIZE, _DASKS_OWN = "32MiB", "128MiB"
_CHUNK_CACHE = 2**20  # bytes


@dataclass(frozen=True)
class Job:
    """A scan, and what to make of it."""

    slot: Slot
    nwp: Sequence[str]
    request: Request
    label: str
    shared: Path | None = None
    """A folder in which the jobs of one command keep the NWP that they have decoded."""

    def results(
        self, threads: int, tell: Callable[[str], None], is_watched: bool = True
    ) -> Generator[Path, None, None]:
        """Write the files that the scan still lacks, and yield their paths. If it ``is_watched``, show progress."""
        request, names = self.request, [*self.request.products, _BACKDROP]
        with _reading_sparingly():
            scene = open_slot(self.slot, self.nwp)
            _load(scene, names)
        scene = on_one_grid(scene, request.area)
        datasets = {name: scene[name] for name in names}
        tag = "_".join(filter(None, ["ctha", self.slot.sector, request.area and request.area.area_id]))
        outputs = plan_outputs(datasets, datasets.pop(_BACKDROP), request, tag)
        wanted = [output for output in outputs if request.overwrite or not output.is_done()]
        if kept := len(outputs) - len(wanted):
            tell(f"{self.label}: keeping {kept} of {len(outputs)} files, which exist (see --overwrite)")
        if wanted:
            if is_watched:
                tell(f"{self.label}: retrieving")
            with shared_in(self.shared):
                yield from write_outputs(wanted, threads, is_watched)


@contextmanager
def _reading_sparingly() -> Iterator[None]:
    """Have the files that are now opened read in small blocks, of which dask holds only a band across the image.

    netCDF would also keep up to 64 MB of each variable, although each pixel is read only once.
    """
    block_size = dask.config.get("array.chunk-size")
    before = netCDF4.get_chunk_cache()
    netCDF4.set_chunk_cache(_CHUNK_CACHE)
    try:
        with dask.config.set({"array.chunk-size": _BLOCK_SIZE if block_size == _DASKS_OWN else block_size}):
            yield
    finally:
        netCDF4.set_chunk_cache(*before)


def _load(scene: Scene, names: Sequence[str]) -> None:
    """Load the products, or say why one cannot be."""
    try:
        scene.load(names)
    except KeyError as error:
        known = {*scene.all_composite_names(), *scene.all_dataset_names(), _BACKDROP}
        if "ctha_height" not in known:
            sensors = ", ".join(sorted(scene.sensor_names)) or "these files"
            raise InputError(f"There are no cloud-top products for {sensors}: they need an infrared imager") from error
        name = next((name for name in names if name not in known), None)
        if name is None:
            raise
        close = sorted(known & {f"ctha_{name}"}) or difflib.get_close_matches(name, known, 1)
        hint = f"; is it {close[0]}?" if close else ""
        raise InputError(f"There is no product {name} for these files{hint}") from error
    made = {key["name"] for key in scene.wishlist}  # with those that wait for one grid
    if missing := [name for name in names if name not in made]:
        channels = ", ".join(sorted(set(scene.available_dataset_names()) - {"ctha_nwp"}))
        raise InputError(f"{missing[0]} needs a channel that the files lack; they have {channels}")
