"""The ensemble smoother where members outnumber parameters: randomised maximum likelihood.

Each member minimises |residuals + noise|^2 + (u - anchor)' precision (u - anchor), with noise and
an anchor of its own, by Gauss-Newton steps on the ensemble's mean Jacobian (Chen and Oliver 2013).
A regression gives that Jacobian without chance correlations, so nothing needs localising.
"""

import numpy as np

from ..._util.arrays import Bools, Floats
from ..._util.workers import Workers
from .density import Density, State
from .ensemble import keeping, residuals_of, run_members
from .ensemble_updates import bounded_steps, centred, regression, standardised

_LONGEST = np.log(10)  # step of a multiplier's logarithm
_WORTH = 0.05  # a fall in the mean objective, for each square root of the number of parameters


def first_members(
    density: Density, random: np.random.Generator, members: int, free: Bools
) -> State:
    """Draw the first ensemble. The values that are not `free` stay the initial ones."""
    from scipy.linalg import solve_triangular

    mean = density.prior.mean
    normal = np.zeros((members, density.size))
    normal[:, free] = standardised(random.standard_normal((members, free.sum())))
    given, anchors = density.prior.given & free, density.draw(random, normal)
    if given.any():
        upper = np.linalg.cholesky(density.prior.precision[given][:, given].toarray()).T
        anchors[:, given] = mean[given] + solve_triangular(upper, normal[:, given].T).T
    anchors = density.reflected(anchors)
    # Without a prior the members start close together, as a calibration would start at one point.
    size = np.where(density.space.log | (mean == 0), 1, np.abs(mean))
    near = density.reflected(mean + np.minimum(0.1 * size, 0.03 * density.width) * normal)
    fitted = (density.weighting.weights > 0).sum()
    return {
        "values": np.where(given, anchors, near),
        "anchors": anchors,
        "noise": centred(random.standard_normal((members, fitted))),
        "lengths": np.ones(members),
        "failed_last": np.zeros(members, bool),
        "fewest": int(free.sum()) + 2,
        "free": free,
        "undetermined": [],
    }


def iterate(density: Density, workers: Workers, state: State) -> State:
    """Let each member try a step. It goes on with a shorter one if that does not help."""
    free, values = state["free"], state["values"]
    residuals = residuals_of(density, state, state["simulated"])
    usual = usual_members(state, (residuals**2).sum(axis=1))
    jacobian = regression(values[usual][:, free], residuals[usual])
    if len(state["history"]) == 1:
        state = state | {"noise": _matched(state["noise"], jacobian, state["anchors"][:, free])}
    noise, anchors = state["noise"], state["anchors"]
    precision, hessian, undetermined = _curvatures(density, free, jacobian, values.mean(axis=0))

    def objective(values: Floats, residuals: Floats, members: Bools | slice) -> Floats:
        away = (values - anchors[members])[:, free]
        return ((residuals + noise[members]) ** 2).sum(1) + (away @ precision * away).sum(1)

    gradients = (residuals + noise) @ jacobian + (values - anchors)[:, free] @ precision
    lower, upper = density.lower[: density.size], density.upper[: density.size]
    steps = bounded_steps(hessian, gradients, (lower - values)[:, free], (upper - values)[:, free])
    longest = np.abs(steps[:, density.space.log[free]]).max(axis=1, initial=_LONGEST)
    steps *= (state["lengths"] * _LONGEST / longest)[:, None]
    # A step that the bounds have spoilt promises a rise. A shorter one will do better.
    promised = np.abs(((2 * gradients + steps @ hessian) * steps).sum(axis=1))
    worth = _WORTH * np.sqrt(free.sum())
    state = state | {"undetermined": undetermined}
    if promised[usual].mean() < worth:
        return state | {"settled": True}

    trying, trials = promised > worth / 10, values.copy()
    trials[:, free] += steps
    trials = np.clip(trials, lower, upper)
    simulated, worked = state["simulated"].copy(), np.zeros(len(values), bool)
    state, simulated[trying], worked[trying] = run_members(density, workers, state, trials[trying])
    after = objective(trials[worked], residuals_of(density, state, simulated[worked]), worked)
    better = worked.copy()
    better[worked] = after < objective(values, residuals, slice(None))[worked]
    failed, lost = trying & ~worked, trying & ~worked & state["failed_last"]
    state = state | {
        "values": np.where(better[:, None], trials, values),
        "simulated": np.where(better[:, None], simulated, state["simulated"]),
        "lengths": np.minimum(state["lengths"] * np.select([better, trying], [2, 0.25], 1), 1),
        "failed_last": failed,
    }
    return keeping(state, ~lost)


def usual_members(state: State, phi: Floats) -> Bools:
    """Return the members whose fit is not out of all proportion to that of the others."""
    low, high = np.quantile(phi, [0.25, 0.75])
    usual = phi <= high + max(10 * (high - low), 25)
    return usual if usual.sum() >= state["fewest"] else np.ones(len(phi), bool)


def _matched(noise: Floats, jacobian: Floats, anchors: Floats) -> Floats:
    """Take the sampling error out of the part of the noise that moves parameters."""
    basis = np.linalg.qr(jacobian)[0]
    if len(noise) <= basis.shape[1] + anchors.shape[1]:
        return noise
    felt = noise @ basis
    return noise + (standardised(felt, anchors) - felt) @ basis.T


def _curvatures(
    density: Density, free: Bools, jacobian: Floats, at: Floats
) -> tuple[Floats, Floats, list[int]]:
    """Return the anchors' precision, the Hessian, and the improper parameters that stay open."""
    precision, by_data = density.prior.precision[free][:, free].toarray(), jacobian.T @ jacobian
    # A flat prior between bounds acts as a normal one of its variance where the data say nothing,
    # and fades as they say more.
    uniform = 12 * ~density.prior.given[free] / density.width[free] ** 2
    damping = 1e-10 * (density.improper / density.spread(at) ** 2)[free]
    whole = by_data + precision + np.diag(uniform + damping)
    scale = np.diag(whole)
    unit = whole / np.sqrt(np.outer(scale, scale)) + 1e-13 * np.eye(len(scale))
    variance = np.diag(np.linalg.inv(unit)) / scale
    precision += np.diag(uniform * np.minimum(uniform * variance, 1))
    is_open = (damping > 0) & (damping * variance > 1e-7)
    return precision, by_data + precision + np.diag(damping), np.flatnonzero(free)[is_open].tolist()
