"""cpp/statistics once more, by the tridiagonal form of Cheng et al. (2018) and LAPACK.

With T the precision of the AR(1) process for innovations of variance 1, the covariance is
C = structural inverse(T) + noise I = inverse(T) M, where M = structural I + noise T.
The arguments are those of the kernels, but no lag may be 0.
"""

import numpy as np

from .._util.arrays import Floats


def _correlations(size: int, lags: Floats, r: float) -> tuple[Floats, Floats]:
    """Return r_i, and q_i = (1 - R^2) / (1 - r_i^2)."""
    steps = np.r_[np.inf, lags[1:] if len(lags) else np.ones(size - 1)]
    each = r**steps
    return each, (1 - r * r) / (1 - each * each)


def _solved(
    errors: Floats, lags: Floats, r: float, structural: float, noise: float
) -> tuple[Floats, float]:
    """Return inverse(C) e, and ln det C."""
    from scipy.linalg.lapack import dptsv

    each, q = _correlations(len(errors), lags, r)
    beside, diagonal = -(q * each)[1:], q + np.r_[(q * each * each)[1:], 0]
    product = diagonal * errors
    product[1:] += beside * errors[:-1]
    product[:-1] += beside * errors[1:]
    coupling = noise * beside if len(beside) else np.zeros(1)
    pivots, _, solution, _ = dptsv(structural + noise * diagonal, coupling, product)
    return solution, float(np.log(pivots / q).sum())


def terms(
    errors: Floats, lags: Floats, r: float, structural: float, noise: float
) -> tuple[float, float]:
    solution, log_determinant = _solved(errors, lags, r, structural, noise)
    return float(errors @ solution), log_determinant


def observational(
    errors: Floats, lags: Floats, r: float, structural: float, noise: float
) -> Floats:
    return noise * _solved(errors, lags, r, structural, noise)[0]


def whitened(
    matrix: Floats, lags: Floats, r: float, structural: float, noise: float, transposed: bool
) -> Floats:
    """Whiten the columns of a matrix.

    The differences D e = e_i - r_i e_i-1 have a tridiagonal covariance LL': W = inverse(L) D.
    """
    from scipy.linalg import cholesky_banded
    from scipy.linalg.lapack import dtbtrs

    each, q = _correlations(len(matrix), lags, r)
    bands = [structural / q + noise * (1 + each * each), np.r_[-noise * each[1:], 0]]
    lower, values = cholesky_banded(bands, lower=True), matrix.reshape(len(matrix), -1).copy()
    if not transposed:
        values[1:] -= each[1:, None] * values[:-1]
    values = dtbtrs(lower, values, "L", "T" if transposed else "N")[0]
    if transposed:
        values[:-1] -= each[1:, None] * values[1:]
    return values.reshape(matrix.shape)
