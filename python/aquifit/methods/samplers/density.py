"""A problem as the samplers see it, and what they have in common.

A *point* holds the estimated values, and then the coordinates of the error models' unknowns. The
prior is normal in the estimated values where one is given, and flat otherwise. An estimated sigma
has the prior 1 / sigma, and is integrated out: that gives the profile likelihood times a constant.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..._util.arrays import Bools, Floats
from ..._util.workers import Workers
from ...engines.protocol import Forward
from ...errors import ConvergenceError, DryCellError
from ...parameters import Limits, ParameterSpace
from ..objective import Objective, Structure
from ..weighting import Weighting

State = dict[str, Any]  # arrays, and what JSON can hold
FAILURES = ConvergenceError, DryCellError


class Density:
    """The logarithm of the posterior density, but for a constant. This is what workers receive."""

    def __init__(
        self,
        forward: Forward,
        space: ParameterSpace,
        weighting: Weighting,
        limits: Limits,
        structure: Structure,
        reduced: Forward | None = None,
    ) -> None:
        self.forward, self.space, self.weighting, self.reduced = forward, space, weighting, reduced
        self.limits, self._structure, self.prior = limits, structure, space.prior
        self.size = len(space.names)
        self.unknowns = [each for group in weighting.groups for each in group.unknowns]
        self.lower = np.r_[space.estimated(space.lower), [each.lower for each in self.unknowns]]
        self.upper = np.r_[space.estimated(space.upper), [each.upper for each in self.unknowns]]
        self._logistic = self.size + np.flatnonzero([each.logistic for each in self.unknowns])
        self._has_prior = self.prior.given.any()
        ends = np.cumsum([self.size, *(len(group.unknowns) for group in weighting.groups)])
        self.slices = list(map(slice, ends[:-1], ends[1:]))  # of each group's unknowns

    @property
    def width(self) -> Floats:
        """Between the bounds of each estimated value."""
        return (self.upper - self.lower)[: self.size]

    @property
    def improper(self) -> Bools:
        """Which parameters have neither a prior nor two bounds."""
        return ~self.prior.given & np.isinf(self.width)

    def objective(self) -> Objective:
        return Objective(self.forward, self.space, self.weighting, self.limits, self._structure)

    def allows(self, point: Floats) -> bool:
        if not ((self.lower <= point) & (point <= self.upper)).all():
            return False
        if not len(self.limits):
            return True
        limits, natural = self.limits, self.space.natural(point[: self.size])
        sums, rounding = limits.matrix @ natural, 1e-12 * np.abs(limits.matrix) @ np.abs(natural)
        return bool(((limits.low - rounding <= sums) & (sums <= limits.high + rounding)).all())

    def score(self, point: Floats, simulated: Floats) -> Floats:
        """Return the log-density, and then the likeliest sigma of each error model."""
        weighting, result = self.weighting, np.zeros(1 + len(self.slices))
        plain = (weighting.weights * (simulated - weighting.observed))[weighting.plain]
        with np.errstate(over="ignore"):
            total = -float(plain @ plain) / 2
        if self._has_prior:
            total -= self.prior.phi(point[: self.size]) / 2
        for z in point[self._logistic]:
            total -= abs(z) + 2 * math.log1p(math.exp(-abs(z)))
        for i, (group, own) in enumerate(zip(weighting.groups, self.slices, strict=True), 1):
            density, settings = group.density(simulated, group.settings(point[own]), profile=True)
            total, result[i] = total + density, settings.sigma
        if not math.isfinite(total):
            raise ConvergenceError("The residuals are too large to be squared.")
        result[0] = total
        return result

    def evaluate(self, point: Floats) -> Floats:
        """Run the model, and return what `score` does."""
        return self.score(point, self.forward.predict(point[: self.size]))

    def reflected(self, points: Floats) -> Floats:
        """Fold points, or their estimated values alone, back inside the bounds."""
        lower, upper = self.lower[: points.shape[-1]], self.upper[: points.shape[-1]]
        nearest = np.clip(points, lower, upper)
        beyond, width = np.abs(points - nearest), upper - lower
        back = np.mod(beyond, 2 * width, out=np.zeros_like(beyond), where=width > 0)
        back = np.minimum(back, 2 * width - back)
        return np.clip(nearest + np.sign(nearest - points) * back, lower, upper)

    def spread(self, values: Floats) -> Floats:
        """Return a generous guess at the standard deviation of parameters that are improper."""
        return np.where(self.space.log, 1.5, 2 * np.maximum(np.abs(values), 1))

    def draw(self, random: np.random.Generator, normal: Floats) -> Floats:
        """Turn rows of standard normal values into estimated values, whatever their bounds.

        They follow the prior where it is proper. Elsewhere they lie around the initial values.
        """
        from scipy.special import ndtr

        mean, bounded = self.prior.mean, np.isfinite(self.width)
        draws = mean + self.spread(mean) * normal
        lowest = self.lower[: self.size][bounded]
        draws[:, bounded] = lowest + self.width[bounded] * ndtr(normal[:, bounded])
        if self._has_prior:
            given = self.prior.given
            draws[:, given] = self.prior.draw(random, len(normal))[:, given]
        return np.where(self.width == 0, mean, draws)


@dataclass(frozen=True, eq=False)
class Draws:
    """What a sampler found. Arrays are chains by draws, and `values` has the parameters last."""

    values: Floats  # estimated values
    errors: dict[str, Floats]  # the error models' estimated settings, as in "head:r"
    statistics: dict[str, Floats]
    converged: bool
    reason: str
    warnings: list[str]
    dropped: int = 0  # members of an ensemble
    simulated: Floats | None = None  # by member and observation


@dataclass(frozen=True, kw_only=True)
class SamplingMethod(ABC):
    """The base of the samplers.

    All that changes is in the state, which a step replaces and never alters. Every state has
    `seed`, `runs`, `failures`, `failure` (the last one's message) and `history` (a list of rows).
    """

    name: ClassVar[str]
    stopping: ClassVar[tuple[str, ...]]  # the options that may change when a run is resumed
    takes_reduced: ClassVar[bool] = False

    @abstractmethod
    def memory(self, parameters: int, observations: int) -> float:
        """Return about the bytes that its largest arrays take."""

    @abstractmethod
    def begin(self, density: Density, workers: Workers, seed: int) -> State: ...

    @abstractmethod
    def advance(self, density: Density, workers: Workers, state: State) -> State: ...

    @abstractmethod
    def finished(self, state: State) -> bool: ...

    @abstractmethod
    def draws(self, density: Density, state: State) -> Draws: ...


def stream(seed: int, *purpose: int) -> np.random.Generator:
    """Return the random numbers of one step.

    Each step has random numbers of its own, so a resumed run needs no generator's state.
    """
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=purpose))


def first_state(seed: int) -> State:
    return {"seed": seed, "runs": 0, "failures": 0, "failure": "", "history": []}


def counted(state: State, runs: int, failures: list[str]) -> State:
    """Return the state, with more runs and their failures."""
    return state | {
        "runs": state["runs"] + runs,
        "failures": state["failures"] + len(failures),
        "failure": failures[-1] if failures else state["failure"],
    }
