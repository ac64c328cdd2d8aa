"""Quasilinearisation on reduced equations (Siade, Putti and Yeh 2012, Water Resour. Res. 48).

Every point that is accepted has been run with the full model, and the search ends only on an exact
gradient, taken there or a short move before. So the basis decides how fast the search is, and not
where it ends.
"""

import logging
from dataclasses import dataclass
from itertools import pairwise
from operator import attrgetter

import numpy as np

from ..._util.arrays import Floats, is_number, require_count, require_switch
from ...engines.protocol import Forward, Work
from ...engines.reducible import PredictingReduction, Reduction, Request
from ...errors import ConvergenceError, InputError, UnsupportedError, choices
from ..objective import Objective, Outcome, Point, out_of_iterations, stalled
from .quasilinear import Quasilinear

_REBUILDS = ("auto", "always", "never")
_INNER_ITERATIONS = 30
_AGREEMENT = 0.5  # the share of its promise that the reduced model must keep, to go on alone
_FORESEEN = 0.01  # a move is foreseen if the reduced model misses no more of its effect
_USELESS = 0.1  # a new basis whose Jacobian has this error is given up
# Errors that no check shows can still hide what the data say of weak parameters. So only a few
# iterations may leave more than this share of the objective.
_SLOW, _MOST_SLOW = 0.8, 3
# The first iteration moves from basis to basis. A move is measured by the largest change of a value
# over its magnitude. After a far one a sketch will do, and a near one needs no new basis.
_MOST_MOVES, _FAR, _NEAR = 12, 1.0, 0.15
# A move is short if it is no longer than the first, and gains no more than the second times the
# objective. If the exact gradient at its start shifts its end by what gains under the third times
# the tolerance, that gradient's correction also serves at its end.
_SHORT, _SMALL_GAIN, _SMALL_SHIFT = 0.03, 1e-3, 10
_total = attrgetter("total")

log = logging.getLogger("aquifit")


@dataclass(frozen=True, kw_only=True)
class QuasilinearPOD(Quasilinear):
    """`qlqp-pod`: `qlqp` with the equations projected on a few shapes of the heads.

    >>> problem.solve(aquifit.methods.QuasilinearPOD(rebuild="never"))

    Attributes:
        rebuild: when the basis is made anew: "always" in every iteration, "never" after the first,
            or "auto" after a long move, and when the reduced equations are in error by more than
            `allowed_error`.
        snapshots: the number of times at which each parameter's sensitivity is taken.
        energy: the share of the snapshots' squared singular values that the basis keeps.
        allowed_error: as a share of the Jacobian's columns, or of a step's effect.
        insist: reduce also where a count of the work says that this cannot pay.
    """

    name = "qlqp-pod"
    rebuild: str = "auto"
    snapshots: int = 10
    energy: float = 1 - 1e-7
    allowed_error: float = 0.01
    insist: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rebuild not in _REBUILDS:
            known = choices(str(self.rebuild), _REBUILDS)
            raise InputError(f"Unknown rebuild {self.rebuild!r}. {known}")
        require_count(self.snapshots, "snapshots", 2)
        require_switch(self.insist, "insist")
        for what, share in (("energy", self.energy), ("allowed_error", self.allowed_error)):
            if not (is_number(share) and 0 < share <= 1):
                raise InputError(f"{what} must be above 0 and at most 1, not {share!r}.")

    def minimise(self, objective: Objective, start: Point, max_iterations: int) -> Outcome:
        if max_iterations == 0:
            return out_of_iterations(start, 0)
        try:
            if objective.structure.reduce is None:
                raise UnsupportedError("it has no flow equations to project")
            request = Request(self.snapshots, self.energy, self.insist)
            reduction = objective.structure.reduce(start.values, request)
            search = _Search(self, objective, reduction, start, max_iterations)
        except (UnsupportedError, ConvergenceError) as reason:
            # A search in rounds comes here again, and need not repeat itself.
            _give_up(reason, logging.WARNING if len(objective.history) <= 1 else logging.DEBUG)
            return super().minimise(objective, start, max_iterations)
        last = len(objective.history) + max_iterations
        point = search.descend(start, last)
        outcome = self._iterate(objective, point, last - len(objective.history), search.jacobian)
        if len(objective.history) < last and search.is_stuck(outcome):
            _give_up("the reduced ones lead no further", logging.INFO)
            outcome = super().minimise(objective, outcome.point, last - len(objective.history))
        spent = not outcome.converged and len(objective.history) >= last
        return out_of_iterations(outcome.point, max_iterations) if spent else outcome


