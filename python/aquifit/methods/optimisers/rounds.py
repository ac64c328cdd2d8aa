"""Minimisation in rounds, between which the objective itself is adapted.

Two things adapt: an error model whose parameters are estimated, and the weight of the prior where
phi has a target.
"""

from dataclasses import replace

import numpy as np

from ...errors import ConvergenceError, DryCellError
from ..objective import Method, Objective, Outcome, Point, out_of_iterations
from .journal import Journal
from .target import Target

_MOST_ROUNDS = 60
_ROUGH = 1e-3  # the tolerance of a round on the way to a distant target


def minimise_in_rounds(
    method: Method, objective: Objective, start: Point, journal: Journal, target_phi: float | None
) -> Outcome:
    target = Target(objective, target_phi) if target_phi and journal.limit else None
    point = start
    if target:
        objective.exhaustive = True  # near a minimum, phi changes far more than phi + phi_prior
        target.adapt(point, minimised=False)
    for number in range(_MOST_ROUNDS):
        point = objective.score(point.values, point.simulated)
        rough = target is not None and target.distant
        outcome = journal.search(replace(method, tolerance=_ROUGH) if rough else method, point)
        if number == 0 and outcome.converged and method.restarts:
            outcome = _second_opinion(method, objective, journal, start, outcome)
        point, method = outcome.point, method.onward
        if not outcome.converged:
            return out_of_iterations(point, journal.limit) if journal.spent else outcome
        if weighting := objective.weighting.refitted(point.simulated):
            objective.weighting = weighting
            if target:
                target.forget()
        elif not (target and target.adapt(point, minimised=not rough)):
            return outcome
    point = objective.score(point.values, point.simulated)
    return Outcome(point, False, f"the objective was still adapting after {_MOST_ROUNDS} rounds")


def _second_opinion(
    method: Method, objective: Objective, journal: Journal, start: Point, first: Outcome
) -> Outcome:
    """Search again from the problem's initial values, if the first search looks misled.

    A multiplier that runs from a start of the user's choosing into a bound is the mark of a false
    minimum. So search from the problem's initial values too, and keep the better end.
    """
    values, lower, upper = first.point.values, objective.lower, objective.upper
    pressed = objective.log & (lower < upper) & ((values <= lower) | (values >= upper))
    initial = objective.limits.start(objective.prior.mean)
    if not pressed.any() or np.array_equal(initial, start.values):
        return first
    sensitivity = objective.sensitivity
    try:
        second = journal.search(method, objective.evaluate(initial))
    except (ConvergenceError, DryCellError):
        return first
    if second.point.total < (1 - 100 * objective.tolerance) * first.point.total:
        return replace(second, reason=f"{second.reason}, after a restart from the initial values")
    objective.sensitivity = sensitivity
    if objective.history[-1]["phi"] != first.point.phi:
        objective.record(first.point)
    return first
