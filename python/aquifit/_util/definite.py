"""Factors of the symmetric positive definite matrices that priors give."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .. import _core
from .arrays import Bools, Floats, Ints

Sparse = Any  # a scipy.sparse.csr_array
_SPARSE_FROM, _APART_FROM = 300, 50  # rows
_DENSE = 0.1  # the share of its entries from which a matrix counts as dense


def coupled_rows(matrix: Sparse) -> Bools:
    """Return the rows that have an entry off the diagonal."""
    return np.diff(matrix.indptr) > (matrix.diagonal() != 0)


def submatrix(matrix: Sparse, kept: Bools) -> Sparse:
    return matrix if kept.all() else matrix[kept][:, kept]


def assembled(
    blocks: Sequence[Sparse], rows: Sequence[Ints], columns: Sequence[Ints], shape: tuple[int, int]
) -> Sparse:
    """Return the matrix that has each block in its rows and its columns. No two share a row."""
    from scipy.sparse import csr_array

    counts = np.concatenate([np.diff(block.indptr) for block in blocks])
    starts = np.cumsum(np.r_[0, counts, 0])  # the last row is empty, for rows without a block
    kind = np.int32 if starts[-1] < 2**31 else np.int64
    pairs = zip(blocks, columns, strict=True)
    indices = np.concatenate([own.astype(kind)[block.indices] for block, own in pairs])
    data = np.concatenate([block.data for block in blocks])
    places, source = np.concatenate(rows), np.full(shape[0], len(counts))
    source[places] = np.arange(len(counts))
    if (np.diff(places) > 0).all():
        starts = np.cumsum(np.r_[0, np.append(counts, 0)[source]])
        return csr_array((data, indices, starts.astype(kind)), shape)
    return csr_array((data, indices, starts.astype(kind)), (len(counts) + 1, shape[1]))[source]


class _DenseFactor:
    def __init__(self, matrix: Sparse) -> None:
        from scipy.linalg import cholesky

        # The transpose of a symmetric matrix is the same, in the order that LAPACK works in.
        self._lower = cholesky(matrix.toarray().T, lower=True, overwrite_a=True, check_finite=False)
        self.pivots = np.diag(self._lower) ** 2

    def solve(self, rhs: Floats) -> Floats:
        from scipy.linalg import cho_solve

        return cho_solve((self._lower, True), rhs, check_finite=False)

    def root_times(self, columns: Floats) -> Floats:
        return self._lower @ columns

    def inverse_diagonal(self) -> Floats:
        from scipy.linalg.lapack import dtrtri

        inverse = dtrtri(self._lower, lower=True)[0]
        return np.einsum("ij,ij->j", inverse, inverse)


class _SparseFactor:
    def __init__(self, matrix: Sparse) -> None:
        from scipy.sparse.linalg import splu

        try:
            self._lu = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from None
        self._diagonal = self._lu.U.diagonal()
        self.pivots = self._diagonal[self._lu.perm_c]

    def solve(self, rhs: Floats) -> Floats:
        return self._lu.solve(rhs)

    def root_times(self, columns: Floats) -> Floats:
        return (self._lu.L @ (columns.T * np.sqrt(self._diagonal)).T)[self._lu.perm_c]

    def inverse_diagonal(self) -> Floats:
        lower = self._lu.L.sorted_indices()
        found = _core.inverse_diagonal(lower.indptr, lower.indices, lower.data, self._diagonal)
        return found[self._lu.perm_c]


def _factor(matrix: Sparse, rows: Ints) -> _DenseFactor | _SparseFactor:
    """Factorise some rows, which must have no entries in the columns of the others."""
    from scipy.sparse import csr_array

    size, place = len(rows), np.zeros(matrix.shape[0], matrix.indices.dtype)
    place[rows], own = np.arange(size), matrix[rows]
    block = csr_array((own.data, place[own.indices], own.indptr), (size, size))
    is_dense = size < _SPARSE_FROM or block.nnz > _DENSE * size**2
    return _DenseFactor(block) if is_dense else _SparseFactor(block)


def _blocks(matrix: Sparse) -> list[Ints]:
    """Return the rows of each large dense block that stands alone, and the other coupled rows."""
    coupled, blocks = coupled_rows(matrix), list[Ints]()
    if coupled.sum() >= _SPARSE_FROM:
        from scipy.sparse.csgraph import connected_components

        # In a symmetric matrix these are all the components, and they need no transpose.
        member = connected_components(matrix, connection="strong")[1]
        sizes, entries = np.bincount(member), np.bincount(member, np.diff(matrix.indptr))
        apart = (sizes >= _APART_FROM) & (entries > _DENSE * sizes**2)
        blocks = [np.flatnonzero(member == each) for each in np.flatnonzero(apart)]
        coupled &= ~apart[member]
    return blocks + [np.flatnonzero(coupled)] * bool(coupled.any())


class Definite:
    """Dense or sparse, as the matrix is. Raises LinAlgError if it is not positive definite.

    A covariance prior has a dense block for each layer, zone and period, and each has its factor.
    """

    def __init__(self, matrix: Sparse) -> None:
        self._matrix, self._diagonal = matrix, matrix.diagonal()
        if (self._diagonal <= 0).any():
            raise np.linalg.LinAlgError("the matrix is singular")
        self._factors = [(rows, _factor(matrix, rows)) for rows in _blocks(matrix)]
        if any((each.pivots <= 1e-11 * self._diagonal[rows]).any() for rows, each in self._factors):
            raise np.linalg.LinAlgError("the matrix is singular")

    def __reduce__(self) -> tuple[type, tuple]:
        return Definite, (self._matrix,)  # SuperLU's factors cannot be pickled

    def solve(self, rhs: Floats) -> Floats:
        """Solve for one right-hand side, or for one in each column."""
        result = (rhs.T / self._diagonal).T
        for rows, factor in self._factors:
            own = rhs[rows]
            if own.ndim == 2 and not (used := own.any(axis=0)).all():
                if used.any():
                    result[np.ix_(rows, used)] = factor.solve(own[:, used])
            else:
                result[rows] = factor.solve(own)
        return result

    def correlate(self, normal: Floats) -> Floats:
        """Give columns of independent standard normal values the inverse as their covariance."""
        spread = (normal.T * np.sqrt(self._diagonal)).T
        for rows, factor in self._factors:
            spread[rows] = factor.root_times(normal[rows])
        return self.solve(spread)

    def inverse_diagonal(self) -> Floats:
        return self._inverse_diagonal.copy()

    @cached_property
    def _inverse_diagonal(self) -> Floats:
        result = 1 / self._diagonal
        for rows, factor in self._factors:
            result[rows] = factor.inverse_diagonal()
        return result
