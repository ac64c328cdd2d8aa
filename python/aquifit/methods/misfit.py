"""The function that a calibration minimises, and its derivatives.

It is phi + phi_prior = |residuals(predict(u))|^2 + prior.phi(u), of the estimated values u.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._util.arrays import Bools, Floats
from ..engines.protocol import Forward, Linearisation
from ..errors import ConvergenceError
from ..parameters import Limits, ParameterSpace
from .weighting import Weighting

# A parameter is insensitive if doubling it changes the predictions by less than this share.
_INSENSITIVE = 1e-12


@dataclass(frozen=True, eq=False)
class Point:
    values: Floats
    simulated: Floats
    residuals: Floats  # weighted
    phi: float
    phi_prior: float

    @property
    def total(self) -> float:
        return self.phi + self.phi_prior


class Misfit:
    """The weighted residuals of a Forward's predictions, and the prior, inside bounds and limits.

    Attributes:
        sensitivity: the lengths of the weighted Jacobian's columns, as last found.
    """

    def __init__(
        self, forward: Forward, space: ParameterSpace, weighting: Weighting, limits: Limits
    ) -> None:
        self._forward, self.weighting, self.limits = forward, weighting, limits
        self.prior, self._given_prior, self.prior_weight = space.prior, space.prior, 1.0
        self.log, self.tolerance = space.log, forward.tolerance
        self.lower, self.upper = space.estimated(space.lower), space.estimated(space.upper)
        self.sensitivity = np.zeros(len(space.names))
        self._linear: Linearisation | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_linear": None}

    def evaluate(self, values: Floats, nearby: bool = False) -> Point:
        return self.score(values, self._forward.predict(values, nearby))

    def score(self, values: Floats, simulated: Floats) -> Point:
        with np.errstate(over="ignore"):
            residuals = self.weighting.residuals(simulated)
            phi = float(residuals @ residuals)
            point = Point(values, simulated, residuals, phi, self.prior.phi(values))
        if not np.isfinite(point.total):
            raise ConvergenceError("The residuals are too large to be squared.")
        return point

    def linearised(self, point: Point) -> Linearisation:
        """Return the derivatives of the predictions at a point. The last of these is kept."""
        if self._linear is None or not np.array_equal(self._linear.parameters, point.values):
            self._linear = self._forward.linearise(point.values)
        return self._linear

    def jacobian(self, point: Point, again: bool = False) -> Floats:
        """Return the Jacobian of the weighted residuals. `again` says that it is needed twice."""
        jacobian = self.weighting.weigh(self.linearised(point).dense(again), point.simulated)
        self.sensitivity = np.sqrt(np.einsum("ij,ij->j", jacobian, jacobian))
        return jacobian

    def weigh_prior(self, weight: float) -> None:
        """Make phi_prior this multiple of what the user gave."""
        self.prior, self.prior_weight = self._given_prior.weighted(weight), float(weight)

    def estimate_sensitivity(self, point: Point) -> None:
        """Estimate the sensitivities roughly, by one gradient of a random sum of the residuals."""
        factors = np.random.default_rng(0).standard_normal(len(point.residuals))
        self.sensitivity = np.abs(self._gradient(point, factors))

    def phi_gradient(self, point: Point) -> Floats:
        return self._gradient(point, 2 * point.residuals)

    def _gradient(self, point: Point, factors: Floats) -> Floats:
        by_prediction = self.weighting.transposed(factors, point.simulated)
        return self._forward.gradient(point.values, by_prediction)

    def magnitude(self, point: Point) -> Floats:
        """Return a change of each value that is about as large as the parameter itself."""
        size = np.maximum(np.abs(point.values), np.abs(self.prior.mean))
        return np.where(self.log | (self.prior.mean == 0), np.maximum(size * ~self.log, 1), size)

    def size(self, point: Point) -> float:
        """Return the length of the weighted predictions, which sets that of their rounding."""
        return float(np.linalg.norm(self.weighting.weights * point.simulated))

    def insensitive(self, point: Point) -> Bools:
        return self.negligible(self.sensitivity * self.magnitude(point), point)

    def negligible(self, changes: Floats, point: Point) -> Bools:
        """Return which changes of the weighted predictions are lost in their rounding."""
        return changes <= _INSENSITIVE * self.size(point)
