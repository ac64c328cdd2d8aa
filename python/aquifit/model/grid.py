"""A layered grid as a graph of active cells and connections.

A *node* counts through the whole grid, as MODFLOW's arrays do. A *cell* counts the active ones.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._util.arrays import Bools, Floats, Ints
from ..errors import InputError
from .plan import Faces, Plan, Stencil


@dataclass(frozen=True, eq=False)
class Connections(Faces):
    """Sorted by their cells, of which the first has the lower number."""

    vertical: Bools  # there, the width is the area
    staggered: Bools  # whether the face is only where the two cells overlap

    def sorted(self) -> "Connections":
        order = np.lexsort((self.second, self.first))
        return Connections(**{name: values[order] for name, values in vars(self).items()})

    def alignment(self, angles: Floats | None) -> tuple[Floats, Floats]:
        """Return, for each end, the cosine squared between the normal and the cell's axis of K."""
        if np.isnan(self.normal).any():
            raise InputError("K22 needs the array ANGLDEGX in the model's DISU package.")
        ends = (0, 0) if angles is None else (angles[self.first], angles[self.second])
        first, second = (np.cos(self.normal - angle) ** 2 for angle in ends)
        return first * (first > 1e-30), second * (second > 1e-30)


class Grid:
    def __init__(
        self,
        plan: Plan,
        tops: Floats,
        bottoms: Floats,
        idomain: Ints,
        origin: tuple[float, float] = (0.0, 0.0),
        rotation: float = 0.0,
    ) -> None:
        """Connect the cells.

        The arrays are layers by cells of the plan; `rotation` is in degrees.
        """
        self.plan, self.origin, self.rotation = plan, origin, rotation
        self.layers, self.per_layer = bottoms.shape
        self.shape: tuple[int, ...] = (self.layers, *plan.shape)
        self.axes: tuple[str, ...] = ("layer", *plan.axes)
        self._number(tops, bottoms, idomain)
        self._surface = tops[0].copy()
        self.area = plan.areas()[self.nodes % self.per_layer]
        self.below = self.cells_below(idomain)
        self.connections = self._connect()

    def _number(self, tops: Floats, bottoms: Floats, idomain: Ints) -> None:
        self.nodes = np.flatnonzero(idomain > 0)
        self.size = len(self.nodes)
        self.cell_of_node = np.full(idomain.size, -1, np.int32)
        self.cell_of_node[self.nodes] = np.arange(self.size)
        self.top, self.bottom = tops.ravel()[self.nodes], bottoms.ravel()[self.nodes]

    def cells_below(self, idomain: Ints) -> Ints:
        """Return the next cell down from each, through nodes whose `idomain` is negative."""
        cells = self.cell_of_node.reshape(idomain.shape)
        below = np.full(idomain.shape, -1, np.int32)
        for layer in range(self.layers - 2, -1, -1):
            passes_through = idomain[layer + 1] < 0
            below[layer] = np.where(passes_through, below[layer + 1], cells[layer + 1])
        return below.ravel()[self.nodes]

    def _connect(self) -> Connections:
        """Repeat the plan's faces, with one under each of its cells, in every layer."""
        faces, places = self.plan.faces(), np.arange(self.per_layer)
        first = np.r_[faces.first, places]
        second = np.r_[faces.second, places + self.per_layer]
        # A watershed may fill only a small part of its grid.
        used = np.tile((self.cell_of_node >= 0).reshape(self.layers, -1).any(axis=0), 2)
        kept = np.flatnonzero(used[first] & used[second])
        order = kept[np.argsort((first * (2 * self.per_layer) + second)[kept], kind="stable")]
        # By layer: its cells, and then those under them.
        cells = np.full((self.layers, 2, self.per_layer), -1, np.int32)
        cells[:, 0] = self.cell_of_node.reshape(self.layers, -1)
        cells[:, 1] = np.append(self.below, -1)[cells[:, 0]]
        ends = [cells.reshape(self.layers, -1).take(end[order], 1) for end in (first, second)]
        exists = (ends[0] >= 0) & (ends[1] >= 0)

        def repeated(sideways: Any, downwards: Any) -> Any:
            one_layer = np.r_[sideways, np.broadcast_to(downwards, self.per_layer)][order]
            return np.broadcast_to(one_layer, exists.shape)[exists]

        vertical = repeated(np.zeros(len(faces.first), bool), True)
        found = Connections(
            ends[0][exists],
            ends[1][exists],
            repeated(faces.first_length, 0.0),
            repeated(faces.second_length, 0.0),
            repeated(faces.width, self.plan.areas()),
            repeated(faces.normal, 0.0),
            vertical,
            np.zeros(len(vertical), bool),
        )
        half, has_below = (self.top - self.bottom) / 2, self.below >= 0
        found.first_length[vertical] = half[has_below]
        found.second_length[vertical] = half[self.below[has_below]]
        return found

    def _key(self, first: Ints, second: Ints) -> Ints:
        return first.astype(np.int64) * self.size + second

    def connection_between(self, a: Ints, b: Ints) -> Ints:
        """Return the connection that joins each pair of cells, or -1."""
        keys = np.r_[self._key(self.connections.first, self.connections.second), self.size**2]
        wanted = self._key(np.minimum(a, b), np.maximum(a, b))
        found = np.searchsorted(keys, wanted)
        return np.where(keys[found] == wanted, found, -1)

    def layer_of(self, cells: Ints) -> Ints:
        """Return the layer of each cell, counted from 1."""
        return self.nodes[cells] // self.per_layer + 1

    def nodes_at(self, indices: ArrayLike) -> Ints:
        """Return the node of each row of (layer, row, column), or (layer, cell), counted from 1.

        It is -1 outside the grid.
        """
        index = np.asarray(indices, dtype=np.int64).reshape(-1, len(self.shape)) - 1
        inside = ((index >= 0) & (index < self.shape)).all(axis=1)
        return np.where(inside, np.ravel_multi_index(tuple(index.T), self.shape, mode="clip"), -1)

    def describe(self, indices: ArrayLike) -> str:
        """Return 'layer 1, row 2, column 3'."""
        return ", ".join(f"{n} {i}" for n, i in zip(self.axes, np.ravel(indices), strict=True))

    def describe_node(self, node: int) -> str:
        return self.describe(np.add(np.unravel_index(node, self.shape), 1))

    def describe_cell(self, cell: int) -> str:
        return self.describe_node(int(self.nodes[cell]))

    def describe_size(self) -> str:
        return ", ".join(
            f"{n} {name}{'s' * (n != 1)}" for name, n in zip(self.axes, self.shape, strict=True)
        )

    def surface(self) -> Floats:
        """Return the model's top over each cell."""
        return self._surface[self.nodes % self.per_layer]

    def centres(self) -> Floats | None:
        """Return the world's x and y of each cell, if the grid has coordinates."""
        return self.in_world(self.plan.centres[self.nodes % self.per_layer])

    def in_world(self, points: Floats) -> Floats:
        cos, sin = math.cos(math.radians(self.rotation)), math.sin(math.radians(self.rotation))
        return points @ np.array([[cos, sin], [-sin, cos]]) + self.origin

    def stencil(self, x: float, y: float) -> Stencil | None:
        """Locate a point given in world coordinates in the plan; None if it lies outside."""
        cos, sin = math.cos(math.radians(self.rotation)), math.sin(math.radians(self.rotation))
        dx, dy = x - self.origin[0], y - self.origin[1]
        return self.plan.stencil(cos * dx + sin * dy, cos * dy - sin * dx)

    def expand(self, values: Floats) -> Floats:
        """Return values by cell, along the last axis, in the grid's shape, with NaN elsewhere."""
        leading = values.shape[:-1]
        if self.size == len(self.cell_of_node):
            return np.ascontiguousarray(values).reshape(*leading, *self.shape)
        full = np.full((*leading, len(self.cell_of_node)), np.nan)
        full[..., self.nodes] = values
        return full.reshape(*leading, *self.shape)


