"""The sparse solvers, against dense algebra."""

import os
import subprocess
import sys

import numpy as np
import pytest
from aquifit.models.ordering import fill_reducing_order
from scipy import sparse

from aquifit import _core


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


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 1, 40), (1, 23, 17), (9, 10, 11)])
@pytest.mark.parametrize("symmetric", [True, False])
def test_factorisation(shape, symmetric):
    matrix, pattern = flow_matrix(shape, symmetric)
    factor = _core.Factor(_core.Symbolic(pattern, fill_reducing_order(pattern)), matrix.data)
    for columns in (1, 2, 8, 19, 32, 70):
        sides = np.random.default_rng(columns).standard_normal((matrix.shape[0], columns))
        for transposed in (False, True):
            expected = np.linalg.solve((matrix.T if transposed else matrix).toarray(), sides)
            error = np.abs(factor.solve(sides, transposed) - expected).max()
            assert error <= 1e-11 * np.abs(expected).max()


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
        _core.Factor(_core.Symbolic(pattern, np.arange(4, dtype=np.int32)), matrix.data[1:])
