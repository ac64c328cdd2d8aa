"""Gauss-Newton with a line search."""

from dataclasses import dataclass

import numpy as np

from ..objective import Objective, Outcome, Point, stalled
from .jacobian_method import Advance, JacobianMethod
from .linearised import Linearised

_HALVINGS = 6


@dataclass(frozen=True, kw_only=True)
class GaussNewton(JacobianMethod):
    """`gn`: takes the full least-squares step, and halves it until phi falls.

    >>> problem.solve(aquifit.methods.GaussNewton(tolerance=1e-4))

    Where the Jacobian is nearly singular, that direction may be of no use at any length. After six
    halvings the step is therefore damped to each shorter length, which turns it downhill.
    """

    name = "gn"

    def _advance(
        self, objective: Objective, point: Point, linear: Linearised, radius: float
    ) -> Advance | Outcome:
        step = self._propose(linear, np.inf)
        if outcome := self._finished(objective, point, step):
            return outcome
        halvings, length = 0, step.length or 1.0
        while True:
            trial = objective.attempt(step.values) if step.reduction > 0 else None
            if trial and point.total - trial.total >= 0.1 * step.reduction:
                return Advance(trial, step, radius)
            failed = trial is None and step.reduction > 0
            halvings, length = halvings + 1, length / 2
            if halvings <= _HALVINGS:
                step = linear.shortened(step, 0.5)
            elif (step := self._propose(linear, length)).negligible:
                return stalled(objective, point, failed)
