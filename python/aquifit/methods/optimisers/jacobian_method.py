"""The loop of the methods that step by a Jacobian."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ..._util.arrays import Floats, is_number
from ...errors import InputError
from ..objective import STALLED, Method, Objective, Outcome, Point, out_of_iterations, stalled
from .bordered import SLOW
from .linearised import Linearised, Step, scales
from .stopping import PATIENCE, immaterial_gain, settled

HELD = "every parameter is insensitive or held by a bound"


@dataclass(frozen=True, eq=False)
class Advance:
    point: Point
    step: Step
    radius: float  # of the trust region, for the next iteration
    walled: bool = False  # whether the model failed at the next longer step


@dataclass
class _Memory:
    """What one iteration hands to the next. A checkpoint may lack the fields with defaults."""

    norms: Floats  # the greatest lengths of the Jacobian's columns so far
    radius: float = 0.0
    gains: list[float] = field(default_factory=list)  # the latest, if they foretell the next
    walled: bool = False  # whether it is failures of the model that keep the steps short
    last: Floats | None = None  # the last step, and J'r with the J before it and the r after it

    def follow(self, before: Point, advance: Advance, failed: bool) -> None:
        still_held = advance.step.damped and advance.radius >= self.radius
        self.walled = advance.walled or bool(self.walled and still_held)
        gains = [*self.gains, before.total - advance.point.total]
        # A small gain says little as long as the trust region grows.
        self.gains = (
            []
            if failed or self.walled
            else gains[-1 if advance.radius > self.radius else -PATIENCE :]
        )
        self.radius, self.last = advance.radius, None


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
        point, memory = start, replace(_Memory(np.zeros(len(start.values))), **objective.recalled)
        for _ in range(max_iterations):
            jacobian = differentiate(point)
            memory.norms = np.maximum(memory.norms, objective.sensitivity)
            scale = self._scale(objective, memory.norms)
            jacobian /= scale
            linear = self._linearise(objective, point, jacobian, scale)
            if not linear.free.any():
                return Outcome(point, True, HELD)
            if memory.last is not None:
                linear.learn(memory.last[0], point.residuals @ jacobian * scale - memory.last[1])
            if outcome := self._immaterial(objective, point, linear, memory.gains):
                return outcome
            memory.radius = memory.radius or first_radius(objective, point, scale)
            advance = self._advance(objective, point, linear, memory.radius)
            if isinstance(advance, Outcome):
                at_wall = memory.walled and advance.reason == STALLED
                return stalled(objective, point, failed=True) if at_wall else advance
            objective.record(advance.point)
            memory.follow(point, advance, failed=bool(objective.failures))
            if self._levelled(objective, point, advance) and not memory.walled:
                return Outcome(advance.point, True, "phi has stopped falling")
            before, point = point, advance.point
            if point.total > (1 - SLOW) * before.total and self._learns_curvature(objective):
                slope = point.residuals @ jacobian * scale
                memory.last = np.array([point.values - before.values, slope])
            objective.checkpoint(point, vars(memory))
            del jacobian, linear, advance
        return out_of_iterations(point, max_iterations)

    def _scale(self, objective: Objective, norms: Floats) -> Floats:
        return scales(objective, norms, "auto")

    def _linearise(
        self, objective: Objective, point: Point, jacobian: Floats, scale: Floats
    ) -> Linearised:
        return Linearised(objective, point, jacobian, scale)

    def _learns_curvature(self, objective: Objective) -> bool:
        return False

    def _propose(self, linear: Linearised, radius: float) -> Step:
        return linear.step(radius, self.max_factor)

    def _advance(
        self, objective: Objective, point: Point, linear: Linearised, radius: float
    ) -> Advance | Outcome:
        """Shrink the trust region until a step lowers the objective."""
        trial, failed, walled = None, False, False
        while trial is None or trial.total >= point.total:
            step = self._propose(linear, radius)
            if outcome := self._finished(objective, point, step):
                return outcome
            if step.negligible and step.damped:
                return stalled(objective, point, failed)
            trial = objective.attempt(step.values) if step.reduction > 0 else None
            walled, failed = failed, trial is None and step.reduction > 0
            if trial:
                trial = self._improve(objective, point, linear, radius, step, trial)
            radius = next_radius(radius, step, point, trial)
        return Advance(trial, step, radius, walled)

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

    def _immaterial_gain(self, objective: Objective, point: Point) -> float:
        return 0.0 if self.tolerance else immaterial_gain(objective, point)

    def _immaterial(
        self, objective: Objective, point: Point, linear: Linearised, gains: list[float]
    ) -> Outcome | None:
        """Return the outcome if the data cannot tell this point from the minimum."""
        if not self._immaterial_gain(objective, point):
            return None
        return settled(objective, point, linear.promise, gains)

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
