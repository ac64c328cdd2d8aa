"""The loop of the methods that step by a Jacobian."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._util.arrays import Floats, is_number
from ...errors import InputError
from ..objective import Method, Objective, Outcome, Point, out_of_iterations, stalled
from .linearised import Linearised, Step, scales

HELD = "every parameter is insensitive or held by a bound"


@dataclass(frozen=True, eq=False)
class Advance:
    point: Point
    step: Step
    radius: float  # of the trust region, for the next iteration


@dataclass(frozen=True, kw_only=True)
class JacobianMethod(Method):
    """A method that steps by the Jacobian.

    Attributes:
        max_factor: no multiplier changes by more than this factor in one iteration.
    """

    default_iterations = 500
    takes_constraints = True
    max_factor: float = 10.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (is_number(self.max_factor) and self.max_factor > 1):
            raise InputError(f"max_factor must be above 1, not {self.max_factor!r}.")

    def minimise(self, objective: Objective, start: Point, max_iterations: int) -> Outcome:
        return self._iterate(objective, start, max_iterations, objective.jacobian)

    def _iterate(
        self,
        objective: Objective,
        start: Point,
        max_iterations: int,
        differentiate: Callable[[Point], Floats],
    ) -> Outcome:
        point, radius = start, objective.recalled.get("radius", 0.0)
        norms = objective.recalled.get("norms", np.zeros(len(start.values)))
        for _ in range(max_iterations):
            jacobian = differentiate(point)
            norms = np.maximum(norms, objective.sensitivity)
            scale = self._scale(objective, norms)
            jacobian /= scale
            linear = self._linearise(objective, point, jacobian, scale)
            if not linear.free.any():
                return Outcome(point, True, HELD)
            radius = radius or first_radius(objective, point, scale)
            advance = self._advance(objective, point, linear, radius)
            if isinstance(advance, Outcome):
                return advance
            objective.record(advance.point)
            if self._levelled(objective, point, advance):
                return Outcome(advance.point, True, "phi has stopped falling")
            point, radius = advance.point, advance.radius
            objective.checkpoint(point, {"radius": radius, "norms": norms})
            del jacobian, linear
        return out_of_iterations(point, max_iterations)

    def _scale(self, objective: Objective, norms: Floats) -> Floats:
        return scales(objective, norms, "auto")

    def _linearise(
        self, objective: Objective, point: Point, jacobian: Floats, scale: Floats
    ) -> Linearised:
        return Linearised(objective, point, jacobian, scale)

    def _propose(self, linear: Linearised, radius: float) -> Step:
        return linear.step(radius, self.max_factor)

    def _advance(
        self, objective: Objective, point: Point, linear: Linearised, radius: float
    ) -> Advance | Outcome:
        """Shrink the trust region until a step lowers the objective."""
        trial, failed = None, False
        while trial is None or trial.total >= point.total:
            step = self._propose(linear, radius)
            if outcome := self._finished(objective, point, step):
                return outcome
            if step.negligible and step.damped:
                return stalled(objective, point, failed)
            trial = objective.attempt(step.values) if step.reduction > 0 else None
            failed = trial is None and step.reduction > 0
            if trial:
                trial = self._improve(objective, point, linear, radius, step, trial)
            radius = next_radius(radius, step, point, trial)
        return Advance(trial, step, radius)

    def _improve(
        self,
        objective: Objective,
        point: Point,
        linear: Linearised,
        radius: float,
        step: Step,
        trial: Point,
    ) -> Point:
        """Return the end of a step, or a better point that the same Jacobian leads to."""
        return trial

    def _tolerance(self, objective: Objective) -> float:
        return self.tolerance or objective.tolerance

    def _finished(self, objective: Objective, point: Point, step: Step) -> Outcome | None:
        """Return the outcome if the full step from this point is not worth taking."""
        if step.damped:
            return None
        if step.promise <= (tolerance := self._tolerance(objective)) * point.total:
            return Outcome(point, True, f"phi can fall by no more than {tolerance:g} of itself")
        if step.negligible and step.reduction >= step.promise:
            return Outcome(point, True, "the parameters have stopped changing")
        return None

    def _levelled(self, objective: Objective, before: Point, advance: Advance) -> bool:
        gain = max(before.total - advance.point.total, advance.step.promise)
        # A damped step may gain little only because it is short.
        strict = self.tolerance or objective.tolerance
        small = (strict if advance.step.damped else self._tolerance(objective)) * before.total
        return gain <= small and not objective.failures


def first_radius(objective: Objective, point: Point, scale: Floats) -> float:
    """Return the radius of the first trust region.

    Multipliers have `max_factor` to hold them. Other parameters may move by their own size.
    """
    if objective.log.any():
        return np.inf
    return float(np.linalg.norm(scale * objective.magnitude(point)))


def next_radius(radius: float, step: Step, point: Point, trial: Point | None) -> float:
    """Shrink the region where the linearisation was poor, and let it grow where it was good."""
    agreement = -1.0 if trial is None else (point.total - trial.total) / step.reduction
    if agreement < 0.25:
        return (0.25 if agreement < 0 else 0.5) * (step.length or min(radius, 1.0))
    return max(radius, 2 * step.length) if agreement > 0.75 else min(radius, 2 * step.length)
