"""The splits that promise most, from adjoint gradients by cell.

The refinement indicator of Ben Ameur, Chavent and Jaffre (2002) is the gradient summed over one
side of a cut. It favours cuts that the present zones could nearly make up for. So here it is set
against the curvature that is left after recalibration, which gives the fall of phi itself.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._util.arrays import Floats, Ints
from ..model.description import ones_at
from .zoning import Cut, Side, Zoning

# The directions of the sides that are tried together, each with its most steps. They are boxes,
# which include corners and square cuts, and then tilted cuts.
_BOXES = ((Side(0, 0), 12), (Side(np.pi / 2, 0), 12), (Side(0, 0, "layer"), 4))
_LATTICES = (_BOXES, *(((Side(i * np.pi / 12, 0, "tilted"), 24),) for i in range(1, 12) if i != 6))


@dataclass(frozen=True, eq=False)
class LinearField:
    """A local model: phi is about |residuals + by_cell (change of the field)|^2."""

    zoning: Zoning
    residuals: Floats
    by_cell: Floats
    restraint: float  # the residual that a change of 1 in a zone's value or a side counts as

    @cached_property
    def _field(self) -> Floats:
        return self.zoning.field()

    def promise(self, other: Zoning) -> float:
        """Return the phi that another zoning would reach by calibration."""
        left = self.residuals + self.by_cell @ (other.field() - self._field)
        return float(np.sum((self._remainder(other) @ left) ** 2))

    def _remainder(self, zoning: Zoning) -> Floats:
        """Return the matrix that takes from residuals what calibration can remove."""
        basis, strength, _ = np.linalg.svd(self.by_cell @ zoning.directions(), full_matrices=False)
        removed = 1 - self.restraint / np.hypot(strength, self.restraint)
        return np.eye(len(basis)) - (basis * removed) @ basis.T

    def splits(self, boxes: bool) -> Iterator[tuple[float, Zoning]]:
        """Yield the best new zone of each shape in each branch, with the phi that it promises.

        With `boxes`, only those that have the most sides.
        """
        zoning, remainder = self.zoning, self._remainder(self.zoning)
        field, residuals = self._field, remainder @ self.residuals
        by_cell = (remainder @ self.by_cell).T
        terms = np.c_[by_cell, by_cell * field[:, None], field, np.ones(len(field))]
        for branch, cells, graft in zoning.branches():
            best: dict[tuple[int, bool], tuple[float, float, tuple[Side, ...]]] = {}
            own = terms[cells]
            lattices = (_BOXES,) if boxes else _LATTICES
            for lattice in lattices if cells.sum() > 1 else ():
                axes = [_Axis(side, side.distance(zoning.frame)[cells], n) for side, n in lattice]
                for found in self._best_shapes(axes, own, residuals):
                    shape = len(found[2]), lattice is _BOXES
                    best[shape] = min(best.get(shape, found), found, key=lambda each: each[0])
            for phi, value, sides in [best[max(best)]] if boxes and best else best.values():
                tree = graft(Cut(sides, len(zoning.values), branch))
                yield phi, zoning.with_tree(tree, np.r_[zoning.values, value])

    def _best_shapes(
        self, axes: list["_Axis"], terms: Floats, residuals: Floats
    ) -> Iterator[tuple[float, float, tuple[Side, ...]]]:
        """Yield phi, the value and the sides of the best shape with each number of sides."""
        sums, rows = _sums_over_shapes(axes, terms), len(residuals)
        cells = sums[..., -1]
        mean, slope = sums[..., -2] / np.maximum(cells, 1), sums[..., :rows]
        levelled = residuals + slope * mean[..., None] - sums[..., rows:-2]
        gradient = np.einsum("...i,...i", slope, levelled)
        curvature = np.einsum("...i,...i", slope, slope) + self.restraint**2
        phi = np.einsum("...i,...i", levelled, levelled) - gradient**2 / curvature
        value = mean - np.clip(gradient / curvature, -1, 1)
        counts = np.sum(np.meshgrid(*(axis.counts for axis in axes), indexing="ij"), axis=0)
        counts[(cells < 0.5) | (cells > len(terms) - 0.5)] = 0
        for count in np.unique(counts[counts > 0]):
            at = np.unravel_index(np.where(counts == count, phi, np.inf).argmin(), phi.shape)
            sides = (side for axis, i in zip(axes, at, strict=True) for side in axis.sides(int(i)))
            yield max(float(phi[at]), 0.0), float(value[at]), tuple(sides)


class _Axis:
    """Steps with about equal numbers of distinct places, and every interval of those steps."""

    def __init__(self, side: Side, places: Floats, most: int) -> None:
        distinct = np.unique(places.round(8))
        self._side, self.steps = side, min(most, len(distinct))
        first = np.arange(1, self.steps) * len(distinct) // self.steps
        self._offsets = (distinct[first - 1] + distinct[first]) / 2
        self.step_of: Ints = np.searchsorted(self._offsets, places)
        start, end = np.triu_indices(self.steps + 1, 1)
        self.start, self.end = start, end
        self.counts = (start > 0).astype(int) + (end < self.steps)

    def sides(self, interval: int) -> Iterator[Side]:
        if (start := self.start[interval]) > 0:
            yield replace(self._side, offset=self._offsets[start - 1])
        if (end := self.end[interval]) < self.steps:
            yield Side(self._side.angle + np.pi, -self._offsets[end - 1], self._side.kind)


def _sums_over_shapes(axes: list[_Axis], terms: Floats) -> Floats:
    """Sum the cells' terms over each product of intervals, by differences of running sums."""
    shape = [axis.steps + 1 for axis in axes]
    place = np.ravel_multi_index([axis.step_of + 1 for axis in axes], shape)
    gather = ones_at(place, np.arange(len(terms)), (int(np.prod(shape)), len(terms)))
    sums = (gather @ terms).reshape(*shape, -1)
    for i, axis in reversed(list(enumerate(axes))):
        running = sums.cumsum(axis=i)
        sums = running.take(axis.end, axis=i) - running.take(axis.start, axis=i)
    return sums
