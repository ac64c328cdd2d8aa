"""An axis or a colour bar: where values lie along it, and its ticks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._util.arrays import Floats

Ticks = list[tuple[float, str]]  # the share of the axis, and the label


@dataclass(frozen=True)
class Ruler:
    low: float  # for the kind "log", the ends are logarithms to the base 10
    high: float
    kind: str = "real"  # or another x_kind of a Chart
    names: Sequence[str] = ()

    def share(self, values: Floats) -> Floats:
        """Return 0 for the low end, and 1 for the high one."""
        with np.errstate(all="ignore"):
            along = np.log10(values) if self.kind == "log" else values
            return (along - self.low) / (self.high - self.low)

    def ticks(self, most: int) -> Ticks:
        if self.names:
            values, labels = np.arange(len(self.names), dtype=float), list(self.names)
        elif self.kind == "date":
            values, labels = _dates(self.low, self.high, most)
        else:
            values = self._decades(most) if self.kind == "log" else self._round(most)
            labels = [f"{value + 0:.12g}" for value in values]
            if self.kind != "world":
                short = [f"{value + 0:.5g}".replace("e+0", "e") for value in values]
                labels = short if [*map(float, short)] == [*map(float, labels)] else labels
        found = zip(self.share(values).tolist(), labels, strict=True)
        return [(share, label) for share, label in found if -1e-9 <= share <= 1 + 1e-9]

    def _round(self, most: int) -> Floats:
        return _multiples(self.low, self.high, most, self.kind == "whole")

    def _decades(self, most: int) -> Floats:
        low, high = max(self.low, -300), min(self.high, 300)
        if high - low < 0.7:
            return _multiples(10**low, 10**high, most, False)
        if high - low > most / 2:
            return 10 ** _multiples(low, high, most, True)
        steps = (1, 2, 5) if 3 * (high - low) <= most else (1, 3)
        return np.array(
            [step * 10.0**n for n in range(math.floor(low), math.ceil(high)) for step in steps]
        )


def _multiples(low: float, high: float, most: int, whole: bool) -> Floats:
    """Return multiples of 1, 2 or 5 times a power of ten."""
    least = max((high - low) / most, whole)
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least * 0.85)
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    return step * np.arange(first, last + 1, dtype=float)


def _dates(low: float, high: float, most: int) -> tuple[Floats, list[str]]:
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=2, maxticks=most + 2)
    values = locator.tick_values(*dates.num2date([low, high]))
    return values, dates.ConciseDateFormatter(locator).format_ticks(values)
