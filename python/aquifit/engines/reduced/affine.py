"""A linear model's equations, as sums of constant matrices and vectors times factors.

With x the change of the free heads since the start, and y the columns that a run watches,

    M(u) dx/dt + K(u) x = f(u, t),      y = x at the watched cells + g(u, t) - G(u) x.

The rows of G and g follow those of K and f here, so one assembly serves both. Fixed heads and
initial heads are in f and g.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._util.arrays import Floats, Ints
from ..._util.definite import Sparse
from ...model.adjustments import Weights, of_package
from ...model.boundaries import Table
from ...model.description import observed_entries, ones_at
from ..native import ModelForward
from .factors import Factors
from .linearity import require_linear

_RATES = {"wel": "q", "rch": "recharge"}


@dataclass(frozen=True, eq=False)
class Stack:
    """A sparse matrix for each factor, as the rows that they have, one matrix after the other."""

    factor: Ints
    row: Ints
    entries: Sparse

    @classmethod
    def of(cls, factor: Ints, rows: Sparse, columns: Sparse) -> "Stack":
        """Add up the outer products of the rows of two matrices, each under its factor."""
        from scipy.sparse import csr_array

        left, size = rows.tocoo(), rows.shape[1]
        keys = factor[left.row].astype(np.int64) * size + left.col
        keys, place = np.unique(keys, return_inverse=True)
        gather = csr_array((left.data, (place, left.row)), (len(keys), rows.shape[0]))
        return cls(*np.divmod(keys, size), csr_array(gather @ columns))

    def select(self, chosen: np.ndarray) -> "Stack":
        return Stack(self.factor[chosen], self.row[chosen], self.entries[chosen])


def load_sizes(loads: Stack, parameters: Floats, factors: Floats) -> Floats:
    """Return what each of the loads of AffineEquations is multiplied by."""
    return factors[loads.factor] * np.append(1, parameters)[loads.row]


def load_slopes(loads: Stack, parameters: Floats, factors: Floats, slopes: Floats) -> Floats:
    """Return the derivatives of the loads' sizes, as loads by parameters."""
    sizes = slopes[loads.factor] * np.append(1, parameters)[loads.row, None]
    offset = np.flatnonzero(loads.row)
    sizes[offset, loads.row[offset] - 1] += factors[loads.factor[offset]]
    return sizes


