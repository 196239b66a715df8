"""A network at work on one tile.

One kernel describes a strip of pixels and runs the network on it, so the features never leave the processor's cache.
Half of them lie on coarse grids. The first layer is linear, so their part of it is worked out on those grids and
interpolated, which is the same sum at a fraction of the cost.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from satpy_ctha._numerics.dense import Layers, forward, product
from satpy_ctha._numerics.gathering import Table, look_up
from satpy_ctha._numerics.jit import leaf
from satpy_ctha._numerics.lanes import LANES, aligned, larger, load, splat, store
from satpy_ctha._numerics.pixels import Pixels
from satpy_ctha.retrieval.learnt import pixel_features as own
from satpy_ctha.retrieval.learnt.features import Description, Features
from satpy_ctha.retrieval.learnt.network import Network
from satpy_ctha.retrieval.learnt.pixel_features import LAND, PLACE, ROWS, Signs, Sources
from satpy_ctha.retrieval.learnt.texture import BLOCK, MIDDLE, blocks_around, on_blocks
from satpy_ctha.retrieval.solar.sign import SCALES


class _Plan(NamedTuple):
    layers: Layers
    used: np.ndarray
    """The rows of the features that the network takes."""
    ranges: np.ndarray
    """(row, 2): the least and the greatest value of each of those. Empty if no one asks."""
    with_misfits: bool
    kept: np.ndarray
    """The rows to return."""


class _Room(NamedTuple):
    rows: np.ndarray
    units: np.ndarray
    active: np.ndarray
    flat: np.ndarray


@leaf
def _run(
    plan: _Plan,
    sources: Sources,
    at_nodes: Table,
    at_blocks: Table,
    pixels: Pixels,
    signs: Signs,
    room: _Room,
    outputs: np.ndarray,
    kept: np.ndarray,
) -> None:
    """Fill in the outputs and the kept rows. The last row of ``kept`` says how far any feature is out of its range."""
    rows, first_layer, last_layer = room.rows, room.units[0], room.units[len(room.units) - 1]
    for first in range(0, len(pixels.y), LANES):
        own.read_strip(sources, pixels, first, room.flat, rows)
        own.describe_channels(sources, rows)
        own.describe_neighbours(rows)
        own.describe_signs(signs, first, rows)
        if plan.with_misfits:
            own.describe_misfits(sources.overcast, rows)
        y, x = load(rows, (PLACE, 0)), load(rows, (PLACE + 1, 0))
        look_up(at_nodes, y, x, load(rows, (LAND, 0)), first_layer, 0, 0, False)
        look_up(at_blocks, y, x, splat(0), first_layer, 0, 0, True)
        forward(plan.layers, rows, plan.used, room.units, room.active)
        for n in range(len(outputs)):
            store(outputs, (n, first), load(last_layer, (n, 0)))
        for n in range(len(plan.kept)):
            store(kept, (n, first), load(rows, (plan.kept[n], 0)))
        beyond = splat(0)
        for n in range(len(plan.ranges)):
            value = load(rows, (plan.used[n], 0))
            beyond = larger(larger(plan.ranges[n, 0] - value, value - plan.ranges[n, 1]), beyond)
        store(kept, (len(plan.kept), first), beyond)


def _rows(names: Sequence[str]) -> np.ndarray:
    return np.array([row for name in names for row in ROWS[name]], np.uint32)


class OnTile:
    """A network and a tile. It gives the network's first ``outputs``, and the groups of features to be ``kept``.

    If it is ``wary``, it also finds the pixels with a feature that is unlike any in the network's training.
    """

    def __init__(
        self, network: Network, features: Features, outputs: int, kept: Sequence[str], wary: bool = False
    ) -> None:
        self._network, self._features, self._outputs, self._kept = network, features, outputs, kept
        signs, spacing = features.observed.signs.names, features.observed.spacing
        names = [name for name in network.first if name in ROWS and (name not in SCALES or name in signs)]
        first = np.zeros((own.FEATURE_COUNT, len(network.biases[0])), f32)
        first[_rows(names)] = np.concatenate([network.first[name] for name in names])
        weights = [first, *network.later[:-1], network.later[-1][:, :outputs]]
        layers = Layers.of(weights, [*network.biases[:-1], network.biases[-1][:outputs]])
        ranges = np.hstack([network.ranges[name] for name in names]).T[: None if wary else 0].copy()
        self._plan = _Plan(layers, _rows(names), ranges, "misfits" in [*names, *kept], _rows(kept))
        active, index = np.empty(layers.weights.shape[1], np.uint32), np.empty(LANES, np.uint64)
        self._room = _Room(aligned((own.ROW_COUNT, LANES)), aligned((*layers.biases.shape, LANES)), active, index)
        self._room.rows[:], self._room.units[:] = 0, 0
        self._sign_scales_and_rows = np.array([SCALES[name] for name in signs], f32), _rows([*signs])[::4].copy()

        on_nodes, self._on_blocks = {"setting": features.setting}, {"texture": features.texture}
        if "context" in network.first:
            self._on_blocks["context"] = features.context.features
        self._at_nodes = Table.of(self._first_layer(on_nodes) + network.biases[0], spacing)
        self._unfamiliar: list[Table] = []
        if wary:
            tables = Table.of(self._outside(on_nodes), spacing), on_blocks(self._outside(self._on_blocks)[None])
            self._unfamiliar = [table for table in tables if table.values.any()]

    def _first_layer(self, groups: dict[str, np.ndarray]) -> np.ndarray:
        """Return on (..., unit) the part of the first layer that comes of some groups on (value, ...)."""
        weights = np.concatenate([self._network.first[name] for name in groups])
        return product([*groups.values()], weights)

    def _outside(self, groups: dict[str, np.ndarray]) -> np.ndarray:
        """Return where any value of some groups on (value, ...) is outside its range."""
        outside = np.zeros(next(iter(groups.values())).shape[1:], bool)
        for name, images in groups.items():
            for image, least, greatest in zip(images, *self._network.ranges[name], strict=True):
                if image.min() < least or image.max() > greatest:
                    outside |= (image < least) | (image > greatest)
        return outside

    def describe(self, pixels: Pixels) -> Description:
        """Run the network on pixels that have a window temperature. It is fastest on one of ``bands``."""
        sources, source = self._features.sources, self._features.observed.signs
        signs = Signs(source.at(pixels), *self._sign_scales_and_rows)
        outputs, kept = (np.empty((count, len(pixels.y)), f32) for count in (self._outputs, len(self._plan.kept) + 1))
        rows, columns = map(blocks_around, pixels)
        near = self._first_layer({name: values[:, rows, columns] for name, values in self._on_blocks.items()})
        at_blocks = Table.of(near[None], BLOCK, rows.start * BLOCK + MIDDLE, columns.start * BLOCK + MIDDLE)
        _run(self._plan, sources, self._at_nodes, at_blocks, pixels, signs, self._room, outputs, kept)
        ends = np.cumsum([len(ROWS[name]) for name in self._kept])
        groups, unfamiliar = dict(zip(self._kept, np.split(kept, ends), strict=False)), kept[-1] > 0
        for table in self._unfamiliar:  # by the nearest point
            unfamiliar |= table.at(pixels, groups["ground"][0])[0] > 0.5
        return Description(pixels, outputs, groups, source.named(signs.values), unfamiliar)
