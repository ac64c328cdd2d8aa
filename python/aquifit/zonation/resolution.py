"""What the measurements leave open: profile intervals, and the structure to report.

Each parameter is pushed away from the best fit, with the others fitted anew, for as long as phi
stays within a limit. Unlike a covariance, this follows bent valleys and passes wells.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._util.arrays import Bools, Floats
from .survey import Candidate, Survey

_CHI_SQUARED = 3.84  # 95 % of one parameter
_FINEST = 1e-5  # of a step, in ln K or as a share of the length
# A parameter is resolved if its interval lies this near: in ln K, and as a share of the length.
_NEAR_EXACT, _NEAR_NOISY = (0.01, 0.001), (np.log(1.5), 0.05)


@dataclass(frozen=True, eq=False)
class Resolution:
    chosen: Candidate
    lower: Floats
    upper: Floats
    unresolved: Bools
    ambiguous: Bools  # open only by way of the alternatives
    alternatives: list[Candidate]


def resolve(survey: Survey, candidates: list[Candidate]) -> Resolution:
    """Find what the data resolve. `candidates` are the minima of a search, the best first."""
    best, n = candidates[0], candidates[0].zones
    # Rounding is no normal noise, and leaves no fit within it likelier than another.
    limit = 3 * survey.size + _CHI_SQUARED if survey.exact else best.phi + _CHI_SQUARED
    fits = [candidate for candidate in candidates if candidate.phi <= limit]

    # Of several exact fits, one with the most zones that hold a pair of wells is reported. A rival
    # with fewer is set apart if it also needs a coincidence: an edge right beside a well.
    support = max(map(survey.support, fits)) if survey.exact else 0

    def plausible(candidate: Candidate) -> bool:
        if not support or survey.support(candidate) >= support:
            return True
        return _clearance(survey, candidate).min() > _NEAR_EXACT[1]

    peers = _explored(survey, list(filter(plausible, fits)), limit, plausible)
    chosen = _moderate(survey, [each for each in peers if survey.support(each) >= support])
    everything = _explored(survey, peers + fits, limit, None) if support else peers

    near = np.repeat(_NEAR_EXACT if survey.exact else _NEAR_NOISY, (n, n - 1)) * _units(survey, n)

    def far(group: list[Candidate]) -> Bools:
        least, most = _envelope(group)
        return np.maximum(chosen.structure - least, most - chosen.structure) > near

    lower, upper = _envelope([chosen, *everything])
    # Nor is it resolved if a separate minimum differs in it, and is within three sigma of the best.
    rivals = [each for each in candidates if each.phi <= best.phi + 9 and not survey.exact]
    unresolved = far(peers + rivals)
    # A K that a bound holds was not found from the measurements.
    unresolved[:n] |= (chosen.log_k <= survey.bounds[0]) | (chosen.log_k >= survey.bounds[1])
    unresolved[:n] |= survey.scale_free
    ambiguous = far(everything) & ~unresolved
    others = {
        survey.wells_by_zone(each).tobytes(): each
        for each in reversed(fits + everything)
        if not plausible(each) and far([each])[ambiguous].any()
    }
    margin = _FINEST * _units(survey, n)
    least, most = _limits(survey, n)
    lower, upper = np.maximum(lower - margin, least), np.minimum(upper + margin, most)
    return Resolution(chosen, lower, upper, unresolved, ambiguous, list(others.values()))


def _clearance(survey: Survey, candidate: Candidate) -> Floats:
    """Return the distance from each edge to the nearest well or end, as a share of the length."""
    return np.abs(candidate.edges[:, None] - survey.stations).min(axis=1) / survey.strip.length


def _units(survey: Survey, zones: int) -> Floats:
    return np.repeat([1, survey.strip.length], (zones, zones - 1))


def _limits(survey: Survey, zones: int) -> Floats:
    """Return the least and the most of each entry. They leave each zone a sliver."""
    room = 1e-8 * survey.strip.length * np.arange(1, zones)
    edges = np.array([room, survey.strip.length - room[::-1]])
    return np.hstack([np.tile(survey.bounds[:, None], zones), edges])


def _envelope(group: list[Candidate]) -> tuple[Floats, Floats]:
    structures = np.array([candidate.structure for candidate in group])
    return structures.min(axis=0), structures.max(axis=0)


def _explored(
    survey: Survey, fits: list[Candidate], limit: float, allowed: Callable[[Candidate], bool] | None
) -> list[Candidate]:
    """Return the fits, and those met in pushing each parameter on from its extremes."""
    group, size = list(fits), len(fits[0].structure)
    reached: dict[tuple[int, int], float] = {}
    for _ in range(3):  # pushing one parameter may open a way for another
        for j, sign in ((j, sign) for j in range(size) for sign in (-1, 1)):
            start = max(group, key=lambda candidate: sign * candidate.structure[j])
            gain = sign * (start.structure[j] - reached.get((j, sign), -sign * np.inf))
            if gain > 100 * _FINEST * _units(survey, start.zones)[j]:
                path = _pushed(survey, start, j, sign, fits[0].structure[j], limit, allowed)
                group += path
                reached[j, sign] = [start, *path][-1].structure[j]
    return group


def _pushed(
    survey: Survey,
    point: Candidate,
    j: int,
    sign: int,
    origin: float,
    limit: float,
    allowed: Callable[[Candidate], bool] | None,
) -> list[Candidate]:
    n, path = point.zones, []
    unit, limits = _units(survey, n)[j], _limits(survey, n)
    longest = unit * (2 if j < n else 0.1)
    step, growth = max(_FINEST * unit, 0.02 * abs(point.structure[j] - origin)), 4.0
    for _ in range(100):
        structure = point.structure.copy()
        structure[j] = np.clip(structure[j] + sign * min(step, longest), *limits[:, j])
        if structure[j] == point.structure[j]:
            break
        if j >= n:  # an edge shoves those in its way
            shoved = structure[j] + limits[0, n:] - limits[0, j]
            ahead = sign * np.arange(n - 1) > sign * (j - n)
            blocked = ahead & (sign * structure[n:] < sign * shoved)
            structure[n:][blocked] = shoved[blocked]
        trial = survey.polished(structure, j, 1.0 if survey.exact else 0.0)
        if trial.phi <= limit and (allowed is None or allowed(trial)):
            path.append(point := trial)
            step, growth = min(step, longest) * growth, 2 * growth if growth < 2 else growth
        elif step <= max(_FINEST * unit, 0.01 * min(abs(point.structure[j] - origin), longest)):
            break
        else:
            step, growth = min(step, longest) / 3, 0.5
    return path


def _moderate(survey: Survey, fits: list[Candidate]) -> Candidate:
    """Return the best fit. Where the measurements cannot choose, it has no extreme K, and its
    edges keep clear of the wells.
    """
    centre = np.log(survey.typical_k)

    def cost(candidate: Candidate) -> float:
        extreme = np.sum((candidate.log_k - centre) ** 2)
        crowded = -np.log(_clearance(survey, candidate) + 0.01).sum()
        return candidate.phi + float(extreme + crowded) / 100

    chosen = min(fits, key=cost)
    if survey.scale_free:
        room = survey.bounds - [chosen.log_k.min(), chosen.log_k.max()]
        shift = np.clip(centre - chosen.log_k.mean(), *room)
        chosen = Candidate(np.r_[chosen.log_k + shift, chosen.edges], chosen.phi)
    return chosen
