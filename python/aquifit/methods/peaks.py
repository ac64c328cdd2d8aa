"""The modes of a posterior, found by optimisation, and its normal approximation at each.

Chains that start there need no long descent, and know their proposals' shape from the first step.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats
from ..errors import ConvergenceError, InputError
from ..executor import Workers
from .density import FAILURES, Density
from .levenberg_marquardt import LevenbergMarquardt
from .objective import Objective, Point
from .rounds import minimise_in_rounds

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
        moving = self.root.any(axis=1)
        return self.height + np.linalg.slogdet(self.root[np.ix_(moving, moving)])[1]

    def covers(self, other: "Peak") -> bool:
        distance = np.linalg.lstsq(self.root, other.point - self.point, None)[0]
        return bool(distance @ distance < 4)


def climb(density: Density, start: Floats) -> tuple[Objective, Point]:
    """Calibrate from a start, and estimate the error models on the way."""
    objective = density.objective()
    point = objective.evaluate(density.limits.start(start))
    objective.record(point)
    method = LevenbergMarquardt(tolerance=max(1e-7, objective.tolerance))
    return objective, minimise_in_rounds(method, objective, point, _ITERATIONS, None).point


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
    peaks: list[Peak] = []
    for peak in sorted(found, key=lambda peak: -peak.height):
        if not any(higher.covers(peak) for higher in peaks):
            peaks.append(peak)
    # Where nothing determines a parameter and its prior is improper, it has no posterior.
    idle = density.improper & ~np.any([peak.sensitive for peak in found], axis=0)
    for peak in peaks:
        peak.root[np.flatnonzero(idle)] = 0
        peak.point[np.flatnonzero(idle)] = density.prior.mean[idle]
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
    slope = found.residuals @ jacobian + density.prior.pull(found.values)
    held = (found.values <= objective.lower) | (found.values >= objective.upper)
    confined = (slope * held)[free] ** 2 + 12 / density.width[free] ** 2
    precision = jacobian.T @ jacobian + density.prior.precision.toarray()
    precision = precision[np.ix_(free, free)] + np.diag(confined)
    guess = (density.improper / density.spread(found.values) ** 2)[free]

    # Improper parameters are as wide as the data say, unless runs show that to be too wide.
    root[np.ix_(free, free)] = _root(precision + 1e-12 * np.diag(guess))
    if guess.any() and not _plausible(density, point, root[:, free], height):
        root[np.ix_(free, free)] = _root(precision + np.diag(guess))
    return Peak(point, height, root, ~objective.insensitive(found), simulated)


def _root(precision: Floats) -> Floats:
    scale = np.sqrt(np.diag(precision))
    unit = precision / np.outer(scale, scale) + 1e-13 * np.eye(len(scale))
    return np.linalg.inv(np.linalg.cholesky(unit)).T / scale[:, None]


def _plausible(density: Density, point: Floats, axes: Floats, height: float) -> bool:
    """Whether the density, one standard deviation along every axis, falls about as predicted."""
    probe = density.reflected(point + axes.sum(axis=1))
    with suppress(*FAILURES, ValueError):
        if np.abs(probe - point)[: density.size][density.space.log].max(initial=0) < 10:
            return bool(height - density.evaluate(probe)[0] < 2 * axes.shape[1] + 5)
    return False


def _error_peak(
    density: Density, point: Floats, simulated: Floats, own: slice
) -> tuple[Floats, Floats]:
    """Return the mode of one error model's unknowns, and the root of their covariance."""
    from ..observations.noise import most_likely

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
