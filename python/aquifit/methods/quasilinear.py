"""Quasilinearisation with a bounded quadratic programme (Siade, Putti and Yeh 2012, Water Resour.
Res. 48)."""

from dataclasses import dataclass

from ..errors import InputError, choices
from .jacobian_method import JacobianMethod
from .linearised import Linearised, Step

_VARIABLES = ("log", "natural")


@dataclass(frozen=True, kw_only=True)
class Quasilinear(JacobianMethod):
    """`qlqp`: each step is the exact minimum of the linearised objective inside the bounds.

    >>> problem.solve(aquifit.methods.Quasilinear(variables="natural"))

    A box around the present values tightens the bounds. It is `max_factor` wide, and shrinks while
    steps fail to lower the objective.

    Attributes:
        variables: whether the heads are linearised in the "log" of each multiplier, or in its
            "natural" value, as in the paper.
    """

    name = "qlqp"
    variables: str = "log"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.variables not in _VARIABLES:
            known = choices(str(self.variables), _VARIABLES)
            raise InputError(f"Unknown variables {self.variables!r}. {known}")

    def _propose(self, linear: Linearised, radius: float) -> Step:
        return linear.step_in_box(radius, self.max_factor, self.variables == "natural")
