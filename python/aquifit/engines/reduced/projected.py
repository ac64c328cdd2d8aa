"""A linear model projected on a basis. Its runs touch nothing that has the size of the grid."""

from dataclasses import dataclass, replace

import numpy as np

from ... import _core
from ..._util.arrays import Floats, Ints
from ...errors import ConvergenceError
from ...model.engine import Samples
from ...observations import Observer
from .affine import AffineEquations, Stack, load_sizes, load_slopes
from .factors import Factors
from .stepping import Modes, step_implicitly

_MOST_FACTORISATIONS = 4  # that cost less than one eigendecomposition


@dataclass(frozen=True, eq=False)
class Sum:
    """The sum of some factors times a dense matrix each."""

    factor: Ints
    matrices: Floats

    @classmethod
    def projected(cls, stack: Stack, basis: Floats, threads: int) -> "Sum":
        factor, first = np.unique(stack.factor, return_index=True)
        entries = stack.entries
        indices = np.r_[first, len(stack.row)], stack.row, entries.indptr, entries.indices
        firsts, row, start, column = (each.astype(np.int32) for each in indices)
        return cls(factor, _core.project(firsts, row, start, column, entries.data, basis, threads))

    def at(self, factors: Floats) -> Floats:
        """Return the matrix at these factors or, given their slopes, one for each parameter."""
        return np.asarray(np.tensordot(factors[self.factor], self.matrices, (0, 0)), float)

    def cut(self, rows: int | None, columns: int) -> "Sum":
        return Sum(self.factor, self.matrices[:, :rows, :columns].copy())


