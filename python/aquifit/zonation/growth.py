"""The steps of zone refinement: split, recalibrate, simplify, and stop by the criterion."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._util.arrays import Floats
from .field import CellParameters, State
from .zoning import Side, Zoning

# The first splits decide what a search can find. One takes whatever shape pays best, which tends to
# be a cut right across; the other adds only closed boxes, which may lose sides afterwards.
SEARCHES = ("cuts", "boxes")
_SPLITS, _SIMPLIFICATIONS = 6, 4  # of those that promise most, so many are calibrated
_TRIAL, _FULL = 10, 30  # simulations for a calibration
_PATIENCE = 2  # splits in a row that may fail to lower the criterion


class Growth:
    """One search from a single zone.

    Attributes:
        search: one of SEARCHES.
        steps: a row for each change.
        limited: whether it ended with `max_zones`.
    """

    def __init__(
        self,
        field: CellParameters,
        search: str,
        max_zones: int,
        random: np.random.Generator,
        progress: Callable[[dict[str, Any]], None] | None,
    ) -> None:
        self._field, self.search, self._max_zones = field, search, max_zones
        self._random, self._progress = random, progress
        self.steps: list[dict[str, Any]] = []
        self.limited = False

    def run(self, zoning: Zoning, others: Floats, phi: float) -> State:
        start = State(zoning, others, phi, np.inf)
        best = state = self._record("start", self._field.calibrated(zoning, start, _TRIAL))
        kept = 1
        for _ in range(3 * self._max_zones):
            if len(self.steps) - kept == _PATIENCE or (grown := self._grown(state)) is None:
                break
            state, simpler = grown, list(self._simplifications(grown))
            while simpler and simpler[-1][1].bic >= best.bic - 1:
                simpler.pop()
            for change, each in simpler:
                state = self._record(change, each)
            if state.bic < best.bic - 1:  # otherwise go on: two splits may pay where one does not
                best, kept = state, len(self.steps)
        self.limited = len(best.zoning.values) == self._max_zones
        best = self._record("whole cells", self._in_whole_cells(best))
        for row in self.steps:
            row["kept"] = row["step"] < kept or row is self.steps[-1]
        return best

    def _record(self, change: str, state: State) -> State:
        zoning = state.zoning
        self.steps.append(
            {
                "search": self.search,
                "step": len(self.steps),
                "change": change,
                "zones": len(zoning.values),
            }
            | {"unknowns": zoning.unknowns, "phi": state.phi, "bic": state.bic}
        )
        if self._progress:
            self._progress(dict(self.steps[-1]))
        return state

    def _grown(self, state: State) -> State | None:
        field, zoning = self._field, state.zoning
        linear = field.linearised(state, self._random)
        offers = [
            (linear.promise(each), "tilt a side", each) for each in zoning.with_sides(_tilted)
        ]
        if len(zoning.values) < self._max_zones:
            offers += [(linear.promise(each), "undo a merge", each) for each in zoning.parted()]
            offers += [(phi, "split", each) for phi, each in linear.splits(self.search == "boxes")]
        offers = [offer for offer in offers if offer[2].unknowns < field.measurements]
        offers.sort(key=lambda offer: field.bic(offer[0], offer[2]))
        # Far from a fit, the most intricate shape always promises most. Each price gets a try.
        leaders = list({each[2].unknowns: each for each in reversed(offers)}.values())
        offers = [*leaders, *(each for each in offers if each not in leaders)]
        trials = [
            (field.calibrated(each, state, _TRIAL), change)
            for _, change, each in offers[: max(_SPLITS, len(leaders))]
        ]
        if not (trials := [trial for trial in trials if np.isfinite(trial[0].phi)]):
            return None
        trial, change = min(trials, key=lambda pair: self._merit(pair[0], state))
        return self._record(change, field.calibrated(trial.zoning, trial, _FULL))

    def _merit(self, state: State, before: State) -> float:
        """Return the criterion, with the remaining misfit as noise, lest it buy any shape."""
        noise = max(before.phi / self._field.measurements, 1) if self._field.trust_sigma else 1
        return self._field.bic(state.phi / noise, state.zoning)

    def _simplifications(self, state: State) -> Iterator[tuple[str, State]]:
        field = self._field
        while True:
            linear = field.linearised(state, self._random)
            offers = list(state.zoning.simpler())
            offers.sort(key=lambda offer: field.bic(linear.promise(offer[1]), offer[1]))
            for change, zoning in offers[:_SIMPLIFICATIONS]:
                trial = field.calibrated(zoning, state, _TRIAL)
                if self._merit(trial, state) < self._merit(state, state):
                    yield change, (state := trial)
                    break
            else:
                return

    def _in_whole_cells(self, state: State) -> State:
        """Give each cell to one zone, and then move sides by a cell for as long as that helps."""
        field, frame = self._field, state.zoning.frame

        def nudged(side: Side) -> list[Side | None]:
            width = float(side.width(frame)[np.abs(side.distance(frame)).argmin()])
            step = width if side.kind == "square" else width / 4
            return [side.moved(name, sign * step) for name in side.unknowns for sign in (-1, 1)]

        state = field.calibrated(replace(state.zoning, sharp=True), state, _TRIAL)
        while np.isfinite(state.phi) and (near := list(state.zoning.with_sides(nudged))):
            basis = np.linalg.qr(field.jacobian(state.zoning, state.others))[0]
            with np.errstate(invalid="ignore"):
                left = np.array([field.residuals(each, state.others) for each in near])
                left = np.nan_to_num(((left - left @ basis @ basis.T) ** 2).sum(1), nan=np.inf)
            trial = field.calibrated(near[left.argmin()], state, _TRIAL)
            if trial.phi >= 0.999 * state.phi:
                break
            state = trial
        return state


def _tilted(side: Side) -> list[Side | None]:
    return [replace(side, kind="tilted")] if side.kind == "square" else []
