"""Time series with a calibration's changes in them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ...model.declaration import Input
from ...model.timing import Timing
from .series import Series


@dataclass(eq=False)
class _Changed:
    name: str
    source: Series
    input: Input
    changes: dict[range, float] = field(default_factory=dict)  # by the periods that they hold for


class ChangedSeries:
    """One new series serves a boundary in all periods, however its factor varies between them."""

    def __init__(self, timing: Timing, new_name: Callable[[], str]) -> None:
        self._timing, self._new_name = timing, new_name
        self._made: dict[tuple[Series, Input, int], _Changed] = {}
        self._numbers: dict[tuple[Series, Input, range], dict[float, int]] = {}

    def word(self, source: Series, of: Input, change: float, periods: range) -> str:
        """Return the name of a series that has the changed values in these periods."""
        start, end = (each[self._steps(periods)] for each in (self._timing.start, self._timing.end))
        if start[0] == end[-1]:  # no series can tell such a period from the next
            return repr(float(of.changed(source.over(start, end)[0], change)))
        numbers = self._numbers.setdefault((source, of, periods), {})
        if (key := (source, of, numbers.setdefault(change, len(numbers)))) not in self._made:
            self._made[key] = _Changed(self._new_name(), source, of)
        self._made[key].changes[periods] = change
        return self._made[key].name

    def files(self) -> list[list[Series]]:
        """Return the new series, in groups that have the same times."""
        by_times: dict[bytes, list[Series]] = {}
        for series in map(self._series, self._made.values()):
            by_times.setdefault(series.times.tobytes(), []).append(series)
        return list(by_times.values())

    def _steps(self, periods: range) -> slice:
        return slice(*self._timing.first_step[[periods.start, periods.stop]])

    def _series(self, made: _Changed) -> Series:
        """With one change, a series keeps its times. With more, it gets a value for each step."""
        source, timing, (first, *others) = made.source, self._timing, set(made.changes.values())
        if not others:
            return replace(source, name=made.name, values=made.input.changed(source.values, first))
        values = np.zeros(len(timing.end))
        for periods, change in made.changes.items():
            steps = self._steps(periods)
            given = source.over(timing.start[steps], timing.end[steps])
            values[steps] = made.input.changed(given, change)
        lasts = timing.length > 0
        times, values = (
            np.r_[timing.start[lasts], 2 * timing.end[-1]],
            np.r_[values[lasts], values[-1]],
        )
        return replace(source, name=made.name, method="STEPWISE", times=times, values=values)
