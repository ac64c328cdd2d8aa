"""Gauss-Newton with a line search."""

from dataclasses import dataclass

import numpy as np

from .levenberg_marquardt import JacobianMethod
from .linearised import Linearised, scales
from .objective import Objective, Outcome, Point, out_of_iterations, stalled

_HALVINGS = 6


@dataclass(frozen=True, kw_only=True)
class GaussNewton(JacobianMethod):
    """`gn`: takes the full least-squares step, and halves it until phi falls.

    >>> problem.solve(aquifit.methods.GaussNewton(tolerance=1e-4))

    Where the Jacobian is nearly singular, that direction may be of no use at any length. After six
    halvings the step is therefore damped to each shorter length, which turns it downhill.
    """

    name = "gn"

    def minimise(self, objective: Objective, start: Point, max_iterations: int) -> Outcome:
        point, norms = start, np.zeros(len(start.values))
        for _ in range(max_iterations):
            jacobian = objective.jacobian(point)
            norms = np.maximum(norms, objective.sensitivity)
            linear = Linearised(objective, point, jacobian, scales(objective, norms, "auto"))
            if not linear.free.any():
                return Outcome(point, True, "every parameter is insensitive or held by a bound")
            step = linear.step(np.inf, self.max_factor)
            if outcome := self._finished(objective, point, step):
                return outcome

            halvings, length = 0, step.length or 1.0
            while True:
                trial = objective.attempt(step.values) if step.reduction > 0 else None
                if trial and point.total - trial.total >= 0.1 * step.reduction:
                    break
                failed = trial is None and step.reduction > 0
                halvings, length = halvings + 1, length / 2
                if halvings <= _HALVINGS:
                    step = linear.shortened(step, 0.5)
                elif (step := linear.step(length, self.max_factor)).negligible:
                    return stalled(objective, point, failed)

            objective.record(trial)
            if self._levelled(objective, point, trial, step) and not objective.failures:
                return Outcome(trial, True, "phi has stopped falling")
            point = trial
            del jacobian, linear
        return out_of_iterations(point, max_iterations)
