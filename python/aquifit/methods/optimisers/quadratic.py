"""The exact minimum of a convex quadratic inside a box, by an active set."""

import numpy as np

from ..._util.arrays import Bools, Floats
from .bordered import Bordered
from .damped import Inverse

_REFINEMENTS = 3


def bounded_minimum(
    system: Bordered, movable: Bools, down: Floats, up: Floats, mu: float = 0.0
) -> Floats:
    """Return the best step with down <= step <= up, where down <= 0 <= up, at the damping mu.

    Each pass minimises over the free parameters. If that leaves the box, it goes as far as it can
    and holds those that reach a side. If not, it frees those that the gradient draws inward. The
    objective falls from one such minimum to the next, so no set of free parameters comes twice.
    """

    def gain(step: Floats) -> float:
        return system.reduction(step) - mu * float(step @ system.metric(step))

    step, free, best = np.zeros(len(down)), movable.copy(), -np.inf
    while True:
        goal = step.copy()
        if free.any():
            goal[free], inverse = system.solver(free, step)(mu)
            if not mu and ((down <= goal) & (goal <= up)).all():
                goal = _refined(system, inverse, free, goal)
        clipped = np.clip(goal, down, up)
        if (outside := clipped != goal).any():
            shares = (clipped - step)[outside] / (goal - step)[outside]
            first = np.flatnonzero(outside)[shares == shares.min()]
            step = np.clip(step + shares.min() * (goal - step), down, up)
            step[first], free[first] = clipped[first], False
            if not system.constrained and gain(clipped) > gain(step):
                step, free = clipped, free & ~outside
            continue
        step, slope = goal, system.slope(goal) + mu * system.metric(goal)
        if system.constrained:
            multipliers = np.linalg.lstsq(system.normals[:, free].T, -slope[free], None)[0]
            slope = slope + multipliers @ system.normals
        inward = movable & ~free & (((slope < 0) & (step < up)) | ((slope > 0) & (step > down)))
        before, best = best, gain(step)
        if not inward.any() or best <= before:  # the second: only rounding drew them
            return step
        free |= inward


def _refined(system: Bordered, inverse: Inverse, free: Bools, step: Floats) -> Floats:
    """Take out of a step the slight damping with which a large system without a prior is solved."""
    for _ in range(_REFINEMENTS):
        better = step.copy()
        better[free] -= inverse(system.slope(step)[free])
        if system.reduction(better) <= system.reduction(step):
            break
        step = better
    return step
