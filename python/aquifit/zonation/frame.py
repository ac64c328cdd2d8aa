"""The coordinates in which a model's cells are cut into zones."""

from dataclasses import dataclass

import numpy as np

from .._util.arrays import Floats, Ints
from ..model.grid import Grid, UnstructuredGrid


@dataclass(frozen=True, eq=False)
class Frame:
    """x and y run along the grid's own axes, from about -0.5 to 0.5 along the longer one."""

    places: Floats  # x, y and layer, by cell
    widths: Floats  # along x and y, by cell

    @classmethod
    def of(cls, grid: Grid, cells: Ints) -> "Frame":
        plan, links = plan_of(grid), grid.connections
        widths = np.zeros_like(plan)
        for ends in (links.first, links.second):
            np.maximum.at(widths, ends, np.abs(plan[links.first] - plan[links.second]))
        plan, widths = plan[cells], widths[cells]
        size = np.ptp(plan, axis=0).max() or 1.0
        centred = (plan - (plan.min(axis=0) + plan.max(axis=0)) / 2) / size
        # Centres in one row must not differ by the rounding of the grid's rotation.
        places = np.vstack([centred.T.round(9), layers_of(grid)[cells]])
        return cls(places, np.maximum(widths.T / size, 1e-6))

    @property
    def size(self) -> int:
        return self.places.shape[1]


def plan_of(grid: Grid) -> Floats:
    """Return x and y by cell, along the grid's axes. Without coordinates, lay out its graph."""
    if (centres := grid.centres()) is None:
        return _laid_out(grid)
    cos, sin = np.cos(np.radians(grid.rotation)), np.sin(np.radians(grid.rotation))
    return (centres - grid.origin) @ np.array([[cos, -sin], [sin, cos]])


def layers_of(grid: Grid) -> Ints:
    """Return each cell's layer, from 1. In DISU they are counted down each stack of cells."""
    layers = grid.layer_of(np.arange(grid.size))
    if isinstance(grid, UnstructuredGrid):
        for upper in np.flatnonzero(grid.below >= 0):  # a cell comes before those under it
            layers[grid.below[upper]] = layers[upper] + 1
    return layers


def _laid_out(grid: Grid) -> Floats:
    """Return places for cells that have no coordinates.

    The two principal components of the distances, along connections, to some outlying cells.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    links = grid.connections
    lengths = np.where(links.vertical, 1e-9, links.first_length + links.second_length)
    graph = csr_array((lengths, (links.first, links.second)), (grid.size, grid.size))
    distances = [dijkstra(graph, directed=False, indices=0)]
    for _ in range(8):
        distances.append(dijkstra(graph, directed=False, indices=np.min(distances, 0).argmax()))
    table = np.array(distances[1:]).T
    table[np.isinf(table)] = 2 * table[np.isfinite(table)].max()
    table -= table.mean(axis=0)
    return table @ np.linalg.eigh(table.T @ table)[1][:, :-3:-1]
