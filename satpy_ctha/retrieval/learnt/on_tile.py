"""A network at work on one tile.

Half of the features lie on coarse grids. The first layer is linear, so their part of it is worked out on those grids
and interpolated, which is the same sum at a fraction of the cost.
"""

from functools import cached_property

import numpy as np

from satpy_ctha._numerics.gathering import Table
from satpy_ctha._numerics.lanes import aligned
from satpy_ctha.retrieval.learnt.features import Description, Features
from satpy_ctha.retrieval.learnt.network import Network


def _by_point(tables: dict[str, Table]) -> dict[str, np.ndarray]:
    return {name: table.values.reshape(-1, table.values.shape[-1]) for name, table in tables.items()}


def _on_grid_of(table: Table, values: np.ndarray) -> Table:
    return Table(values.reshape(*table.values.shape[:3], -1), table.spacing, table.offset)


class OnTile:
    """A network with a tile's coarse features already in its first layer."""

    def __init__(self, network: Network, features: Features) -> None:
        self._network = network
        self._at_nodes = {"setting": features.tables.setting}
        self._at_blocks = {"texture": features.texture, "context": features.context.features}
        self._own = [name for name in network.first if name not in self._at_nodes | self._at_blocks]
        bias = network.biases[0]
        self._coarse = (
            _on_grid_of(features.tables.setting, network.first_layer(_by_point(self._at_nodes), bias)),
            _on_grid_of(features.texture, network.first_layer(_by_point(self._at_blocks), 0 * bias)),
        )

    def outputs(self, described: Description) -> np.ndarray:
        """Return the outputs on (output, pixel)."""
        start = aligned((len(described.land), self._network.biases[0].shape[1]))
        start[:] = 0
        for table in self._coarse:
            table.add_to(start, described.pixels, described.land)
        return self._network(described.groups(self._own), start)

    def is_unfamiliar(self, described: Description) -> np.ndarray:
        """Return where a feature of the pixel, or of the nearest point of a coarse grid, is outside its range."""
        found = self._network.is_unfamiliar(described.groups(self._own))
        for table in self._unfamiliar_points:
            found |= table.at(described.pixels, described.land)[:, 0] > 0.5
        return found

    @cached_property
    def _unfamiliar_points(self) -> list[Table]:
        grids = zip(self._coarse, (self._at_nodes, self._at_blocks), strict=True)
        found = [_on_grid_of(grid, self._network.is_unfamiliar(_by_point(tables))) for grid, tables in grids]
        return [table for table in found if table.values.any()]
