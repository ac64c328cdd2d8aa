"""Zones as a tree of cuts, whose sides can move.

A cut divides its region into what lies within all of its sides, and the rest. Several leaves may
belong to one zone. While sides move, a cell that one crosses takes a share of the values on either
hand, which makes the heads continuous in the side's place.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from .._util.arrays import Bools, Floats
from .frame import Frame


@dataclass(frozen=True)
class Side:
    """Within it, x cos(angle) + y sin(angle) > offset; or, between layers, layer cos(angle)."""

    angle: float
    offset: float
    kind: str = "square"  # to the grid; or "tilted", whose angle is estimated; or "layer"

    @property
    def unknowns(self) -> tuple[str, ...]:
        return {"layer": (), "square": ("offset",), "tilted": ("offset", "angle")}[self.kind]

    def distance(self, frame: Frame) -> Floats:
        x, y, layer = frame.places
        cos, sin = np.cos(self.angle), np.sin(self.angle)
        return (cos * layer if self.kind == "layer" else cos * x + sin * y) - self.offset

    def width(self, frame: Frame) -> Floats:
        """Return the width of each cell, across the side."""
        return np.sqrt([np.cos(self.angle) ** 2, np.sin(self.angle) ** 2] @ frame.widths**2)

    def share(self, frame: Frame, sharp: bool) -> Floats:
        if sharp or self.kind == "layer":
            return (self.distance(frame) > 0).astype(float)
        return np.minimum(np.maximum(0.5 + self.distance(frame) / self.width(frame), 0), 1)

    def moved(self, name: str, step: float) -> "Side":
        changes: dict[str, Any] = {name: getattr(self, name) + step}
        return replace(self, **changes)


@dataclass(frozen=True)
class Cut:
    sides: tuple[Side, ...]
    inside: "Tree"
    outside: "Tree"


Tree = Cut | int  # a leaf is the index of its zone
Graft = Callable[[Tree], Tree]


@dataclass(frozen=True, eq=False)
class Zoning:
    frame: Frame
    tree: Tree
    values: Floats  # ln(multiplier) by zone
    sharp: bool = False  # whether each cell goes wholly with its centre, and the sides stay

    @property
    def sides(self) -> list[Side]:
        return [side for cut in _nodes(self.tree) if isinstance(cut, Cut) for side in cut.sides]

    @property
    def unknowns(self) -> int:
        """What the information criterion counts. A side between layers was chosen, too."""
        return len(self.values) + sum(max(len(side.unknowns), 1) for side in self.sides)

    def field(self) -> Floats:
        """Return ln(multiplier) by cell."""
        return np.broadcast_to(self._field(self.tree), self.frame.size)

    def _field(self, tree: Tree) -> Floats:
        if not isinstance(tree, Cut):
            return self.values[tree]
        share = np.prod([side.share(self.frame, self.sharp) for side in tree.sides], axis=0)
        return share * self._field(tree.inside) + (1 - share) * self._field(tree.outside)

    def directions(self) -> Floats:
        """Return d field / d step, as cells by the entries of a step: values, then sides."""
        frame, by_value = self.frame, np.zeros((len(self.values), self.frame.size))

        def descend(tree: Tree, reach: Floats) -> tuple[Floats, list[Floats]]:
            """Return the tree's own field, and the columns of its sides."""
            if not isinstance(tree, Cut):
                by_value[tree] += reach
                return self.values[tree], []
            shares = np.array([side.share(frame, self.sharp) for side in tree.sides])
            share, columns = shares.prod(axis=0), []
            inside, within = descend(tree.inside, reach * share)
            outside, without = descend(tree.outside, reach * (1 - share))
            for i, side in enumerate(() if self.sharp else tree.sides):
                rest = reach * (inside - outside) * np.delete(shares, i, axis=0).prod(axis=0)
                for name in side.unknowns:  # a difference, since a side on a face is at a kink
                    ahead, behind = (side.moved(name, h).share(frame, False) for h in (1e-6, -1e-6))
                    columns.append(rest * (ahead - behind) / 2e-6)
            return share * inside + (1 - share) * outside, columns + within + without

        by_side = descend(self.tree, np.ones(frame.size))[1]
        return np.vstack([by_value, *by_side]).T

    def stepped(self, step: Floats) -> "Zoning":
        entries = iter(step[len(self.values) :])

        def moved(side: Side) -> Side:
            for name in side.unknowns:
                side = side.moved(name, next(entries))
            return side

        tree = self.tree if self.sharp else _mapped(self.tree, moved, int)
        return replace(self, tree=tree, values=self.values + step[: len(self.values)])

    def branches(self) -> Iterator[tuple[Tree, Bools, Graft]]:
        """Yield each subtree, its cells, and what returns the tree with another in its place."""

        def descend(tree: Tree, cells: Bools, graft: Graft) -> Iterator[tuple[Tree, Bools, Graft]]:
            yield tree, cells, graft
            if isinstance(cut := tree, Cut):
                within = np.all([side.distance(self.frame) > 0 for side in cut.sides], axis=0)
                yield from descend(
                    cut.inside, cells & within, lambda new: graft(replace(cut, inside=new))
                )
                yield from descend(
                    cut.outside, cells & ~within, lambda new: graft(replace(cut, outside=new))
                )

        return descend(self.tree, np.ones(self.frame.size, bool), lambda new: new)

    def with_tree(self, tree: Tree, values: Floats | None = None) -> "Zoning":
        """Return that tree's zoning, without the zones that have no leaf."""
        used = sorted({leaf for leaf in _nodes(tree) if not isinstance(leaf, Cut)})
        values = self.values if values is None else values
        return replace(self, tree=_mapped(tree, lambda side: side, used.index), values=values[used])

    def with_sides(self, change: Callable[[Side], list[Side | None]]) -> Iterator["Zoning"]:
        """Yield a zoning for each change of each side. None drops it, unless it is alone."""
        for cut, _, graft in self.branches():
            for i, side in enumerate(cut.sides if isinstance(cut, Cut) else ()):
                for new in change(side):
                    assert isinstance(cut, Cut)
                    if sides := tuple(filter(None, (*cut.sides[:i], new, *cut.sides[i + 1 :]))):
                        yield self.with_tree(graft(replace(cut, sides=sides)))

    def parted(self) -> Iterator["Zoning"]:
        """Yield those in which one leaf of a zone with several has a zone of its own."""
        for leaf, _, graft in self.branches():
            if not isinstance(leaf, Cut) and list(_nodes(self.tree)).count(leaf) > 1:
                yield self.with_tree(graft(len(self.values)), np.r_[self.values, self.values[leaf]])

    def simpler(self) -> Iterator[tuple[str, "Zoning"]]:
        """Yield those with fewer unknowns, each with the name of its change."""
        sizes = self.directions()[:, : len(self.values)].sum(axis=0)
        for pair in combinations(range(len(self.values)), 2):
            small, large = sorted(pair, key=lambda zone: sizes[zone])
            zones = [large if zone == small else zone for zone in range(len(self.values))]
            yield "merge", self.with_tree(_mapped(self.tree, lambda side: side, zones.__getitem__))
        for cut, _, graft in self.branches():
            for kept in (cut.inside, cut.outside) if isinstance(cut, Cut) else ():
                yield "remove a cut", self.with_tree(graft(kept))
        yield from (("remove a side", each) for each in self.with_sides(lambda side: [None]))
        yield from (("square a side", each) for each in self.with_sides(_squared))


def _squared(side: Side) -> list[Side | None]:
    angle = round(side.angle / (np.pi / 2)) * np.pi / 2
    return [Side(angle, side.offset / np.cos(side.angle - angle))] if side.kind == "tilted" else []


def _nodes(tree: Tree) -> Iterator[Tree]:
    yield tree
    if isinstance(tree, Cut):
        yield from _nodes(tree.inside)
        yield from _nodes(tree.outside)


def _mapped(tree: Tree, side: Callable[[Side], Side], zone: Callable[[int], int]) -> Tree:
    """Map the sides, in their order, and the leaves. A cut between equals vanishes."""
    if not isinstance(tree, Cut):
        return zone(tree)
    sides = tuple(map(side, tree.sides))
    inside, outside = _mapped(tree.inside, side, zone), _mapped(tree.outside, side, zone)
    return inside if inside == outside else Cut(sides, inside, outside)
