"""The zoned strip in NumPy, and its annealing in plain Python.

The annealing draws the same random numbers as the core's, so the two take the same path.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import cycle

import numpy as np
from numpy.typing import ArrayLike

from .._util.arrays import Floats
from ..zonation.strip import Strip

Values = Sequence[float]


def solve(strip: Strip, x: ArrayLike, k: ArrayLike, edges: ArrayLike) -> tuple[Floats, Floats]:
    """Return the heads and the flows: Chang, Yeh and Huang's (2008) equation 1, corrected."""
    x, k, w = np.asarray(x, float), np.asarray(k, float), strip.recharge
    ends = np.r_[0, edges, strip.length]
    drop = strip.right**2 - strip.left**2
    slope = (w * np.sum(np.diff(ends**2) / k) + drop) / np.sum(np.diff(ends) / k)
    reached = np.clip(x[..., None], ends[:-1], ends[1:])
    rise = (slope * (reached - ends[:-1]) - w * (reached**2 - ends[:-1] ** 2)) / k
    return np.sqrt(strip.left**2 + rise.sum(axis=-1)), w * x - slope / 2


def misfit(strip: Strip, x: Values, heads: Values, k: Values, edges: Values) -> float:
    """Return the sum of squares at wells in the order of x. On so few, loops beat NumPy."""
    w, ends = strip.recharge, [0.0, *edges, strip.length]
    resistance = by_recharge = 0.0
    for start, end, conductivity in zip(ends, ends[1:], k, strict=False):
        resistance += (end - start) / conductivity
        by_recharge += w * (end * end - start * start) / conductivity
    slope = (by_recharge + strip.right**2 - strip.left**2) / resistance
    zone, start, squared, total = 0, 0.0, strip.left**2, 0.0
    for place, head in zip(x, heads, strict=True):
        while place > (end := ends[zone + 1]):
            squared += (slope - w * (start + end)) * (end - start) / k[zone]
            zone, start = zone + 1, end
        here = squared + (slope - w * (start + place)) * (place - start) / k[zone]
        if here < 0:
            return math.inf
        total += (math.sqrt(here) - head) ** 2
    return total


def split_mix(state: int) -> Iterator[float]:
    """Yield the core's uniform numbers."""
    mask = 2**64 - 1
    while True:
        z = state = (state + 0x9E3779B97F4A7C15) & mask
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & mask
        z = (z ^ z >> 27) * 0x94D049BB133111EB & mask
        yield ((z ^ z >> 31) >> 11) * 2.0**-53


def anneal(
    energy: Callable[[list[float]], float],
    start: Values,
    lower: Values,
    upper: Values,
    temperatures: Values,
    trials: int,
    uniform: Callable[[], float],
) -> tuple[list[float], float]:
    """Return the best point and its energy."""
    best, least = list(start), energy(list(start))
    reach = [high - low for low, high in zip(lower, upper, strict=True)]
    tried, accepted = [0] * len(best), [0] * len(best)
    turns = cycle([j for j, width in enumerate(reach) if width > 0])
    for temperature in temperatures:
        point, current = best.copy(), least
        for _ in range(trials):
            j = next(turns)
            before, width = point[j], upper[j] - lower[j]
            point[j] += reach[j] * (2 * uniform() - 1)
            if not lower[j] <= point[j] <= upper[j]:
                point[j] = lower[j] + width * uniform()
            proposed = energy(point)
            if proposed <= current or uniform() < math.exp((current - proposed) / temperature):
                current = proposed
                accepted[j] += 1
                if current < least:
                    best, least = point.copy(), current
            else:
                point[j] = before
            tried[j] += 1
            if tried[j] == 10:
                share, tried[j], accepted[j] = accepted[j] / 10, 0, 0
                if share > 0.6:
                    reach[j] = min(width, reach[j] * (1 + 5 * (share - 0.6)))
                elif share < 0.4:
                    reach[j] /= 1 + 5 * (0.4 - share)
    return best, least


def anneal_zones(
    strip: Strip,
    x: Values,
    heads: Values,
    zones: int,
    bounds: tuple[float, float],
    temperatures: Values,
    trials: int,
    uniform: Callable[[], float],
) -> tuple[list[float], list[float], float]:
    """Search over every K and edge, as the paper does. Return K, the edges and the misfit."""

    def energy(point: list[float]) -> float:
        return misfit(strip, x, heads, point[:zones], sorted(point[zones:]))

    start = [sum(bounds) / 2] * zones + [strip.length * i / zones for i in range(1, zones)]
    lower = [bounds[0]] * zones + [0.0] * (zones - 1)
    upper = [bounds[1]] * zones + [strip.length] * (zones - 1)
    best, least = anneal(energy, start, lower, upper, temperatures, trials, uniform)
    return best[:zones], sorted(best[zones:]), least
