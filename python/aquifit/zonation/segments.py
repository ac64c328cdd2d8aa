"""Starting points from straight runs of wells.

Given the inflow q0, h^2 is linear in P(x) = -(2 q0 + w x) x within a zone. Dynamic programming
finds the division of the wells into runs that lines fit best, and an edge lies where two lines
cross. With 2n - 1 wells or more, some zone holds three points in a row, counting the ends. So for
exact heads, the true q0 is among those that straighten three neighbours.
"""

from collections.abc import Iterator

import numpy as np

from .._util.arrays import Floats, Ints
from .survey import Survey

_MOST_POINTS = 400
_MOST_RUNS = 2_000_000  # over all the inflows tried


def segmentations(survey: Survey, zones: int) -> Iterator[tuple[Floats, float]]:
    """Yield inner edges, each with the inflow that they were found for."""
    strip, x = survey.strip, survey.stations
    heads = np.r_[strip.left, np.interp(x[1:-1], survey.x, survey.heads), strip.right]
    kept = np.linspace(0, len(x) - 1, min(len(x), max(_MOST_POINTS, 4 * zones))).round().astype(int)
    x, squared = x[kept], heads[kept] ** 2
    for inflow in _inflows(survey, x, squared):
        potential = -(2 * inflow + strip.recharge * x) * x
        cost, slope = _lines(potential, squared)
        starts = _cheapest_runs(cost, zones)
        slopes = slope[starts[:-1], starts[1:] - 1]
        before, after = starts[1:-1] - 1, starts[1:-1]
        across = np.linspace(x[before], x[after], 201)[1:-1]
        there = -(2 * inflow + strip.recharge * across) * across
        apart = squared[before] + slopes[:-1] * (there - potential[before])
        apart -= squared[after] + slopes[1:] * (there - potential[after])
        crossing = across[np.abs(apart).argmin(axis=0), np.arange(zones - 1)]
        alone = np.diff(starts) == 1  # a single point has no line
        yield np.where(alone[:-1] | alone[1:], across[99], crossing), float(inflow)


def _inflows(survey: Survey, x: Floats, squared: Floats) -> Floats:
    recharge = survey.strip.recharge
    if not recharge:  # then only its sign matters
        return np.array([(squared[0] - squared[-1]) / x[-1] * survey.typical_k])
    gradient, middle = np.diff(squared) / np.diff(x), (x[:-1] + x[1:]) / 2
    # Two gradients in one zone are in the ratio of their flows, q0 + w middle.
    with np.errstate(all="ignore"):
        inflows = recharge * (gradient[:-1] * middle[1:] - gradient[1:] * middle[:-1])
        inflows /= np.diff(gradient)
    inflows = np.sort(inflows[np.isfinite(inflows)])
    count = min(len(inflows), max(12, _MOST_RUNS // len(x) ** 2))
    chosen = inflows[np.linspace(0, len(inflows) - 1, count).round().astype(int)]
    return np.r_[chosen, survey.flows[:, 1] - recharge * survey.flows[:, 0]]


def _lines(p: Floats, u: Floats) -> tuple[Floats, Floats]:
    """Return the misfit and slope of the line through each run, by its first and last point."""
    # Sums from each run's own first point keep the digits that tell an exact fit from a close one.
    dp, du, one = np.triu(p - p[:, None]), np.triu(u - u[:, None]), np.tri(len(p)).T
    n, sp, su, pp, pu, uu = np.cumsum([one, dp, du, dp * dp, dp * du, du * du], axis=2)
    with np.errstate(all="ignore"):
        pp, pu, uu = pp - sp * sp / n, pu - sp * su / n, uu - su * su / n
        slope = np.where(pp > 0, np.maximum(pu / pp, 0), 0)  # it is 1 / K
    return np.where(n > 0, np.maximum(uu - slope * pu, 0), np.inf), slope


def _cheapest_runs(cost: Floats, runs: int) -> Ints:
    """Return the first point of each run, and then the number of points."""
    best, choices = np.r_[0, np.full(len(cost), np.inf)], []
    for _ in range(runs):
        total = best[:-1, None] + cost
        choices.append(total.argmin(axis=0))
        best = np.r_[np.inf, total.min(axis=0)]
    starts = [len(cost)]
    for choice in reversed(choices):
        starts.append(choice[starts[-1] - 1])
    return np.array(starts[::-1])
