"""A problem as the optimisers see it, and what they have in common.

They minimise phi + phi_prior = |residuals(predict(u))|^2 + prior.phi(u), inside the bounds and
the constraints, over the estimated values u.
"""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from dataclasses import asdict, dataclass, replace
from typing import Any, ClassVar, Protocol

import numpy as np

from .._util.arrays import Bools, Floats, Ints, is_number
from ..errors import ConvergenceError, DryCellError, InputError
from ..parameters import Limits, ParameterSpace
from .reducible import Reduce
from .weighting import Weighting

# A parameter is insensitive if doubling it changes the predictions by less than this share.
_INSENSITIVE = 1e-12
MOST_KEPT = 25_000_000  # entries of a Jacobian that is kept for later questions


@dataclass
class Work:
    simulations: int = 0
    gradients: int = 0
    jacobians: int = 0


class Forward(Protocol):
    work: Work
    tolerance: float

    def predict(self, parameters: Floats, nearby: bool = False) -> Floats:
        """With `nearby`, a model may start its iterations from the solution of the last call."""

    def jacobian(self, parameters: Floats, sweep: str = "auto") -> Floats: ...

    def gradient(self, parameters: Floats, factors: Floats) -> Floats:
        """Return the Jacobian, transposed, times the factors."""


@dataclass(frozen=True, eq=False)
class Structure:
    """What a method may make use of, beyond predictions and derivatives."""

    adjoint: bool  # whether a gradient costs about a simulation, and not a Jacobian
    # Of each observation, in tables of times by wells: its table, row and column.
    places: Callable[[], tuple[Ints, Ints, Ints]]
    threads: int
    reduce: Reduce | None = None


@dataclass(frozen=True, eq=False)
class Point:
    values: Floats
    simulated: Floats
    residuals: Floats  # weighted
    phi: float
    phi_prior: float

    @property
    def total(self) -> float:
        return self.phi + self.phi_prior


@dataclass(frozen=True, eq=False)
class Outcome:
    point: Point
    converged: bool
    reason: str


def _unsaved(point: Point, state: dict[str, Any]) -> None:
    """The checkpoint of a search that keeps none."""


