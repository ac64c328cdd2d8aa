"""The SR3 quasi-Newton method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..._util.arrays import Floats, is_number, require_count, require_switch
from ...errors import InputError, choices
from ..objective import Objective, Outcome, Point, out_of_iterations
from .jacobian_method import HELD, Advance, JacobianMethod, first_radius, next_radius
from .linearised import Linearised, Step
from .secant import Modelled, Secant
from .vector_step import RULES, vector_step

_LOOSEST = 1e-4  # of the default tolerances
_LARGE = 0.01  # of the objective: a step that promises less is not corrected
_NEAR = 1e-3  # a step that ends within this share of what it promised needs no correction
_WORTH = 0.05  # of the shortfall: what a correction must make up for the next to be tried


def _trusted(objective: Objective, model: Secant) -> bool:
    """Return whether a model may declare a minimum: learnt curvature can hide any slope."""
    return (model.exact or objective.structure.adjoint) and not model.has_learnt


@dataclass(frozen=True, kw_only=True)
class SR3(JacobianMethod):
    """`sr3`: steps as `lm` does, but updates its Jacobian for as long as that predicts well.

    >>> problem.solve(aquifit.methods.SR3(vector_step=True, rules=["illinois"]))

    Attributes:
        refresh: the Jacobian is computed anew when it misses more than this share of a change.
        corrections: the most runs that may correct a step which falls short of its promise.
        past_steps: those whose gradients add the curvature of large residuals; 0 for none.
        curved: whether a step is straight in the power of the multipliers that suited the last
            one, and not in their logarithms.
        restart: whether a search from other than the initial values, which ends with a multiplier
            on a bound, is repeated from the initial values. The better end is kept.
        vector_step: whether each parameter seeks its own step length, in so many `rounds`.
        rules: those of false position that the vector step chooses from: "objective",
            "anderson-bjorck", "illinois", "plain" and "rank".
        bisection: whether it halves a bracket that shrinks too slowly.
    """

    name = "sr3"
    refresh: float = 0.2
    corrections: int = 8
    past_steps: int = 30
    curved: bool = True
    restart: bool = True
    vector_step: bool = False
    rounds: int = 4
    rules: Sequence[str] = RULES
    bisection: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (is_number(self.refresh) and self.refresh > 0):
            raise InputError(f"refresh must be above 0, not {self.refresh!r}.")
        require_count(self.corrections, "corrections", 0)
        require_count(self.past_steps, "past_steps", 0)
        require_count(self.rounds, "rounds", 1)
        for switch in ("curved", "restart", "vector_step", "bisection"):
            require_switch(getattr(self, switch), switch)
        if isinstance(self.rules, str) or not isinstance(self.rules, Sequence) or not self.rules:
            raise InputError(f"rules must be a list from: {', '.join(RULES)}.")
        for rule in self.rules:
            if rule not in RULES:
                raise InputError(f"Unknown rule {rule!r}. {choices(str(rule), RULES)}")

    @property
    def restarts(self) -> bool:
        return self.restart

    def minimise(self, objective: Objective, start: Point, max_iterations: int) -> Outcome:
        if max_iterations == 0:
            return out_of_iterations(start, 0)
        model, point = Secant(objective, start, self.past_steps, self.curved), start
        radius = objective.recalled.get("radius") or first_radius(objective, start, model.scale)
        for left in reversed(range(max_iterations)):
            advance = self._search(objective, model, radius)
            if isinstance(advance, Outcome):
                return advance
            gradient = cache(objective.phi_gradient) if objective.structure.adjoint else None
            if self.vector_step:
                advance = self._lengthen(objective, model, advance, gradient)
            objective.record(advance.point)
            if _trusted(objective, model) and self._levelled(objective, point, advance):
                return Outcome(advance.point, True, "phi has stopped falling")
            point, radius = advance.point, advance.radius
            model.learn_power(point)
            if not left:
                break
            if model.unexplained(point) > self.refresh:
                model.renew(point)
            else:
                model.update(point, gradient(point) if gradient else None)
            objective.checkpoint(point, {"radius": radius} | model.state())
        return out_of_iterations(point, max_iterations)

    def _search(self, objective: Objective, model: Secant, radius: float) -> Advance | Outcome:
        """Try the step of an updated model. Only the Jacobian itself is trusted to give up."""
        point = model.point
        while True:
            linear = model.linearised()
            if not linear.free.any():
                if model.exact or objective.structure.adjoint:
                    return Outcome(point, True, HELD)
            elif outcome := self._immaterial(objective, point, linear, []):
                if model.exact and not model.has_learnt:
                    return outcome
            elif model.exact and not model.has_learnt:
                return self._advance(objective, point, linear, radius)
            else:
                step = self._propose(linear, radius)
                outcome = self._finished(objective, point, step)
                if outcome and _trusted(objective, model):
                    return outcome
                worth_it = not outcome and not step.negligible and step.reduction > 0
                trial = objective.attempt(step.values) if worth_it else None
                if trial and trial.total < point.total:
                    return Advance(trial, step, next_radius(radius, step, point, trial))
            if not model.forget() and not model.exact:
                model.renew(point)

    def _improve(
        self,
        objective: Objective,
        point: Point,
        linear: Linearised,
        radius: float,
        step: Step,
        trial: Point,
    ) -> Point:
        """Improve on a trial point by short steps.

        A long step leaves a curved valley. Short ones on secant updates lead back into it.
        """
        assert isinstance(linear, Modelled)
        promised, model = point.total - step.reduction, linear.model
        if step.reduction <= _LARGE * point.total or model.unexplained(trial) <= self.refresh:
            return trial
        radius, failures = step.length / 4, 0
        for _ in range(min(self.corrections, len(point.values))):
            if (shortfall := trial.total - promised) <= _NEAR * trial.total or failures == 2:
                break
            model = model.branch() if model is linear.model else model
            if model.point is not trial:
                model.update(trial, None)
                short = model.linearised()
            if not short.free.any() or (again := self._propose(short, radius)).reduction <= 0:
                break
            found = objective.attempt(again.values)
            radius = next_radius(radius, again, trial, found)
            if found is None or found.total >= trial.total:
                failures += 1
                continue
            gain, trial = trial.total - found.total, found
            if gain < _WORTH * shortfall:
                break
        return trial

    def _tolerance(self, objective: Objective) -> float:
        """Return the relative fall of phi at which to stop.

        The last digits of many parameters take most of the Jacobians, so each has its share.
        """
        unknowns = min(len(objective.lower), int(np.count_nonzero(objective.weighting.weights)))
        return self.tolerance or min(objective.tolerance * unknowns, _LOOSEST)

    def _lengthen(
        self,
        objective: Objective,
        model: Secant,
        advance: Advance,
        exact: Callable[[Point], Floats] | None,
    ) -> Advance:
        def gradient(point: Point) -> Floats:
            return exact(point) if exact and point is not model.point else model.gradient(point)

        ends, weights = (model.point, advance.point), 1 / model.rank
        best = vector_step(
            objective, ends, gradient, weights, self.rules, self.bisection, self.rounds
        )
        return replace(advance, point=best)
