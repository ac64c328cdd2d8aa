"""DREAM's proposals, from an archive of past states (ter Braak and Vrugt 2008; Vrugt et al. 2009).

A jump is a difference of two archived points, in a random subspace. It is as likely as its reverse
and does not depend on where the chain is, so a whole block of them can be drawn beforehand.
"""

import numpy as np

from ..._util.arrays import Bools, Floats, Ints

CROSSOVERS = np.array([1 / 3, 2 / 3, 1])  # the chance that a jump moves each coordinate
_WHOLE = 0.1  # the share of jumps by the full difference, which can reach another mode
_ODD = 0.1  # the share of jumps of any size, for where the archive's scale is wrong
_LEAPS = 0.15  # the share of jumps from the centre of one mode to that of another


def draw_jumps(
    random: np.random.Generator,
    count: int,
    archive: Floats,
    centres: Floats,
    moving: Bools,
    shares: Floats,
) -> tuple[Floats, Ints]:
    """Return the jumps, and the index of each one's crossover; -1 for those of another sort."""

    def differences(points: Floats, count: int) -> Floats:
        first = random.integers(len(points), size=count)
        return points[first] - points[first - random.integers(1, len(points), count)]

    sort, crossover = random.random(count), random.choice(len(CROSSOVERS), count, p=shares)
    whole, odd = sort < _WHOLE, (sort >= _WHOLE) & (sort < _WHOLE + _ODD)
    lots = np.where(moving, random.random((count, len(moving))), np.inf)
    limit = np.maximum(np.where(whole, 1, CROSSOVERS[crossover]), lots.min(axis=1))
    moved = lots <= limit[:, None]
    size = np.where(whole, 1, 2.38 / np.sqrt(2 * moved.sum(axis=1)))
    size *= np.where(odd, 10 ** random.uniform(-2.5, 0.5, count), random.uniform(0.95, 1.05, count))
    jitter = 1e-6 * archive.std(axis=0) * random.standard_normal(moved.shape)
    jumps = moved * (size[:, None] * differences(archive, count) + jitter)
    crossover[whole | odd] = -1
    if len(centres) > 1:
        leaps = sort > 1 - _LEAPS
        jumps[leaps], crossover[leaps] = differences(centres, leaps.sum()), -1
    return jumps, crossover


def crossover_shares(tried: Floats, travelled: Floats) -> Floats:
    """Favour the crossovers that have moved the chains farthest, but give up none."""
    merit = (travelled + 1) / (tried + 10)
    return 0.05 + (1 - 0.05 * len(merit)) * merit / merit.sum()
