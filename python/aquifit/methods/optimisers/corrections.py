"""Second-order corrections: a step that has left a curved valley is led back into it.

Each solves the step's own system again, for the residuals that the trial point really has. That
takes a simulation, but no Jacobian and no factorisation. Anderson's mixing of the corrections so
far (Walker and Ni 2011, SIAM J. Numer. Anal. 49) makes up for the change of the Jacobian.
"""

import numpy as np

from ..._util.arrays import Floats
from ..objective import Objective, Point
from .linearised import Linearised, Step
from .stopping import unknowns

_MOST = 8
_HIT, _MISSES = 0.1, 2  # it gives up after so many that gain under this share of their promise
# A correction must promise this, over the number of unknowns, times what the step has gained or
# what would remain. The more unknowns there are, the more simulations a Jacobian is worth.
_WORTH = 30


def corrected(
    objective: Objective, point: Point, linear: Linearised, step: Step, trial: Point, least: float
) -> Point:
    """Return the best of a step's end and its corrections, each of which must promise `least`."""
    best, misses, share = trial, 0, _WORTH / unknowns(objective)
    found: list[tuple[Floats, Floats, Floats]] = []
    while len(found) < _MOST and misses < _MISSES:
        found.append(linear.correction(step, trial))
        goals, changes, slopes = map(np.array, zip(*found, strict=True))
        expected = linear.expected(trial, goals[-1])
        worth = max(least, share * min(point.total - best.total, expected))
        if expected >= min(point.total, best.total) - worth:
            break
        products = -changes @ slopes.T  # of the corrections, in the norm of the system
        values = linear.admissible(_shortest_mixture(products) @ goals)
        if values is None or (next_trial := objective.attempt(values)) is None:
            break
        trial = next_trial
        misses += best.total - trial.total < _HIT * (best.total - expected)
        best = min(best, trial, key=lambda each: each.total)
    return best


def _shortest_mixture(products: Floats) -> Floats:
    """Return the shares, of sum 1, that give the shortest sum of vectors with these products."""
    across = products[:-1, -1] - products[-1, -1]
    differences = products[:-1, :-1] - across - across[:, None] - products[-1, -1]
    shares = np.linalg.lstsq(differences, -across, 1e-12)[0]
    return np.r_[shares, 1 - shares.sum()]
