"""Limited-memory BFGS, by SciPy's L-BFGS-B."""

from dataclasses import dataclass

import numpy as np

from ..._util.arrays import Floats, require_count
from ...errors import InputError
from ..objective import Method, Objective, Outcome, Point, out_of_iterations, stalled

# One slow iteration says little here, so progress is judged over this many.
_PATIENCE = 5
_MOST_PAST = 1000


@dataclass(frozen=True, kw_only=True)
class LBFGS(Method):
    """`lbfgs`: needs one gradient an iteration and never a Jacobian, but many more iterations.

    >>> problem.solve(aquifit.methods.LBFGS(past_steps=10))

    Attributes:
        past_steps: the number of past steps that stand in for the curvature.
    """

    name = "lbfgs"
    default_iterations = 3000
    past_steps: int = 30

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count(self.past_steps, "past_steps", 1)
        if self.past_steps > _MOST_PAST:
            raise InputError(f"past_steps is at most {_MOST_PAST}, not {self.past_steps}.")

    def minimise(self, objective: Objective, start: Point, max_iterations: int) -> Outcome:
        tolerance = self.tolerance or objective.tolerance
        point, reach, last = start, 1.0, len(objective.history) + max_iterations
        objective.estimate_sensitivity(point)
        # A search that ends may only have lost its sense of scale, so it is begun afresh.
        while (left := last - len(objective.history)) > 0:
            search = _Search(objective, point, tolerance, reach)
            search.run(self.past_steps, left)
            before, point = point, search.point
            if search.gained(before):
                continue
            if search.failed and reach > 1e-9:
                reach /= 100
            elif len(objective.history) < last:
                objective.estimate_sensitivity(point)
                return stalled(objective, point, search.failed)
        return out_of_iterations(point, max_iterations)


class _Search:
    """One run of L-BFGS-B, over the changes from its start, each relative to its parameter's size.

    `reach` is the length of its first trial step.
    """

    def __init__(self, objective: Objective, start: Point, tolerance: float, reach: float) -> None:
        self._objective, self._start, self._tolerance = objective, start, tolerance
        size = np.maximum(np.abs(start.values), 1e-3 * objective.magnitude(start))
        size = np.where(objective.log | (start.values == 0), objective.magnitude(start), size)
        self._size = reach * size
        self._held = objective.insensitive(start)
        self._path = [start]
        self.point, self.failed = start, False
        self._best = start
        self._gradient = self._last_gradient = self._slope(start)
        # With bounds on all sides, SciPy's first step is the gradient itself.
        self._unit = float(np.linalg.norm(self._gradient))
        self._down = (objective.lower - start.values) / self._size
        self._up = (objective.upper - start.values) / self._size

    def gained(self, since: Point) -> bool:
        if since.total - self.point.total <= self._tolerance * self.point.total:
            return False
        change = np.abs(self.point.values - since.values)
        return bool((change > 1e-11 * self._objective.magnitude(self.point)).any())

    def run(self, past_steps: int, iterations: int) -> None:
        from scipy.optimize import Bounds, minimize

        objective, start = self._objective, self._start
        if self._unit == 0 or (objective.lower == objective.upper).all():
            return
        minimize(
            self._evaluate,
            np.zeros(len(start.values)),
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(self._down, self._up),
            callback=self._close_iteration,
            options={
                "maxcor": past_steps,
                "maxiter": iterations,
                "maxfun": 2**30,
                "ftol": 0,
                "gtol": 0,
            },
        )
        if self._best is not self.point and len(self._path) <= iterations:
            self.point = self._best
            objective.record(self.point)

    def _slope(self, point: Point) -> Floats:
        objective = self._objective
        gradient = objective.phi_gradient(point)
        # Rounding must not move a parameter that changes nothing.
        noise = 1e-10 * np.sqrt(point.phi) * objective.size(point)
        gradient[self._held & (np.abs(gradient) * objective.magnitude(point) <= noise)] = 0
        return (gradient + objective.prior.gradient(point.values)) * self._size

    def _evaluate(self, change: Floats) -> tuple[float, Floats]:
        objective = self._objective
        if not change.any():
            return self._start.total / self._unit, self._gradient / self._unit
        values = np.clip(self._start.values + change * self._size, objective.lower, objective.upper)
        values = np.where(change <= self._down, objective.lower, values)
        trial = objective.attempt(np.where(change >= self._up, objective.upper, values))
        self.failed |= trial is None
        if trial is None:
            # A wall that the line search backs away from.
            step = change - (self.point.values - self._start.values) / self._size
            rise = float(abs(self._last_gradient @ step)) + 1e-12 * self.point.total
            slope = 3 * rise * step / (step @ step)
            return (self.point.total + rise) / self._unit, slope / self._unit
        gradient = self._slope(trial)
        if trial.total < self._best.total:
            self._best, self._last_gradient = trial, gradient
        return trial.total / self._unit, gradient / self._unit

    def _close_iteration(self, _: Floats) -> None:
        self.point = self._best
        self._objective.record(self.point)
        self._objective.checkpoint(self.point, {})
        self._path.append(self.point)
        if len(self._path) > _PATIENCE and not self.gained(self._path[-1 - _PATIENCE]):
            raise StopIteration
