"""The precision of a prior whose covariance between points is that of a variogram."""

import logging

import numpy as np

from .._util.arrays import Floats, Ints
from .._util.definite import Sparse
from .._util.resources import require_memory
from ..errors import InputError
from .variogram import Variogram

log = logging.getLogger("aquifit")

_MANY = 2000  # points, whose dense covariance takes seconds
_ENTRIES = 1_000_000  # of the systems that are solved together
_FINEST = 2**30  # squares along the side of a lattice
_REMEDY = "covariance_neighbours = 30 makes it sparse."


def inverse_covariance(places: Floats, variogram: Variogram, neighbours: int | None) -> Sparse:
    """Return the inverse for isotropic coordinates: exact, or else sparse, from some neighbours."""
    try:
        if neighbours is None or neighbours >= len(places) - 1:
            inverse = _exact(places, variogram)
        else:
            inverse = _from_neighbours(places, variogram, neighbours)
        if inverse.diagonal().max() * variogram.sill() <= 1e8:
            return inverse
    except np.linalg.LinAlgError:
        pass
    raise InputError("the covariance is nearly singular. Give the variogram a nugget.")


def _exact(places: Floats, variogram: Variogram) -> Sparse:
    from scipy.linalg import cho_factor, cho_solve
    from scipy.sparse import csr_array
    from scipy.spatial.distance import pdist, squareform

    count = len(places)
    require_memory(40.0 * count**2, None, f"The covariance of {count:,} points", _REMEDY)
    if count > _MANY:
        log.info("The dense covariance of %s pilot points is slow. %s", f"{count:,}", _REMEDY)
    covariance = variogram.sill() - squareform(variogram(pdist(places)))
    factor = cho_factor(covariance.T, overwrite_a=True)
    inverse = cho_solve(factor, np.eye(count).T, overwrite_b=True)
    columns = np.tile(np.arange(count, dtype=np.int32), count)
    values, starts = ((inverse + inverse.T) / 2).ravel(), np.arange(count + 1) * count
    matrix = csr_array((values, columns, starts), (count, count))
    matrix.eliminate_zeros()
    return matrix


def _from_neighbours(places: Floats, variogram: Variogram, neighbours: int) -> Sparse:
    """Return Vecchia's approximation, B' B.

    The points are put in order. A row of B is the error of simple kriging of a point from its
    nearest earlier ones, over its standard deviation.
    """
    from scipy.sparse import csr_array

    count, sill = len(places), variogram.sill()
    order = _coarse_to_fine(places)
    sets = np.c_[_nearest_earlier(places[order], neighbours), np.arange(count)]
    given, sets = sets >= 0, order[sets]
    rows, size = np.empty(sets.shape), neighbours + 1
    batch = _ENTRIES // size**2 + 1
    for part in (slice(first, first + batch) for first in range(0, count, batch)):
        x, y = np.moveaxis(places[sets[part]], 2, 0)
        apart = np.sqrt((x[:, None] - x[..., None]) ** 2 + (y[:, None] - y[..., None]) ** 2)
        both = given[part, None] & given[part, :, None]
        matrices = np.where(both, sill - variogram(apart), np.eye(size))
        last = np.broadcast_to(np.eye(size)[:, -1:], (len(x), size, 1))
        rows[part] = np.linalg.solve(matrices, last)[..., 0]
    if not (rows[:, -1] > 0).all():
        raise np.linalg.LinAlgError
    rows /= np.sqrt(rows[:, -1:])
    root = csr_array((rows[given], (np.nonzero(given)[0], sets[given])), (count, count))
    return (root.T @ root).tocsr()


def _coarse_to_fine(places: Floats) -> Ints:
    """Return an order in which ever finer lattices get a point in each square that lacks one."""
    unit = (places - places.min(axis=0)) / (1.001 * np.ptp(places, axis=0).max())
    level, squares = np.full(len(places), _FINEST), 1
    while squares < _FINEST and (left := level == _FINEST).any():
        square, within = np.divmod(unit * squares, 1)
        order = np.lexsort([((within - 0.5) ** 2).sum(axis=1), left, *square.T])
        first = order[np.diff(square[order], axis=0, prepend=np.nan).any(axis=1)]
        level[first[left[first]]] = squares
        squares *= 2
    # Within a lattice, the golden ratio scatters them, so that neighbours lie on all sides.
    return np.lexsort([np.arange(len(places)) * (5**0.5 - 1) / 2 % 1, level])


def _nearest_earlier(places: Floats, neighbours: int) -> Ints:
    """Return near points that come before each, and -1 where it has too few."""
    from scipy.spatial import KDTree

    found, start = np.full((len(places), neighbours), -1), 1
    while start < len(places):
        # At least half of the tree's points come before any that is asked about.
        stop = min(2 * start, len(places))
        ranks = np.arange(min(4 * neighbours, stop)) + 1
        near = KDTree(places[:stop]).query(places[start:stop], ranks)[1]
        near[near >= np.arange(start, stop)[:, None]] = -1
        kept = np.argsort(near < 0, axis=1, kind="stable")[:, :neighbours]
        found[start:stop, : kept.shape[1]] = np.take_along_axis(near, kept, 1)
        start = stop
    return found
