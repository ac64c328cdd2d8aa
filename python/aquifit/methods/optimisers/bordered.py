"""A damped system with a few more terms: constraints, and curvature learnt from gradients.

Both add (U s)' C (U s) to the objective, for a U of few rows. A constraint U s = 0 is the limit in
which the inverse of C is 0. With H the matrix of the plain system and Z = H^-1 U', Woodbury's
identity takes Z (C^-1 + U Z)^-1 U from any of its solutions.
"""

from collections.abc import Sequence

import numpy as np

from ..._util.arrays import Bools, Floats
from .damped import DampedSystem, Inverse, Solver

Pair = tuple[Floats, Floats]  # a step, and the change of half the gradient over it
# Curvature is learnt from gradients only while an iteration removes less than this share of the
# objective. Faster progress shows small residuals, where J'J is right (Fletcher and Xu 1987).
SLOW = 0.2


class Bordered:
    def __init__(self, system: DampedSystem, normals: Floats, pairs: Sequence[Pair]) -> None:
        """Keep the steps to normals @ s = 0. The pairs update H by BFGS, the oldest first."""
        self._system, self.gradient, self.metric = system, system.gradient, system.metric
        self.constrained = len(normals) > 0
        self._learnt, self._signs = _bfgs_terms(system, pairs)
        self._rows = np.vstack([self._learnt, normals])
        self._softness = np.diag(np.r_[self._signs, np.zeros(len(normals))])
        self.normals = normals

    def slope(self, step: Floats) -> Floats:
        """Return half the gradient of the undamped objective after a step."""
        learnt = (self._signs * (self._learnt @ step)) @ self._learnt
        return self.gradient + self._system.curvature(step) + learnt

    def reduction(self, step: Floats) -> float:
        return self._system.reduction(step) - float(self._signs @ (self._learnt @ step) ** 2)

    def solver(self, free: Bools, fixed_step: Floats) -> Solver:
        plain = self._system.solver(free, fixed_step)
        if not len(self._rows):
            return plain
        rows, fixed = self._rows[:, free], self._rows @ np.where(free, 0, fixed_step)

        def solve(mu: float) -> tuple[Floats, Inverse]:
            step, inverse = plain(mu)
            spread = inverse(rows.T)
            inner = rows @ spread
            size = np.sqrt(np.abs(np.diag(inner)) + np.abs(np.diag(self._softness)))
            size = np.outer(*[np.where(size > 0, size, 1)] * 2)
            taken = spread @ (np.linalg.pinv((self._softness + inner) / size, 1e-13) / size)

            def bordered(rhs: Floats) -> Floats:
                solved = inverse(rhs)
                return solved - taken @ (rows @ solved)

            return step - taken @ (rows @ step + fixed), bordered

        return solve


def _bfgs_terms(system: DampedSystem, pairs: Sequence[Pair]) -> tuple[Floats, Floats]:
    """Return rows u and their signs, such that the update of H is the sum of sign u u'."""
    rows, signs = np.empty((0, len(system.gradient))), np.empty(0)
    if not pairs:
        return rows, signs
    products = system.curvature(np.column_stack([step for step, _ in pairs])).T
    for (step, change), product in zip(pairs, products, strict=True):
        product = product + (signs * (rows @ step)) @ rows
        modelled, measured = step @ product, step @ change
        if modelled > 0 and measured > 0.05 * modelled:  # which keeps H well away from singular
            rows = np.vstack([rows, product / np.sqrt(modelled), change / np.sqrt(measured)])
            signs = np.r_[signs, -1, 1]
    return rows, signs
