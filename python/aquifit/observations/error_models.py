"""What a user says about the errors of a group of observations."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from .._util.arrays import is_number, require_positive
from ..errors import InputError, choices
from .noise import check_settings

KINDS = ("independent", "ar1", "ar1+noise")


@dataclass(frozen=True)
class ErrorModel:
    """The errors of one group of observations. What is not given is estimated.

    >>> errors = [aquifit.ErrorModel("head", kind="ar1+noise")]
    >>> fit = aquifit.Problem(model, aquifit.Zones("k", "k"), "heads.csv", errors=errors).solve()

    Attributes:
        group: the observations' group; that of `Problem.from_function` is "y". None stands for
            each group that has no model of its own.
        kind: "independent", "ar1", or "ar1+noise" for structural error plus measurement noise.
        r: the correlation of the AR(1) process over one step.
        b: the variance of its innovations, as a multiple of the noise's.
        sigma: the standard deviation of the noise, or for "ar1" of the innovations. It takes the
            place of the median sigma in the table, and the others keep their ratio to that.
        box_cox: the power that transforms observed and simulated values, or "estimate". The power
            0 is the logarithm. sigma is then that of the transformed values.
        shift: added to the values before that transformation.
        step: the time that r and b refer to; by default the median step between readings.
    """

    group: str | None = None
    kind: str = "independent"
    _: KW_ONLY
    r: float | None = None
    b: float | None = None
    sigma: float | None = None
    box_cox: float | str | None = None
    shift: float = 0.0
    step: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.group, str | None):
            raise InputError(f"group must be a name in quotes, not {self.group!r}.")
        if self.kind not in KINDS:
            raise InputError(f"unknown kind {self.kind!r}. {choices(str(self.kind), KINDS)}")
        check_settings(self.r, self.b, self.sigma)
        for name in {"independent": ("r", "b", "step"), "ar1": ("b",)}.get(self.kind, ()):
            if getattr(self, name) is not None:
                raise InputError(f'the kind "{self.kind}" has no {name}, but "ar1+noise" has.')
        if self.step is not None:
            require_positive(self.step, "step")
        self._check_box_cox()

    def _check_box_cox(self) -> None:
        power = self.box_cox
        if power == "estimate":
            if self.sigma is not None:
                raise InputError("sigma's unit depends on box_cox, so estimate both or give both.")
        elif power is not None and not (is_number(power) and abs(float(power)) <= 5):
            raise InputError(f'box_cox must be a power from -5 to 5, or "estimate", not {power!r}.')
        if not (is_number(self.shift) and np.isfinite(self.shift)):
            raise InputError(f"shift must be a number, not {self.shift!r}.")
        if self.shift and power is None:
            raise InputError("shift belongs to the Box-Cox transformation, so it needs box_cox.")
