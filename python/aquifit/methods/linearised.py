"""The objective linearised at a point, and the bounded steps that this suggests."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats
from .damped import DampedSystem, Solver
from .objective import Objective, Point

# A step that changes no parameter by more than this share of its size ends the search.
_NEGLIGIBLE = 1e-11


@dataclass(frozen=True, eq=False)
class Step:
    values: Floats  # where it leads
    length: float  # in scaled parameters
    reduction: float  # of the objective, as predicted
    promise: float  # the same, were there no bounds in its way
    damped: bool
    negligible: bool


def scales(objective: Objective, norms: Floats, damping: str) -> Floats:
    """Return D, the scale in which the trust region is a sphere.

    Levenberg's is the identity, and Marquardt's the norms of the Jacobian's columns. Logarithms
    have no units, so "auto" gives them the first, and the rest the second, brought to their size.
    """
    marquardt = ~objective.log if damping == "auto" else np.full(len(norms), damping == "marquardt")
    typical = np.sqrt(np.mean(norms[objective.log] ** 2)) if objective.log.any() else 1.0
    return np.where(marquardt & (norms > 0), norms / (typical or 1.0), 1.0)


class Linearised:
    def __init__(self, objective: Objective, point: Point, jacobian: Floats, scale: Floats) -> None:
        """Takes over the Jacobian, and scales it in place."""
        self._objective, self._point, self._scale = objective, point, scale
        jacobian /= scale
        insensitive = objective.insensitive(point)
        jacobian[:, insensitive] = 0
        distance = (point.values - objective.prior_mean) * scale
        self._system = DampedSystem(
            jacobian, point.residuals, objective.precision / scale**2, distance
        )
        self._down = (objective.lower - point.values) * scale
        self._up = (objective.upper - point.values) * scale
        # Frozen at a bound while the gradient presses on it, and released as soon as it turns.
        gradient = self._system.gradient
        frozen = ((self._down >= 0) & (gradient >= 0)) | ((self._up <= 0) & (gradient <= 0))
        self.free = ~frozen & ~(insensitive & (gradient == 0))
        self._solver: Solver | None = None
        self._undamped: tuple[Floats, float] = (np.empty(0), 0.0)

    def step(self, radius: float, max_factor: float) -> Step:
        """Return the best step in a sphere that changes no multiplier by more than `max_factor`."""
        limit = np.where(self._objective.log, np.log(max_factor), np.inf) * self._scale
        for _ in range(20):
            step, mu = self._in_sphere(radius)
            excess = np.max(np.abs(np.clip(step, self._down, self._up)) / limit)
            if excess <= 1:
                break
            radius = min(radius, float(np.linalg.norm(step))) * max(0.9 / excess, 0.1)
        bounded = np.clip(self._within_bounds(step, mu), -limit, limit)
        return self._describe(bounded, self._system.reduction(step), mu > 0)

    def shortened(self, step: Step, share: float) -> Step:
        scaled = share * (step.values - self._point.values) * self._scale
        return self._describe(scaled, step.promise, True)

    def _describe(self, step: Floats, promise: float, damped: bool) -> Step:
        objective, change = self._objective, step / self._scale
        values = np.clip(self._point.values + change, objective.lower, objective.upper)
        values = np.where(step <= self._down, objective.lower, values)
        values = np.where(step >= self._up, objective.upper, values)
        size = np.where(objective.log, 1, np.abs(values) + 1e-6 * objective.magnitude(self._point))
        negligible = bool((np.abs(change) <= _NEGLIGIBLE * size).all())
        length = float(np.linalg.norm(step))
        return Step(values, length, self._system.reduction(step), promise, damped, negligible)

    def _in_sphere(self, radius: float) -> tuple[Floats, float]:
        """Find the damping by Newton's method on 1 / length (More 1978, LNM 630)."""
        full = np.zeros(len(self.free))
        if self._solver is None:
            self._solver = self._system.solver(self.free, full)
            self._undamped = self._solver(0.0)
        mu, (step, slope) = 0.0, self._undamped
        most = float(np.linalg.norm(self._system.gradient[self.free])) / radius
        for _ in range(40):
            length = float(np.linalg.norm(step))
            if length <= 1.1 * radius:
                break
            newton = mu + (length / radius - 1) * length**2 / slope if slope > 0 else np.inf
            mu = newton if newton <= most else max(np.sqrt(mu * most), 1e-6 * most)
            step, slope = self._solver(mu)
        full[self.free] = step
        return full, mu

    def _within_bounds(self, step: Floats, mu: float) -> Floats:
        """Stop the parameters that cross a bound at it, and let the others make up for that."""
        free: Bools = self.free.copy()
        candidates = [np.clip(step, self._down, self._up)]
        while (crossing := free & (step != candidates[-1])).any() and len(candidates) < 10:
            free &= ~crossing
            if not free.any():
                break
            step = candidates[-1].copy()
            step[free] = self._system.solver(free, step)(mu)[0]
            candidates.append(np.clip(step, self._down, self._up))
        return max(candidates, key=lambda s: self._system.reduction(s) - mu * float(s @ s))
