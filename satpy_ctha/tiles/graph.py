"""The dask graph of a retrieval.

Two small tasks serve the whole scene: its coarse geometry, and the profiles at its nodes. Each tile is then surveyed
for clear sky, prepared with the surveys around it, and handed to the methods. Task names are tokens of their inputs,
so products that need the same stage share it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import List, Task, TaskRef

from satpy_ctha._numerics.tiling import Extent, Place, extents, tile_chunks
from satpy_ctha.earth.sun import sun_angles
from satpy_ctha.earth.view import area_lonlats
from satpy_ctha.retrieval import steps
from satpy_ctha.retrieval.best_estimate import best_estimate
from satpy_ctha.retrieval.clear_sky import Surveys
from satpy_ctha.retrieval.geometry import REFINEMENT, extend_swath, grid_indices, locate
from satpy_ctha.retrieval.learnt.context import REACH
from satpy_ctha.retrieval.observation import Readings, Scan
from satpy_ctha.scene.inputs import Inputs
from satpy_ctha.tiles.node_profiles import sample_background

Chunks = tuple[tuple[int, ...], ...]

_TWILIGHT = -0.06  # cosine of the solar zenith angle; a pixel that uses sunlight has a node lighter than this
_BAND_ROWS = 5  # with no more rows of tiles than this, a band is most of the scene
_SURVEY_REACH_CELLS = 13  # twice the radius over which the clear-sky error spreads, from the last node


@dataclass(frozen=True)
class Stage:
    """A layer of tasks, with all the layers that it rests on."""

    name: str
    graph: HighLevelGraph

    @classmethod
    def of(cls, name: str, tasks: Sequence[Task], needs: Sequence["Stage | da.Array"]) -> "Stage":
        """Return the stage of these tasks."""
        below = HighLevelGraph.merge(*(need.graph if isinstance(need, Stage) else need.dask for need in needs))
        layers = {**below.layers, name: {task.key: task for task in tasks}}
        return cls(name, HighLevelGraph(layers, {**below.dependencies, name: {need.name for need in needs}}))


def _after(function: Callable, *arguments: Any) -> Any:
    """Call a function without the last argument, which was only there to be waited for."""
    return function(*arguments[:-1])


def _pairs(places: Sequence[Extent], *pieces: Any) -> list[tuple[Extent, Any]]:
    return list(zip(places, pieces, strict=True))


@lru_cache(maxsize=4096)
def _touching(chunks: Chunks, wanted: Extent) -> tuple[tuple[tuple[int, int], ...], tuple[Extent, ...]]:
    """Return the indices and places of the blocks that touch a rectangle. Channels and products all ask the same."""
    blocks = {index: extent for index, extent in extents(chunks).items() if extent.overlap(wanted)}
    return tuple(blocks), tuple(blocks.values())


def _pieces(name: str, chunks: Chunks, wanted: Extent) -> Task:
    """Return a nested task that lists the blocks that touch a rectangle, each with its place."""
    indices, places = _touching(chunks, wanted)
    return Task(None, partial(_pairs, places), *(TaskRef((name, *index)) for index in indices))


class Retrieval:
    """The lazy retrieval of some inputs, in tiles that also answer for a ``rim`` of pixels around them."""

    def __init__(self, inputs: Inputs, rim: int = 0) -> None:
        self._inputs, self._spacing = inputs, inputs.spacing
        self._shape = inputs.channels[0].shape
        self._rim, self._margin = rim, -(-(REACH + rim) // self._spacing) * self._spacing
        self._chunks = tile_chunks(inputs.channels[0].chunks)
        self.cores = extents(self._chunks)

    @cached_property
    def _geometry(self) -> Stage:
        inputs, step = self._inputs, self._spacing // REFINEMENT
        needs: list[da.Array] = []
        if inputs.lonlats is None:
            indices = (grid_indices(size, self._spacing) for size in self._shape)
            lonlats, source = (
                Task(None, partial(area_lonlats, inputs.area, *indices)),
                inputs.area.update_hash().hexdigest(),
            )
        else:
            needs = [grid[::step, ::step].rechunk(-1) for grid in inputs.lonlats]
            extend = partial(extend_swath, shape=self._shape, spacing=self._spacing)
            lonlats, source = Task(None, extend, *(TaskRef((grid.name, 0, 0)) for grid in needs)), tokenize(needs)
        name = "ctha-geometry-" + tokenize(source, tuple(inputs.satellite), self._spacing)
        return Stage.of(
            name, [Task(name, partial(locate, satellite=inputs.satellite, spacing=self._spacing), lonlats)], needs
        )

    @cached_property
    def _background(self) -> Stage:
        atmosphere, geometry = self._inputs.atmosphere, self._geometry
        name = "ctha-background-" + tokenize(geometry.name, atmosphere)
        checked = self._inputs.lonlats is None  # a swath's positions are not known before computing
        sample = partial(sample_background, atmosphere=atmosphere, coverage_checked=checked)
        return Stage.of(name, [Task(name, sample, TaskRef(geometry.name))], [geometry])

    @cached_property
    def _scan(self) -> Stage:
        imager, needs = self._inputs.imager, [self._geometry, self._background]
        name = "ctha-scan-" + tokenize(self._background.name, repr(imager))
        return Stage.of(name, [Task(name, partial(Scan, imager), *(TaskRef(need.name) for need in needs))], needs)

    @cached_property
    def _images(self) -> list[da.Array]:
        inputs = self._inputs
        return [*inputs.channels, *inputs.solar, *([] if inputs.user_mask is None else [inputs.user_mask])]

    @cached_property
    def _daylight(self) -> np.ndarray | None:
        """Whether the sun is up or nearly so at each node; None for a swath, whose positions are not yet known."""
        inputs = self._inputs
        if inputs.lonlats is not None:
            return None
        nodes = (grid_indices(size, self._spacing)[::REFINEMENT] for size in self._shape)
        with np.errstate(invalid="ignore"):
            angles = sun_angles(*area_lonlats(inputs.area, *nodes), inputs.satellite, inputs.imager.middle_time)
        return angles.sun > _TWILIGHT

    def _is_lit(self, extent: Extent) -> bool:
        return self._daylight is None or bool(self._daylight[extent.nodes(self._spacing).slices].any())

    def _name(self, label: str, *options: Any) -> str:
        """Return the name of a stage that reads the Scene's images."""
        images = [image.name for image in self._images]
        return f"ctha-{label}-" + tokenize(self._scan.name, images, self._chunks, options)

    def _readings(self, extent: Extent) -> Task:
        """Return a nested task that gathers the chunks which touch a rectangle."""
        inputs = self._inputs
        channels = List(*(_pieces(image.name, image.chunks, extent) for image in inputs.channels))
        mask = None if inputs.user_mask is None else _pieces(inputs.user_mask.name, inputs.user_mask.chunks, extent)
        solar = [
            _pieces(image.name, image.chunks, extent) if band.channel or self._is_lit(extent) else List()
            for band, image in zip(inputs.imager.solar, inputs.solar, strict=True)
        ]
        return Task(None, Readings, channels=channels, user_mask=mask, solar=List(*solar))

    @cached_property
    def _observed(self) -> Stage:
        """Each tile as it is observed, and beside it its survey, which is small and which its neighbours need."""
        name, survey, tasks = self._name("observed", self._rim), self._name("survey", self._rim), []
        # Left to itself, dask reads chunks from all over the scene and holds them. In rows, it holds only a band.
        in_rows = len(self._chunks[0]) > _BAND_ROWS
        for (i, j), core in self.cores.items():
            place = Place(core, core.grown(self._margin, self._shape), self._rim)
            row_before = [TaskRef((survey, i - 1, n)) for n in range(len(self._chunks[1])) if in_rows and i > 0]
            arguments = TaskRef(self._scan.name), self._readings(place.outer), List(*row_before)
            tasks.append(Task((name, i, j), partial(_after, partial(steps.observe_tile, place)), *arguments))
            tasks.append(Task((survey, i, j), steps.survey_tile, TaskRef((name, i, j))))
        return Stage.of(name, tasks, [self._scan, *self._images])

    @cached_property
    def tiles(self) -> Stage:
        """The stage whose results are each a ``Tile``."""
        name, survey, tasks = self._name("tile", self._rim), self._name("survey", self._rim), []
        for index, core in self.cores.items():
            surveyed = core.grown(self._margin + _SURVEY_REACH_CELLS * self._spacing, self._shape)
            surveys = Task(None, partial(Surveys, surveyed), _pieces(survey, self._chunks, surveyed))
            arguments = TaskRef((self._observed.name, *index)), TaskRef(self._scan.name), surveys
            tasks.append(Task((name, *index), steps.prepare_tile, *arguments))
        return Stage.of(name, tasks, [self._scan, self._observed])

    @cached_property
    def best_estimate(self) -> Stage:
        """The stage whose results are each a ``BestEstimate``."""
        return self.map(best_estimate, self.tiles)

    def map(self, function: Callable, source: Stage, **options: Any) -> Stage:
        """Return the stage that runs ``function(result of the source, **options)`` for each tile."""
        name = f"ctha-{function.__name__}-" + tokenize(function.__module__, source.name, options)
        step = partial(function, **options)
        tasks = [Task((name, *index), step, TaskRef((source.name, *index))) for index in self.cores]
        return Stage.of(name, tasks, [source])

    def clear_sky(self) -> Stage:
        """Return the stage of the first channel's simulated clear-sky brightness temperature."""
        name = "ctha-clear-sky-" + tokenize(self._scan.name, self._chunks)
        tasks = [
            Task((name, *index), partial(steps.clear_sky_tile, Place(core, core)), TaskRef(self._scan.name))
            for index, core in self.cores.items()
        ]
        return Stage.of(name, tasks, [self._scan])

    def array(self, stage: Stage, dtype: Any = np.float32) -> da.Array:
        """Return a stage of core images as an array."""
        return da.Array(stage.graph, stage.name, self._chunks, meta=np.empty((0, 0), dtype))

    def delayed(self, stage: Stage) -> dict[Extent, Delayed]:
        """Return a stage's result for each core."""
        return {
            core: Delayed((stage.name, *index), stage.graph, layer=stage.name) for index, core in self.cores.items()
        }
