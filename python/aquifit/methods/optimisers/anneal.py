"""Simulated annealing, for small problems with several minima."""

import math
from dataclasses import dataclass

import numpy as np

from ... import _core
from ..._util.arrays import Floats, is_number, is_whole
from ...errors import InputError
from ..objective import Method, Objective, Outcome, Point, out_of_iterations
from .levenberg_marquardt import LevenbergMarquardt

# The default schedule works on ln phi, so these are shares of phi.
_HOT, _COLD = 2.0, 1e-4
# The test of Chang, Yeh and Huang (2008): phi has stayed within this for so many temperatures.
TOLERANCE, PATIENCE = 1e-10, 20


def generator(seed: int | None) -> np.random.Generator:
    if seed is not None and not (is_whole(seed) and seed >= 0):
        raise InputError(f"seed must be a whole number of at least 0, not {seed!r}.")
    return np.random.default_rng(seed)


@dataclass(frozen=True, kw_only=True)
class Anneal(Method):
    """`anneal`: a random search of the whole box of the bounds, then Levenberg-Marquardt.

    >>> waves = aquifit.Problem.from_function(lambda p: [np.sin(3 * p[0]), p[0] / 9], [8], [0, 0],
    ...                                       bounds=(-9, 9))
    >>> waves.solve(aquifit.methods.Anneal(seed=2))
    >>> as_in_the_paper = aquifit.methods.Anneal(temperature=100, trials=8100)

    Each temperature is an iteration. Every parameter needs two finite bounds.

    Attributes:
        temperature: the first, in units of phi. By default the search is on ln phi instead, which
            needs no scale, and cools from 2 to 1e-4.
        cooling: the factor from one temperature to the next.
        trials: at each temperature; by default 60 for each parameter.
        polish: whether Levenberg-Marquardt finishes the search.
    """

    name = "anneal"
    default_iterations = 1500
    seed: int | None = 1
    temperature: float | None = None
    cooling: float = 0.85
    trials: int | None = None
    polish: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        generator(self.seed)
        if self.temperature is not None and not (
            is_number(self.temperature) and 0 < self.temperature < np.inf
        ):
            raise InputError(f"temperature must be above 0, not {self.temperature!r}.")
        if not (is_number(self.cooling) and 0 < self.cooling < 1):
            raise InputError(f"cooling must lie between 0 and 1, not {self.cooling!r}.")
        if self.trials is not None and not (is_whole(self.trials) and 0 < self.trials < 2**40):
            raise InputError(f"trials must be a whole number above 0, not {self.trials!r}.")
        if not isinstance(self.polish, bool):
            raise InputError(f"polish must be true or false, not {self.polish!r}.")

    @property
    def onward(self) -> Method:
        return LevenbergMarquardt(tolerance=self.tolerance) if self.polish else self

    def minimise(self, objective: Objective, start: Point, max_iterations: int) -> Outcome:
        if not (bounded := np.isfinite(objective.upper - objective.lower)).all():
            raise InputError(
                "anneal searches between the bounds, so each parameter needs two that are finite, "
                f"and above 0 for a multiplier. Parameter {bounded.argmin() + 1} lacks one."
            )
        if objective.recalled:  # only the polish keeps a state
            return self.onward.minimise(objective, start, max_iterations)
        best, stages, frozen = self._search(objective, start, max_iterations)
        if self.polish and stages < max_iterations:
            outcome = self.onward.minimise(objective, best, max_iterations - stages)
            if outcome.converged:
                return outcome
            return Outcome(outcome.point, False, f"after the annealing, {outcome.reason}")
        objective.estimate_sensitivity(best)
        if frozen and not self.polish:
            return Outcome(best, True, "the annealing has frozen")
        return out_of_iterations(best, max_iterations)

    def _search(self, objective: Objective, start: Point, limit: int) -> tuple[Point, int, bool]:
        """Return the best point, the number of temperatures, and whether the schedule ended."""
        best, stages = start, 0
        floor = 1e-16 * start.total + 1e-300

        def energy(values: Floats) -> float:
            nonlocal best
            if (point := objective.attempt(values)) is None:
                return math.inf
            if point.total < best.total:
                best = point
            return math.log(point.total + floor) if self.temperature is None else point.total

        def after_stage() -> None:
            nonlocal stages
            stages += 1
            objective.record(best)

        trials = self.trials or 60 * max(1, int((objective.lower < objective.upper).sum()))
        until_cold = math.ceil(math.log(_COLD / _HOT, self.cooling))
        planned = until_cold if self.temperature is None else limit + 1
        schedule = _core.Schedule(
            self.temperature or _HOT, self.cooling, trials, min(planned, limit), TOLERANCE, PATIENCE
        )
        seed = int(generator(self.seed).integers(2**63))
        *_, frozen = _core.anneal(
            energy, start.values, objective.lower, objective.upper, schedule, seed, after_stage
        )
        return _idle_put_back(objective, best, start), stages, frozen or stages == planned


def _idle_put_back(objective: Objective, best: Point, start: Point) -> Point:
    """Reset each parameter that changes no observation, and so has only wandered."""
    for j in np.flatnonzero(best.values != start.values):
        back = objective.attempt(
            np.where(np.arange(len(best.values)) == j, start.values, best.values)
        )
        if back and back.phi_prior <= best.phi_prior:
            change = np.linalg.norm(back.residuals - best.residuals)
            best = back if objective.negligible(np.array(change), best) else best
    return best
