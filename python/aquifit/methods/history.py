"""The record of a calibration: its iterations, their cost, and where the model failed."""

import time
from collections.abc import Callable
from dataclasses import asdict

from ..engines.protocol import Work

Row = dict[str, float]


class History:
    """A row for the start and for each iteration, with running totals of the work and the time.

    Attributes:
        failures: the messages of the model at all trial points at which it failed.
    """

    def __init__(self, work: Work, progress: Callable[[Row], None] | None = None) -> None:
        self._work, self._progress = work, progress
        self._before: Row = asdict(work) | {"seconds": time.perf_counter()}
        self.rows: list[Row] = []
        self.failures: list[str] = []
        self._first_recent, self._closed = 0, False

    @property
    def recent_failures(self) -> list[str]:
        """The failures of the iteration under way, or until its first trial those of the last."""
        return self.failures[self._first_recent :]

    def open_iteration(self) -> None:
        """Note that there is a new trial, and so a new iteration if the last has been closed."""
        if self._closed:
            self._first_recent, self._closed = len(self.failures), False

    def close_iteration(self, phi: float, phi_prior: float) -> None:
        self.open_iteration()
        self._closed = True
        row = {"iteration": len(self.rows), "phi": phi, "phi_prior": phi_prior}
        self.rows.append(row | self.spent())
        if self._progress:
            self._progress(dict(self.rows[-1]))

    def spent(self) -> Row:
        """Return the work and the seconds since the start."""
        now = asdict(self._work) | {"seconds": time.perf_counter()}
        return {key: value - self._before[key] for key, value in now.items()}

    def take_over(self, rows: list[Row], failures: list[str]) -> None:
        """Go on from the records of an interrupted calibration."""
        self.rows, self.failures, self._closed = rows, failures, True
        self._before = {key: value - rows[-1][key] for key, value in self._before.items()}

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_progress": None}
