"""The dask graph of a retrieval.

Two small tasks serve the whole scene: its coarse geometry, and the profiles at its nodes. Each tile is then surveyed
for clear sky, prepared with the surveys around it, and handed to the methods. Task names are tokens of their inputs,
so products that need the same stage share it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from importlib import import_module
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import List, Task, TaskRef

from satpy_ctha.geometry import REFINEMENT, area_lonlats, extend_swath, grid_indices, locate
from satpy_ctha.inputs import Inputs
from satpy_ctha.tiling import Extent, Place, extents, tile_chunks

Chunks = tuple[tuple[int, ...], ...]

BEST_MARGIN_CELLS = 3
"""The local prior's reach of two cells, and one more for the nodes of the pixels just outside the core."""
_BAND_ROWS = 6  # with no more rows of tiles than this, a band is most of the scene
_SURVEY_REACH_CELLS = 13  # twice the radius over which the clear-sky error spreads, from the last node


@dataclass(frozen=True)
class Step:
    """A function of this package, imported when it first runs: ``Scene.load`` then needs no numba."""

    module: str
    name: str

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """Run the function."""
        return getattr(import_module(f"satpy_ctha.{self.module}"), self.name)(*args, **kwargs)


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
    """The lazy retrieval of some inputs, in tiles with a ``margin`` in pixels (by default the best estimate's)."""

    def __init__(self, inputs: Inputs, margin: int | None = None) -> None:
        self._inputs, self._spacing = inputs, inputs.spacing
        self._shape = inputs.channels[0].shape
        cells = BEST_MARGIN_CELLS if margin is None else -(-margin // self._spacing)
        self._margin = cells * self._spacing
        self._chunks = tile_chunks(inputs.channels[0].chunks)
        self.cores = extents(self._chunks)

    def _place(self, core: Extent, margin: int) -> Place:
        return Place(core, core.grown(margin, self._shape))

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
        sample = partial(Step("background", "sample_background"), atmosphere=atmosphere, coverage_checked=checked)
        return Stage.of(name, [Task(name, sample, TaskRef(geometry.name))], [geometry])

    def _reading(
        self,
        label: str,
        steps: Sequence[tuple[Place, Callable, list[Any]]],
        needs: Sequence[Stage],
        in_rows: bool = False,
    ) -> Stage:
        """Return a stage whose tasks read geometry, background, channels and the user's mask, then their own extras.

        ``in_rows`` makes each row of tiles wait for the one before.
        """
        inputs = self._inputs
        masks = [] if inputs.user_mask is None else [inputs.user_mask]
        blocks = {array.name: array.chunks for array in (*inputs.channels, *masks)}
        name = f"ctha-{label}-" + tokenize(
            self._background.name, repr(inputs.imager), list(blocks), repr([step[0] for step in steps]), self._chunks
        )
        tasks = []
        for index, (place, function, extras) in zip(self.cores, steps, strict=True):
            channels = List(*(_pieces(array.name, blocks[array.name], place.outer) for array in inputs.channels))
            mask = _pieces(masks[0].name, blocks[masks[0].name], place.outer) if masks else None
            whole_scene = TaskRef(self._geometry.name), TaskRef(self._background.name)
            if in_rows and index[0] > 0:
                before = List(*(TaskRef((name, index[0] - 1, j)) for j in range(len(self._chunks[1]))))
                function, extras = partial(_after, function), [*extras, before]
            tasks.append(Task((name, *index), function, *whole_scene, channels, mask, *extras))
        return Stage.of(name, tasks, [self._geometry, self._background, *inputs.channels, *masks, *needs])

    @cached_property
    def tiles(self) -> Stage:
        """The stage whose results are each a ``satpy_ctha.retrieval.Tile``."""
        imager, spacing = self._inputs.imager, self._spacing
        places = [self._place(core, spacing) for core in self.cores.values()]
        # Left to itself, dask reads chunks from all over the scene and holds them. In rows, it holds only a band.
        in_rows = len(self._chunks[0]) > _BAND_ROWS
        first_look: list = [(place, partial(Step("retrieval", "survey_tile"), place, imager), []) for place in places]
        surveys = self._reading("survey", first_look, [], in_rows)
        steps = []
        for core in self.cores.values():
            place = self._place(core, self._margin)
            surveyed = place.outer.grown(_SURVEY_REACH_CELLS * spacing, self._shape)
            prepare = partial(Step("retrieval", "prepare_tile"), place, surveyed, imager)
            steps.append((place, prepare, [_pieces(surveys.name, self._chunks, surveyed)]))
        return self._reading("tile", steps, [surveys])

    @cached_property
    def best_estimate(self) -> Stage:
        """The stage whose results are each a ``satpy_ctha.best_estimate.BestEstimate``."""
        return self.map(Step("best_estimate", "best_estimate"), self.tiles)

    def map(self, step: Step, *sources: Stage, args: tuple = (), **options: Any) -> Stage:
        """Return the stage that runs ``step(*args, *results of the sources, **options)`` for each tile."""
        name = f"ctha-{step.name}-" + tokenize(step.module, [source.name for source in sources], args, options)
        function = partial(step, *args, **options)
        tasks = [
            Task((name, *index), function, *(TaskRef((source.name, *index)) for source in sources))
            for index in self.cores
        ]
        return Stage.of(name, tasks, sources)

    def clear_sky(self) -> Stage:
        """Return the stage of the first channel's simulated clear-sky brightness temperature."""
        imager, needs = self._inputs.imager, [self._geometry, self._background]
        name = "ctha-clear-sky-" + tokenize(self._background.name, repr(imager), self._chunks)
        step, references = Step("retrieval", "clear_sky_tile"), [TaskRef(need.name) for need in needs]
        tasks = [
            Task((name, *index), partial(step, self._place(core, 0), imager), *references)
            for index, core in self.cores.items()
        ]
        return Stage.of(name, tasks, needs)

    def array(self, stage: Stage, dtype: Any = np.float32) -> da.Array:
        """Return a stage of core images as an array."""
        return da.Array(stage.graph, stage.name, self._chunks, meta=np.empty((0, 0), dtype))

    def delayed(self, stage: Stage) -> dict[Extent, Delayed]:
        """Return a stage's result for each core."""
        return {
            core: Delayed((stage.name, *index), stage.graph, layer=stage.name) for index, core in self.cores.items()
        }
