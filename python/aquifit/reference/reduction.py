"""The kernels of model reduction in NumPy and SciPy."""

from typing import Any

import numpy as np
from scipy import sparse

from .._util.arrays import Floats, Ints
from .solver import ReferenceRun, _Factors, _slope, _Step


def _linearise(run: ReferenceRun, step: int) -> tuple[Any, Floats, Any]:
    """Return A, the diagonal B, and P."""
    equations, (previous, heads) = run._equations, run._states[step : step + 2]
    system, storage = _Step(equations, step, previous), np.zeros(len(heads))
    if equations.model.timing.transient[step]:
        storage = system.free * _slope(equations.storage(step, previous), heads, 1)
    return system.matrix(heads), storage, system.forcing(heads, len(run._slope))


def snapshots(run: ReferenceRun, ends: Ints, changes: Ints) -> Floats:
    """Return the snapshots that cpp/reduction/snapshots.hpp describes."""
    lengths, factors, taken = run._equations.model.timing.length, _Factors(), []
    tangents = np.zeros((run._states.shape[1], len(run._slope)))
    for first, last in zip(np.r_[0, ends[:-1] + 1], ends, strict=True):
        length = lengths[first : last + 1].sum()
        matrix, storage, forcing = _linearise(run, last)
        storage, share = np.minimum(storage, matrix.sum(axis=0)).clip(0), lengths[last] / length
        rhs = share * storage[:, None] * tangents
        for step in [*changes[(changes >= first) & (changes < last)], last]:
            acting = forcing if step == last else _linearise(run, step)[2]
            rhs += acting * (lengths[first : step + 1].sum() / length)
            first = step + 1
        tangents = factors.solve(matrix - sparse.diags_array((1 - share) * storage), rhs)
        taken.append(np.c_[tangents, run._states[last + 1] - run._states[0]])
    return np.stack(taken, axis=1)


def pod(snapshots: Floats, rank: int) -> Floats:
    """Return the leading left singular vectors of the normalised snapshots, by way of X'X."""
    gram = snapshots.T @ snapshots
    lengths = np.sqrt(np.diag(gram)).clip(1e-150)
    values, right = np.linalg.eigh(gram / lengths / lengths[:, None])
    weights = right[:, ::-1][:, :rank] / np.sqrt(values[::-1][:rank]) / lengths[:, None]
    return snapshots @ weights


def project(factor: Ints, row: Ints, entries: Any, basis: Floats) -> Floats:
    """Return V'A V for the matrix of each factor, given as in a Stack."""
    right = entries @ basis
    return np.array([basis[row[factor == k]].T @ right[factor == k] for k in np.unique(factor)])


def step_tangent(run: ReferenceRun, basis: Floats) -> Floats:
    """Return the derivatives of the watched heads, as steps by cells by parameters."""
    from scipy.linalg import lu_factor, lu_solve

    coordinates, taken = np.zeros((basis.shape[1], len(run._slope))), []
    last_matrix = last_storage = np.empty(0)
    for step in range(len(run._states) - 1):
        matrix, storage, forcing = _linearise(run, step)
        if not np.array_equal(matrix.data, last_matrix):
            last_matrix, factors = matrix.data, lu_factor(basis.T @ (matrix @ basis))
        if not np.array_equal(storage, last_storage):
            last_storage, carry = storage, basis.T @ (storage[:, None] * basis)
        coordinates = lu_solve(factors, carry @ coordinates + (forcing.T @ basis).T)
        taken.append(basis[run._observer.watched] @ coordinates)
    return np.array(taken)


def step_dense(carry: Floats, values: Floats) -> None:
    for step in range(1, len(values)):
        values[step] += carry @ values[step - 1]


def step_modes(decay: Floats, gain: Floats, values: Floats) -> None:
    values *= gain[:, None]
    for step in range(1, len(values)):
        values[step] += decay[step] * values[step - 1]
