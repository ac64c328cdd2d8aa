"""The sparse solvers, against dense algebra."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

from aquifit import _core
from aquifit.model.analysis import fill_reducing_order


def flow_matrix(shape, symmetric):
    """Random conductances on a box of cells. Each column has a little more on its diagonal."""
    rng, index = np.random.default_rng(0), np.arange(np.prod(shape)).reshape(shape)
    pairs = [(np.delete(index, -1, a).ravel(), np.delete(index, 0, a).ravel()) for a in range(3)]
    first, second = np.concatenate(pairs, axis=1)
    forward = np.exp(rng.standard_normal(len(first)))
    backward = forward if symmetric else forward * rng.uniform(0.7, 1.4, len(first))
    places = np.r_[first, second], np.r_[second, first]
    links = sparse.csr_array((np.r_[forward, backward], places), (index.size, index.size))
    matrix = (
        sparse.diags_array(links.sum(axis=0) + rng.uniform(0, 0.01, index.size)) - links
    ).tocsr()
    matrix.sort_indices()
    return matrix, _core.Pattern(index.size, first.astype(np.int32), second.astype(np.int32))


def analysed(pattern):
    return _core.Symbolic(pattern, fill_reducing_order(pattern))


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 1, 40), (1, 23, 17), (9, 10, 11)])
@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize(
    ("solve", "tolerance"), [(_core.solve_in_double, 1e-11), (_core.solve_in_single, 1e-5)]
)
def test_blocks_of_right_hand_sides(shape, symmetric, solve, tolerance):
    matrix, pattern = flow_matrix(shape, symmetric)
    rhs = np.random.default_rng(1).standard_normal((matrix.shape[0], 70))
    for transposed in (False, True):
        expected = np.linalg.solve((matrix.T if transposed else matrix).toarray(), rhs)
        for columns in (1, 2, 8, 19, 32, 70):
            found = solve(analysed(pattern), matrix.data, rhs[:, :columns].copy(), transposed, 2)
            assert np.abs(found - expected[:, :columns]).max() <= tolerance * np.abs(expected).max()


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 1, 400), (1, 140, 130), (14, 25, 30)])
@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("direct", [True, False])
def test_a_run_of_matrices(shape, symmetric, direct):
    """The second is near the first, and the third is far from it."""
    matrix, pattern = flow_matrix(shape, symmetric)
    matrices = [matrix + shift * sparse.eye_array(matrix.shape[0]) for shift in (0, 1e-4, 5)]
    side = np.random.default_rng(1).standard_normal(matrix.shape[0])
    symbolic, values = analysed(pattern) if direct else None, [each.data for each in matrices]
    solutions, renewals, iterations = _core.solve_in_turn(pattern, symbolic, values, side, 1e-11, 3)
    for each, found in zip(matrices, solutions, strict=True):
        assert np.abs(each @ found - side).max() <= 1e-8
    assert iterations / (3 * 11) <= (0.75 if direct else 3)  # for each digit
    assert renewals == 2 or matrix.shape[0] < 1000


def test_a_factorisation_takes_over_where_multigrid_stalls():
    matrix, pattern = flow_matrix((1, 40, 40), True)
    matrix = matrix - 0.5 * sparse.eye_array(1600)  # indefinite
    side = np.random.default_rng(1).standard_normal(1600)
    system = pattern, None, [matrix.data] * 2, side, 1e-10, 1
    with pytest.raises(ValueError, match="did not converge"):
        _core.solve_in_turn(*system)
    solutions, renewals, iterations = _core.solve_in_turn(*system, analysed(pattern))
    np.testing.assert_allclose(solutions[1], np.linalg.solve(matrix.toarray(), side), atol=1e-6)
    assert renewals == 2 and iterations <= 40


@pytest.mark.parametrize("level", ["baseline", "avx2"])
def test_every_instruction_set(level):
    tests = [sys.executable, "-m", "pytest", "-q", __file__, "-k", "not instruction_set"]
    settings = os.environ | {"AQUIFIT_INSTRUCTIONS": level}
    done = subprocess.run(tests, env=settings, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout


def test_arrays_are_checked_at_the_border():
    matrix, pattern = flow_matrix((1, 2, 2), True)
    with pytest.raises(ValueError, match="not a permutation"):
        _core.Symbolic(pattern, np.zeros(4, np.int32))
    with pytest.raises(ValueError, match="do not fit"):
        _core.solve_in_double(analysed(pattern), matrix.data[1:], np.ones((4, 1)), False, 1)
