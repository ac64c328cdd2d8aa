"""What a method sees of a model's reduced equations."""

from collections.abc import Callable
from typing import Protocol, runtime_checkable

from ..arrays import Floats


class Reduction(Protocol):
    def rebuild(self, parameters: Floats) -> None:
        """Make the basis from snapshots at these values. It may raise UnsupportedError."""

    def jacobian(self, parameters: Floats) -> Floats: ...


@runtime_checkable
class PredictingReduction(Reduction, Protocol):
    """One that needs no run of the full model, for its Jacobian or for its predictions."""

    @property
    def connected(self) -> bool:
        """If not, the basis may make up an effect of one part of the aquifer on another."""

    def predict(self, parameters: Floats) -> Floats: ...


# From the start, the snapshots for each parameter and the energy to keep. It raises
# UnsupportedError with the reason why the full equations are to be used.
Reduce = Callable[[Floats, int, float], Reduction]
