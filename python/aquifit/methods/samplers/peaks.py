"""The modes of a posterior, found by optimisation, and its normal approximation at each.

Chains that start there need no long descent, and know their proposals' shape from the first step.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..._util.arrays import Bools, Floats
from ..._util.workers import Workers
from ...errors import ConvergenceError, InputError
from ..objective import Objective, Point
from ..optimisers.journal import Journal, State
from ..optimisers.levenberg_marquardt import LevenbergMarquardt
from ..optimisers.rounds import minimise_in_rounds
from .density import FAILURES, Density

_ITERATIONS = 60
_NEGLIGIBLE = np.log(1e-4)  # of a mode's mass, to that of the heaviest


@dataclass(frozen=True, eq=False)
class Peak:
    point: Floats
    height: float  # the log-density
    root: Floats  # of the covariance: point + root @ normal is a draw
    sensitive: Bools  # which parameters change an observation here
    simulated: Floats

    @property
    def log_mass(self) -> float:
        triangle = np.linalg.qr(self.root[self.root.any(axis=1)].T, "r")
        return self.height + np.log(np.abs(np.diag(triangle))).sum()

    def covers(self, other: "Peak") -> bool:
        scale = np.linalg.norm(self.root, axis=1) + 1e-300
        apart = (other.point - self.point) / scale
        distance = np.linalg.lstsq(self.root / scale[:, None], apart, None)[0]
        return bool(distance @ distance < 4)


def climb(density: Density, start: Floats) -> tuple[Objective, Point]:
    """Calibrate from a start, and estimate the error models on the way."""
    objective = density.objective()
    point = objective.evaluate(density.limits.start(start))
    objective.record(point)
    method = LevenbergMarquardt(tolerance=max(1e-7, objective.tolerance))
    journal = Journal(objective, _ITERATIONS, None, State())
    return objective, minimise_in_rounds(method, objective, point, journal, None).point


def find_peaks(
    density: Density, workers: Workers, random: np.random.Generator, starts: int
) -> tuple[list[Peak], int]:
    """Return the distinct modes that matter, the heaviest first, and the runs that it took."""
    from scipy.special import ndtri

    # A Latin hypercube leaves no part of a parameter's range without a start.
    strata = random.permuted(np.tile(np.arange(starts - 1), (density.size, 1)), axis=1).T
    normal = ndtri((strata + random.uniform(0.01, 0.99, strata.shape)) / max(starts - 1, 1))
    points = [density.prior.mean, *density.reflected(density.draw(random, normal))]
    results = workers.map(_peak_from, [(point,) for point in points])
    found = [peak for peak, _ in results if isinstance(peak, Peak)]
    if not found:
        raise ConvergenceError(f"The model fails at every start. The first: {results[0][0]}")
    # Where nothing determines a parameter and its prior is improper, it has no posterior.
    idle = density.improper & ~np.any([peak.sensitive for peak in found], axis=0)
    peaks: list[Peak] = []
    for peak in sorted(found, key=lambda peak: -peak.height):
        peak.root[np.flatnonzero(idle)] = 0
        peak.point[np.flatnonzero(idle)] = density.prior.mean[idle]
        if not any(higher.covers(peak) for higher in peaks):
            peaks.append(peak)
    peaks.sort(key=lambda peak: -peak.log_mass)
    least = peaks[0].log_mass + _NEGLIGIBLE
    return [peak for peak in peaks if peak.log_mass >= least], sum(runs for _, runs in results)


def _peak_from(density: Density, start: Floats) -> tuple[Peak | str, int]:
    before = density.forward.work.simulations
    peak: Peak | str
    try:
        peak = _peak(density, *climb(density, start))
    except (*FAILURES, np.linalg.LinAlgError) as error:
        peak = str(error)
    except (InputError, ValueError) as error:
        if np.array_equal(start, density.prior.mean):
            raise
        peak = str(error)  # a start far out may be outside the domain of a user's function
    return peak, density.forward.work.simulations - before


def _peak(density: Density, objective: Objective, found: Point) -> Peak:
    size, simulated = density.size, found.simulated
    point, root = np.zeros(len(density.lower)), np.zeros((len(density.lower),) * 2)
    point[:size] = found.values
    for own in density.slices:
        point[own], root[own, own] = _error_peak(density, point, simulated, own)
    height = density.score(point, simulated)[0]

    jacobian, free = objective.jacobian(found), np.flatnonzero(density.width > 0)
    # Against a bound, the slope of the density confines the posterior more than its curvature.
    slope = found.residuals @ jacobian + density.prior.gradient(found.values) / 2
    held = (found.values <= objective.lower) | (found.values >= objective.upper)
    confined = (slope * held)[free] ** 2 + 12 / density.width[free] ** 2
    precision = jacobian.T @ jacobian + density.prior.precision.toarray()
    precision = precision[np.ix_(free, free)] + np.diag(confined)
    # Improper multipliers are kept from absurd values. Other improper parameters have any scale.
    spread = density.spread(found.values)
    guess = density.improper * np.where(density.space.log, 1, 1e-8) / spread**2
    root[np.ix_(free, free)] = _axes(precision + np.diag(guess[free]))

    def fall(offset: Floats) -> float:
        """Return how much lower the density is at this offset or its reverse, at best."""
        heights = [-np.inf]
        for probe in density.reflected(point + np.array([offset, -offset])):
            with suppress(*FAILURES, ValueError):
                heights.append(density.evaluate(probe)[0])
        return height - max(heights)

    # The Jacobian misses curvature where the model is not linear, so runs check each axis.
    for j in free:
        for _ in range(15):
            if (fallen := fall(root[:, j])) < 1.5:
                break
            root[:, j] *= max(np.sqrt(0.5 / fallen), 0.2)
    sensitive = ~objective.insensitive(found)
    for j in np.flatnonzero(density.improper & ~sensitive):
        sensitive[j] = abs(fall(spread[j] * (np.arange(len(point)) == j))) > 1e-6
    return Peak(point, height, root, sensitive, simulated)


def _axes(precision: Floats) -> Floats:
    """Return the principal axes of a normal density, each one standard deviation long."""
    scale = np.sqrt(np.diag(precision))
    curvatures, axes = np.linalg.eigh(precision / np.outer(scale, scale))
    return axes / np.sqrt(np.maximum(curvatures, 1e-14)) / scale[:, None]


def _error_peak(
    density: Density, point: Floats, simulated: Floats, own: slice
) -> tuple[Floats, Floats]:
    """Return the mode of one error model's unknowns, and the root of their covariance."""
    from ...observations.noise import most_likely

    def height(coordinates: Floats) -> float:
        moved = point.copy()
        moved[own] = coordinates
        return density.score(moved, simulated)[0]

    best = most_likely(height, density.unknowns[own.start - density.size : own.stop - density.size])
    steps = 0.01 * np.eye(len(best))
    mixed = [
        height(best + a + b) - height(best + a - b) - height(best - a + b) + height(best - a - b)
        for a in steps
        for b in steps
    ]
    curvatures, axes = np.linalg.eigh(np.reshape(mixed, steps.shape) / -4e-4)
    return best, axes / np.sqrt(np.maximum(curvatures, 0.25))