class Objective:
    def __init__(
        self,
        forward: Forward,
        space: ParameterSpace,
        weighting: Weighting,
        limits: Limits,
        structure: Structure,
        progress: Callable[[dict[str, float]], None] | None = None,
    ) -> None:
        self._forward, self._progress = forward, progress
        self.weighting, self.prior, self.prior_weight = weighting, space.prior, 1.0
        self._given_prior = self.prior
        self._kept: tuple[Floats, Weighting, Floats] | None = None
        self._plain: tuple[Floats, Floats] | None = None  # the last Jacobian, after its values
        self.limits, self.structure = limits, structure
        self.log, self.tolerance = space.log, forward.tolerance
        self.lower, self.upper = space.estimated(space.lower), space.estimated(space.upper)
        self.history: list[dict[str, float]] = []
        self.failures: list[str] = []  # of the model, at trial points
        self.sensitivity = np.zeros(len(space.names))  # norms of the weighted Jacobian's columns
        self._started, self._work_before = time.perf_counter(), replace(forward.work)
        # A method hands `checkpoint` what it needs to go on from a point. After an interruption it
        # starts at that point, and finds the same in `recalled`.
        self.checkpoint: Callable[[Point, dict[str, Any]], None] = _unsaved
        self.recalled: dict[str, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        dropped = dict.fromkeys(("_progress", "_kept", "_plain"))
        return {**vars(self), **dropped, "checkpoint": _unsaved}

    def take_over(self, history: list[dict[str, float]], failures: list[str]) -> None:
        """Go on from the records of an interrupted calibration."""
        self.history, self.failures = history, failures
        self._started -= history[-1]["seconds"]
        counts = asdict(self._work_before).items()
        self._work_before = Work(**{key: count - history[-1][key] for key, count in counts})

    def with_forward(self, forward: Forward) -> "Objective":
        """Return the same objective of a cheaper model, which keeps its records to itself."""
        other = copy(self)  # without what __getstate__ drops
        other._forward, other.history, other.failures, other.recalled = forward, [], [], {}
        return other

    def evaluate(self, values: Floats, nearby: bool = False) -> Point:
        return self.score(values, self._forward.predict(values, nearby))

    def score(self, values: Floats, simulated: Floats) -> Point:
        with np.errstate(over="ignore"):
            residuals = self.weighting.residuals(simulated)
            phi = float(residuals @ residuals)
            point = Point(values, simulated, residuals, phi, self.prior.phi(values))
        if not np.isfinite(point.total):
            raise ConvergenceError("The residuals are too large to be squared.")
        return point

    def attempt(self, values: Floats) -> Point | None:
        """Evaluate a trial point, or return None if the model fails there."""
        try:
            return self.evaluate(values, nearby=True)
        except (ConvergenceError, DryCellError) as error:
            self.failures.append(str(error))
            return None

    def jacobian(self, point: Point) -> Floats:
        """Of the weighted residuals."""
        kept, self._kept = self._kept, None
        if kept and kept[0] is point.values and kept[1] is self.weighting:
            return kept[2]
        del kept
        jacobian = self.plain_jacobian(point)
        if jacobian.size <= MOST_KEPT:
            self._plain = point.values, jacobian.copy()
        jacobian = self.weighting.weigh(jacobian, point.simulated)
        self.sensitivity = np.sqrt(np.einsum("ij,ij->j", jacobian, jacobian))
        return jacobian

    def plain_jacobian(self, point: Point) -> Floats:
        """Of the predictions. That of the last call of `jacobian` serves once, at its own point."""
        kept, self._plain = self._plain, None
        if kept and np.array_equal(kept[0], point.values):
            return kept[1]
        del kept
        return self._forward.jacobian(point.values)

    def keep_jacobian(self, point: Point, jacobian: Floats) -> None:
        """Hand back what `jacobian` returned, to serve its next call."""
        self._kept = point.values, self.weighting, jacobian

    def weigh_prior(self, weight: float) -> None:
        """Make phi_prior this multiple of what the user gave."""
        self.prior, self.prior_weight = self._given_prior.weighted(weight), float(weight)

    def estimate_sensitivity(self, point: Point) -> None:
        """Gauge the sensitivities roughly, by one gradient of a random sum of the residuals."""
        factors = np.random.default_rng(0).standard_normal(len(point.residuals))
        self.sensitivity = np.abs(self._gradient(point, factors))

    def phi_gradient(self, point: Point) -> Floats:
        return self._gradient(point, 2 * point.residuals)

    def _gradient(self, point: Point, factors: Floats) -> Floats:
        by_prediction = self.weighting.transposed(factors, point.simulated)
        return self._forward.gradient(point.values, by_prediction)

    def magnitude(self, point: Point) -> Floats:
        """Return a change of each value that is about as large as the parameter itself."""
        size = np.maximum(np.abs(point.values), np.abs(self.prior.mean))
        return np.where(self.log | (self.prior.mean == 0), np.maximum(size * ~self.log, 1), size)

    def size(self, point: Point) -> float:
        """Of the weighted predictions, which sets that of their rounding."""
        return float(np.linalg.norm(self.weighting.weights * point.simulated))

    def insensitive(self, point: Point) -> Bools:
        return self.negligible(self.sensitivity * self.magnitude(point), point)

    def negligible(self, changes: Floats, point: Point) -> Bools:
        """Return which changes of the weighted predictions are lost in their rounding."""
        return changes <= _INSENSITIVE * self.size(point)

    def record(self, point: Point) -> None:
        """Close an iteration. The first call records the start."""
        row = {"iteration": len(self.history), "phi": point.phi, "phi_prior": point.phi_prior}
        self.history.append(row | self.spent())
        if self._progress:
            self._progress(dict(self.history[-1]))

    def spent(self) -> dict[str, float]:
        before = asdict(self._work_before)
        work = {key: count - before[key] for key, count in asdict(self._forward.work).items()}
        return work | {"seconds": time.perf_counter() - self._started}


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """The base of the optimisers.

    Attributes:
        tolerance: stop when an iteration can lower phi + phi_prior by no more than this share.
            The default is 1e-7 for a flow model, and 1e-13 for a plain function.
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
    """The outcome when even the shortest step did not help."""
    if failed:
        return Outcome(
            point, False, f"the model fails at every step tried: {objective.failures[-1]}"
        )
    return Outcome(point, True, "no step lowers phi any further")


def out_of_iterations(point: Point, limit: int) -> Outcome:
    return Outcome(point, False, f"it reached the limit of {limit} iteration{'s' * (limit != 1)}")
