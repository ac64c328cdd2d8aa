"""Damped least squares: the s that minimises |r + J s|^2 + (d + s)' Q (d + s) + mu s' M s.

Q is the precision of the prior, and d the distance from its mean. Small systems are solved by the
singular value decomposition, which does not square the condition number. Large ones are solved by
Cholesky's method, over the parameters or the observations, whichever are fewer. M is the identity,
but over the observations it is Q where that couples parameters: one factor then serves every mu,
and damped steps stay as smooth as the prior.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..._util.arrays import Bools, Floats
from ..._util.definite import Definite, Sparse, coupled_rows, submatrix

SMALL = 120  # parameters
_EPSILON = np.finfo(float).eps

# Applies the inverse of J'J + Q + mu M to a vector, or to each column.
Inverse = Callable[[Floats], Floats]
# From mu to the step of the free parameters.
Solver = Callable[[float], tuple[Floats, Inverse]]


def _divided(values: Floats, by_row: Floats) -> Floats:
    return (values.T / by_row).T


def solves_by_gram(rows: int, columns: int) -> bool:
    return SMALL < columns <= rows


class DampedSystem:
    def __init__(
        self,
        jacobian: Floats,
        residuals: Floats,
        precision: Sparse,
        distance: Floats,
        gram: Floats | None = None,
    ) -> None:
        """Set up the damped system. `gram` is J'J, if that is at hand."""
        rows, columns = jacobian.shape
        if columns <= SMALL and rows > columns:
            triangle = np.asarray(np.linalg.qr(np.column_stack([jacobian, residuals]), mode="r"))
            jacobian, residuals = triangle[:-1, :-1], triangle[:-1, -1]
        self._jacobian, self._residuals, self._gram = jacobian, residuals, gram
        self._precision, self._distance = precision, distance
        self.smoothed = coupled_rows(precision) & (max(rows, SMALL) < columns)
        self.gradient = residuals @ jacobian + precision @ distance  # half of it

    def curvature(self, steps: Floats) -> Floats:
        """Return J'J + Q times a step, or times each column."""
        return self._jacobian.T @ (self._jacobian @ steps) + self._precision @ steps

    def metric(self, step: Floats) -> Floats:
        """Return M times a step."""
        if not self.smoothed.any():
            return step
        return np.where(self.smoothed, self._definite @ step, step)

    def reduction(self, step: Floats) -> float:
        """Return how much the undamped objective falls by a step."""
        change = self._jacobian @ step
        return float(-2 * self.gradient @ step - change @ change - step @ (self._precision @ step))

    def solver(self, free: Bools, fixed_step: Floats) -> Solver:
        """Solve for the free parameters, after the others have taken their fixed step."""
        fixed_step = np.where(free, 0, fixed_step)
        residuals, distance = self._residuals, self._distance + fixed_step
        if fixed_step.any():
            residuals = residuals + self._jacobian @ fixed_step
        if len(free) <= SMALL:
            return self._by_svd(free, residuals, distance)
        if solves_by_gram(*self._jacobian.shape):
            return self._over_parameters(free, residuals, distance)
        return self._over_observations(free, residuals, distance)

    @cached_property
    def _root(self) -> Floats:
        if not coupled_rows(self._precision).any():
            return np.diag(np.sqrt(self._precision.diagonal()))
        values, vectors = np.linalg.eigh(self._precision.toarray())
        return (vectors * np.sqrt(np.where(values > 100 * _EPSILON * values[-1], values, 0))).T

    def _by_svd(self, free: Bools, residuals: Floats, distance: Floats) -> Solver:
        left, values, right = np.linalg.svd(
            np.vstack([self._jacobian, self._root])[:, free], full_matrices=False
        )
        kept = values > 10 * _EPSILON * values[0]
        values, right = values[kept], right[kept]
        projected = (np.r_[residuals, self._root @ distance] @ left)[kept]

        def solve(mu: float) -> tuple[Floats, Inverse]:
            damped = values**2 + mu
            step = (-values * projected / damped) @ right
            return step, lambda rhs: right.T @ _divided(right @ rhs, damped)

        return solve

    @cached_property
    def _least_damping(self) -> float:
        """What keeps a singular system positive definite through rounding."""
        return 1e3 * _EPSILON * float(np.einsum("ij,ij->", self._jacobian, self._jacobian))

    def _diagonal(self, mu: float) -> Floats:
        least = self._least_damping or 1.0
        return np.maximum(self._precision.diagonal() + mu, least)

    @cached_property
    def _definite(self) -> Sparse:
        """Q, made definite even where it holds differences alone."""
        from scipy.sparse import diags_array

        return (self._precision + diags_array(1e-10 * self._precision.diagonal())).tocsr()

    def _over_parameters(self, free: Bools, residuals: Floats, distance: Floats) -> Solver:
        from scipy.linalg import cho_factor, cho_solve

        gram = self._gram = self._jacobian.T @ self._jacobian if self._gram is None else self._gram
        gradient = (residuals @ self._jacobian + self._precision @ distance)[free]
        prior = submatrix(self._definite, free).tocoo()

        def solve(mu: float) -> tuple[Floats, Inverse]:
            matrix = gram.copy() if free.all() else gram[np.ix_(free, free)]
            matrix[prior.row, prior.col] += prior.data
            added = self._diagonal(mu) - self._precision.diagonal()
            matrix[np.diag_indices_from(matrix)] += added[free]
            factor = cho_factor(matrix.T, lower=True, overwrite_a=True, check_finite=False)

            def inverse(rhs: Floats) -> Floats:
                return cho_solve(factor, rhs, check_finite=False)

            return -inverse(gradient), inverse

        return solve

    def _over_observations(self, free: Bools, residuals: Floats, distance: Floats) -> Solver:
        """Solve a system of the size of the observations.

        With D = Q + mu M: (J'J + D)^-1 J' = D^-1 J' (I + J D^-1 J')^-1.
        """
        from scipy.linalg import cho_factor, cho_solve

        jacobian = self._jacobian if free.all() else self._jacobian[:, free]
        prior_slope, smoothed = (self._precision @ distance)[free], self.smoothed[free]
        prior = Definite(submatrix(self._definite, free & self.smoothed))
        seen_smoothly = np.zeros((len(jacobian),) * 2)
        for first in range(0, len(jacobian) * smoothed.any(), 32):
            spread = np.zeros((len(prior_slope), len(jacobian[first : first + 32])))
            spread[smoothed] = prior.solve(jacobian[first : first + 32, smoothed].T)
            seen_smoothly[:, first : first + 32] = jacobian @ spread
        alone = jacobian[:, ~smoothed] if smoothed.any() else jacobian

        def solve(mu: float) -> tuple[Floats, Inverse]:
            diagonal = self._diagonal(mu)[free]
            spread = alone / np.sqrt(diagonal[~smoothed])
            seen = spread @ spread.T + seen_smoothly / (1 + mu)
            seen[np.diag_indices_from(seen)] += max(1, 100 * _EPSILON * np.trace(seen))
            factor = cho_factor(seen, check_finite=False)

            def by_prior(rhs: Floats) -> Floats:
                result = _divided(rhs, diagonal)
                result[smoothed] = prior.solve(rhs[smoothed]) / (1 + mu)
                return result

            def inverse(rhs: Floats, misfit: Floats | float = 0.0) -> Floats:
                left = cho_solve(factor, jacobian @ by_prior(rhs) + misfit, check_finite=False)
                return by_prior(rhs - jacobian.T @ left)

            return inverse(-prior_slope, residuals), inverse

        return solve
