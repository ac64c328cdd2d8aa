"""Levenberg-Marquardt in a trust sphere."""

from dataclasses import dataclass

from ..._util.arrays import Floats, is_number
from ...errors import InputError, choices
from ..objective import Objective, Point
from .jacobian_method import JacobianMethod
from .linearised import Linearised, scales

_DAMPINGS = ("auto", "levenberg", "marquardt")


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
