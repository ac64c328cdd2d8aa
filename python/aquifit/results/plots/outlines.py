"""The cells of a grid in plan view, in world coordinates: as polygons, and as pixels."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from ..._util.arrays import Floats, Ints, is_whole
from ...errors import InputError
from ...model.grid import Grid, UnstructuredGrid
from ...model.plan import RowsAndColumns

_PIXELS = 560  # along each side of a map


def _turned(points: Floats, degrees: float) -> Floats:
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return points @ np.array([[cos, sin], [-sin, cos]])


class Outlines(ABC):
    def __init__(self, corners: Floats) -> None:
        self.corners = corners  # x and y along the last axis
        points = corners.reshape(-1, 2)
        self.low, self.high = points.min(axis=0), points.max(axis=0)

    @cached_property
    def pixels(self) -> Ints:
        """The cell under each pixel from `low` to `high`, or -1. The first row is in the north."""
        return self._rasterise()

    @abstractmethod
    def _rasterise(self) -> Ints: ...

    @abstractmethod
    def draw(self, ax: Any, values: Floats, **colours: Any) -> None:
        """Fill the cells on matplotlib's axes."""


class Rectangles(Outlines):
    def __init__(self, grid: Grid, plan: RowsAndColumns) -> None:
        self._grid, self._shape = grid, plan.shape
        self._x, self._down = np.r_[0, plan.delr.cumsum()], np.r_[0, plan.delc.cumsum()]
        corners = np.stack(np.meshgrid(self._x, self._down[-1] - self._down), axis=-1)
        super().__init__(grid.in_world(corners))

    def _rasterise(self) -> Ints:
        x, y = np.linspace(self.low, self.high, 2 * _PIXELS + 1)[1::2].T
        x, y = x - self._grid.origin[0], y[::-1, None] - self._grid.origin[1]
        if self._grid.rotation:
            turned = _turned(np.stack(np.broadcast_arrays(x, y), axis=-1), -self._grid.rotation)
            x, y = np.moveaxis(turned, -1, 0)
        column = np.searchsorted(self._x, x) - 1
        row = np.searchsorted(self._down, self._down[-1] - y) - 1
        rows, columns = self._shape
        inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        return np.where(inside, row * columns + column, -1)

    def draw(self, ax: Any, values: Floats, **colours: Any) -> None:
        x, y = np.moveaxis(self.corners, -1, 0)
        ax.pcolormesh(x, y, values.reshape(self._shape), **colours)


class Shapes(Outlines):
    def __init__(self, corners: Floats, owner: Ints) -> None:
        """Take corners that go round one cell after the other."""
        super().__init__(corners)
        self._starts = np.flatnonzero(np.diff(owner)) + 1

    def _rasterise(self) -> Ints:
        from PIL import Image, ImageDraw

        image = Image.new("I", (_PIXELS, _PIXELS), -1)
        fill = ImageDraw.Draw(image).polygon
        x, y = ((self.corners - self.low) / (self.high - self.low) * _PIXELS).T
        flat, ends = np.c_[x, _PIXELS - y].ravel().tolist(), [0, *2 * self._starts, 2 * len(x)]
        for cell in range(len(ends) - 1):
            fill(flat[ends[cell] : ends[cell + 1]], fill=cell)
        return np.asarray(image)

    def draw(self, ax: Any, values: Floats, **colours: Any) -> None:
        from matplotlib.collections import PolyCollection

        shapes = np.split(self.corners, self._starts)
        ax.add_collection(PolyCollection(shapes, array=values, antialiased=False, **colours))
        ax.autoscale_view()


class PlanView:
    """A grid's layers as maps. For DISU, a node's layer is one more than that of the node above.

    Attributes:
        layer: that of each active cell, counted from 1.
        centres: the x and y of each.
    """

    def __init__(self, grid: Grid) -> None:
        centres = grid.centres()
        if centres is None:
            raise InputError("A map of a DISU grid needs its CELL2D block.")
        self.grid, self.centres = grid, centres
        self._stacked = isinstance(grid, UnstructuredGrid)
        self.layer = _depths(grid) if self._stacked else grid.layer_of(np.arange(grid.size))
        self.layers = int(self.layer.max()) if self._stacked else grid.layers
        self._outlines: dict[int, Outlines] = {}

    def layer_values(self, array: Floats, layer: int) -> tuple[Outlines, Floats]:
        """Return the outlines of a layer, and their values in an array of the grid's shape."""
        if not (is_whole(layer) and 1 <= layer <= self.layers):
            raise InputError(
                f"layer must be a whole number from 1 to {self.layers}, not {layer!r}."
            )
        grid, key = self.grid, layer * self._stacked
        if key not in self._outlines:
            self._outlines[key] = self._nodes(layer) if self._stacked else self._plan()
        if self._stacked:
            return self._outlines[key], array[grid.nodes[self.layer == layer]]
        active = grid.cell_of_node.reshape(grid.layers, -1)[layer - 1] >= 0
        return self._outlines[key], np.where(active, array[layer - 1].ravel(), np.nan)

    def _plan(self) -> Outlines:
        grid, plan = self.grid, self.grid.plan
        if isinstance(plan, RowsAndColumns):
            return Rectangles(grid, plan)
        return Shapes(grid.in_world(plan.vertices[plan.start]), plan.owner)

    def _nodes(self, layer: int) -> Outlines:
        """Draw each cell as a rectangle of its area, as wide as its connections along x say."""
        grid, links, own = self.grid, self.grid.connections, self.layer == layer
        apart = _turned(self.centres[links.second] - self.centres[links.first], -grid.rotation)
        along_x = np.tile(~links.vertical & (np.abs(apart[:, 0]) > np.abs(apart[:, 1])), 2)
        cells = np.r_[links.first, links.second][along_x]
        lengths = np.bincount(
            cells, np.r_[links.first_length, links.second_length][along_x], grid.size
        )
        counts = np.maximum(np.bincount(cells, minlength=grid.size), 1)
        half = np.where(lengths > 0, lengths / counts, np.sqrt(grid.area) / 2)
        reach = np.c_[half, grid.area / (4 * half)][own, None]
        corners = _turned(reach * np.array([(-1, -1), (-1, 1), (1, 1), (1, -1)]), grid.rotation)
        corners += self.centres[own, None]
        return Shapes(corners.reshape(-1, 2), np.repeat(np.arange(own.sum()), 4))


def _depths(grid: Grid) -> Ints:
    links, layer = grid.connections, np.ones(grid.size, int)
    upper, lower = links.first[links.vertical], links.second[links.vertical]
    while (layer[lower] <= layer[upper]).any():  # it ends, as the upper node has the lower number
        np.maximum.at(layer, lower, layer[upper] + 1)
    return layer
