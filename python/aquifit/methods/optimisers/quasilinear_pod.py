"""Quasilinearisation on reduced equations (Siade, Putti and Yeh 2012, Water Resour. Res. 48).

Every point that is accepted has been run with the full model, and the search ends only on the exact
gradient. So the basis decides how fast the search is, and not where it ends.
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
_USELESS = 0.1  # a new basis whose Jacobian has this error is given up
# Errors that no check shows can still hide what the data say of weak parameters. So only a few
# iterations may leave more than this share of the objective.
_SLOW, _MOST_SLOW = 0.8, 3
_total = attrgetter("total")

log = logging.getLogger("aquifit")


@dataclass(frozen=True, kw_only=True)
class QuasilinearPOD(Quasilinear):
    """`qlqp-pod`: `qlqp` with the equations projected on a few shapes of the heads.

    >>> problem.solve(aquifit.methods.QuasilinearPOD(rebuild="never"))

    Attributes:
        rebuild: when the basis is made anew: "always" in every iteration, "never" after the first,
            or "auto" when the reduced equations are in error by more than `allowed_error`.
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
            reduction.rebuild(start.values)
        except (UnsupportedError, ConvergenceError) as reason:
            # A search in rounds comes here again, and need not repeat itself.
            _give_up(reason, logging.WARNING if len(objective.history) <= 1 else logging.DEBUG)
            return super().minimise(objective, start, max_iterations)
        search = _Search(self, objective, reduction, start)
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
        self, method: QuasilinearPOD, objective: Objective, reduction: Reduction, start: Point
    ) -> None:
        self._method, self._objective = method, objective
        self._reduction: Reduction | None = reduction  # None once it is given up
        self._built = start  # where the basis was made
        self._totals: list[float] = []  # of the points that were differentiated

    def _rebuild(self, point: Point) -> bool:
        """Return whether anything has changed."""
        if self._built is point or self._method.rebuild == "never" or self._reduction is None:
            return False
        self._built = point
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
        tolerance, stale = method.tolerance or objective.tolerance, False
        while isinstance(self._reduction, PredictingReduction) and len(objective.history) < last:
            if stale and self._rebuild(point):
                continue
            goal = self._reduced_minimum(self._reduction, point, reach)
            if point.total - goal.total <= tolerance * point.total + method.rounding(
                objective, point
            ):
                break
            if (trial := objective.attempt(goal.values)) is None:
                break
            effect, miss = (np.linalg.norm(goal.residuals - p.residuals) for p in (point, trial))
            log.debug("The reduced model missed %.2g of a step's effect of %.2g.", miss, effect)
            stale = method.rebuild == "always" or bool(miss > method.allowed_error * effect)
            agrees = point.total - trial.total >= _AGREEMENT * (point.total - goal.total)
            mended = not agrees and stale and self._rebuild(min(point, trial, key=_total))
            if trial.total < point.total:
                objective.record(point := trial)
            if not (agrees or mended):
                break
        return point

    def _reduced_minimum(self, model: PredictingReduction, point: Point, reach: Floats) -> Point:
        try:
            inner = self._objective.with_forward(_Anchored(model, point))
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
        if self._reduction is None or point.phi == 0:
            return objective.jacobian(point)
        gradient = objective.phi_gradient(point) / 2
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

    def is_stuck(self, outcome: Outcome) -> bool:
        """Return whether it was a failure of the reduced steps that ended the search."""
        gave_out = stalled(self._objective, outcome.point, False).reason == outcome.reason
        return self._reduction is not None and (gave_out or not outcome.converged)

    def _corrected(self, model: Reduction, point: Point, gradient: Floats) -> tuple[Floats, float]:
        """Return the reduced Jacobian, changed as little as will give the exact gradient, and the
        largest share by which that changes a column.
        """
        try:
            jacobian = self._objective.weighting.weigh(
                model.jacobian(point.values), point.simulated
            )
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
        self._shift = point.simulated - model.predict(point.values)

    def predict(self, parameters: Floats, nearby: bool = False) -> Floats:
        return self._model.predict(parameters) + self._shift

    def jacobian(self, parameters: Floats, sweep: str = "auto") -> Floats:
        return self._model.jacobian(parameters)

    def gradient(self, parameters: Floats, factors: Floats) -> Floats:
        return factors @ self.jacobian(parameters)