def _give_up(reason: object, level: int = logging.WARNING) -> None:
    log.log(level, "qlqp-pod uses the full equations of this model: %s.", str(reason).rstrip("."))


class _Search:
    def __init__(
        self,
        method: QuasilinearPOD,
        objective: Objective,
        reduction: Reduction,
        start: Point,
        max_iterations: int,
    ) -> None:
        self._method, self._objective = method, objective
        self._reduction: Reduction | None = reduction  # None once it is given up
        self._built: Point | None = None  # where the basis was made, if that point was run
        self._totals: list[float] = []  # of the points that were differentiated
        self._foreseen: Point | None = None  # the end of the last move, if the model foresaw it
        self._exact: tuple[Point, Floats] | None = None  # the last gradient
        self._lacking: tuple[Point, Floats] | None = None  # what the reduced gradient lacks there
        self._moves = min(_MOST_MOVES, max_iterations) if method.rebuild == "auto" else 1
        if self._moves > 1 and isinstance(reduction, PredictingReduction):
            reduction.sketch(start.values)
        else:
            reduction.rebuild(start.values)
            self._built = start

    def _rebuild(self, point: Point) -> bool:
        """Return whether anything has changed."""
        if self._built is point or self._method.rebuild == "never" or self._reduction is None:
            return False
        self._built, self._lacking = point, None
        try:
            self._reduction.rebuild(point.values)
        except (UnsupportedError, ConvergenceError) as reason:
            _give_up(reason)
            self._reduction = None
        return True

    def descend(self, point: Point, last: int) -> Point:
        """Go from one minimum of the reduced model to the next, while the full one agrees."""
        method, objective = self._method, self._objective
        reach = np.where(objective.log, np.log(method.max_factor), np.inf)
        if isinstance(self._reduction, PredictingReduction) and not self._reduction.connected:
            objective.estimate_sensitivity(point)
            reach[objective.sensitivity == 0] = 0
        if self._built is None and isinstance(self._reduction, PredictingReduction):
            point = self._approach(self._reduction, point, reach)
        stale = False
        while isinstance(self._reduction, PredictingReduction) and len(objective.history) < last:
            if stale and self._rebuild(point):
                continue
            goal = self._reduced_minimum(self._reduction, point, reach)
            if point.total - goal.total <= self._negligible(point):
                break
            if self._is_short(point, goal):
                return self._last_move(self._reduction, point, goal, reach)
            if (trial := objective.attempt(goal.values)) is None:
                break
            effect, miss = (np.linalg.norm(goal.residuals - p.residuals) for p in (point, trial))
            log.debug("The reduced model missed %.2g of a step's effect of %.2g.", miss, effect)
            stale = method.rebuild == "always" or bool(miss > method.allowed_error * effect)
            agrees = point.total - trial.total >= _AGREEMENT * (point.total - goal.total)
            mended = not agrees and stale and self._rebuild(min(point, trial, key=_total))
            if trial.total < point.total:
                objective.record(point := trial)
                self._foreseen = point if miss <= _FORESEEN * effect else None
            if not (agrees or mended):
                break
        return point

    def _negligible(self, point: Point) -> float:
        """Return the fall of the objective that is not worth a step."""
        method, objective = self._method, self._objective
        tolerance = method.tolerance or objective.tolerance
        return tolerance * point.total + method.rounding(objective, point)

    def _length(self, point: Point, goal: Point) -> float:
        return float(np.max(np.abs(goal.values - point.values) / self._objective.magnitude(point)))

    def _is_short(self, point: Point, goal: Point) -> bool:
        small = point.total - goal.total <= _SMALL_GAIN * point.total
        return small and point.phi > 0 and self._length(point, goal) <= _SHORT

    def _last_move(
        self, model: PredictingReduction, point: Point, goal: Point, reach: Floats
    ) -> Point:
        """Go to the minimum of the reduced model, once that is tilted to the exact gradient."""
        objective, gradient = self._objective, self._gradient(point)
        if not self._corrected(model, point, gradient)[1] <= self._method.allowed_error:
            return point
        lacking = gradient - point.residuals @ self._weighted(model, point)
        tilted = self._reduced_minimum(model, point, reach, lacking)
        if tilted is point or not (trial := objective.attempt(tilted.values)):
            return point
        if trial.total >= point.total:
            return point
        shift = np.sum((tilted.residuals - goal.residuals) ** 2)
        shift += objective.prior.phi(objective.prior.mean + tilted.values - goal.values)
        if shift <= _SMALL_SHIFT * self._negligible(point) and self._is_short(point, trial):
            self._lacking = trial, lacking
        objective.record(trial)
        return trial

    def _approach(self, model: PredictingReduction, start: Point, reach: Floats) -> Point:
        """Move towards the minimum without the full model, and run that only at the end."""
        try:
            goal = self._last_goal(model, start, reach)
        except (UnsupportedError, ConvergenceError):
            goal = start
        trial = None if goal is start else self._objective.attempt(goal.values)
        if trial is None or trial.total >= start.total:
            self._rebuild(start)
            return start
        self._objective.record(trial)
        return trial

    def _last_goal(self, model: PredictingReduction, start: Point, reach: Floats) -> Point:
        """Go from minimum to minimum. Each is judged by a basis that is made there."""
        objective, here, sketched = self._objective, start, True
        for left in range(self._moves - 1, -1, -1):
            goal = self._reduced_minimum(model, here, reach)
            if here is start and start.total - goal.total <= self._negligible(start):
                return start
            length = self._length(here, goal)
            log.debug("The reduced model moved by %.2g, to an objective of %g.", length, goal.total)
            is_near = length <= _NEAR or here.total - goal.total <= _SMALL_GAIN * here.total
            if not left or (is_near and not sketched):
                break
            sketched = length > _FAR and left > 1 and not is_near
            (model.sketch if sketched else model.rebuild)(goal.values)
            there = objective.score(goal.values, model.predict(goal.values))
            if not is_near and there.total >= here.total:
                if here is not start:
                    model.rebuild(here.values)
                return here
            here = there
        return goal

    def _reduced_minimum(
        self, model: PredictingReduction, point: Point, reach: Floats, lacking: Floats | None = None
    ) -> Point:
        try:
            anchored = _Anchored(model, point)
            if lacking is not None:
                weighting = self._objective.weighting
                anchored.tilt(weighting.transposed(point.residuals, point.simulated), lacking)
            inner = self._objective.with_forward(anchored)
            inner.lower = np.maximum(inner.lower, point.values - reach)
            inner.upper = np.minimum(inner.upper, point.values + reach)
            outcome = Quasilinear.minimise(self._method, inner, point, _INNER_ITERATIONS)
        except ConvergenceError:  # of the reduced model, which `jacobian` will mend or give up
            return point
        self._objective.sensitivity = np.where(reach > 0, inner.sensitivity, 0)
        return outcome.point

    def jacobian(self, point: Point) -> Floats:
        method, objective = self._method, self._objective
        self._totals.append(point.total)
        slow = sum(now > _SLOW * before for before, now in pairwise(self._totals))
        if self._reduction is not None and slow > _MOST_SLOW:
            _give_up("the search has become slow on the reduced ones", logging.INFO)
            self._reduction = None
        if method.rebuild == "always":
            self._rebuild(point)
        if (jacobian := self._needing_no_gradient(point)) is not None:
            return jacobian
        if self._reduction is None or point.phi == 0:
            return objective.jacobian(point)
        gradient = self._gradient(point)
        while self._reduction is not None:
            jacobian, error = self._corrected(self._reduction, point, gradient)
            log.debug("The reduced Jacobian has an error of %.2g.", error)
            if not error <= method.allowed_error and self._rebuild(point):
                continue
            if error <= (1 if method.rebuild == "never" else max(method.allowed_error, _USELESS)):
                return jacobian
            _give_up(f"the reduced Jacobian is in error by {error:.0%}")
            self._reduction = None
        return objective.jacobian(point)

    def _gradient(self, point: Point) -> Floats:
        """Return half the exact gradient of phi."""
        if self._exact is None or self._exact[0] is not point:
            self._exact = point, self._objective.phi_gradient(point) / 2
        return self._exact[1]

    def _weighted(self, model: Reduction, point: Point) -> Floats:
        return self._objective.weighting.weigh(model.jacobian(point.values), point.simulated)

    def _needing_no_gradient(self, point: Point) -> Floats | None:
        """Return the reduced Jacobian where one more exact gradient would tell nothing new.

        That is where all it could reveal is lost in rounding, or at the end of a short move from a
        point that was checked. The reduced gradient then lacks what it lacked there.
        """
        model, objective = self._reduction, self._objective
        lacking = self._lacking[1] if self._lacking and self._lacking[0] is point else None
        # An error of this share in the Jacobian can hide about its square of the objective.
        error = _FORESEEN if self._foreseen is point else 1.0
        if lacking is None and error**2 * point.total > self._method.rounding(objective, point):
            return None
        if not (isinstance(model, PredictingReduction) and model.connected):
            return None
        try:
            jacobian = self._weighted(model, point)
        except ConvergenceError:
            return None
        if lacking is not None and point.phi > 0:
            jacobian += np.outer(point.residuals, lacking / point.phi)
        objective.sensitivity = np.linalg.norm(jacobian, axis=0)
        return jacobian

    def is_stuck(self, outcome: Outcome) -> bool:
        """Return whether it was a failure of the reduced steps that ended the search."""
        gave_out = stalled(self._objective, outcome.point, False).reason == outcome.reason
        return self._reduction is not None and (gave_out or not outcome.converged)

    def _corrected(self, model: Reduction, point: Point, gradient: Floats) -> tuple[Floats, float]:
        """Return the reduced Jacobian, changed as little as will give the exact gradient, and the
        largest share by which that changes a column.
        """
        try:
            jacobian = self._weighted(model, point)
        except ConvergenceError:
            return np.empty(0), np.inf
        jacobian[:, gradient == 0] = 0
        missing = (gradient - point.residuals @ jacobian) / point.phi
        jacobian += np.outer(point.residuals, missing)
        self._objective.sensitivity = np.linalg.norm(jacobian, axis=0)
        felt = ~self._objective.insensitive(point)
        shares = np.abs(missing[felt]) * np.sqrt(point.phi) / self._objective.sensitivity[felt]
        return jacobian, float(shares.max(initial=0))


class _Anchored(Forward):
    """A reduced model, shifted to agree with the full one at a point."""

    def __init__(self, model: PredictingReduction, point: Point) -> None:
        self._model, self.work = model, Work()
        self._origin, self._shift = point.values, point.simulated - model.predict(point.values)
        self._along, self._slopes = np.zeros(len(self._shift)), np.zeros(len(point.values))

    def tilt(self, factors: Floats, change: Floats) -> None:
        """Change the gradient of factors @ predictions by so much."""
        self._along, self._slopes = factors / (factors @ factors), change

    def predict(self, parameters: Floats, nearby: bool = False) -> Floats:
        tilt = self._along * (self._slopes @ (parameters - self._origin))
        return self._model.predict(parameters) + self._shift + tilt

    def jacobian(self, parameters: Floats, sweep: str = "auto") -> Floats:
        return self._model.jacobian(parameters) + np.outer(self._along, self._slopes)

    def gradient(self, parameters: Floats, factors: Floats) -> Floats:
        return factors @ self.jacobian(parameters)
