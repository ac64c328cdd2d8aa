"""Levenberg-Marquardt in a trust sphere."""

from dataclasses import dataclass

from ..._util.arrays import Floats, is_number
from ...errors import InputError, choices
from ..objective import Objective, Outcome, Point
from .corrections import corrected
from .damped import SMALL
from .jacobian_method import Advance, JacobianMethod
from .linearised import Linearised, Step, scales
from .stopping import FEW, unknowns

_DAMPINGS = ("auto", "levenberg", "marquardt")
# What a step may give up to stay short: this share of its promise, or this of an immaterial gain.
_FORGONE, _OF_IMMATERIAL = 0.005, 0.2


@dataclass(frozen=True, kw_only=True)
class LevenbergMarquardt(JacobianMethod):
    """`lm`: solves (J'J + mu D^2) step = -J'r, with mu such that |D step| fits a trust sphere.

    >>> problem.solve(aquifit.methods.LevenbergMarquardt(max_factor=3))

    Attributes:
        damping: "levenberg" (D = I), "marquardt" (D has the norms of J's columns), or "auto",
            which is the first for multipliers and the second for parameters that have units.
        truncation: the observations do not move the parameters along those eigenvectors of J'J
            whose eigenvalue is under this share of the largest.
    """

    name = "lm"
    damping: str = "auto"
    truncation: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.damping not in _DAMPINGS:
            known = choices(str(self.damping), _DAMPINGS)
            raise InputError(f"Unknown damping {self.damping!r}. {known}")
        share = self.truncation
        if share is not None and not (is_number(share) and 0 < share < 1):
            raise InputError(f"truncation must lie between 0 and 1, not {share!r}.")

    def _scale(self, objective: Objective, norms: Floats) -> Floats:
        return scales(objective, norms, self.damping)

    def _linearise(
        self, objective: Objective, point: Point, jacobian: Floats, scale: Floats
    ) -> Linearised:
        return Linearised(objective, point, jacobian, scale, self.truncation)

    def _learns_curvature(self, objective: Objective) -> bool:
        return unknowns(objective) > FEW and not (self.truncation or len(objective.limits))

    def _saves_jacobians(self, objective: Objective) -> bool:
        """Return whether a Jacobian costs enough simulations to spend some on avoiding it."""
        return unknowns(objective) > SMALL and not self.truncation

    def _advance(
        self, objective: Objective, point: Point, linear: Linearised, radius: float
    ) -> Advance | Outcome:
        if self._saves_jacobians(objective):
            small = self._immaterial_gain(objective, point)
            linear.forgo(max(_FORGONE * linear.promise, _OF_IMMATERIAL * small))
        return super()._advance(objective, point, linear, radius)

    def _improve(
        self,
        objective: Objective,
        point: Point,
        linear: Linearised,
        radius: float,
        step: Step,
        trial: Point,
    ) -> Point:
        if step.solved is None or not self._saves_jacobians(objective):
            return trial
        small = _OF_IMMATERIAL * self._immaterial_gain(objective, point)
        least = max(small, self._tolerance(objective) * point.total)
        return corrected(objective, point, linear, step, trial, least)
