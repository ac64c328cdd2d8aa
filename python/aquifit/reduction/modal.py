"""A linear model projected on a basis. Nothing here has the size of the grid.

The eigenvectors of the projected M and K uncouple the equations into modes, each of which obeys
capacity dz/dt + leakance z = load. A step of any length then costs a few operations for each mode.
"""

from dataclasses import dataclass, replace

import numpy as np

from .. import _core
from ..arrays import Floats, Ints
from ..errors import ConvergenceError
from ..models.engine import Samples
from ..observations import Sampler
from .affine import AffineEquations, Stack
from .factors import Factors

_SMALLEST = 1e-15  # leakance: it is found beside 1, and so is rounded by about this


@dataclass(frozen=True, eq=False)
class Sum:
    """The sum of some factors times a dense matrix each."""

    factor: Ints
    matrices: Floats

    @classmethod
    def projected(cls, stack: Stack, basis: Floats, threads: int) -> "Sum":
        factor, first = np.unique(stack.factor, return_index=True)
        indices = np.r_[first, len(stack.row)], stack.row, stack.entries.indptr
        first, row, start, column = (a.astype(np.int32) for a in (*indices, stack.entries.indices))
        return cls(
            factor, _core.project(first, row, start, column, stack.entries.data, basis, threads)
        )

    def at(self, factors: Floats) -> Floats:
        """Given the factors' slopes instead, it returns a matrix for each parameter."""
        return np.tensordot(factors[self.factor], self.matrices, (0, 0))

    def cut(self, rows: int | None, columns: int) -> "Sum":
        return Sum(self.factor, self.matrices[:, :rows, :columns].copy())


@dataclass(frozen=True, eq=False)
class Solution:
    parameters: Floats
    factors: Floats
    modes: Floats  # as columns
    decay: Floats  # steps by modes, as is the next
    gain: Floats
    coordinates: Floats  # in the basis, by step
    readout: Floats  # from those to the watched columns
    results: Floats  # as a full run has them


