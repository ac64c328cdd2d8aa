"""What a worker does for one Markov chain. The random numbers come to it ready drawn.

With a reduced model, acceptance is delayed (Christen and Fox 2005): a jump must pass a test by the
reduced density before the full model runs, and the second test divides the first one's ratio out.
"""

from dataclasses import dataclass

import numpy as np

from ..._util.arrays import Bools, Floats
from .density import FAILURES, Density

# The first test's ratio is kept within this factor of 1, so that a poor reduced model can slow a
# chain but never trap it (Banterle et al. 2019).
_MOST_SCREENING = np.log(50)


@dataclass(frozen=True, eq=False)
class Walk:
    rows: Floats  # after each jump: the point, and then its score
    accepted: Bools
    runs: int
    failures: list[str]


def settle(density: Density, peak: Floats, height: float, offset: Floats) -> tuple[Floats, int]:
    """Return the row of a start near a peak, nearer if it is far too unlikely, and the runs."""
    runs = 0
    for share in 3.0 ** -np.arange(8):
        point = density.reflected(peak + share * offset)
        if not density.allows(point):
            continue
        runs += 1
        try:
            score = density.evaluate(point)
        except FAILURES:
            continue
        if score[0] > height - 3 * len(point) - 15:
            return np.r_[point, score], runs
    return np.r_[peak, density.evaluate(peak)], runs + 1


def walk(density: Density, row: Floats, jumps: Floats, chances: Floats, bias: Floats) -> Walk:
    """Try each jump by Metropolis's rule.

    `chances` has two logarithms of uniform numbers for each. `bias` is added to the predictions of
    the reduced model. A jump to where the model fails, or out of bounds, is rejected.
    """

    def rough(point: Floats) -> float:
        if density.reduced is None:
            return np.nan
        try:
            return density.score(point, density.reduced.predict(point[: density.size]) + bias)[0]
        except FAILURES:
            return np.nan

    size, runs, failures = jumps.shape[1], 0, []
    rows, accepted = np.empty((len(jumps), len(row))), np.zeros(len(jumps), bool)
    rough_here = rough(row[:size])
    for i, (jump, (first, second)) in enumerate(zip(jumps, chances, strict=True)):
        rows[i], point = row, row[:size] + jump
        if not density.allows(point):
            continue
        rough_there = rough(point)
        # Without a reduced density at both ends there is no first test, in either direction.
        screen = rough_there - rough_here
        screen = 0.0 if np.isnan(screen) else min(max(screen, -_MOST_SCREENING), _MOST_SCREENING)
        if first > screen:
            continue
        runs += 1
        try:
            score = density.evaluate(point)
        except FAILURES as error:
            failures.append(str(error))
            continue
        if second <= score[0] - row[size] - screen:
            rows[i] = row = np.concatenate([point, score])
            accepted[i], rough_here = True, rough_there
    return Walk(rows, accepted, runs, failures)
