"""TABFILES of MODFLOW-NWT's WEL: a file of times and rates for each well."""

import numpy as np

from ..._util.arrays import Floats
from ...model.grid import Grid
from ...model.timing import Timing
from .cursor import Cursor
from .list_head import ListHead
from .records import format_record
from .source import Attach


class TabFiles:
    def __init__(self, cursor: Cursor, count: int, grid: Grid) -> None:
        """Read the line of each well, and its file."""
        self._free, places = cursor.free, []
        self._series: list[Floats] = []  # rows of a time and a rate
        for _ in range(count):
            line = cursor.listed(5, "the wells of TABFILES")
            places.append([line.integer(i, "the cell") for i in (2, 3, 4)])
            if grid.nodes_at(places[-1])[0] < 0:
                raise line.error(f"the cell lies outside the grid ({grid.describe_size()}).")
            table, rows = cursor.restarted(line.integer(0, "TABUNIT", 1), line), list[list[float]]()
            for _ in range(line.integer(1, "TABVAL", 1)):
                table.skip_comments()
                row = table.line("the last of its TABVAL rows")
                rows.append([row.number(0, "the time"), row.number(1, "the rate")])
                if rows[-1][0] < rows[-2:][0][0]:
                    raise row.error("the times must ascend.")
            self._series.append(np.array(rows))
        self.places = np.array(places, float)

    def rates(self, timing: Timing) -> Floats:
        """Return the rates, as steps by wells."""
        return np.column_stack([_by_step(series, timing) for series in self._series])

    def edited(self, factors: Floats, timing: Timing, head: ListHead, attach: Attach) -> str:
        """Return the text of WEL, with new files for the wells. `factors` is periods by wells."""
        lines, most = [], 1
        for well, (series, own) in enumerate(zip(self._series, factors.T, strict=True)):
            if (own == own[0]).all():
                series = series * [1, own[0]]
            else:
                rates = _by_step(series, timing) * own[timing.period]
                series = np.c_[timing.start, rates][np.diff(rates, prepend=np.nan) != 0]
                series = np.vstack([series, [2 * timing.end[-1], rates[-1]]])
            text = "".join(f"{time!r} {rate!r}\n" for time, rate in series.tolist())
            unit, most = attach(f"well{well + 1}.tab", text), max(most, len(series))
            lines.append(format_record([unit, len(series), *self.places[well]], 5, True))
        options = ["OPTIONS", *head.options, f"TABFILES {len(lines)} {most}", "END"]
        sizes: list[list[float]] = [[len(lines), *head.budget_unit], [len(lines), 0]]
        return "\n".join([*options, *(format_record(s, 2, self._free) for s in sizes), *lines, ""])


def _by_step(series: Floats, timing: Timing) -> Floats:
    """Return the mean rate in each step, where a rate holds from its time to the next.

    A step that starts before the first time, or after the last, has the rate of that row. In one
    that the last time falls into, nothing is pumped from then on.
    """
    times, rates = series.T
    volumes = np.r_[0, np.cumsum(np.diff(times) * rates[:-1])]
    pumped = np.interp(timing.end, times, volumes) - np.interp(timing.start, times, volumes)
    start, end = timing.start + 1e-9 * timing.length, timing.end - 1e-9 * timing.length
    first, last = (np.searchsorted(times, each, "right") for each in (start, end))
    steady = (first == last) | (first == 0)
    return np.where(
        steady, rates[np.maximum(first - 1, 0)], pumped / np.where(steady, 1, timing.length)
    )
