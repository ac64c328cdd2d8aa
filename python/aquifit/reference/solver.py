"""Newton's method and the tangent sweep, on SciPy's sparse LU."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import splu

from .._util.arrays import Floats, Ints
from ..errors import ConvergenceError, UnsupportedError
from ..model.adjustments import Adjustments
from ..model.engine import Samples
from ..model.model import Model
from ..problem import Problem
from .terms import Equations, Term

_STEP = 1e-100


def factorise(matrix: Any) -> Any:
    """Factorise with the settings under which SuperLU is fastest on flow matrices."""
    options = {"SymmetricMode": True}
    return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)


def _arguments(term: Term, heads: Floats) -> list[Any]:
    return [*(heads[cells] for cells in term.cells), *(p.values for p in term.properties)]


def _slope(term: Term, heads: Floats, argument: int) -> Floats:
    arguments = _arguments(term, heads)
    arguments[argument] = arguments[argument] + _STEP * 1j
    return term.flow(*arguments).imag / _STEP


class _Step:
    def __init__(self, equations: Equations, step: int, previous: Floats) -> None:
        self._size = len(previous)
        self.fixed = list(equations.fixed_heads(step))
        self._flows = list(equations.flows(step, previous))
        self.free = np.ones(self._size)
        for term in self.fixed:
            self.free[term.cells[0]] = 0

    def _rows(self) -> Iterator[tuple[Term, list[tuple[Ints, Floats]]]]:
        """Yield each term, with the equations that its flow goes to and their factors."""
        for term in self.fixed:
            yield term, [(term.cells[0], np.ones(len(term.cells[0])))]
        for term in self._flows:
            yield (
                term,
                [(c, sign * self.free[c]) for c, sign in zip(term.cells, (1, -1), strict=False)],
            )

    def residual(self, heads: Floats) -> Floats:
        total = np.zeros(self._size)
        for term, rows in self._rows():
            flow = term.flow(*_arguments(term, heads))
            for cells, factor in rows:
                total += np.bincount(cells, factor * flow, self._size)
        return total

    def matrix(self, heads: Floats) -> Any:
        entries = [
            (-factor * slope, cells, columns)
            for term, rows in self._rows()
            for i, columns in enumerate(term.cells)
            for slope in [_slope(term, heads, i)]
            for cells, factor in rows
        ]
        values, row, column = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csc_array((values, (row, column)), (self._size, self._size))

    def forcing(self, heads: Floats, parameters: int) -> Any:
        total = sparse.csr_array((self._size, parameters))
        for term, rows in self._rows():
            for i, each in enumerate(term.properties, len(term.cells)):
                if each.slopes is None:
                    continue
                slope = _slope(term, heads, i)
                for cells, factor in rows:
                    places, shape = (cells, np.arange(len(cells))), (self._size, len(cells))
                    total += sparse.csr_array((factor * slope, places), shape) @ each.slopes
        return total.tocsc()


class _Factors:
    """Factorises a matrix unless it is the last one again."""

    def __init__(self) -> None:
        self._values: Floats = np.empty(0)

    def solve(self, matrix: Any, rhs: Floats) -> Floats:
        if not np.array_equal(matrix.data, self._values):
            self._values, self._factors = matrix.data, factorise(matrix)
        return self._factors.solve(rhs)


def _simulate(equations: Equations, steps: int) -> Floats:
    model, factors = equations.model, _Factors()
    can_dry = (model.aquifer.cell_type != 0) & (not model.newton)
    states = [model.initial_head]
    for step in range(steps):
        system, heads = _Step(equations, step, states[-1]), states[-1].copy()
        for term in system.fixed:
            heads[term.cells[0]] += term.flow(*_arguments(term, heads))
        residual = system.residual(heads)
        for _ in range(100):
            matrix = system.matrix(heads)
            change = factors.solve(matrix, residual)
            for halving in range(8):
                trial = heads + change / 2**halving
                left = system.residual(trial)
                if np.linalg.norm(left) < np.linalg.norm(residual):
                    break
            heads, residual = trial, left
            if (can_dry & (heads <= model.grid.bottom)).any():
                raise UnsupportedError("The reference implementation has no dry cells.")
            if np.abs(residual / matrix.diagonal()).max() <= 1e-13 * (1 + np.abs(heads).max()):
                break
        else:
            raise ConvergenceError(
                f"The reference implementation failed in {model.timing.describe(step)}."
            )
        states.append(heads)
    return np.array(states)


def simulate(model: Model) -> Floats:
    """Return the heads, as `Run.heads` has them."""
    equations = Equations(model, Adjustments(), np.empty(0))
    return model.grid.expand(_simulate(equations, len(model.timing.end))[1:])


class ReferenceRun:
    """A problem's model at some parameters, which it simulates once."""

    def __init__(self, problem: Problem, parameters: ArrayLike) -> None:
        if (
            not problem._forward.gives_budget
            or (forward := problem._forward.flow_equations()).engine.flows
        ):
            raise UnsupportedError(
                "The reference implementation has heads and drawdowns of flow models alone."
            )
        self._observer, engine = forward.observer, forward.engine
        self._slope = problem._space.slope(problem._space.checked(parameters))
        self._equations = Equations(
            engine.model, engine.adjustments, problem._estimated(parameters)
        )
        self._states = _simulate(self._equations, self._observer.steps)
        self._results = self._states[:, self._observer.watched]

    def predict(self) -> Floats:
        return self._observer.predict(self._results)

    def jacobian(self, columns: Any = slice(None)) -> Floats:
        chosen = np.arange(len(self._slope))[columns]
        by_core = self._observer.jacobian(self._results, lambda s: self._sweep(s, chosen))
        return by_core * self._slope[chosen]

    def _sweep(self, samples: Samples, chosen: Ints) -> Floats:
        equations, factors, size = self._equations, _Factors(), self._states.shape[1]
        result = np.zeros((samples.outputs, len(chosen)))
        tangents, acting = np.zeros((size, len(chosen)), order="F"), np.zeros(len(chosen), bool)
        for step, (previous, heads) in enumerate(zip(self._states, self._states[1:], strict=False)):
            system = _Step(equations, step, previous)
            forcing = system.forcing(heads, len(self._slope))[:, chosen]
            acting |= np.diff(forcing.indptr) > 0
            rhs = forcing[:, acting].toarray()
            if equations.model.timing.transient[step]:
                carry = system.free * _slope(equations.storage(step, previous), heads, 1)
                rhs += carry[:, None] * tangents[:, acting]
            tangents[:, acting] = factors.solve(system.matrix(heads), rhs)
            now = samples.step == step
            observed = samples.weight[now, None] * tangents[samples.column[now]]
            np.add.at(result, samples.output[now], observed)
        return result
