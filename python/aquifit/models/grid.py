"""A layered grid as a graph of active cells and connections.

A *node* counts through the whole grid, as MODFLOW's arrays do. A *cell* counts the active ones.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats, Ints
from .plan import Faces, Plan, Stencil


@dataclass(frozen=True, eq=False)
class Connections(Faces):
    """Sorted by their cells, of which the first has the lower number."""

    vertical: Bools  # there, the width is the area


class Grid:
    def __init__(
        self,
        plan: Plan,
        top: Floats,
        bottoms: Floats,
        idomain: Ints,
        origin: tuple[float, float] = (0.0, 0.0),
        rotation: float = 0.0,
    ) -> None:
        """`bottoms` and `idomain` are layers by cells of the plan; `rotation` is in degrees."""
        self.plan, self.origin, self.rotation = plan, origin, rotation
        self.layers, self.per_layer = bottoms.shape
        self.shape = (self.layers, *plan.shape)
        self.nodes = np.flatnonzero(idomain > 0)
        self.size = len(self.nodes)
        self.cell_of_node = np.full(idomain.size, -1, np.int32)
        self.cell_of_node[self.nodes] = np.arange(self.size)
        self.top = np.vstack([top, bottoms[:-1]]).ravel()[self.nodes]
        self.bottom = bottoms.ravel()[self.nodes]
        self.area = plan.areas()[self.nodes % self.per_layer]
        self.below = self._cells_below(idomain)
        self.connections = self._connect()

    def _cells_below(self, idomain: Ints) -> Ints:
        cells = self.cell_of_node.reshape(idomain.shape)
        below = np.full(idomain.shape, -1, np.int32)
        for layer in range(self.layers - 2, -1, -1):
            passes_through = idomain[layer + 1] < 0
            below[layer] = np.where(passes_through, below[layer + 1], cells[layer + 1])
        return below.ravel()[self.nodes]

    def _connect(self) -> Connections:
        faces = self.plan.faces()
        cells = self.cell_of_node.reshape(self.layers, -1)
        layer, face = np.nonzero((cells[:, faces.first] >= 0) & (cells[:, faces.second] >= 0))
        upper = np.flatnonzero(self.below >= 0).astype(np.int32)
        lower, half = self.below[upper], (self.top - self.bottom) / 2
        first = np.r_[cells[layer, faces.first[face]], upper]
        second = np.r_[cells[layer, faces.second[face]], lower]
        order = np.argsort(self._key(first, second), kind="stable")
        return Connections(
            first[order],
            second[order],
            np.r_[faces.first_length[face], half[upper]][order],
            np.r_[faces.second_length[face], half[lower]][order],
            np.r_[faces.width[face], self.area[upper]][order],
            np.r_[faces.along_x[face], np.zeros(len(upper))][order],
            order >= len(face),
        )

    def _key(self, first: Ints, second: Ints) -> Ints:
        return first.astype(np.int64) * self.size + second

    def connection_between(self, a: Ints, b: Ints) -> Ints:
        """Return the connection that joins each pair of cells, or -1."""
        keys = np.r_[self._key(self.connections.first, self.connections.second), self.size**2]
        wanted = self._key(np.minimum(a, b), np.maximum(a, b))
        found = np.searchsorted(keys, wanted)
        return np.where(keys[found] == wanted, found, -1)

    def layer_of(self, cells: Ints) -> Ints:
        """Counted from 1."""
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
        names = ("layer", *self.plan.axes)
        return ", ".join(f"{n} {i}" for n, i in zip(names, np.ravel(indices), strict=True))

    def describe_node(self, node: int) -> str:
        return self.describe(np.add(np.unravel_index(node, self.shape), 1))

    def describe_cell(self, cell: int) -> str:
        return self.describe_node(int(self.nodes[cell]))

    def describe_size(self) -> str:
        names = ("layer", *self.plan.axes)
        return ", ".join(
            f"{n} {name}{'s' * (n != 1)}" for name, n in zip(names, self.shape, strict=True)
        )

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
