"""Quasilinearisation on reduced equations (Siade, Putti and Yeh 2012, Water Resour. Res. 48).

Every point that is accepted has been run with the full model, and the search ends only on the exact
gradient. So the basis decides how fast the search is, and not where it ends.
"""

import logging
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, is_number, require_count
from ..errors import ConvergenceError, InputError, UnsupportedError, choices
from .objective import Objective, Outcome, Point, Work, out_of_iterations
from .quasilinear import Quasilinear
from .reducible import PredictingReduction, Reduction

_REBUILDS = ("auto", "always", "never")
_INNER_ITERATIONS = 30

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
    """

    name = "qlqp-pod"
    rebuild: str = "auto"
    snapshots: int = 10
    energy: float = 1 - 1e-7
    allowed_error: float = 0.02

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rebuild not in _REBUILDS:
            known = choices(str(self.rebuild), _REBUILDS)
            raise InputError(f"Unknown rebuild {self.rebuild!r}. {known}")
        require_count(self.snapshots, "snapshots", 2)
        for what, share in (("energy", self.energy), ("allowed_error", self.allowed_error)):
            if not (is_number(share) and 0 < share <= 1):
                raise InputError(f"{what} must be above 0 and at most 1, not {share!r}.")

    def minimise(self, objective: Objective, start: Point, max_iterations: int) -> Outcome:
        if max_iterations == 0:
            return out_of_iterations(start, 0)
        try:
            if objective.structure.reduce is None:
                raise UnsupportedError("it has no flow equations to project")
            reduction = objective.structure.reduce(start.values, self.snapshots, self.energy)
            reduction.rebuild(start.values)
        except (UnsupportedError, ConvergenceError) as reason:
            _give_up(reason)
            return super().minimise(objective, start, max_iterations)
        search = _Search(self, objective, reduction, start)
        last = len(objective.history) + max_iterations
        point = search.descend(start, last)
        outcome = self._iterate(objective, point, last - len(objective.history), search.jacobian)
        spent = not outcome.converged and len(objective.history) >= last
        return out_of_iterations(outcome.point, max_iterations) if spent else outcome


def _give_up(reason: object) -> None:
    log.warning("qlqp-pod uses the full equations of this model: %s.", str(reason).rstrip("."))


class _Search:
    def __init__(
        self, method: QuasilinearPOD, objective: Objective, reduction: Reduction, start: Point
    ) -> None:
        self._method, self._objective = method, objective
        self._reduction: Reduction | None = reduction  # None once it is given up
        self._built = start  # where the basis was made

    def _rebuild(self, point: Point) -> bool:
        """Return whether there is a new basis."""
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
        objective.estimate_sensitivity(point)
        idle = objective.sensitivity == 0
        stale = False
        while isinstance(self._reduction, PredictingReduction) and len(objective.history) < last:
            if stale and self._rebuild(point):
                continue
            goal = self._reduced_minimum(self._reduction, point, idle)
            if point.total - goal.total <= (method.tolerance or objective.tolerance) * point.total:
                break
            if (trial := objective.attempt(goal.values)) is None:
                break
            effect, miss = (np.linalg.norm(goal.residuals - p.residuals) for p in (point, trial))
            print(
                "   step",
                trial.total,
                goal.total,
                miss / effect,
                np.abs(goal.values - point.values).max(),
            )
            stale = method.rebuild == "always" or miss > method.allowed_error * effect
            if trial.total < point.total:
                objective.record(point := trial)
            elif not (stale and self._rebuild(point)):
                break
        return point

    def _reduced_minimum(self, model: PredictingReduction, point: Point, idle: np.ndarray) -> Point:
        inner = self._objective.with_forward(_Anchored(model, point))
        reach = np.where(inner.log, np.log(self._method.max_factor), np.inf)
        reach[idle] = 0
        inner.lower = np.maximum(inner.lower, point.values - reach)
        inner.upper = np.minimum(inner.upper, point.values + reach)
        outcome = Quasilinear.minimise(self._method, inner, point, _INNER_ITERATIONS)
        print("   inner", len(inner.history), outcome.reason)
        return outcome.point

    def jacobian(self, point: Point) -> Floats:
        """Return the reduced Jacobian, changed as little as will give the exact gradient."""
        method, objective, residuals = self._method, self._objective, point.residuals
        if method.rebuild == "always":
            self._rebuild(point)
        if self._reduction is None or point.phi == 0:
            return objective.jacobian(point)
        exact = objective.phi_gradient(point) / 2
        while self._reduction is not None:
            reduced = self._reduction.jacobian(point.values)
            jacobian = objective.weighting.weigh(reduced, point.simulated)
            jacobian[:, exact == 0] = 0
            missing = (exact - residuals @ jacobian) / point.phi
            jacobian += np.outer(residuals, missing)
            norms = np.linalg.norm(jacobian, axis=0)
            error = np.max(np.abs(missing) * np.sqrt(point.phi) / np.maximum(norms, 1e-300))
            print("   error", error)
            if error <= method.allowed_error or not self._rebuild(point):
                objective.sensitivity = norms
                return jacobian
        return objective.jacobian(point)


class _Anchored:
    """A reduced model, shifted to agree with the full one at a point."""

    tolerance = 1e-7

    def __init__(self, model: PredictingReduction, point: Point) -> None:
        self._model, self.work = model, Work()
        self._shift = point.simulated - model.predict(point.values)

    def predict(self, parameters: Floats, nearby: bool = False) -> Floats:
        return self._model.predict(parameters) + self._shift

    def jacobian(self, parameters: Floats, sweep: str = "auto") -> Floats:
        return self._model.jacobian(parameters)

    def gradient(self, parameters: Floats, factors: Floats) -> Floats:
        return factors @ self.jacobian(parameters)
