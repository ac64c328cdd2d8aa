"""The flow terms, on whole arrays. cpp/flow/terms has the formulas.

They also take complex arguments, whose tiny imaginary part carries a derivative (Squire and Trapp
1998, SIAM Review 40). Branches therefore look at real parts alone.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._util.arrays import Floats, Ints
from ..errors import UnsupportedError
from ..model.adjustments import Adjustments, Weights
from ..model.boundaries import Package, Table
from ..model.flow import FlowDomain
from ..model.registry import package_types

_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Property:
    values: Floats
    slopes: Weights | None = None  # by entry and parameter

    def at(self, entries: Any) -> "Property":
        return Property(self.values[entries], None if self.slopes is None else self.slopes[entries])


@dataclass(frozen=True, eq=False)
class Term:
    """flow(*heads, *properties) enters the first cells, and leaves the second if there are any."""

    cells: list[Ints]
    properties: list[Property]
    flow: Callable[..., Any]


def _unit(x: Any) -> Any:
    return np.where(x.real <= 0, 0, np.where(x.real >= 1, 1, x))


def _is_plain(model: FlowDomain) -> bool:
    aquifer = model.aquifer
    return (
        (aquifer.code, aquifer.averaging) == ("mf6", ("harmonic",))
        and not (aquifer.variable_cv or aquifer.perched or model.grid.connections.staggered.any())
        and not aquifer.highest_saturation
        and aquifer.saturation is None
        and aquifer.angle is None
    )


class Equations:
    def __init__(self, model: FlowDomain, adjustments: Adjustments, parameters: Floats) -> None:
        if any(package.kind in ("sfr", "maw") for package in model.packages):
            raise UnsupportedError(
                "The reference implementation has no streams or multi-aquifer wells."
            )
        if any(package_types()[package.kind].parent for package in model.packages):
            raise UnsupportedError(
                "The reference implementation has no properties that change with time."
            )
        if not _is_plain(model):
            raise UnsupportedError(
                "The reference implementation has MODFLOW 6's NPF without further options."
            )
        self.model, self._adjustments, self._parameters = model, adjustments, parameters
        grid, aquifer, links = model.grid, model.aquifer, model.grid.connections
        self._thickness = grid.top - grid.bottom
        self._arrays = {}
        for name, base in ({"k22": aquifer.arrays["k"]} | aquifer.arrays).items():
            self._arrays[name] = self._adjusted(base, aquifer.weights(name, adjustments))
        self._vertical, self._flat = np.flatnonzero(links.vertical), np.flatnonzero(~links.vertical)
        anisotropic = "k22" in aquifer.arrays or "k22" in adjustments.arrays
        self._k33 = self._ends(self._vertical, ["k33"])
        self._k = self._ends(self._flat, ["k", "k22"] if anisotropic else ["k"])

    def _ends(self, which: Ints, names: list[str]) -> list[Property]:
        links = self.model.grid.connections
        return [
            self._arrays[n].at(end[which]) for n in names for end in (links.first, links.second)
        ]

    def _adjusted(self, base: Floats, weights: Weights | None, offset: bool = False) -> Property:
        if weights is None:
            return Property(base)
        if offset:
            return Property(base + weights @ self._parameters, weights)
        values = base * np.exp(weights @ self._parameters)
        return Property(values, weights.multiply(values[:, None]).tocsr())

    def _tables(self, step: int, *kinds: str) -> Iterator[tuple[Package, Table, list[Property]]]:
        period = self.model.timing.period[step]
        for index, package in enumerate(self.model.packages):
            if package.kind in kinds and len((table := package.tables[step]).cell):
                weights = {
                    name: periods[period]
                    for (i, name), periods in self._adjustments.columns.items()
                    if i == index
                }
                known = package_types()[package.kind].input
                columns = [
                    self._adjusted(v, weights.get(n), known(n).elevation)
                    for n, v in table.columns.items()
                ]
                yield package, table, columns

    def saturation(self, cells: Any, head: Any) -> Any:
        s = _unit((head - self.model.grid.bottom[cells]) / self._thickness[cells])
        if not self.model.newton:
            return s
        slope = 1 / (1 - _ROUNDING)
        bend = slope / (2 * _ROUNDING)
        upper = np.where(
            s.real < 1 - _ROUNDING, slope * s + (1 - slope) / 2, 1 - bend * (1 - s) ** 2
        )
        return np.where(s.real < _ROUNDING, bend * s**2, upper)

    def fixed_heads(self, step: int) -> Iterator[Term]:
        for _, table, columns in self._tables(step, "chd"):
            yield Term([table.cell], columns, lambda h, head, t=table: t.scale * head - h)

    def flows(self, step: int, previous: Floats) -> Iterator[Term]:
        links, up = self.model.grid.connections, self._vertical
        area, first, second = links.width[up], links.first_length[up], links.second_length[up]
        yield Term(
            [links.first[up], links.second[up]],
            self._k33,
            lambda h1, h2, k1, k2: area / (first / k1 + second / k2) * (h2 - h1),
        )
        yield self._horizontal(step)
        if self.model.timing.transient[step]:
            yield self.storage(step, previous)
        for package, table, columns in self._tables(step, "wel", "rch", "evt", "riv", "drn", "ghb"):
            yield Term([table.cell], columns, self._boundary(package, table))

    def _horizontal(self, step: int) -> Term:
        model, links, flat = self.model, self.model.grid.connections, self._flat
        a, b = links.first[flat], links.second[flat]
        width, along = links.width[flat], links.alignment(None)[0][flat]
        l1, l2 = links.first_length[flat], links.second_length[flat]
        varies = model.aquifer.cell_type != 0
        barriers = list(self._tables(step, "hfb"))
        if any(links.vertical[table.connection].any() for _, table, _ in barriers):
            raise UnsupportedError("The reference implementation has no barriers between layers.")
        places = [np.searchsorted(flat, np.asarray(table.connection)) for _, table, _ in barriers]
        properties = list(self._k)
        for place, (_, _, (hydchr,)) in zip(places, barriers, strict=True):
            if len(np.unique(place)) < len(place):
                raise UnsupportedError(
                    "The reference implementation takes one barrier a face from each package."
                )
            entry = np.zeros(len(flat), int)
            entry[place] = np.arange(len(place))
            properties.append(hydchr.at(entry))

        def flow(h1: Any, h2: Any, k1: Any, k2: Any, *rest: Any) -> Any:
            if len(self._k) > 2:
                k1, k2 = (
                    1 / (along / k + (1 - along) / y) for k, y in ((k1, rest[0]), (k2, rest[1]))
                )
            b1, b2, share = self._thickness[a], self._thickness[b], np.ones(1)
            if varies.any():
                s1, s2 = (
                    np.where(varies[c], self.saturation(c, h), 1) for c, h in ((a, h1), (b, h2))
                )
                if model.newton:
                    share = np.where(h1.real > h2.real, s1, s2)
                else:
                    b1, b2 = b1 * s1, b2 * s2
            with np.errstate(divide="ignore"):  # a dry cell, which the solver refuses
                conductance = width / (l1 / (k1 * b1) + l2 / (k2 * b2))
            for place, hydchr in zip(places, rest[len(self._k) - 2 :], strict=True):
                in_series = 1 / (1 / conductance + 2 / (hydchr * width * (b1 + b2)))
                behind = np.where(hydchr.real > 0, in_series, -hydchr * conductance)
                conductance = conductance.astype(behind.dtype)
                conductance[place] = behind[place]
            return conductance * share * (h2 - h1)

        return Term([a, b], properties, flow)

    def storage(self, step: int, previous: Floats) -> Term:
        """Return the storage term, whose first property is the head at the start of the step."""
        grid, aquifer, thickness = self.model.grid, self.model.aquifer, self._thickness
        rate, converts = grid.area / self.model.timing.length[step], aquifer.convertible != 0

        def stored(head: Any, ss: Any, sy: Any) -> Any:
            elastic = ss if aquifer.storage_coefficient else ss * thickness
            if not converts.any():
                return elastic * head
            s = self.saturation(slice(None), head)
            pressure = s * (head - grid.bottom - s * thickness / 2)
            if aquifer.ss_confined_only:
                pressure = np.where(head.real >= grid.top, head - grid.top, 0)
            return np.where(converts, elastic * pressure + sy * thickness * s, elastic * head)

        return Term(
            [np.arange(grid.size)],
            [Property(previous), self._arrays["ss"], self._arrays.get("sy", Property(0 * rate))],
            lambda head, before, ss, sy: rate * (stored(before, ss, sy) - stored(head, ss, sy)),
        )

    def _boundary(self, package: Package, table: Table) -> Callable[..., Any]:
        model, cell = self.model, table.cell

        def well(h: Any, q: Any, own: Any) -> Any:
            if not (share := package.options.get("auto_flow_reduce")):
                return q + 0 * h
            length = np.where(own.real > 0, own, share)
            if not package.options.get("flow_reduction_length"):
                length = _unit(length) * self._thickness[cell]
            u = _unit((h - model.grid.bottom[cell]) / length)
            fades = (model.aquifer.cell_type[cell] != 0) & (q.real * table.scale < 0)
            return np.where(fades, q * u**2 * (3 - 2 * u), q)

        def drain(h: Any, elevation: Any, conductance: Any, depth: Any) -> Any:
            over = h - elevation - np.minimum(depth, 0)
            u = np.where(depth == 0, 1, _unit(over / np.where(depth == 0, 1, np.abs(depth))))
            return -conductance * over * (over.real > 0) * (u**2 * (2 - u) if model.newton else u)

        def evaporation(h: Any, surface: Any, rate: Any, depth: Any, top: Any, *breaks: Any) -> Any:
            places, shares = [0, *breaks[::2], 1], [top, *breaks[1::2], 0]
            share, fraction = top, (surface - h) / np.maximum(depth, 1e-30)
            for i in range(len(places) - 1):
                passed = _unit((fraction - places[i]) / (places[i + 1] - places[i]))
                share = share + passed * (shares[i + 1] - shares[i])
            return -rate * share

        formulas: dict[str, Callable[..., Any]] = {
            "wel": well,
            "drn": drain,
            "evt": evaporation,
            "rch": lambda h, rate: rate + 0 * h,
            "ghb": lambda h, head, conductance: conductance * (head - h),
            "riv": lambda h, stage, c, bed: c * (stage - np.where(h.real > bed, h, bed)),
        }
        return lambda *arguments: table.scale * formulas[package.kind](*arguments)
