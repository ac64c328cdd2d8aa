"""Snapshots of a linear model that need no run of it.

In the terms of AffineEquations, a long step of length T takes the heads x, and their derivatives s
by a parameter, from those at its start:

    (K + M / T) x = M x_before / T + mean f
    (K + M / T) s = M s_before / T + mean df - dK x - dM (x - x_before) / T

These are not the model's heads at that time, but have their shapes, and a basis needs no more.
"""

import math
from collections.abc import Callable

import numpy as np

from ... import _core
from ..._util.arrays import Floats, Ints
from ...errors import ConvergenceError
from ..native import ModelForward
from .affine import AffineEquations, Stack, load_sizes, load_slopes
from .basis import EQUAL_STEPS

_ALIKE = 2  # a step within this factor of the last takes its length, and so its factorisation


class LongSteps:
    def __init__(self, forward: ModelForward, equations: AffineEquations) -> None:
        self._equations, self._resources = equations, forward.resources
        self._pattern, self._analysis = forward.engine._core.pattern, forward.engine._analysis
        cells, stack = equations.cells, equations.conduction
        self._conduction = stack if (inner := stack.row < cells).all() else stack.select(inner)
        stack, each = self._conduction, np.arange(cells, dtype=np.int64)
        places = np.repeat(each * cells, np.diff(self._pattern.indptr)) + self._pattern.indices
        self._lengths, columns = np.diff(stack.entries.indptr), stack.entries.indices
        self._diagonal = np.searchsorted(places, each * (cells + 1))
        self._slots = np.searchsorted(places, np.repeat(stack.row * cells, self._lengths) + columns)
        self._entries = stack.entries.data * equations.free[columns]  # a fixed cell's x is 0
        self._slot_count, self._memory = len(places), np.empty(0)

    def take(self, parameters: Floats, ends: Ints) -> Floats:
        """Return cells by `ends` by the derivatives of x by each parameter, and then x itself.

        `ends` ascend, and are the model's steps that end the long ones. The next call overwrites
        the result.
        """
        equations, count = self._equations, len(parameters)
        cells, loads = equations.cells, equations.loads
        factors, slopes = equations.factors.values(parameters), equations.factors.slopes(parameters)
        conduction, storage = self._assemble(factors)
        by_heads, by_rise = (_derivative(s, slopes) for s in (self._conduction, equations.storage))
        sizes = load_sizes(loads, parameters, factors)
        size_slopes = load_slopes(loads, parameters, factors, slopes)
        symbolic = self._analysis.symbolic(self._resources, EQUAL_STEPS * (count + 1))

        taken = self._room(cells, len(ends), count + 1)
        heads, tangents = np.zeros(cells), np.zeros((cells, count + 1))
        matrix, rate = None, 0.0
        for k, (first, last) in enumerate(zip(np.r_[0, ends[:-1] + 1], ends, strict=True)):
            wanted, shares = self._rate_and_shares(first, last)
            if matrix is None or not rate / _ALIKE <= wanted <= rate * _ALIKE:
                matrix, rate = None, wanted  # let go of its memory first
                values = conduction.copy()
                values[self._diagonal] += rate * storage
                matrix = _core.StepMatrix(self._pattern, symbolic, values, self._resources.threads)
            before = heads
            heads = rate * storage * before + ((shares * sizes) @ loads.entries)[:cells]
            self._solve(matrix, heads.reshape(-1, 1))
            tangents *= (rate * storage)[:, None]
            tangents[:, count] = 0
            _add_loads(tangents, loads, shares[:, None] * size_slopes)
            by_heads(tangents, -heads)
            by_rise(tangents, rate * (before - heads))
            self._solve(matrix, tangents)
            tangents[:, count] = heads
            taken[:, k] = tangents
        return taken

    def _room(self, *shape: int) -> Floats:
        """Return the last snapshots' memory. To touch new memory can cost as much as solving."""
        if len(self._memory) < (size := math.prod(shape)):
            self._memory = np.empty(size)
        return self._memory[:size].reshape(shape)

    def _assemble(self, factors: Floats) -> tuple[Floats, Floats]:
        """Return K by slot, with 1 on the diagonal of a fixed cell, and the diagonal of M."""
        equations, held = self._equations, self._equations.storage
        entries = self._entries * np.repeat(factors[self._conduction.factor], self._lengths)
        conduction = np.bincount(self._slots, entries, self._slot_count).astype(float, copy=False)
        conduction[self._diagonal[~equations.free]] = 1
        capacity = factors[held.factor] * (held.entries @ np.ones(equations.cells))
        storage = np.bincount(held.row, capacity, equations.cells).astype(float, copy=False)
        if not (np.isfinite(conduction).all() and np.isfinite(storage).all()):
            raise ConvergenceError("The equations of the snapshots overflow.")
        return conduction, storage

    def _rate_and_shares(self, first: int, last: int) -> tuple[float, Floats]:
        """Return 1 / T, or 0 if the step is steady, and the share of T in which each load acts."""
        equations, timing = self._equations, self._equations.model.timing
        rate, by_table = 0.0, np.ones(1) @ equations.acting[last : last + 1]
        if timing.transient[last]:
            lengths = timing.length[first : last + 1]
            rate = float(1 / lengths.sum())
            by_table = rate * lengths @ equations.acting[first : last + 1]
        return rate, np.repeat(by_table, np.diff(equations.shares))

    def _solve(self, matrix: _core.StepMatrix, columns: Floats) -> None:
        if not matrix.solve(columns, self._resources.threads):
            raise ConvergenceError('The snapshots did not converge. Try solver = "direct".')


def _derivative(stack: Stack, slopes: Floats) -> Callable[[Floats, Floats], None]:
    """Return what adds, to each parameter's column, the matrix's slope times a vector."""
    from scipy.sparse import csr_array

    terms = csr_array(slopes)[stack.factor].tocoo()
    places = stack.row[terms.row] * (slopes.shape[1] + 1) + terms.col

    def add(columns: Floats, vector: Floats) -> None:
        if terms.nnz:
            np.add.at(columns.reshape(-1), places, terms.data * (stack.entries @ vector)[terms.row])

    return add


def _add_loads(columns: Floats, loads: Stack, sizes: Floats) -> None:
    from scipy.sparse import csr_array

    sums = (csr_array(sizes.T) @ loads.entries).tocoo()
    inner = sums.col < len(columns)
    columns[sums.col[inner], sums.row[inner]] += sums.data[inner]
