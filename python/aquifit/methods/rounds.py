"""Minimisation in rounds, between which the objective itself is adapted.

Two things adapt: an error model whose parameters are estimated, and the weight of the prior where
phi has a target. The weight comes from the linearised problem, so finding it takes no model run.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from .linearised import Linearised, scales
from .objective import Method, Objective, Outcome, Point, out_of_iterations

_MOST_ROUNDS = 60
_WEIGHTS = np.log(1e-6), np.log(1e6)
_NEAR = 0.01  # phi has reached its aim within this share
_STRIDE = 0.01  # a round aims no lower than this share of its first phi
_ROUGH = 1e-3  # the tolerance of a round whose objective is going to change


def minimise_in_rounds(
    method: Method, objective: Objective, point: Point, max_iterations: int, target: float | None
) -> Outcome:
    settled = target is None or max_iterations == 0
    last = len(objective.history) + max_iterations
    for _ in range(_MOST_ROUNDS):
        if not settled and target:
            weight, aim = _prior_weight(objective, point, max(target, _STRIDE * point.phi))
            settled = abs(point.phi - aim) <= _NEAR * aim and len(objective.history) > 1
            objective.weigh_prior(weight)
            point = objective.score(point.values, point.simulated)
        chosen = method if settled else replace(method, tolerance=_ROUGH)
        outcome = chosen.minimise(objective, point, last - len(objective.history))
        point = outcome.point
        if not outcome.converged:
            spent = len(objective.history) >= last
            return out_of_iterations(point, max_iterations) if spent else outcome
        if weighting := objective.weighting.refitted(point.simulated):
            objective.weighting, settled = weighting, target is None
            point = objective.score(point.values, point.simulated)
        elif settled:
            if target is None or abs(point.phi - aim) <= _NEAR * aim:
                return outcome
            settled = False
    return Outcome(point, False, f"the objective was still adapting after {_MOST_ROUNDS} rounds")


def _prior_weight(objective: Objective, point: Point, aim: float) -> tuple[float, float]:
    """Return the weight at which the linearised phi meets its aim, and that phi.

    An aim that no weight reaches gives way to a phi just above the least possible, since the last
    little gain would cost all regularisation.
    """
    from scipy.optimize import brentq

    jacobian, now = objective.jacobian(point), np.log(objective.prior_weight)
    scale = scales(objective, objective.sensitivity, "auto")
    scaled = jacobian / scale

    @cache
    def phi(log_weight: float) -> float:
        objective.weigh_prior(np.exp(log_weight))
        linear = Linearised(objective, point, scaled, scale)
        if not linear.free.any():
            return point.phi
        step = linear.step(np.inf, 1e100).values - point.values
        return float(np.sum((point.residuals + jacobian @ step) ** 2))

    objective.keep_jacobian(point, jacobian)
    least, most = _WEIGHTS
    if phi(least) > aim:
        aim = 1.05 * phi(least)
    if abs(phi(now) - aim) <= _NEAR / 4 * aim:
        return np.exp(now), aim
    if phi(now) < aim and phi(most) <= aim:
        return np.exp(most), phi(most)
    ends = (now, most) if phi(now) < aim else (least, now)
    return np.exp(brentq(lambda w: np.log(phi(w) / aim + 1e-300), *ends, xtol=2e-3)), aim
