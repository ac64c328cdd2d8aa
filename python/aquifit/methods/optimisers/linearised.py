"""The objective linearised at a point, and the bounded steps that this suggests."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._util.arrays import Bools, Floats
from ..._util.definite import coupled_rows
from ..objective import Objective, Point
from .bordered import Bordered, Pair
from .damped import SMALL, DampedSystem, Inverse, Solver
from .held import Held
from .quadratic import bounded_minimum

# A step that changes no parameter by more than this share of its size ends the search.
_NEGLIGIBLE = 1e-11
_FEW = 300  # parameters, for which a factorisation at each bound that is met costs little


@dataclass(frozen=True, eq=False)
class Solved:
    """The system that gave a step."""

    mu: float
    free: Bools
    inverse: Inverse


@dataclass(frozen=True, eq=False)
class Step:
    values: Floats  # where it leads
    length: float  # in scaled parameters
    reduction: float  # of the objective, as predicted
    promise: float  # the same, were there no bounds in its way
    damped: bool
    negligible: bool
    solved: Solved | None = None


def scales(objective: Objective, norms: Floats, damping: str) -> Floats:
    """Return D, the scale in which the trust region is a sphere.

    Levenberg's is the identity, and Marquardt's the norms of the Jacobian's columns. Logarithms
    have no units, so "auto" gives them the first, and the rest the second, brought to their size.
    """
    marquardt = ~objective.log if damping == "auto" else np.full(len(norms), damping == "marquardt")
    typical = np.sqrt(np.mean(norms[objective.log] ** 2)) if objective.log.any() else 1.0
    return np.where(marquardt & (norms > 0), norms / (typical or 1.0), 1.0)


def _logarithm(step: Floats, power: float) -> Floats:
    """Return the change of ln p that changes p^power by the share power * step.

    Towards p = 0, where that has no end, it goes on along its tangent.
    """
    share = np.maximum(power * step, -0.7)
    return np.log1p(share) / power + (step - share / power) / (1 + share)


def _truncated(jacobian: Floats, residuals: Floats, share: float) -> tuple[Floats, Floats]:
    """Keep the combinations of observations whose eigenvalue is this share of the largest."""
    if len(jacobian) <= jacobian.shape[1]:
        values, left = np.linalg.eigh(jacobian @ jacobian.T)
        left = left[:, values >= share * values[-1]]
    else:
        values, right = np.linalg.eigh(jacobian.T @ jacobian)
        left = np.linalg.qr(jacobian @ right[:, values >= share * values[-1]])[0]
    return left.T @ jacobian, residuals @ left


class Linearised:
    def __init__(
        self,
        objective: Objective,
        point: Point,
        jacobian: Floats,
        scale: Floats,
        truncation: float | None = None,
        gram: Floats | None = None,
        pairs: Sequence[Pair] = (),
        power: float = 0.0,
    ) -> None:
        """Linearise the objective at a point.

        The Jacobian, its Gram matrix and the pairs are by the values times `scale`.

        The columns of insensitive parameters are set to 0, in place. The residuals are taken as
        linear in this `power` of the multipliers, where 0 stands for the logarithm.
        """
        from scipy.sparse import diags_array

        self._objective, self._point, self._scale, self._power = objective, point, scale, power
        insensitive, residuals = objective.insensitive(point), point.residuals
        jacobian[:, insensitive] = 0
        self._jacobian, self._limit = jacobian, np.full(len(scale), np.inf)
        if truncation:
            jacobian, residuals = _truncated(jacobian, residuals, truncation)
        precision = objective.prior.precision
        if (scale != 1).any():
            precision = (diags_array(1 / scale) @ precision @ diags_array(1 / scale)).tocsr()
        distance = (point.values - objective.prior.mean) * scale
        self._down = (objective.lower - point.values) * scale
        self._up = (objective.upper - point.values) * scale

        gradient = residuals @ jacobian + precision @ distance
        normals, gradient = objective.limits.binding(point.values, gradient * scale)
        normals = normals / scale
        if len(normals) and not objective.prior.given[normals.any(axis=0)].all():
            # This changes no step that meets the constraints, but settles what only they decide.
            rows = normals / np.linalg.norm(normals, axis=1, keepdims=True)
            rows *= np.median((objective.sensitivity / scale)[~insensitive].tolist() or 1)
            jacobian, residuals = np.vstack([jacobian, rows]), np.r_[residuals, np.zeros(len(rows))]
            gram = None if gram is None else gram + rows.T @ rows
        self._plain = system = DampedSystem(jacobian, residuals, precision, distance, gram)
        self._system, self._smoothed = Bordered(system, normals, pairs), system.smoothed.any()

        # Frozen at a bound while the gradient presses on it, and released as soon as it turns.
        frozen = ((self._down >= 0) & (gradient >= 0)) | ((self._up <= 0) & (gradient <= 0))
        idle = insensitive & (gradient == 0) & ~coupled_rows(precision) & ~normals.any(axis=0)
        self._movable = ~idle & (self._down < self._up)
        self.free = ~frozen & ~idle
        self._is_large = len(scale) > SMALL and not len(normals)
        # Without a prior the system may be singular, and its inverse of no use by itself.
        self._has_prior = objective.prior.given[self.free].all()
        self._solver: Solver | None = None
        self._tried: dict[float, tuple[Floats, float, float]] = {}  # by mu
        self._latest: Solved | None = None  # only one factor is kept
        self._least = 0.0  # of mu

    @property
    def promise(self) -> float:
        """What the undamped step would gain, were there no bounds in its way."""
        return self._system.reduction(self._damped(0.0)[0])

    def learn(self, step: Floats, turn: Floats) -> None:
        """Add the curvature that J'J lacks, before any step is asked for.

        `turn` is how much J'r changed over the last step by the change of J alone (Dennis, Gay and
        Welsch 1981, ACM TOMS 7). Neither is scaled.
        """
        step = step * self._scale
        pair = step, self._plain.curvature(step) + turn / self._scale
        self._system = Bordered(self._plain, self._system.normals, [pair])

    def forgo(self, gain: float) -> None:
        """Damp every step as far as takes no more than this from the undamped one's gain.

        That shortens what the data hardly decide, where a linearisation fails first. From a
        component c, along which the curvature is h, damping takes c^2 h mu^2 / (h + mu)^2, which is
        under both c^2 mu^2 / h and c^2 mu / 4.
        """
        _, length, slope = self._damped(0.0)
        if self._is_large and self._has_prior and gain > 0 and slope > 0:
            self._least = max(float(np.sqrt(gain / slope)), 4 * gain / length**2)

    def step(self, radius: float, max_factor: float) -> Step:
        """Return the best step in a sphere that changes no multiplier by more than `max_factor`."""
        self._limit = limit = (
            np.where(self._objective.log, np.log(max_factor), np.inf) * self._scale
        )
        for _ in range(20):
            step, mu = self._in_sphere(radius)
            excess = np.max(np.abs(np.clip(step, self._down, self._up)) / limit)
            if excess <= 1:
                break
            radius = min(radius, self._length(step)) * max(0.9 / excess, 0.1)
        bounded, solved = self._within_bounds(step, mu, limit)
        bounded = np.clip(bounded, -limit, limit)
        promise = self._system.reduction(step) if (damped := mu > self._least) else self.promise
        found = replace(self._describe(bounded, promise, damped), solved=solved)
        if not self._power:
            return found
        bends = self._objective.log & (self._down < bounded) & (bounded < self._up)
        bent = np.where(
            bends, _logarithm(bounded / self._scale, self._power) * self._scale, bounded
        )
        return replace(found, values=self._describe(np.clip(bent, -limit, limit), 0, True).values)

    def step_in_box(self, radius: float, max_factor: float, natural: bool) -> Step:
        """Return the best step inside the bounds and a cube. Its length is its largest component.

        With `natural`, the residuals are taken as linear in the multipliers, not their logarithms.
        """
        relative, scale = self._objective.log & natural, self._scale
        limit = np.where(self._objective.log, np.log(min(max_factor, 1e15)), np.inf) * scale
        limit = np.minimum(limit, radius)
        down, up = np.clip(self._down, -limit, 0), np.clip(self._up, 0, limit)
        low, high = (scale * np.expm1(v / scale, out=v / scale, where=relative) for v in (down, up))
        found = bounded_minimum(self._system, self._movable, low, high)
        step = scale * np.log1p(found / scale, out=found / scale, where=relative)
        step = np.where(found <= low, down, np.where(found >= high, up, step))
        damped = ((step <= down) & (down > self._down)) | ((step >= up) & (up < self._up))
        promise = self._system.reduction(found)
        best = self._describe(step, promise, bool(damped.any()))
        # A reduction of 0 marks a step that cannot be brought back onto the constraints.
        return replace(best, length=np.abs(step).max(), reduction=best.reduction and promise)

    def shortened(self, step: Step, share: float) -> Step:
        scaled = share * (step.values - self._point.values) * self._scale
        return self._describe(scaled, step.promise, True)

    def correction(self, step: Step, trial: Point) -> tuple[Floats, Floats, Floats]:
        """Solve a step's system again, with the residuals of a trial point.

        Returns the corrected step, its change, and half the gradient that this cancels, all scaled.
        """
        assert step.solved is not None
        taken, free = (trial.values - self._point.values) * self._scale, step.solved.free
        missed = trial.residuals - self._point.residuals - self._jacobian @ taken
        slope = self._system.slope(taken) + missed @ self._jacobian
        slope += step.solved.mu * self._system.metric(taken)
        change = np.zeros(len(taken))
        change[free] = -step.solved.inverse(slope[free])
        return taken + change, change, slope

    def expected(self, trial: Point, step: Floats) -> float:
        """Return the objective at the end of a scaled step, by the slopes from a trial point."""
        if (values := self.admissible(step)) is None:
            return np.inf
        residuals = trial.residuals + self._jacobian @ ((values - trial.values) * self._scale)
        return float(residuals @ residuals) + self._objective.prior.phi(values)

    def admissible(self, step: Floats) -> Floats | None:
        """Return where a scaled step leads, inside the bounds, `max_factor` and the constraints."""
        values = self._inside_bounds(np.clip(step, -self._limit, self._limit))
        return self._objective.limits.restore(values)

    def _inside_bounds(self, step: Floats) -> Floats:
        lower, upper = self._objective.lower, self._objective.upper
        values = np.clip(self._point.values + step / self._scale, lower, upper)
        return np.where(step >= self._up, upper, np.where(step <= self._down, lower, values))

    def _length(self, step: Floats) -> float:
        return float(np.sqrt(abs(step @ self._system.metric(step))))

    def _describe(self, step: Floats, promise: float, damped: bool) -> Step:
        objective, change = self._objective, step / self._scale
        values = self._inside_bounds(step)
        size = np.where(objective.log, 1, np.abs(values) + 1e-6 * objective.magnitude(self._point))
        negligible = bool((np.abs(change) <= _NEGLIGIBLE * size).all())
        length, restored = self._length(step), objective.limits.restore(values)
        if restored is None:
            return Step(values, length, 0.0, promise, True, negligible)
        return Step(restored, length, self._system.reduction(step), promise, damped, negligible)

    def _damped(self, mu: float) -> tuple[Floats, float, float]:
        """Return the step, its length, and half the rate at which the square of that falls."""
        if mu not in self._tried:
            step = np.zeros(len(self.free))
            self._solver = self._solver or self._system.solver(self.free, step)
            self._latest = None
            step[self.free], inverse = self._solver(mu)
            self._latest = Solved(mu, self.free, inverse)
            in_metric = self._system.metric(step)[self.free]
            self._tried[mu] = step, self._length(step), float(in_metric @ inverse(in_metric))
        return self._tried[mu]

    def _factorised(self, mu: float) -> Solved:
        if self._latest is None or self._latest.mu != mu:
            self._tried.pop(mu, None)
            self._damped(mu)
        assert self._latest is not None
        return self._latest

    def _in_sphere(self, radius: float) -> tuple[Floats, float]:
        """Find the damping by Newton's method on 1 / length (More 1978, LNM 630)."""
        mu = max((mu for mu, tried in self._tried.items() if tried[1] >= radius), default=0.0)
        step, length, slope = self._damped(mu := max(mu, self._least))
        most = float(np.linalg.norm(self._system.gradient[self.free])) / radius
        for _ in range(40):
            if length <= 1.1 * radius:
                break
            newton = mu + (length / radius - 1) * length**2 / slope if slope > 0 else np.inf
            usable = newton <= most or (self._smoothed and slope > 0)
            mu = newton if usable else max(np.sqrt(mu * most), 1e-6 * most)
            step, length, slope = self._damped(mu)
        return step, mu

    def _within_bounds(
        self, step: Floats, mu: float, limit: Floats
    ) -> tuple[Floats, Solved | None]:
        """Stop the parameters that cross a bound at it, and let the others make up for that."""
        free, first = self.free.copy(), step
        candidates = [np.clip(step, self._down, self._up)]
        solved = self._factorised(mu) if self._is_large else None
        held = Held(solved.inverse, step[free]) if solved and self._has_prior else None
        while (crossing := free & (step != candidates[-1])).any() and len(candidates) < 10:
            free &= ~crossing
            if not free.any():
                break
            step = candidates[-1].copy()
            if held and held.is_quicker(~free[self.free], len(self._jacobian)):
                step[self.free] = held.at(~free[self.free], step[self.free])
                solved = Solved(mu, self.free, held.inverse)
            else:
                step[free], inverse = self._system.solver(free, step)(mu)
                solved = solved and Solved(mu, free.copy(), inverse)
            candidates.append(np.clip(step, self._down, self._up))
        if self._system.constrained and (outside := candidates[0] != first).any():
            # A clipped step leaves the constraints, unless the others have made up for it.
            normals = self._system.normals
            share = np.min(candidates[0][outside] / first[outside])
            kept = [
                s for s in candidates if (abs(normals @ s) <= 1e-6 * abs(normals) @ abs(s)).all()
            ]
            if not kept or len(first) <= _FEW:
                down, up = np.maximum(self._down, -limit), np.minimum(self._up, limit)
                return bounded_minimum(self._system, self._movable, down, up, mu), None
            candidates = [share * first, *kept]
        best = max(candidates, key=lambda s: self._system.reduction(s) - mu * self._length(s) ** 2)
        return best, solved
