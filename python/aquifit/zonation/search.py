"""The search for the best structures with a given number of zones."""

from collections.abc import Iterable, Iterator

import numpy as np

from .. import _core
from .._util.arrays import Floats
from ..methods.optimisers.anneal import PATIENCE, TOLERANCE
from .segments import segmentations
from .survey import Candidate, Survey

SCHEDULES = ("fast", "paper")
_REACH = 9.0  # the annealing tries flows of up to sinh(9) = 4,000 times the recharge of the strip


class Search:
    """Keeps the best structure found for each way of dealing the wells out to the zones, and
    the edges to the two sides of a divide.
    """

    def __init__(self, survey: Survey, zones: int, random: np.random.Generator) -> None:
        self._survey, self._zones, self._random = survey, zones, random
        self._found: dict[bytes, Candidate] = {}
        # How many starts of each kind are polished. With many zones each is costly.
        self._starts = int(np.clip(300 // zones, 5, 40))

    @property
    def candidates(self) -> list[Candidate]:
        """The best first."""
        return sorted(self._found.values(), key=lambda candidate: candidate.phi)

    def run(self, schedule: str, fewer: Candidate | None) -> list[Candidate]:
        """Search for the best structures.

        `fewer` is the best structure with fewer zones, which this one must not fall behind.
        """
        if fewer is not None:
            self._polish([self._subdivided(fewer)])
            if self._survey.fits_exactly(fewer):
                return self.candidates
        if schedule == "paper":
            self._polish([self._annealed_directly()])
        else:
            self._by_structure(fewer)
        self._polish(start for each in self.candidates[:10] for start in self._mirrored(each))
        return self.candidates

    def _by_structure(self, fewer: Candidate | None) -> None:
        self._project(segmentations(self._survey, self._zones))
        if fewer is not None and fewer.zones == self._zones - 1:
            self._project(self._with_an_edge(fewer.edges, self._survey.inflow(fewer)))
        self._polish(self._annealed() for _ in range(self._starts // 5))
        for _ in range(2 * self._zones):
            best = self.candidates[0]
            self._try_neighbours(best)
            if self.candidates[0].phi > 0.99 * best.phi - 0.1:
                break

    def _polish(self, structures: Iterable[Floats]) -> None:
        survey, n = self._survey, self._zones
        for structure in structures:
            if len(survey.known) and not len(survey.flows):  # bring it to their scale first
                zone = np.searchsorted(structure[n:], survey.known[:, 0])
                structure[:n] += np.mean(survey.known[:, 1] - structure[zone])
            candidate = survey.polished(_apart(structure, survey.strip.length))
            flows = survey.inflow(candidate) + survey.strip.recharge * candidate.edges
            key = survey.wells_by_zone(candidate).tobytes() + (flows > 0).tobytes()
            if key not in self._found or candidate.phi < self._found[key].phi:
                self._found[key] = candidate

    def _project(self, starts: Iterable[tuple[Floats, float]]) -> None:
        """Give each set of edges and its inflow their best K, and polish the most promising."""
        projected = [self._survey.core.project(edges, inflow) for edges, inflow in starts]
        projected.sort(key=lambda pair: pair[1])
        self._polish(structure for structure, _ in projected[: self._starts])

    def _annealed(self) -> Floats:
        survey, strip = self._survey, self._survey.strip
        middle = -strip.recharge * strip.length / 2
        spread, reach = abs(middle), _REACH
        if len(survey.flows):
            x, flow, weight = survey.flows.T
            middle, reach = np.average(flow - strip.recharge * x, weights=weight**2), 0
        elif not strip.recharge:
            middle, reach = (strip.left**2 - strip.right**2) / strip.length * survey.typical_k, 0
        schedule = _core.Schedule(1.0, 0.8, 20 * self._zones, 24, 0.0, PATIENCE)
        seed = int(self._random.integers(2**63))
        return survey.core.anneal_projected(self._zones, middle, spread, reach, schedule, seed)[0]

    def _annealed_directly(self) -> Floats:
        # The paper's misfit is in squared metres, and it stops after ten million trials.
        unit = float(np.mean(self._survey.sigma**-2.0))
        schedule = _core.Schedule(100 * unit, 0.85, 8100, 10**7 // 8100, TOLERANCE * unit, PATIENCE)
        seed = int(self._random.integers(2**63))
        return self._survey.core.anneal_directly(self._zones, schedule, seed)[0]

    def _subdivided(self, candidate: Candidate) -> Floats:
        """Return the same aquifer, with its widest zones cut in two."""
        log_k, edges = candidate.log_k, np.r_[0, candidate.edges, self._survey.strip.length]
        while len(log_k) < self._zones:
            i = int(np.diff(edges).argmax())
            log_k = np.insert(log_k, i, log_k[i])
            edges = np.insert(edges, i + 1, edges[i : i + 2].mean())
        return np.r_[log_k, edges[1:-1]]

    def _mirrored(self, candidate: Candidate) -> Iterator[Floats]:
        """Yield the structures in which an edge is mirrored in a divide.

        An edge and its mirror image in a divide give the same heads, if no well is between.
        """
        strip = self._survey.strip
        if strip.recharge:
            images = -2 * self._survey.inflow(candidate) / strip.recharge - candidate.edges
            ends = np.r_[0, candidate.edges, strip.length]
            for i in np.flatnonzero((ends[:-2] < images) & (images < ends[2:])):
                structure = candidate.structure.copy()
                structure[self._zones + i] = images[i]
                yield structure

    def _with_an_edge(self, edges: Floats, inflow: float) -> Iterator[tuple[Floats, float]]:
        stations = self._survey.stations
        for middle in (stations[:-1] + stations[1:]) / 2:
            yield np.sort(np.append(edges, middle)), inflow

    def _try_neighbours(self, best: Candidate) -> None:
        """Move each edge past the wells beside it, and to every other gap between wells."""
        stations, inflow, n = self._survey.stations, self._survey.inflow(best), self._zones
        self._project(
            start
            for i in range(n - 1)
            for start in self._with_an_edge(np.delete(best.edges, i), inflow)
        )
        for i, gap in enumerate(np.searchsorted(stations, best.edges)):
            for near, far in ((gap - 1, gap - 2), (gap, gap + 1)):
                if 0 <= far < len(stations):
                    edges = best.edges.copy()
                    edges[i] = 0.9 * stations[near] + 0.1 * stations[far]
                    self._polish([np.r_[best.log_k, np.sort(edges)]])


def _apart(structure: Floats, length: float) -> Floats:
    """Leave no zone without width."""
    edges = structure[len(structure) // 2 + 1 :]
    room = 1e-8 * length * np.arange(1, len(edges) + 2)
    edges[:] = np.maximum.accumulate(np.clip(edges - room[:-1], 0, length - room[-1])) + room[:-1]
    return structure
