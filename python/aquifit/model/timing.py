"""Stress periods and their time steps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "years": 365.25 * 86400}


@dataclass(frozen=True)
class Period:
    length: float
    steps: int = 1
    multiplier: float = 1.0
    transient: bool = False


class Timing:
    def __init__(
        self, periods: Sequence[Period], units: str = "unknown", start_date: str | None = None
    ) -> None:
        self.periods, self.units, self.start_date = tuple(periods), units, start_date
        lengths, ends, start = [], [], 0.0
        for period in periods:
            exponents = np.arange(period.steps) - (period.steps - 1) * (period.multiplier > 1)
            growth = period.multiplier ** exponents.astype(float)
            lengths.append(period.length * growth / growth.sum())
            ends.append(start + period.length * np.cumsum(growth) / growth.sum())
            ends[-1][-1] = start = start + period.length

        counts = [period.steps for period in periods]
        self.first_step = np.r_[0, np.cumsum(counts)]  # by period, and one past the last
        # The rest are by step.
        self.period = np.repeat(np.arange(len(periods)), counts)
        self.transient = np.repeat([period.transient for period in periods], counts)
        self.length = np.concatenate(lengths)
        self.end = np.concatenate(ends)
        self.start = np.r_[0.0, self.end[:-1]]

    def steps_of(self, period: int) -> range:
        return range(self.first_step[period], self.first_step[period + 1])

    def describe(self, step: int) -> str:
        period = self.period[step]
        return f"period {period + 1}, step {step - self.first_step[period] + 1}"
