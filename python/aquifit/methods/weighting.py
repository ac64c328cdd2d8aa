"""From predictions to the residuals whose squares add up to phi."""

import numpy as np

from ..arrays import Floats


class Weighting:
    """For independent errors: weight * (simulated - observed). A row of weight 0 gives 0."""

    def __init__(self, observed: Floats, weights: Floats) -> None:
        self.observed, self.weights = np.where(weights > 0, observed, 0), weights

    def residuals(self, simulated: Floats) -> Floats:
        return self.weights * (simulated - self.observed)

    def weigh(self, jacobian: Floats, simulated: Floats) -> Floats:
        """Turn the Jacobian of the predictions into that of the residuals, in place."""
        jacobian *= self.weights[:, None]
        return jacobian

    def transposed(self, factors: Floats, simulated: Floats) -> Floats:
        """Return the derivatives of factors @ residuals by the predictions."""
        return self.weights * factors

    def refitted(self, simulated: Floats) -> "Weighting | None":
        """Return the weighting that suits these predictions best, or None if that is this one."""
        return None
