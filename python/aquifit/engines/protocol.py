"""What a problem predicts with. Callers ask it what it can do, and never for its class.

Vectors of parameters hold estimated values here: see ParameterSpace.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._util.arrays import Floats
from ..errors import UnsupportedError
from ..model.source import Adjusted

MOST_KEPT = 25_000_000  # entries of a Jacobian that is kept for later questions


@dataclass
class Work:
    simulations: int = 0
    gradients: int = 0
    jacobians: int = 0


class ModelPart(NamedTuple):
    """A model that a problem runs."""

    folder: str  # in which it is written; "" unless there are several
    adjusted: Adjusted
    columns: Any  # the index of its parameters among the problem's


class Forward(ABC):
    """Predictions and their derivatives. The defaults are those of a plain function.

    Attributes:
        tolerance: the relative change of phi that is worth no further iteration.
        exhaustive: whether a search goes on to `tolerance`, however uncertain the estimates are.
        cheap_gradients: whether a gradient costs about a simulation, and not a Jacobian.
        gives_heads: whether `watching` can observe the head of any cell.
        gives_budget: whether `flow_equations` can run the model for its water budget.
        thread_safe: whether copies of it may run in several threads at once.
        scheduler: where its user wants its runs to go, if anywhere.
        adjusted: its one model, with how the parameters act on it.
    """

    tolerance = 1e-7
    exhaustive = cheap_gradients = gives_heads = gives_budget = False
    thread_safe = True
    scheduler: Any = None
    adjusted: Adjusted | None = None
    work: Work

    @abstractmethod
    def predict(self, parameters: Floats, nearby: bool = False) -> Floats:
        """Return the predictions. With `nearby`, a model may start from its last solution."""

    @abstractmethod
    def jacobian(self, parameters: Floats, sweep: str = "auto") -> Floats:
        """Return the derivatives of the predictions, as observations by parameters."""

    @abstractmethod
    def gradient(self, parameters: Floats, factors: Floats) -> Floats:
        """Return the Jacobian, transposed, times the factors."""

    def linearise(self, parameters: Floats) -> "Linearisation":
        """Return the derivatives at these values. They are computed when they are asked for."""
        return Linearisation(self, parameters)

    @property
    def full(self) -> "Forward":
        """The model that a reduced one stands for; any other is its own."""
        return self

    def models(self) -> list[ModelPart]:
        """Return the models that can be written with the parameters in them."""
        return [ModelPart("", self.adjusted, ...)] if self.adjusted else []

    def least_memory(self) -> tuple[float, float]:
        """Return the bytes that a tight budget cannot trade for time, and those of the input."""
        return 0.0, 0.0

    def watching(self, observer: Any) -> "Forward":
        """Return the same model with other outputs."""
        raise UnsupportedError("it is not one MODFLOW model")

    def flow_equations(self) -> Any:
        """Return the ModelForward that solves its equations, to reduce them or to run them."""
        raise UnsupportedError("it is not one MODFLOW model that the native engine runs in full")

    def with_other_steps(self, parameters: Floats, predicted: Floats) -> Floats:
        """Return the predictions with time steps that adapt anew, if its time steps adapt."""
        return predicted


class Linearisation:
    """The derivatives of a Forward at one vector of parameters."""

    def __init__(self, forward: Forward, parameters: Floats) -> None:
        self._forward, self.parameters = forward, parameters.copy()
        self._kept: Floats | None = None

    @property
    def is_kept(self) -> bool:
        """Whether `dense` costs no further sweep."""
        return self._kept is not None

    def dense(self, again: bool = False) -> Floats:
        """Return the Jacobian as the caller's own. A large one is kept only for `again`."""
        found, self._kept = self._kept, None
        if found is None:
            found = self._forward.jacobian(self.parameters)
        if not again and found.size > MOST_KEPT:
            return found
        self._kept = found
        return found.copy()


class WithoutAdjoint(Forward):
    """A model whose gradient takes its whole Jacobian."""

    @abstractmethod
    def _derivatives(self, parameters: Floats) -> Floats: ...

    def jacobian(self, parameters: Floats, sweep: str = "auto") -> Floats:
        self.work.jacobians += 1
        return self._derivatives(parameters)

    def gradient(self, parameters: Floats, factors: Floats) -> Floats:
        self.work.gradients += 1
        return factors @ self._derivatives(parameters)
