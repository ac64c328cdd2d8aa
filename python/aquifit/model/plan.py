"""The plan view of a grid: its cells' areas, the faces between them, and where a point lies."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._util.arrays import Floats, Ints

# The cell that holds a point, and the weight of each cell whose centre surrounds it.
Stencil = tuple[int, dict[int, float]]


@dataclass(frozen=True, eq=False)
class Faces:
    first: Ints
    second: Ints
    first_length: Floats  # from the cell's centre to the face
    second_length: Floats
    width: Floats
    normal: Floats  # its angle from the x axis, in radians


@dataclass(frozen=True, eq=False)
class RowsAndColumns:
    """Rectangles. Row 1 is at the top, and the origin at the lower left corner."""

    delr: Floats
    delc: Floats
    axes = ("row", "column")

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.delc), len(self.delr)

    @property
    def centres(self) -> Floats:
        x, y = (np.cumsum(widths) - widths / 2 for widths in (self.delr, self.delc))
        return np.c_[np.tile(x, len(y)), np.repeat(self.delc.sum() - y, len(x))]

    def areas(self) -> Floats:
        return (self.delc[:, None] * self.delr).ravel()

    def faces(self) -> Faces:
        index = np.arange(len(self.delc) * len(self.delr)).reshape(self.shape)
        first = np.r_[index[:, :-1].ravel(), index[:-1].ravel()]
        second = np.r_[index[:, 1:].ravel(), index[1:].ravel()]
        along_x = np.arange(len(first)) < index[:, 1:].size
        dx, dy = np.tile(self.delr, len(self.delc)), np.repeat(self.delc, len(self.delr))
        return Faces(
            first,
            second,
            np.where(along_x, dx[first], dy[first]) / 2,
            np.where(along_x, dx[second], dy[second]) / 2,
            np.where(along_x, dy[first], dx[first]),
            np.where(along_x, 0, np.pi / 2),
        )

    def stencil(self, x: float, y: float) -> Stencil | None:
        """Interpolate bilinearly between centres, and hold the value beyond the outermost."""
        rows, columns = _between(self.delc, self.delc.sum() - y), _between(self.delr, x)
        if rows is None or columns is None:
            return None
        width = len(self.delr)
        weights = {r * width + c: u * v for r, u in rows[1].items() for c, v in columns[1].items()}
        return rows[0] * width + columns[0], weights


def _between(widths: Floats, position: float) -> Stencil | None:
    ends = np.cumsum(widths)
    if not -1e-9 * ends[-1] <= position <= ends[-1] * (1 + 1e-9):
        return None
    host = min(int(np.searchsorted(ends, position)), len(ends) - 1)
    offset = position - (ends[host] - widths[host] / 2)
    neighbour = host + (1 if offset > 0 else -1)
    if not 0 <= neighbour < len(widths):
        return host, {host: 1.0}
    share = 2 * abs(offset) / (widths[host] + widths[neighbour])
    return host, {host: 1 - share, neighbour: share}


@dataclass(frozen=True, eq=False)
class Polygons:
    """Cells given by their vertices. Two are neighbours where they share an edge."""

    vertices: Floats  # x and y
    centres: Floats
    # Each edge of each cell, in the order of the cell's outline.
    owner: Ints
    start: Ints
    end: Ints
    axes = ("cell",)

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.centres),)

    def _twice_swept(self, edges: Ints, cells: Ints) -> Floats:
        """Return twice the signed area of the triangle between each edge and a cell's centre."""
        a = self.vertices[self.start[edges]] - self.centres[cells]
        b = self.vertices[self.end[edges]] - self.centres[cells]
        return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]

    def areas(self) -> Floats:
        swept = self._twice_swept(np.arange(len(self.owner)), self.owner)
        return np.abs(np.bincount(self.owner, swept, len(self.centres))) / 2

    def faces(self) -> Faces:
        # Outlines all turn the same way, so a neighbour has the same edge reversed.
        forward = self.start.astype(np.int64) * len(self.vertices) + self.end
        backward = self.end.astype(np.int64) * len(self.vertices) + self.start
        order = np.argsort(forward)
        opposite = order[np.minimum(np.searchsorted(forward[order], backward), len(order) - 1)]
        edges = np.flatnonzero(
            (forward[opposite] == backward) & (self.owner < self.owner[opposite])
        )
        # Where two cells share several edges, MODFLOW takes the first alone.
        pairs = self.owner[edges].astype(np.int64) * len(self.centres) + self.owner[opposite[edges]]
        edges = edges[np.unique(pairs, return_index=True)[1]]
        first, second = self.owner[edges], self.owner[opposite[edges]]
        dx, dy = (self.vertices[self.end[edges]] - self.vertices[self.start[edges]]).T
        width = np.hypot(dx, dy)
        return Faces(
            first,
            second,
            np.abs(self._twice_swept(edges, first)) / width,
            np.abs(self._twice_swept(edges, second)) / width,
            width,
            np.arctan2(-dx, dy),
        )

    def _host(self, x: float, y: float) -> int | None:
        a, b = self.vertices[self.start] - (x, y), self.vertices[self.end] - (x, y)
        swept = a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
        crosses = ((a[:, 1] > 0) != (b[:, 1] > 0)) & ((swept > 0) == (b[:, 1] > a[:, 1]))
        inside = np.flatnonzero(np.bincount(self.owner[crosses]) % 2)
        if len(inside):
            return int(inside[0])
        on_edge = (np.abs(swept) <= 1e-9 * ((b - a) ** 2).sum(1)) & ((a * b).sum(1) <= 0)
        return int(self.owner[on_edge.argmax()]) if on_edge.any() else None

    @cached_property
    def _triangles(self) -> Any:
        from scipy.spatial import Delaunay, QhullError

        try:
            return Delaunay(self.centres - self.centres[0])
        except QhullError:  # the centres lie on one line
            return None

    def stencil(self, x: float, y: float) -> Stencil | None:
        """Interpolate on the triangles between centres; along the edge, between the nearest two."""
        host = self._host(x, y)
        if host is None:
            return None
        touching = self.owner[np.isin(self.start, self.start[self.owner == host])]
        point = np.array([x, y]) - self.centres[0]
        if self._triangles is not None and (t := int(self._triangles.find_simplex(point))) >= 0:
            corners, transform = self._triangles.simplices[t], self._triangles.transform[t]
            u, v = transform[:2] @ (point - transform[2])
            # A long triangle across a bay of the grid joins cells that are no neighbours.
            if np.isin(corners, touching).all():
                return host, dict(zip(corners.tolist(), (u, v, 1 - u - v), strict=True))

        others = touching[touching != host]
        if len(others) == 0:
            return host, {host: 1.0}
        offset = np.array([x, y]) - self.centres[host]
        lines = self.centres[others] - self.centres[host]
        shares = np.clip(lines @ offset / (lines**2).sum(1), 0, 1)
        nearest = ((shares[:, None] * lines - offset) ** 2).sum(1).argmin()
        return host, {host: 1 - shares[nearest], int(others[nearest]): shares[nearest]}


Plan = RowsAndColumns | Polygons