@dataclass(frozen=True, eq=False)
class ModalModel:
    """The parts of AffineEquations, projected."""

    sampler: Sampler
    factors: Factors
    conduction: Sum
    storage: Sum
    gauged: Sum  # G, at the `gauges` among the watched columns
    gauges: Ints
    shapes: Floats  # the basis at the watched cells
    loads: Stack  # dense: for each basis vector, and then for each watched column
    shares: Ints
    acting: Floats
    start: Floats  # the watched columns at the start
    rate: Floats  # by step: 1 / its length, or 0 where it is steady

    @classmethod
    def of(cls, equations: AffineEquations, basis: Floats, threads: int) -> "ModalModel":
        """The basis must be zero in the fixed cells."""
        cells, sampler, model = equations.cells, equations.sampler, equations.model
        stack, loads, watched = equations.conduction, equations.loads, sampler.watched
        heads, gauges = watched[watched < cells], np.flatnonzero(watched >= cells)
        flows = stack.select(stack.row >= cells)
        factor, which = np.unique(flows.factor, return_inverse=True)
        gauged = np.zeros((len(factor), len(gauges), basis.shape[1]))
        gauged[which, flows.row - cells - len(heads)] = flows.entries @ basis
        dense = np.hstack([loads.entries[:, :cells] @ basis, loads.entries[:, cells:].toarray()])
        return cls(
            sampler,
            equations.factors,
            Sum.projected(stack.select(stack.row < cells) if len(which) else stack, basis, threads),
            Sum.projected(equations.storage, basis, threads),
            Sum(factor, gauged),
            gauges,
            np.vstack([basis[heads], np.zeros(gauged.shape[1:])]),
            replace(loads, entries=dense),
            equations.shares,
            equations.acting,
            np.r_[model.initial_head[heads], np.zeros(len(gauges))],
            (model.timing.transient / model.timing.length)[: sampler.steps],
        )

    @property
    def rank(self) -> int:
        return self.shapes.shape[1]

    def truncated(self, rank: int) -> "ModalModel":
        """Return the model of the first so many basis vectors."""
        loads = np.delete(self.loads.entries, slice(rank, self.rank), axis=1)
        return replace(
            self,
            conduction=self.conduction.cut(rank, rank),
            storage=self.storage.cut(rank, rank),
            gauged=self.gauged.cut(None, rank),
            shapes=self.shapes[:, :rank].copy(),
            loads=replace(self.loads, entries=loads),
        )

    def solve(self, parameters: Floats, exponential: bool = False) -> Solution:
        """Take MODFLOW's implicit steps, or solve each step exactly by the matrix exponential."""
        with np.errstate(all="ignore"):
            factors = self.factors.values(parameters)
            modes, decay, gain = self._modes(factors, exponential)
            sizes = factors[self.loads.factor] * np.r_[1, parameters][self.loads.row]
            loads = self._by_step(sizes[:, None])[:, 0]
            amplitudes = (loads[:, : self.rank] @ modes)[:, None]
            _core.step_modes(decay, gain, amplitudes)
            coordinates, readout = amplitudes[:, 0] @ modes.T, self.shapes.copy()
            readout[self.gauges] = -self.gauged.at(factors)
            results = np.vstack([self.start, coordinates @ readout.T + loads[:, self.rank :]])
        if not np.isfinite(results).all():
            raise ConvergenceError("The reduced equations have no finite solution.")
        return Solution(
            parameters.copy(), factors, modes, decay, gain, coordinates, readout, results
        )

    def predict(self, solution: Solution) -> Floats:
        return self.sampler.predict(solution.results)

    def jacobian(self, solution: Solution) -> Floats:
        """Of the implicit steps: the same modes, loaded by df - dK x - dM dx/dt."""
        parameters, coordinates, modes = solution.parameters, solution.coordinates, solution.modes
        slopes, levels = self.factors.slopes(parameters), np.r_[1, parameters]
        sizes = slopes[self.loads.factor] * levels[self.loads.row, None]
        offset = np.flatnonzero(self.loads.row)
        sizes[offset, self.loads.row[offset] - 1] += solution.factors[self.loads.factor[offset]]
        loads = self._by_step(sizes)
        rise = np.diff(coordinates, axis=0, prepend=0) * self.rate[:, None]
        sides = loads[..., : self.rank]
        for terms, state in ((self.conduction, coordinates), (self.storage, rise)):
            acting = np.flatnonzero(slopes[terms.factor].any(axis=0))
            sides[:, acting] -= np.tensordot(state, terms.at(slopes[:, acting]), (1, 2))
        amplitudes = np.tensordot(sides, modes, 1)
        _core.step_modes(solution.decay, solution.gain, amplitudes)
        columns = (
            np.tensordot(amplitudes, modes.T @ solution.readout.T, 1) + loads[..., self.rank :]
        )
        columns[..., self.gauges] -= np.tensordot(coordinates, self.gauged.at(slopes), (1, 2))
        return sample_slopes(self.sampler, solution.results, columns.transpose(0, 2, 1))

    def _modes(self, factors: Floats, exponential: bool) -> tuple[Floats, Floats, Floats]:
        from scipy.linalg import eigh

        # K is singular in a closed basin, and M in a steady one. This sum of them is neither.
        shift, storage = self.rate.min(), self.storage.at(factors)
        try:
            capacity, modes = eigh(storage, self.conduction.at(factors) + shift * storage)
        except ValueError:
            raise ConvergenceError("The reduced equations are singular.") from None
        leakance = np.maximum(1 - shift * capacity, _SMALLEST)
        holding = self.rate[:, None] * np.maximum(capacity, 0)
        if exponential:
            lost = np.expm1(-leakance / holding)
            return modes, 1 + lost, -lost / leakance
        gain = 1 / (leakance + holding)
        return modes, holding * gain, gain

    def _by_step(self, sizes: Floats) -> Floats:
        """From the sizes of the loads, in columns, to their sums as steps by columns by rows."""
        parts = map(slice, self.shares, self.shares[1:])
        tables = np.array([sizes[part].T @ self.loads.entries[part] for part in parts])
        return (self.acting @ tables.reshape(len(tables), -1)).reshape(-1, *tables.shape[1:])


def sample_slopes(sampler: Sampler, results: Floats, slopes: Floats) -> Floats:
    """Return the Jacobian, given the derivatives as steps by watched columns by parameters."""
    from scipy.sparse import csr_array

    flat = slopes.reshape(-1, slopes.shape[2])

    def differentiate(samples: Samples) -> Floats:
        place = samples.step * slopes.shape[1] + np.searchsorted(sampler.watched, samples.column)
        sums = csr_array((samples.weight, (samples.output, place)), (samples.outputs, len(flat)))
        return sums @ flat

    return sampler.jacobian(results, differentiate)