class UnstructuredGrid(Grid):
    """Nodes with any connections, as DISU gives them. It counts as one layer."""

    def __init__(
        self,
        top: Floats,
        bottom: Floats,
        area: Floats,
        idomain: Ints,
        between_nodes: Connections,
        centres: Floats | None = None,
        origin: tuple[float, float] = (0.0, 0.0),
        rotation: float = 0.0,
    ) -> None:
        self._centres, self.origin, self.rotation = centres, origin, rotation
        self.layers, self.per_layer, self.shape, self.axes = 1, len(top), top.shape, ("node",)
        self._number(top, bottom, idomain)
        self.area = area[self.nodes]
        kept = (idomain[between_nodes.first] > 0) & (idomain[between_nodes.second] > 0)
        columns = {name: values[kept] for name, values in vars(between_nodes).items()}
        for end in ("first", "second"):
            columns[end] = self.cell_of_node[columns[end]]
            half = (self.top - self.bottom)[columns[end]] / 2
            columns[f"{end}_length"] = np.where(columns["vertical"], half, columns[f"{end}_length"])
        self.connections = links = Connections(**columns).sorted()
        upper, first = np.unique(links.first[links.vertical], return_index=True)
        self.below = np.full(self.size, -1, np.int32)
        self.below[upper] = links.second[links.vertical][first]

    def surface(self) -> Floats:
        links, highest = self.connections, self.top.copy()
        upper, lower = links.first[links.vertical], links.second[links.vertical]
        while (highest[upper] > highest[lower]).any():
            np.maximum.at(highest, lower, highest[upper])
        return highest

    def centres(self) -> Floats | None:
        return None if self._centres is None else self.in_world(self._centres[self.nodes])

    def stencil(self, x: float, y: float) -> Stencil | None:
        raise InputError("a DISU grid takes no coordinates. Give the column 'node'.")
