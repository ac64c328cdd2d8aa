"""Minimisation in rounds, between which the objective itself is adapted.

Two things adapt: an error model whose parameters are estimated, and the weight of the prior where
phi has a target.
"""

from dataclasses import replace

from .objective import Method, Objective, Outcome, Point, out_of_iterations
from .target import Target

_MOST_ROUNDS = 60
_ROUGH = 1e-3  # the tolerance of a round on the way to a distant target


def minimise_in_rounds(
    method: Method, objective: Objective, point: Point, limit: int, target_phi: float | None
) -> Outcome:
    target = Target(objective, target_phi) if target_phi and limit else None
    last = len(objective.history) + limit
    if target:
        target.adapt(point, minimised=False)
    for _ in range(_MOST_ROUNDS):
        point = objective.score(point.values, point.simulated)
        rough = target is not None and target.distant
        chosen = replace(method, tolerance=_ROUGH) if rough else method
        outcome = chosen.minimise(objective, point, last - len(objective.history))
        point = outcome.point
        if not outcome.converged:
            return out_of_iterations(point, limit) if len(objective.history) >= last else outcome
        if weighting := objective.weighting.refitted(point.simulated):
            objective.weighting = weighting
            if target:
                target.forget()
        elif not (target and target.adapt(point, minimised=not rough)):
            return outcome
    point = objective.score(point.values, point.simulated)
    return Outcome(point, False, f"the objective was still adapting after {_MOST_ROUNDS} rounds")
