"""What a calibration has done so far, so that it can go on after an interruption.

A calibration is a sequence of searches, each by `Method.minimise`. The journal holds the end of
each that is finished, and the state of the one under way. On resuming, the finished ones are looked
up and not repeated, and whatever was decided between them is decided again in the same way.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._util.arrays import Floats
from ..objective import Checkpoint, Method, Objective, Outcome, Point

State = dict[str, Any]  # each value is an array, or what JSON can hold
_OF_METHOD = "method."


class Journal:
    def __init__(
        self, objective: Objective, limit: int, save: Callable[[State], None] | None, saved: State
    ) -> None:
        """Start or resume a journal. `limit` is that of the iterations of all searches together."""
        self._objective, self.limit, self._save = objective, limit, save
        self._ends: list[Floats] = list(saved.get("ends", ()))
        self._reasons: list[str] = saved.get("reasons", [])
        self._saved, self._searches = saved, 0
        if saved:
            objective.records.take_over(saved["history"], saved["failures"])

    @property
    def spent(self) -> bool:
        return len(self._objective.history) > self.limit

    def search(self, method: Method, start: Point) -> Outcome:
        objective, number = self._objective, self._searches
        self._searches += 1
        if self._saved:
            objective.sensitivity = self._saved["sensitivity"]
        if number < len(self._ends):
            return Outcome(objective.evaluate(self._ends[number]), True, self._reasons[number])
        saved, self._saved = self._saved, {}
        if "values" in saved:
            start = objective.evaluate(saved["values"])
        elif not number:
            self._write({})
        own = {
            key.removeprefix(_OF_METHOD): saved[key] for key in saved if key.startswith(_OF_METHOD)
        }
        objective.saving = Checkpoint(self._checkpoint, own)
        outcome = method.minimise(objective, start, max(self.limit + 1 - len(objective.history), 0))
        objective.saving = Checkpoint()
        if outcome.converged:
            self._ends.append(outcome.point.values)
            self._reasons.append(outcome.reason)
            self._write({})
        return outcome

    def _checkpoint(self, point: Point, state: State) -> None:
        own = {_OF_METHOD + key: value for key, value in state.items()}
        self._write({"values": point.values} | own)

    def _write(self, under_way: State) -> None:
        objective = self._objective
        if self._save:
            finished = {"ends": np.array(self._ends), "reasons": self._reasons}
            records = {"history": objective.history, "failures": objective.records.failures}
            self._save(finished | records | {"sensitivity": objective.sensitivity} | under_way)
