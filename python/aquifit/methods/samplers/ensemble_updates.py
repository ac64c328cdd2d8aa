"""The algebra of the ensemble smoother. Matrices have a row for each member.

Residuals are whitened, so their errors have the identity as their covariance.
"""

import numpy as np

from ..._util.arrays import Floats

_CHANCE = 3.0  # a correlation of so many standard errors, 1 / sqrt(members), gets half its weight
_CHUNK = 2**21  # entries of the gain that are held at once


def centred(matrix: Floats) -> Floats:
    return matrix - matrix.mean(axis=0)


def standardised(normal: Floats, beside: Floats | None = None) -> Floats:
    """Make the sample mean of normal draws exactly 0, and their covariance the identity.

    They also become uncorrelated with the columns `beside`. It needs more rows than all columns.
    """
    before = np.ones((len(normal), 1)) if beside is None else np.c_[np.ones(len(normal)), beside]
    basis, triangle = np.linalg.qr(np.c_[before, normal])
    basis *= np.where(np.diag(triangle) < 0, -1, 1) * np.sqrt(len(normal) - 1)
    return basis[:, before.shape[1] :]


def regression(values: Floats, residuals: Floats) -> Floats:
    """Return the ensemble's mean Jacobian. It needs more members than parameters."""
    spread = values.std(axis=0)
    spread[spread <= 1e-14 * np.abs(values).max(axis=0)] = np.inf
    return (np.linalg.pinv(centred(values) / spread, 1e-10) @ centred(residuals)).T / spread


def bounded_steps(hessian: Floats, gradients: Floats, down: Floats, up: Floats) -> Floats:
    """Return each member's Newton step. What would pass a bound stops there, and the rest adapt."""
    from scipy.linalg import cho_factor, cho_solve

    scale = np.sqrt(np.diag(hessian))
    unit = hessian / np.outer(scale, scale) + 1e-13 * np.eye(len(scale))
    inverse = cho_solve(cho_factor(unit), np.eye(len(scale))) / np.outer(scale, scale)
    steps = -gradients @ inverse
    for i in np.flatnonzero(((steps < down) | (steps > up)).any(axis=1)):
        step, held = steps[i], np.zeros(len(scale), bool)
        for _ in range(10):
            goal = np.clip(step, down[i], up[i])
            if not (outside := (goal != step) & ~held).any():
                break
            held |= outside
            force = np.linalg.solve(inverse[np.ix_(held, held)], (goal - steps[i])[held])
            step = np.where(held, goal, steps[i] + inverse[:, held] @ force)
        steps[i] = np.clip(step, down[i], up[i])
    return steps


def kalman_steps(
    values: Floats,
    residuals: Floats,
    perturbed: Floats,
    inflation: float,
    prior: tuple[Floats, Floats] | None,
) -> Floats:
    """Return each member's step in one assimilation (Emerick and Reynolds 2013).

    Given the `prior` ensemble's values and residuals, the gain is localised: its entries fade where
    the correlation of their parameter and their observation could be chance (Luo and Bhakta 2020).
    """
    root = np.sqrt(len(values) - 1)
    left, singular, right = np.linalg.svd(centred(residuals) / root, full_matrices=False)
    factors = centred(values).T / root @ (left * (singular / (singular**2 + inflation)))
    if prior is None:
        return -(perturbed @ right.T) @ factors.T
    of_values, of_residuals = map(_directions, prior)
    steps, width = np.empty_like(values), max(_CHUNK // residuals.shape[1], 1)
    for first in range(0, values.shape[1], width):
        some = slice(first, first + width)
        strength = of_values[:, some].T @ of_residuals * (np.sqrt(len(of_values)) / _CHANCE)
        strength = np.square(np.square(np.square(strength)))
        steps[:, some] = -perturbed @ (factors[some] @ right * (strength / (1 + strength))).T
    return steps


def _directions(matrix: Floats) -> Floats:
    anomalies = centred(matrix)
    return anomalies / np.maximum(np.linalg.norm(anomalies, axis=0), 1e-300)
