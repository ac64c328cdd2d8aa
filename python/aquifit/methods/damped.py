"""Damped least squares: the s that minimises |r + J s|^2 + sum p (d + s)^2 + mu |s|^2.

p is the precision of the prior, and d the distance from its mean. Small systems are solved by the
singular value decomposition, which does not square the condition number. Large ones are solved by
Cholesky's method, over the parameters or the observations, whichever are fewer.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats

_SMALL = 120  # parameters
_EPSILON = np.finfo(float).eps

# From mu to the step, and to s' (H + mu)^-1 s, which says how fast its length falls with mu.
Solver = Callable[[float], tuple[Floats, float]]


class DampedSystem:
    def __init__(self, jacobian: Floats, residuals: Floats, precision: Floats, distance: Floats):
        rows, columns = jacobian.shape
        if columns <= _SMALL and rows > columns:
            triangle = np.asarray(np.linalg.qr(np.column_stack([jacobian, residuals]), mode="r"))
            jacobian, residuals = triangle[:-1, :-1], triangle[:-1, -1]
        self._jacobian, self._residuals = jacobian, residuals
        self._precision, self._distance = precision, distance
        self.gradient = residuals @ jacobian + precision * distance  # half of it

    def reduction(self, step: Floats) -> float:
        """Return how much the undamped objective falls by a step."""
        change = self._jacobian @ step
        return float(-2 * self.gradient @ step - change @ change - self._precision @ step**2)

    def solver(self, free: Bools, fixed_step: Floats) -> Solver:
        """Solve for the free parameters, after the others have taken their fixed step."""
        residuals = self._residuals + self._jacobian @ np.where(free, 0, fixed_step)
        if len(free) <= _SMALL:
            return self._by_svd(free, residuals)
        if len(residuals) < len(free):
            return self._over_observations(free, residuals)
        return self._over_parameters(free, residuals)

    def _by_svd(self, free: Bools, residuals: Floats) -> Solver:
        root = np.sqrt(self._precision[free])
        left, values, right = np.linalg.svd(
            np.vstack([self._jacobian[:, free], np.diag(root)]), full_matrices=False
        )
        kept = values > 10 * _EPSILON * values[0]
        values, right = values[kept], right[kept]
        projected = (np.r_[residuals, root * self._distance[free]] @ left)[kept]

        def solve(mu: float) -> tuple[Floats, float]:
            along = -values * projected / (values**2 + mu)
            return along @ right, float(along**2 @ (1 / (values**2 + mu)))

        return solve

    @cached_property
    def _gram(self) -> Floats:
        return self._jacobian.T @ self._jacobian

    @cached_property
    def _least_damping(self) -> float:
        """What keeps a singular system positive definite through rounding."""
        return 1e3 * _EPSILON * float(np.einsum("ij,ij->", self._jacobian, self._jacobian))

    def _diagonal(self, free: Bools, mu: float) -> Floats:
        return np.maximum(self._precision[free] + mu, self._least_damping or 1.0)

    def _over_parameters(self, free: Bools, residuals: Floats) -> Solver:
        from scipy.linalg import cho_factor, cho_solve

        gradient = (residuals @ self._jacobian + self._precision * self._distance)[free]

        def solve(mu: float) -> tuple[Floats, float]:
            matrix = self._gram.copy() if free.all() else self._gram[np.ix_(free, free)]
            matrix[np.diag_indices_from(matrix)] += self._diagonal(free, mu)
            factor = cho_factor(matrix.T, lower=True, overwrite_a=True, check_finite=False)
            step = -cho_solve(factor, gradient, check_finite=False)
            return step, float(step @ cho_solve(factor, step, check_finite=False))

        return solve

    def _over_observations(self, free: Bools, residuals: Floats) -> Solver:
        """With D = p + mu: (J'J + D)^-1 J' = D^-1 J' (I + J D^-1 J')^-1."""
        from scipy.linalg import cho_factor, cho_solve

        jacobian = self._jacobian[:, free]

        def solve(mu: float) -> tuple[Floats, float]:
            diagonal = self._diagonal(free, mu)
            spread = jacobian / np.sqrt(diagonal)
            factor = cho_factor(np.eye(len(jacobian)) + spread @ spread.T, check_finite=False)
            to_prior = -(self._precision * self._distance)[free] / diagonal
            left = cho_solve(factor, residuals + jacobian @ to_prior, check_finite=False)
            step = to_prior - left @ jacobian / diagonal
            seen = jacobian @ (step / diagonal)
            return step, float(step @ (step / diagonal) - seen @ cho_solve(factor, seen))

        return solve
