"""A step length for each parameter.

Along a step d, parameter l seeks the length a(l) at which its own slope, d(l) times its component
of the gradient, is 0. All lengths are tried together, so a round costs one run and one gradient.
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from ... import _core
from ..._util.arrays import Floats
from ..objective import Objective, Point

RULES = ("objective", "anderson-bjorck", "illinois", "plain", "rank")
# The slopes depend on each other's lengths, so far roots are not to be trusted.
_SHORTEST, _LONGEST = -1.0, 2.0


def vector_step(
    objective: Objective,
    ends: tuple[Point, Point],
    gradient: Callable[[Point], Floats],
    weights: Floats,
    rules: Sequence[str],
    bisection: bool,
    rounds: int,
) -> Point:
    """Return the best point found, which is the scalar step's end unless another beats it.

    `gradient` is that of phi, and `weights` are those of the rule "rank".
    """
    start, best = ends
    step = best.values - start.values

    @cache
    def slopes(point: Point) -> Floats:
        total = gradient(point) + objective.prior.gradient(point.values)
        return step * objective.limits.binding(point.values, total)[1]

    def attempt(lengths: Floats) -> Point | None:
        values = np.clip(start.values + lengths * step, objective.lower, objective.upper)
        restored = objective.limits.restore(values)
        return None if restored is None else objective.attempt(restored)

    # A slope that has not changed its sign has its root beyond 1 if it falls, or else before 0.
    at_end, at_start = slopes(best), slopes(start)
    between = at_start * at_end <= 0
    far = np.where(between, 0, np.where(at_end < 0, _LONGEST, _SHORTEST))
    last, at_far = best, at_start
    if not between.all():
        if (trial := attempt(np.where(between, 1, far))) is None:
            return best
        at_far = np.where(between, at_start, slopes(trial))
        best = min(best, trial, key=lambda point: point.total)
    brackets = _core.Brackets(far, np.ones(len(far)), at_far, at_end, weights, rules, bisection)

    before = start
    for left in reversed(range(rounds)):
        low, high = sorted((last.total, before.total))
        lengths = brackets.propose(low / high if low > 0 else 1.0)
        if not brackets.widths.any() or (trial := attempt(lengths)) is None:
            break
        best, before, last = min(best, trial, key=lambda point: point.total), last, trial
        if left:
            brackets.update(slopes(trial))
    return best
