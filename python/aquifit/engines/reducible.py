"""What a method sees of a model's reduced equations."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, runtime_checkable

from .._util.arrays import Floats


class Reduction(Protocol):
    def rebuild(self, parameters: Floats) -> None:
        """Make the basis from snapshots at these values. It may raise UnsupportedError."""

    def jacobian(self, parameters: Floats) -> Floats: ...


@runtime_checkable
class PredictingReduction(Reduction, Protocol):
    """One that needs no run of the full model, for its basis, Jacobian or predictions."""

    @property
    def connected(self) -> bool:
        """Whether the aquifer is in one piece.

        If not, the basis may make up an effect of one part of the aquifer on another.
        """

    def sketch(self, parameters: Floats) -> None:
        """Make a small basis quickly, which will do for a long move."""

    def predict(self, parameters: Floats) -> Floats: ...


class Request(NamedTuple):
    """The options of QuasilinearPOD that shape a reduction."""

    snapshots: int
    energy: float
    insist: bool


# Given the start. It raises UnsupportedError with the reason for using the full equations.
Reduce = Callable[[Floats, Request], Reduction]
