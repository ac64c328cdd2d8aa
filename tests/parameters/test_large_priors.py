"""Kriging and covariance priors of many points, against dense algebra."""

import numpy as np
import pytest
from scipy import sparse

from aquifit import InputError, Variogram
from aquifit._util.definite import Definite, assembled
from aquifit.parameters import kriging
from aquifit.parameters.point_covariance import inverse_covariance

RNG = np.random.default_rng(3)
LATTICE = np.stack(np.meshgrid(np.arange(30.0), np.arange(30.0)), -1).reshape(-1, 2)


def covariance(places, variogram):
    return variogram.sill() - variogram(np.linalg.norm(places - places[:, None], axis=2))


@pytest.mark.parametrize("places", [LATTICE, RNG.uniform(0, 30, (900, 2))])
@pytest.mark.parametrize("reach", [3, 10, 30])
def test_thirty_neighbours_give_the_covariance_to_two_per_cent(places, reach):
    variogram = Variogram(range=reach, variance=0.25)
    precision = inverse_covariance(places, variogram, 30)
    error = np.linalg.inv(precision.toarray()) - covariance(places, variogram)
    assert np.abs(error).max() < 0.02 * 0.25 and precision.nnz < 150 * len(places)


def test_one_neighbour_fewer_than_all_is_nearly_exact():
    places, variogram = RNG.uniform(0, 30, (40, 2)), Variogram(range=10, nugget=0.1)
    exact = np.linalg.inv(covariance(places, variogram))
    np.testing.assert_allclose(inverse_covariance(places, variogram, 39).toarray(), exact, 0, 1e-12)
    np.testing.assert_allclose(inverse_covariance(places, variogram, 38).toarray(), exact, 0, 1e-3)


@pytest.mark.parametrize("neighbours", [None, 30])
def test_a_singular_covariance_is_refused(neighbours):
    with pytest.raises(InputError, match="nearly singular"):
        inverse_covariance(LATTICE[:200], Variogram("gaussian", range=100), neighbours)


def test_dense_blocks_among_sparse_and_single_rows():
    chain = sparse.diags_array([-1.0, 2.1, -1.0], offsets=[-1, 0, 1], shape=(320, 320)).tocsr()
    dense = [inverse_covariance(LATTICE[:n], Variogram(range=5), None) for n in (60, 90, 7)]
    blocks = [dense[0], chain, sparse.eye_array(5).tocsr() * 3, *dense[1:]]
    ends = np.cumsum([block.shape[0] for block in blocks])
    size = ends[-1]
    rows = [np.sort(each) for each in np.split(RNG.permutation(size), ends[:-1])]
    expected = np.zeros((size, size))
    for block, own in zip(blocks, rows, strict=True):
        expected[np.ix_(own, own)] = block.toarray()
    matrix = assembled(blocks, rows, rows, (size, size))
    np.testing.assert_array_equal(matrix.toarray(), expected)

    factors, inverse = Definite(matrix), np.linalg.inv(expected)
    np.testing.assert_allclose(factors.solve(np.eye(size)), inverse, atol=1e-12)
    np.testing.assert_allclose(factors.solve(np.ones(size)), inverse.sum(axis=1))
    np.testing.assert_allclose(factors.inverse_diagonal(), np.diag(inverse))
    root = factors.correlate(np.eye(size))
    np.testing.assert_allclose(root @ root.T, inverse, atol=1e-12)


def test_kriging_is_the_same_in_parts_and_on_threads(monkeypatch):
    given = RNG.uniform(0, 30, (40, 2)), LATTICE, Variogram(range=10), "ordinary", 12
    whole, variance = kriging.kriging_weights(*given)
    monkeypatch.setattr(kriging, "_ENTRIES", 10_000)
    parts, found = kriging.kriging_weights(*given, threads=2)
    assert (whole != parts).nnz == 0 and (variance == found).all()
