"""Time series and time-array series with a calibration's changes in them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ..._util.arrays import Floats
from ...model.declaration import Input
from ...model.timing import Timing
from .series import Series

_Change = float | Floats  # an array for a time-array series


@dataclass(eq=False)
class _Changed:
    name: str
    source: Series
    input: Input
    changes: dict[range, _Change] = field(default_factory=dict)  # by the periods they hold for


class ChangedSeries:
    """One new series serves a boundary in all periods, however its factor varies between them."""

    def __init__(self, timing: Timing, new_name: Callable[[], str]) -> None:
        self._timing, self._new_name = timing, new_name
        self._made: dict[tuple[Series, Input, int], _Changed] = {}
        self._numbers: dict[tuple[Series, Input, range], dict[float, int]] = {}

    def can_tell(self, periods: range) -> bool:
        """Return whether these periods have a length, so that a series can give them a value."""
        return bool(self._timing.length[self._steps(periods)].any())

    def word(self, source: Series, of: Input, change: float, periods: range) -> str:
        """Return a series' name or a number, which gives the changed values in these periods."""
        if not self.can_tell(periods):
            return repr(float(of.changed(self._given(source, periods)[0], change)))
        numbers = self._numbers.setdefault((source, of, periods), {})
        return self.name(source, of, change, periods, numbers.setdefault(change, len(numbers)))

    def name(
        self, source: Series, of: Input, change: _Change, periods: range, number: int = 0
    ) -> str:
        """Return a series' name. Different changes in the same periods need different numbers."""
        if (key := (source, of, number)) not in self._made:
            self._made[key] = _Changed(self._new_name(), source, of)
        self._made[key].changes[periods] = change
        return self._made[key].name

    def all(self) -> list[Series]:
        return list(map(self._series, self._made.values()))

    def files(self) -> list[list[Series]]:
        """Return the new series, in groups that have the same times."""
        by_times: dict[bytes, list[Series]] = {}
        for series in self.all():
            by_times.setdefault(series.times.tobytes(), []).append(series)
        return list(by_times.values())

    def _steps(self, periods: range) -> slice:
        return slice(*self._timing.first_step[[periods.start, periods.stop]])

    def _given(self, source: Series, periods: range) -> Floats:
        steps = self._steps(periods)
        return source.over(self._timing.start[steps], self._timing.end[steps])

    def _series(self, made: _Changed) -> Series:
        """With one change, a series keeps its times. With more, it gets a value for each step."""
        source, timing, (first, *others) = made.source, self._timing, made.changes.values()
        if all(np.array_equal(first, other) for other in others):
            return replace(source, name=made.name, values=made.input.changed(source.values, first))
        values = np.zeros((len(timing.end), *source.values.shape[1:]))
        for periods, change in made.changes.items():
            values[self._steps(periods)] = made.input.changed(self._given(source, periods), change)
        steps = np.flatnonzero(timing.length > 0)
        if values.ndim == 2:  # An array that repeats the one before it is not worth its room.
            steps = steps[np.r_[True, np.diff(values[steps], axis=0).any(axis=1)]]
        times = np.r_[timing.start[steps], 2 * timing.end[-1]]
        values = values[np.r_[steps, steps[-1]]]
        return replace(source, name=made.name, method="STEPWISE", times=times, values=values)