class AffineEquations:
    """Attributes:
    conduction, storage: K over G, and M.
    loads: f and g are sums of these, each times its factor and perhaps times one parameter. A
        load's `factor` is that factor, and its `row` is 1 + that parameter, or else 0.
    shares, acting: the loads that make up each table of stresses, and the tables of each step.
    """

    def __init__(self, forward: ModelForward, lower: Floats, upper: Floats) -> None:
        from scipy.sparse import csr_array, vstack

        self.observer, self._engine = forward.observer, forward.engine
        require_linear(self._engine, self.observer.steps)
        self.model = model = self._engine.model
        self.factors = Factors(self._engine, lower, upper)
        self.cells = model.grid.size
        self.free = np.ones(self.cells, bool)
        for package in (package for package in model.packages if package.kind == "chd"):
            self.free[package.tables[0].cell] = False
        self._size = self.cells + len(self.observer.watched)
        self._parameters = len(lower)

        factor, rows, columns = zip(self._connections(), *self._general_heads(), strict=True)
        self.conduction = Stack.of(np.concatenate(factor), vstack(rows), vstack(columns).tocsr())
        self.storage = self._storage()
        tables, steps = zip(*self._tables(), strict=True)
        self.loads = Stack(
            np.concatenate([table.factor for table in tables]),
            np.concatenate([table.row for table in tables]),
            csr_array(vstack([table.entries for table in tables])),
        )
        self.shares = np.cumsum([0, *(len(table.row) for table in tables)])
        table = np.repeat(np.arange(len(steps)), list(map(len, steps)))
        self.acting = ones_at(np.concatenate(steps), table, (self.observer.steps, len(steps)))

    def _at(self, cells: Ints, values: Floats, size: int) -> Sparse:
        """Return a row for each of the cells, with its value there."""
        from scipy.sparse import csr_array

        return csr_array((values, cells, np.arange(len(cells) + 1)), (len(cells), size))

    def _observed(self, package: int, table: Table) -> Sparse:
        """Return entries by rows, with 1 where a watched flow counts an entry."""
        from scipy.sparse import csr_array

        weights = observed_entries(self._engine.flows, package, table)
        if weights is None:
            return csr_array((len(table.cell), self._size))
        watched = self.observer.watched
        places = np.flatnonzero(watched >= self.model.numbering.first_flow)
        numbers = watched[places] - self.model.numbering.first_flow
        return weights @ ones_at(numbers, self.cells + places, (weights.shape[1], self._size))

    def _receivers(self, package: int, table: Table, flows: Floats) -> Sparse:
        """Return where the flows go, as entries by rows. A boundary in a fixed cell has none."""
        rows = self._at(table.cell, np.ones(len(flows)), self._size) + self._observed(
            package, table
        )
        return rows.multiply((flows * table.scale * self.free[table.cell])[:, None]).tocsr()

    def _weights(self, package: int, column: str, step: int) -> Weights | None:
        by_period = self._engine.adjustments.columns.get((package, column))
        return by_period[self.model.timing.period[step]] if by_period else None

    def _packages(self, *kinds: str) -> list[int]:
        return [i for i, package in enumerate(self.model.packages) if package.kind in kinds]

    def _connections(self) -> tuple[Ints, Sparse, Sparse]:
        links, terms = self.model.grid.connections, self.factors.conductances.tocoo()
        ones, cells = np.ones(terms.nnz), np.arange(self.cells)
        drop = self._at(links.first[terms.col], ones, self.cells)
        drop -= self._at(links.second[terms.col], ones, self.cells)
        # What a fixed cell loses to its neighbours is its flow into the aquifer.
        receivers = self._at(cells, 1.0 * self.free, self._size)
        for index in self._packages("chd"):
            table = self.model.packages[index].tables[0]
            entries = self._at(table.cell, np.ones(len(table.cell)), self.cells)
            receivers -= entries.T @ self._observed(index, table)
        return terms.row, drop.multiply(terms.data[:, None]) @ receivers, drop

    def _general_heads(self) -> Iterator[tuple[Ints, Sparse, Sparse]]:
        for index in self._packages("ghb"):
            table = self.model.packages[index].tables[0]
            size = len(table.cell)
            yield (
                self.factors.of_multipliers(self._weights(index, "cond", 0), size),
                self._receivers(index, table, table.columns["cond"]),
                self._at(table.cell, np.ones(size), self.cells),
            )

    def _storage(self) -> Stack:
        grid, aquifer, cells = self.model.grid, self.model.aquifer, np.arange(self.cells)
        height = 1 if aquifer.storage_coefficient else grid.top - grid.bottom
        capacity = aquifer.arrays.get("ss", 0) * grid.area * height * self.free
        factor = self.factors.of_multipliers(self._engine.adjustments.arrays.get("ss"), self.cells)
        each = (self._at(cells, values, self.cells) for values in (capacity, np.ones(self.cells)))
        return Stack.of(factor, *each)

    def _tables(self) -> Iterator[tuple[Stack, list[int]]]:
        """Yield the loads of the initial heads and of each table, with the steps they act in."""
        steps, period = range(self.observer.steps), self.model.timing.period
        free = np.flatnonzero(self.free)
        yield self._given_heads(free, self._levels(self.model.initial_head[free], None)), [*steps]
        for index in self._packages("chd", "ghb", *_RATES):
            tables = self.model.packages[index].tables
            adjusted = bool(of_package(self._engine.adjustments.columns, index))
            alike: dict[tuple[Table, int], list[int]] = {}
            for step in steps:
                alike.setdefault((tables[step], period[step] * adjusted), []).append(step)
            for its_steps in alike.values():
                yield self._stresses(index, its_steps[0]), its_steps

    def _stresses(self, index: int, step: int) -> Stack:
        package = self.model.packages[index]
        table = package.tables[step]
        if package.kind == "chd":
            heads = self._levels(table.columns["head"], self._weights(index, "head", step))
            return self._given_heads(table.cell, heads.multiply(table.scale[:, None]).tocsr())
        column = _RATES.get(package.kind, "cond")
        levels = self._levels(np.ones(len(table.cell)), None)
        if package.kind == "ghb":
            levels = self._levels(table.columns["bhead"], self._weights(index, "bhead", step))
        factor = self.factors.of_multipliers(self._weights(index, column, step), len(table.cell))
        return Stack.of(factor, levels, self._receivers(index, table, table.columns[column]))

    def _levels(self, base: Floats, weights: Weights | None) -> Sparse:
        """Return entries by 1 + parameters: an elevation is its row times (1, u)."""
        from scipy.sparse import csr_array, hstack

        offsets = csr_array((len(base), self._parameters)) if weights is None else weights
        return csr_array(hstack([csr_array(base[:, None]), offsets], "csr"))

    def _given_heads(self, cells: Ints, levels: Sparse) -> Stack:
        """Return the flows that these heads drive, and those of the heads that are watched."""
        from scipy.sparse import vstack

        heads = self._at(cells, np.ones(len(cells)), self.cells).T.tocsr() @ levels
        conduction, watched = self.conduction, self.observer.watched
        places = np.flatnonzero(watched < self.cells)
        rows = np.r_[conduction.row, self.cells + places]
        return Stack.of(
            np.r_[conduction.factor, np.full(len(places), self.factors.constant)],
            vstack([-(conduction.entries @ heads), heads[watched[places]]]),
            self._at(rows, np.ones(len(rows)), self._size),
        )
