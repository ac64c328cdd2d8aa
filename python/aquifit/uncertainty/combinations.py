"""The variance of many sparse combinations of the parameters, such as ln K in every cell."""

import numpy as np

from .._util.arrays import Floats, distinct_rows
from .._util.definite import Sparse
from ..errors import InputError
from .covariance import Covariance

_AT_ONCE, _MOST_HELD, _MOST_WORK = 2 * 10**6, 10**8, 10**9  # entries


def combined_variance(covariance: Covariance, weights: Sparse) -> Floats:
    """Return the diagonal of W C W', where W has a row for each combination."""
    weights = weights.copy()
    weights.eliminate_zeros()
    (count, size), terms = weights.shape, int(np.diff(weights.indptr).max(initial=0))
    if terms <= 1:
        return weights.power(2) @ covariance.variance()
    used = np.flatnonzero(np.bincount(weights.indices))
    # A sum can be determined where its terms are not, which their infinite covariances hide.
    whole_rows = covariance.open_directions or terms**2 > 10 * size
    width = size if whole_rows else terms**2
    if count * width > _MOST_WORK or (not whole_rows and len(used) * size > _MOST_HELD):
        raise InputError(
            f"The uncertainty of {count:,} values that combine {len(used):,} parameters is too "
            "much work. A sample of the posterior can estimate it."
        )
    step = _AT_ONCE // width + 1
    parts = (weights[first : first + step] for first in range(0, count, step))
    if whole_rows:
        return np.concatenate([covariance.variance(part.toarray()) for part in parts])
    block = covariance.block(used)[0]
    return np.concatenate([_quadratic(part[:, used], block, terms) for part in parts])


def _quadratic(weights: Sparse, matrix: Floats, terms: int) -> Floats:
    filled = np.arange(terms) < np.diff(weights.indptr)[:, None]
    columns, values = np.zeros(filled.shape, int), np.zeros(filled.shape)
    columns[filled], values[filled] = weights.indices, weights.data
    sets, which = distinct_rows(columns)  # neighbouring cells mostly have the same parameters
    pairs = matrix[sets[:, :, None], sets[:, None, :]][which]
    return np.maximum(np.einsum("ni,ni->n", values, np.einsum("nij,nj->ni", pairs, values)), 0)
