"""C = (J'J + Q)^-1, the first-order covariance of the estimated values, kept in factors.

J is the weighted Jacobian, and Q the precision of the prior. The factors are

    C = P - U U' + W W'.

With few parameters, P and U are empty, and W comes from the Cholesky factor of J'J + Q, or where
that may be singular from its eigenvectors. With many, no matrix of parameters by parameters is
formed. Then P = Q^-1, and with L L' = I + J P J', U is P J' L'^-1. The directions F in which the
prior is flat add W = (F - U X) V / s, where s and V are the singular values and vectors of X = L^-1
J F, as a trend does in universal kriging.

A direction that neither the observations nor the prior determine is *open*. The factors leave it
out, and whatever changes along it has an infinite variance.
"""

import numpy as np

from .._util.arrays import Bools, Floats, Ints
from .._util.definite import Definite, Sparse

_FEW = 1000  # parameters
_OPEN = 1e-5  # the share of a quantity's length that may lie along open directions, by rounding


class Covariance:
    def __init__(
        self,
        jacobian: Floats,
        precision: Sparse,
        normals: Floats,
        noise: float,
        like: "Covariance | None" = None,
    ) -> None:
        """Factorise the posterior covariance.

        It is conditional on normals @ change = 0. `noise` is the Jacobian's relative error.
        `like` has the same precision, whose factors may then serve again.
        """
        size, self.open_directions = jacobian.shape[1], 0
        if len(normals):
            # These rows change nothing that meets the constraints, but close what only they decide.
            typical = np.sqrt(np.mean((jacobian**2).sum(axis=0) + precision.diagonal())) or 1
            normals = normals * typical / np.linalg.norm(normals, axis=1, keepdims=True)
            jacobian = np.vstack([jacobian, normals])
        self._prior: Definite | None = None
        self._triangular = False  # whether W is
        self._lost = self._held = np.empty((size, 0))
        if size <= max(len(jacobian), _FEW):
            self._over_parameters(jacobian, precision, noise)
        else:
            self._over_observations(jacobian, precision, noise, like)
        self.constraints = 0
        if len(normals):
            spread = self.times(normals.T)
            values, vectors = np.linalg.eigh(normals @ spread)
            kept = values > 1e-13 * values[-1]
            self._held = spread @ vectors[:, kept] / np.sqrt(values[kept])
            self._normals = (vectors[:, kept] / np.sqrt(values[kept])).T @ normals
            self.constraints = int(kept.sum())

    def _over_parameters(self, jacobian: Floats, precision: Sparse, noise: float) -> None:
        from scipy.linalg import eigh
        from scipy.sparse import diags_array

        matrix = jacobian.T @ jacobian + precision.toarray()
        diagonal = np.diag(matrix)
        scale = np.where(diagonal > 0, diagonal, 1) ** -0.5
        matrix *= scale
        matrix *= scale[:, None]
        if (root := _root_of_inverse(matrix, noise**2)) is not None:
            self._gained, self._triangular = scale[:, None] * root, True
            return
        # Before SciPy 1.13.1, the faster driver fails on a single number.
        values, vectors = eigh(matrix, driver="evd" if len(matrix) > 1 else "ev")
        kept = values > noise**2 * values.max(initial=0)
        self._flat, self._seen = diags_array(scale).tocsr(), vectors[:, kept]
        self.open_directions = int((~kept).sum())
        self._gained = self._flat @ (self._seen / np.sqrt(values[kept]))

    def _over_observations(
        self, jacobian: Floats, precision: Sparse, noise: float, like: "Covariance | None"
    ) -> None:
        from scipy.linalg import cholesky, solve_triangular
        from scipy.sparse import diags_array

        flat = _flat_directions(precision)
        # Along a flat direction any prior gives the same result, and one makes Q definite.
        pinned = np.zeros(len(precision.diagonal()))
        first = flat.indices[flat.indptr[:-1]]
        own = precision.diagonal()[first]
        pinned[first] = np.where(own > 0, own, (jacobian[:, first] ** 2).sum(axis=0) + 1)
        self._precision = (precision + diags_array(pinned)).tocsr() if len(first) else precision
        shared = like._prior if like and not len(first) else None
        self._prior = shared or Definite(self._precision)
        spread = self._prior.solve(jacobian.T)
        self._root = cholesky(jacobian @ spread + np.eye(len(jacobian)), lower=True)
        self._lost = solve_triangular(self._root, spread.T, lower=True, overwrite_b=True).T

        trend = solve_triangular(self._root, jacobian @ flat, lower=True)
        norms = np.linalg.norm(trend, axis=0)
        scale = 1 / np.where(norms > 0, norms, 1)
        self._flat, trend = (flat @ diags_array(scale)).tocsr(), trend * scale
        _, values, vectors = np.linalg.svd(trend, full_matrices=False)
        kept = values > noise * values.max(initial=0)
        self._seen, self.open_directions = vectors[kept].T, int(flat.shape[1] - kept.sum())
        self._gained = (self._flat @ self._seen - self._lost @ (trend @ self._seen)) / values[kept]

    def times(self, columns: Floats) -> Floats:
        """Return C times each column, without the open directions."""
        result = self._gained @ (self._gained.T @ columns) - self._held @ (self._held.T @ columns)
        if self._prior:
            result += self._prior.solve(columns) - self._lost @ (self._lost.T @ columns)
        return result

    def variance(self, rows: Floats | None = None) -> Floats:
        """Return the variance of each row times the values, or else of the values themselves."""

        def squares(factor: Floats) -> Floats:
            if rows is None:
                seen = factor
            elif self._triangular and factor is self._gained and len(rows):
                from scipy.linalg.blas import dtrmm

                seen = dtrmm(1.0, factor, rows.T, trans_a=True).T
            else:
                seen = rows @ factor
            return np.einsum("ij,ij->i", seen, seen)

        result = squares(self._gained) - squares(self._held) - squares(self._lost)
        if self._prior and rows is None:
            result += self._prior.inverse_diagonal()
        elif self._prior and rows is not None:
            result += np.einsum("ij,ji->i", rows, self._prior.solve(rows.T))
        return np.where(self._is_open(rows), np.inf, np.maximum(result, 0))

    def _is_open(self, rows: Floats | None) -> Bools | bool:
        if not self.open_directions:
            return False
        along = self._flat if rows is None else rows @ self._flat
        length, seen = (along * along).sum(axis=1), along @ self._seen
        return length - np.einsum("ij,ij->i", seen, seen) > _OPEN**2 * length

    def block(self, chosen: Ints) -> tuple[Floats, Floats]:
        """Return the covariance and the correlation of some values.

        For those that are open, they are the limits under an ever wider prior.
        """
        gained, lost = self._gained[chosen], np.hstack([self._held[chosen], self._lost[chosen]])
        covariance = related = gained @ gained.T
        if lost.size:
            covariance -= lost @ lost.T
        if self._prior:
            units = np.zeros((len(self._gained), len(chosen)))
            units[chosen, np.arange(len(chosen))] = 1
            prior = self._prior.solve(units)[chosen]
            covariance += (prior + prior.T) / 2
        if self.open_directions:
            is_open, along = np.asarray(self._is_open(None))[chosen], self._flat[chosen]
            seen = along @ self._seen
            unknown = ((along @ along.T).toarray() - seen @ seen.T) * is_open * is_open[:, None]
            related = np.where(is_open | is_open[:, None], unknown, covariance)
        sd = np.sqrt(np.maximum(np.diag(related), 0))
        sd[sd == 0] = np.inf
        correlation = np.clip(related / sd / sd[:, None], -1, 1)
        np.fill_diagonal(correlation, 1)
        if self.open_directions:
            infinite = is_open & is_open[:, None] & (np.abs(correlation) > _OPEN)
            covariance = np.where(infinite, np.copysign(np.inf, correlation), covariance)
        return covariance, correlation

    def draw(self, random: np.random.Generator, count: int) -> Floats:
        """Return a change in each column, with the covariance C."""
        from scipy.linalg import solve_triangular

        draws = self._gained @ random.standard_normal((self._gained.shape[1], count))
        if self._prior:
            prior = self._prior.correlate(random.standard_normal(draws.shape))
            errors = random.standard_normal((len(self._root), count))
            misfit = self._lost.T @ (self._precision @ prior)
            draws += prior - self._lost @ (
                misfit + solve_triangular(self._root, errors, lower=True)
            )
        return draws - self._held @ (self._normals @ draws) if self.constraints else draws


def _root_of_inverse(matrix: Floats, least: float) -> Floats | None:
    """Return W with W W' = inverse(matrix), if no eigenvalue can be under `least` of the largest.

    The trace of a matrix is at least its largest eigenvalue, and the same holds for its inverse.
    """
    from scipy.linalg.lapack import dpotrf, dtrtri

    factor, failed = dpotrf(matrix.T, clean=True)
    if failed or not len(matrix):
        return None
    root = dtrtri(factor, overwrite_c=True)[0]
    return root if least * np.trace(matrix) * np.einsum("ij,ij->", root, root) < 1 else None


def _flat_directions(precision: Sparse) -> Sparse:
    """Return a column for each value without a prior, and each set with differences alone."""
    from scipy.sparse import csc_array

    size = precision.shape[0]
    level = np.abs(precision @ np.ones(size)) > 1e-12 * precision.diagonal()
    if level.all():
        return csc_array((size, 0))
    from scipy.sparse.csgraph import connected_components

    count, member = connected_components(precision != 0, directed=False)
    sets = csc_array((np.ones(size), (np.arange(size), member)), (size, count))
    return sets[:, np.bincount(member, level, count) == 0]
