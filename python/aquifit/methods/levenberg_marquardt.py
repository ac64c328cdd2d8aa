"""Levenberg-Marquardt in a trust sphere."""

from dataclasses import dataclass

import numpy as np

from ..arrays import is_number
from ..errors import InputError, choices
from .linearised import Linearised, Step, scales
from .objective import Method, Objective, Outcome, Point, out_of_iterations, stalled

_DAMPINGS = ("auto", "levenberg", "marquardt")


@dataclass(frozen=True, kw_only=True)
class JacobianMethod(Method):
    """A method that steps by the Jacobian.

    Attributes:
        max_factor: no multiplier changes by more than this factor in one iteration.
    """

    default_iterations = 500
    max_factor: float = 10.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (is_number(self.max_factor) and self.max_factor > 1):
            raise InputError(f"max_factor must be above 1, not {self.max_factor!r}.")

    def _finished(self, objective: Objective, point: Point, step: Step) -> Outcome | None:
        """Return the outcome if the full step from this point is not worth taking."""
        if step.damped:
            return None
        if step.promise <= (tolerance := self.tolerance or objective.tolerance) * point.total:
            return Outcome(point, True, f"phi can fall by no more than {tolerance:g} of itself")
        if step.negligible and step.reduction >= step.promise:
            return Outcome(point, True, "the parameters have stopped changing")
        return None

    def _levelled(self, objective: Objective, before: Point, after: Point, step: Step) -> bool:
        small = (self.tolerance or objective.tolerance) * before.total
        return max(before.total - after.total, step.promise) <= small


@dataclass(frozen=True, kw_only=True)
class LevenbergMarquardt(JacobianMethod):
    """`lm`: solves (J'J + mu D^2) step = -J'r, with mu such that |D step| fits a trust sphere.

    >>> problem.solve(aquifit.methods.LevenbergMarquardt(max_factor=3))

    Attributes:
        damping: "levenberg" (D = I), "marquardt" (D has the norms of J's columns), or "auto",
            which is the first for multipliers and the second for parameters that have units.
    """

    name = "lm"
    damping: str = "auto"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.damping not in _DAMPINGS:
            known = choices(str(self.damping), _DAMPINGS)
            raise InputError(f"Unknown damping {self.damping!r}. {known}")

    def minimise(self, objective: Objective, start: Point, max_iterations: int) -> Outcome:
        point, radius, norms = start, np.inf, np.zeros(len(start.values))
        for iteration in range(max_iterations):
            jacobian = objective.jacobian(point)
            norms = np.maximum(norms, objective.sensitivity)
            scale = scales(objective, norms, self.damping)
            linear = Linearised(objective, point, jacobian, scale)
            if not linear.free.any():
                return Outcome(point, True, "every parameter is insensitive or held by a bound")
            if iteration == 0 and not objective.log.any():
                radius = float(np.linalg.norm(scale * objective.magnitude(point)))

            trial, failed = None, False
            while trial is None or trial.total >= point.total:
                step = linear.step(radius, self.max_factor)
                if outcome := self._finished(objective, point, step):
                    return outcome
                if step.negligible and step.damped:
                    return stalled(objective, point, failed)
                trial = objective.attempt(step.values) if step.reduction > 0 else None
                failed = trial is None and step.reduction > 0
                radius = _next_radius(radius, step, point, trial)

            objective.record(trial)
            if self._levelled(objective, point, trial, step) and not objective.failures:
                return Outcome(trial, True, "phi has stopped falling")
            point = trial
            del jacobian, linear
        return out_of_iterations(point, max_iterations)


def _next_radius(radius: float, step: Step, point: Point, trial: Point | None) -> float:
    """Shrink the sphere where the linearisation was poor, and let it grow where it was good."""
    agreement = -1.0 if trial is None else (point.total - trial.total) / step.reduction
    if agreement < 0.25:
        return (0.25 if agreement < 0 else 0.5) * (step.length or min(radius, 1.0))
    return max(radius, 2 * step.length) if agreement > 0.75 else min(radius, 2 * step.length)
