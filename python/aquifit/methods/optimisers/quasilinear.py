"""Quasilinearisation with a bounded quadratic programme (Siade, Putti and Yeh 2012, Water Resour.
Res. 48)."""

from dataclasses import dataclass, replace

import numpy as np

from ..._util.arrays import Floats, require_count
from ...errors import InputError, choices
from ..objective import Objective, Outcome, Point
from .jacobian_method import JacobianMethod
from .linearised import Linearised, Step

_VARIABLES = ("log", "natural")
_GOOD = 0.75  # a step that gains this share of what was predicted needs no correction


class _Programme(Linearised):
    """One that can be moved to pass through a trial point, and keep its slopes."""

    def __init__(
        self, objective: Objective, point: Point, jacobian: Floats, scale: Floats, natural: bool
    ) -> None:
        super().__init__(objective, point, jacobian, scale)
        self._jacobian, self._natural = jacobian, natural

    def through(self, trial: Point) -> Linearised:
        step = trial.values - self._point.values
        np.expm1(step, out=step, where=self._objective.log & self._natural)
        residuals = trial.residuals - self._jacobian @ (step * self._scale)
        moved = replace(self._point, residuals=residuals)
        return Linearised(self._objective, moved, self._jacobian, self._scale)


@dataclass(frozen=True, kw_only=True)
class Quasilinear(JacobianMethod):
    """`qlqp`: each step is the exact minimum of the linearised objective inside the bounds.

    >>> problem.solve(aquifit.methods.Quasilinear(variables="natural"))

    A box around the present values tightens the bounds. It is `max_factor` wide, and shrinks while
    steps fail to lower the objective.

    Attributes:
        variables: whether the heads are linearised in the "log" of each multiplier, or in its
            "natural" value, as in the paper.
        corrections: how often a poor step is solved for again, with what the linearisation missed
            added to the residuals (Fletcher 1982, LNM 912). That follows a curved valley, and takes
            a simulation but no Jacobian.
    """

    name = "qlqp"
    variables: str = "log"
    corrections: int = 3

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.variables not in _VARIABLES:
            known = choices(str(self.variables), _VARIABLES)
            raise InputError(f"Unknown variables {self.variables!r}. {known}")
        require_count(self.corrections, "corrections", 0)

    def _linearise(
        self, objective: Objective, point: Point, jacobian: Floats, scale: Floats
    ) -> Linearised:
        return _Programme(objective, point, jacobian, scale, self.variables == "natural")

    def _propose(self, linear: Linearised, radius: float) -> Step:
        return linear.step_in_box(radius, self.max_factor, self.variables == "natural")

    def _improve(
        self,
        objective: Objective,
        point: Point,
        linear: Linearised,
        radius: float,
        step: Step,
        trial: Point,
    ) -> Point:
        assert isinstance(linear, _Programme)
        for _ in range(self.corrections):
            if point.total - trial.total >= _GOOD * step.reduction:
                break
            again = self._propose(linear.through(trial), radius)
            corrected = objective.attempt(again.values) if again.reduction > 0 else None
            if corrected is None or corrected.total >= trial.total:
                break
            trial = corrected
        return trial

    def _finished(self, objective: Objective, point: Point, step: Step) -> Outcome | None:
        if not step.damped and step.promise <= self.rounding(objective, point):
            return Outcome(point, True, "phi can fall by no more than the model's rounding")
        return super()._finished(objective, point, step)

    def rounding(self, objective: Objective, point: Point) -> float:
        """Return a fall of the objective that moves only the last digits of the predictions."""
        return (1e-3 * min(self.tolerance or 1, objective.tolerance) * objective.size(point)) ** 2
