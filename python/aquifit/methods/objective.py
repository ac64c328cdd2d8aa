"""A problem as the optimisers see it, and what they have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field
from typing import Any, ClassVar

from .._util.arrays import Floats, Ints, is_number
from ..engines.protocol import Forward
from ..engines.reducible import Reduce
from ..errors import ConvergenceError, DryCellError, InputError
from ..parameters import Limits, ParameterSpace
from .history import History, Row
from .jumps import JumpWatch
from .misfit import Misfit, Point
from .weighting import Weighting

STALLED = "no step lowers phi any further"


@dataclass(frozen=True, eq=False)
class Structure:
    """What a method may make use of, beyond predictions and derivatives."""

    adjoint: bool  # whether a gradient costs about a simulation, and not a Jacobian
    # Of each observation, in tables of times by wells: its table, row and column.
    places: Callable[[], tuple[Ints, Ints, Ints]]
    threads: int
    reduce: Reduce | None = None


@dataclass(frozen=True, eq=False)
class Outcome:
    point: Point
    converged: bool
    reason: str


@dataclass(frozen=True)
class Checkpoint:
    """How a search saves its state, and what it saved before it was interrupted."""

    save: Callable[[Point, dict[str, Any]], None] | None = None
    recalled: dict[str, Any] = field(default_factory=dict)


class Objective(Misfit):
    """A misfit under search. It passes on what a method reports, to a History and a Checkpoint."""

    def __init__(
        self,
        forward: Forward,
        space: ParameterSpace,
        weighting: Weighting,
        limits: Limits,
        structure: Structure,
        progress: Callable[[Row], None] | None = None,
    ) -> None:
        super().__init__(forward, space, weighting, limits)
        self.structure, self.records = structure, History(forward.work, progress)
        self.saving, self.exhaustive = Checkpoint(), forward.exhaustive
        self._watch = JumpWatch(weighting)

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "saving": Checkpoint()}

    def with_forward(self, forward: Forward) -> "Objective":
        """Return the same objective of a cheaper model, which keeps its records to itself."""
        other = copy(self)  # without what __getstate__ drops
        other._forward, other.records = forward, History(forward.work)
        other._watch = JumpWatch(self.weighting)
        return other

    def attempt(self, values: Floats) -> Point | None:
        """Evaluate a trial point, or return None if the model fails there."""
        self.records.open_iteration()
        try:
            trial = self.evaluate(values, nearby=True)
        except (ConvergenceError, DryCellError) as error:
            self.records.failures.append(str(error))
            return None
        self._jumps.tried(trial)
        return trial

    @property
    def _jumps(self) -> JumpWatch:
        if self._watch.weighting is not self.weighting:
            self._watch = JumpWatch(self.weighting)
        return self._watch

    def jump_beside(self, point: Point) -> bool:
        """Return whether phi rises next to a point by more than any slope explains."""
        return self._jumps.beside(self, point)

    def record(self, point: Point) -> None:
        """Close an iteration. The first call records the start."""
        self._jumps.reached(self, point)
        self.records.close_iteration(point.phi, point.phi_prior)

    @property
    def history(self) -> list[Row]:
        """A row for the start, and for each iteration that has been recorded."""
        return self.records.rows

    @property
    def failures(self) -> list[str]:
        """The messages of the model, at the trial points of this iteration at which it failed."""
        return self.records.recent_failures

    def checkpoint(self, point: Point, state: dict[str, Any]) -> None:
        """Save what a method needs to go on from a point, if the calibration is being saved."""
        if self.saving.save:
            self.saving.save(point, state)

    @property
    def recalled(self) -> dict[str, Any]:
        """The state of the last checkpoint, where a search resumes at its point; else nothing."""
        return self.saving.recalled


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """The base of the optimisers.

    Attributes:
        tolerance: stop when an iteration can lower phi + phi_prior by no more than this share.
            The default is 1e-7 for a flow model, and 1e-13 for a plain function. Without a
            tolerance, a flow model's search by Jacobians with over 20 unknowns also ends once
            what is left to gain is small beside the uncertainty of the estimates.
    """

    name: ClassVar[str]
    default_iterations: ClassVar[int]
    takes_constraints: ClassVar[bool] = False
    tolerance: float | None = None

    def __post_init__(self) -> None:
        if self.tolerance is not None and not (
            is_number(self.tolerance) and 0 < self.tolerance < 1
        ):
            raise InputError(f"tolerance must lie between 0 and 1, not {self.tolerance!r}.")

    @property
    def restarts(self) -> bool:
        """Whether a search that ends on a bound is repeated from the problem's initial values."""
        return False

    @property
    def onward(self) -> "Method":
        """What goes on from a minimum, after the weights have been adapted."""
        return self

    @abstractmethod
    def minimise(self, objective: Objective, start: Point, max_iterations: int) -> Outcome:
        """Search from the start, calling objective.record and checkpoint in each iteration."""


def stalled(objective: Objective, point: Point, failed: bool) -> Outcome:
    """Return the outcome when even the shortest step did not help."""
    if failed:
        return Outcome(
            point, False, f"the model fails at every step tried: {objective.records.failures[-1]}"
        )
    return Outcome(point, True, STALLED)


def out_of_iterations(point: Point, limit: int) -> Outcome:
    return Outcome(point, False, f"it reached the limit of {limit} iteration{'s' * (limit != 1)}")
