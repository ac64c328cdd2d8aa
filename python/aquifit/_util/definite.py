"""Factors of the symmetric positive definite matrices that priors give."""

from typing import Any

import numpy as np

from .. import _core
from .arrays import Bools, Floats

Sparse = Any  # a scipy.sparse.csr_array
_SPARSE_FROM = 300  # rows


def coupled_rows(matrix: Sparse) -> Bools:
    """Return the rows that have an entry off the diagonal."""
    return np.diff(matrix.indptr) > (matrix.diagonal() != 0)


def submatrix(matrix: Sparse, kept: Bools) -> Sparse:
    return matrix if kept.all() else matrix[kept][:, kept]


class Definite:
    """Dense or sparse, as the matrix is. Raises LinAlgError if it is not positive definite."""

    def __init__(self, matrix: Sparse) -> None:
        from scipy.linalg import cholesky
        from scipy.sparse.linalg import splu

        self._matrix = matrix
        self._diagonal, self._coupled = matrix.diagonal(), coupled_rows(matrix)
        block = submatrix(matrix, self._coupled)
        size, self._sparse = block.shape[0], None
        if size < _SPARSE_FROM or block.nnz > size**2 / 10:
            self._lower = cholesky(block.toarray(), lower=True, check_finite=False)
            pivots = np.diag(self._lower) ** 2
        else:
            try:
                self._sparse = splu(
                    block.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}
                )
            except RuntimeError as error:
                raise np.linalg.LinAlgError(str(error)) from None
            self._pivots = self._sparse.U.diagonal()
            pivots = self._pivots[self._sparse.perm_c]
        if (self._diagonal <= 0).any() or (pivots <= 1e-11 * block.diagonal()).any():
            raise np.linalg.LinAlgError("the matrix is singular")

    def __reduce__(self) -> tuple[type, tuple]:
        return Definite, (self._matrix,)  # SuperLU's factors cannot be pickled

    def solve(self, rhs: Floats) -> Floats:
        """Solve for one right-hand side, or for one in each column."""
        from scipy.linalg import cho_solve

        result = (rhs.T / self._diagonal).T
        if self._sparse is not None:
            result[self._coupled] = self._sparse.solve(rhs[self._coupled])
        elif self._coupled.any():
            factor = self._lower, True
            result[self._coupled] = cho_solve(factor, rhs[self._coupled], check_finite=False)
        return result

    def correlate(self, normal: Floats) -> Floats:
        """Give columns of independent standard normal values the inverse as their covariance."""
        spread, block = (normal.T * np.sqrt(self._diagonal)).T, normal[self._coupled]
        if self._sparse is None:
            spread[self._coupled] = self._lower @ block
        else:
            permuted = self._sparse.L @ (block.T * np.sqrt(self._pivots)).T
            spread[self._coupled] = permuted[self._sparse.perm_c]
        return self.solve(spread)

    def inverse_diagonal(self) -> Floats:
        from scipy.linalg import solve_triangular

        result = 1 / self._diagonal
        if self._sparse is not None:
            lower = self._sparse.L.sorted_indices()
            found = _core.inverse_diagonal(lower.indptr, lower.indices, lower.data, self._pivots)
            result[self._coupled] = found[self._sparse.perm_c]
        elif self._coupled.any():
            inverse = solve_triangular(self._lower, np.eye(len(self._lower)), lower=True)
            result[self._coupled] = np.einsum("ij,ij->j", inverse, inverse)
        return result