@dataclass(frozen=True, eq=False)
class ProjectedModel:
    """The parts of AffineEquations, projected."""

    observer: Observer
    factors: Factors
    conduction: Sum
    storage: Sum
    observed: Sum  # G, at the `flow_columns` among the watched columns
    flow_columns: Ints
    shapes: Floats  # the basis at the watched cells
    loads: Stack  # dense: for each basis vector, and then for each watched column
    shares: Ints
    acting: Floats
    start: Floats  # the watched columns at the start
    rate: Floats  # by step: 1 / its length, or 0 where it is steady

    @classmethod
    def of(cls, equations: AffineEquations, basis: Floats, threads: int) -> "ProjectedModel":
        """Project the equations on a basis, which must be zero in the fixed cells."""
        cells, observer, model = equations.cells, equations.observer, equations.model
        stack, loads, watched = equations.conduction, equations.loads, observer.watched
        heads, flow_columns = watched[watched < cells], np.flatnonzero(watched >= cells)
        timing = model.timing  # a steady step may have no length
        flows = stack.select(stack.row >= cells)
        factor, which = np.unique(flows.factor, return_inverse=True)
        observed = np.zeros((len(factor), len(flow_columns), basis.shape[1]))
        observed[which, flows.row - cells - len(heads)] = flows.entries @ basis
        dense = np.hstack([loads.entries[:, :cells] @ basis, loads.entries[:, cells:].toarray()])
        return cls(
            observer,
            equations.factors,
            Sum.projected(stack.select(stack.row < cells) if len(which) else stack, basis, threads),
            Sum.projected(equations.storage, basis, threads),
            Sum(factor, observed),
            flow_columns,
            np.vstack([basis[heads], np.zeros(observed.shape[1:])]),
            replace(loads, entries=dense),
            equations.shares,
            equations.acting,
            np.r_[model.initial_head[heads], np.zeros(len(flow_columns))],
            (timing.transient / np.where(timing.transient, timing.length, 1))[: observer.steps],
        )

    @property
    def rank(self) -> int:
        return self.shapes.shape[1]

    def truncated(self, rank: int) -> "ProjectedModel":
        """Return the model of the first so many basis vectors."""
        loads = np.delete(self.loads.entries, slice(rank, self.rank), axis=1)
        return replace(
            self,
            conduction=self.conduction.cut(rank, rank),
            storage=self.storage.cut(rank, rank),
            observed=self.observed.cut(None, rank),
            shapes=self.shapes[:, :rank].copy(),
            loads=replace(self.loads, entries=loads),
        )

    def predict(self, parameters: Floats, exponential: bool = False) -> Floats:
        """Take MODFLOW's implicit steps, or solve each step exactly by the matrix exponential."""
        with np.errstate(all="ignore"):
            factors = self.factors.values(parameters)
            matrices = self.conduction.at(factors), self.storage.at(factors)
            loads = self._loads(parameters, factors)
            if exponential or np.count_nonzero(np.diff(self.rate)) >= _MOST_FACTORISATIONS:
                modes = Modes(*matrices, self.rate, exponential)
                coordinates = modes.step(loads[:, None, : self.rank])[:, 0] @ modes.shapes.T
            else:
                coordinates = step_implicitly(*matrices, self.rate, loads[:, : self.rank])
            return self.observer.predict(self._results(coordinates, self._readout(factors), loads))

    def jacobian(self, parameters: Floats) -> Floats:
        """Differentiate the implicit steps: the same equations, loaded by df - dK x - dM dx/dt."""
        factors, slopes = self.factors.values(parameters), self.factors.slopes(parameters)
        modes = Modes(self.conduction.at(factors), self.storage.at(factors), self.rate)
        loads, readout = self._loads(parameters, factors), self._readout(factors)
        coordinates = modes.step(loads[:, None, : self.rank])[:, 0] @ modes.shapes.T
        results = self._results(coordinates, readout, loads)

        sizes = load_slopes(self.loads, parameters, factors, slopes)
        rhs, columns = np.split(self._by_step(sizes), [self.rank], 2)
        rise = np.diff(coordinates, axis=0, prepend=0) * self.rate[:, None]
        for terms, state in ((self.conduction, coordinates), (self.storage, rise)):
            acting = np.flatnonzero(slopes[terms.factor].any(axis=0))
            rhs[:, acting] -= np.tensordot(state, terms.at(slopes[:, acting]), (1, 2))
        columns += np.tensordot(modes.step(rhs), (readout @ modes.shapes).T, 1)
        columns[..., self.flow_columns] -= np.tensordot(
            coordinates, self.observed.at(slopes), (1, 2)
        )
        return sample_slopes(self.observer, results, columns.transpose(0, 2, 1))

    def _readout(self, factors: Floats) -> Floats:
        readout = self.shapes.copy()
        readout[self.flow_columns] = -self.observed.at(factors)
        return readout

    def _results(self, coordinates: Floats, readout: Floats, loads: Floats) -> Floats:
        """Return the results as a full run has them."""
        results = np.vstack([self.start, coordinates @ readout.T + loads[:, self.rank :]])
        if not np.isfinite(results).all():
            raise ConvergenceError("The reduced equations have no finite solution.")
        return results

    def _loads(self, parameters: Floats, factors: Floats) -> Floats:
        return self._by_step(load_sizes(self.loads, parameters, factors)[:, None])[:, 0]

    def _by_step(self, sizes: Floats) -> Floats:
        """Sum the loads, whose sizes are in columns, as steps by columns by rows."""
        parts = map(slice, self.shares, self.shares[1:])
        tables = np.array([sizes[part].T @ self.loads.entries[part] for part in parts])
        return (self.acting @ tables.reshape(len(tables), -1)).reshape(-1, *tables.shape[1:])


def sample_slopes(observer: Observer, results: Floats, slopes: Floats) -> Floats:
    """Return the Jacobian, given the derivatives as steps by watched columns by parameters."""
    from scipy.sparse import csr_array

    flat = slopes.reshape(-1, slopes.shape[2])

    def differentiate(samples: Samples) -> Floats:
        place = samples.step * slopes.shape[1] + np.searchsorted(observer.watched, samples.column)
        sums = csr_array((samples.weight, (samples.output, place)), (samples.outputs, len(flat)))
        return sums @ flat

    return observer.jacobian(results, differentiate)
