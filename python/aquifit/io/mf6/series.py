"""Time series and time-array series."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._util.arrays import Floats
from ...errors import InputError
from .blocks import BlockFile, Line, format_block
from .files import InputFiles
from .flopy_reader import FlopyReader
from .records import format_values, records_of

_NO_DATA = 3.0e30
_METHODS = ("STEPWISE", "LINEAR", "LINEAREND")


@dataclass(frozen=True, eq=False)
class Series:
    name: str
    origin: Line
    method: str
    times: Floats
    values: Floats  # by time: a number, or a layer's array

    def over(self, starts: Floats, ends: Floats) -> Floats:
        """Return the value for each time step: its mean, or for LINEAREND that at its end."""
        slack = 1e-9 * abs(ends[-1])
        needed = (ends if self.method == "LINEAREND" else starts)[0]
        if (
            not len(self.times)
            or self.times[0] > needed + slack
            or (self.times[-1] < ends[-1] - slack)
        ):
            raise self.origin.error(
                f"the series '{self.name}' must cover the times {needed:g} to {ends[-1]:g}, "
                "in which it is used."
            )
        return np.array([self._mean(a, b) for a, b in zip(starts, ends, strict=True)])

    def at_start(self) -> float:
        return float(self.over(np.zeros(1), np.zeros(1))[0])

    def _mean(self, start: float, end: float) -> Any:
        if self.method == "LINEAREND" or end <= start:
            return self._at(np.array([end]))[0]
        inside = self.times[slice(*np.searchsorted(self.times, [start, end]))]
        cuts = np.r_[start, inside, end]
        # On each piece the series is a straight line, whose mean is its middle.
        return np.diff(cuts) / (end - start) @ self._at((cuts[:-1] + cuts[1:]) / 2)

    def _at(self, times: Floats) -> Floats:
        before = np.maximum(np.searchsorted(self.times, times, "right") - 1, 0)
        if self.method == "STEPWISE":
            return self.values[before]
        after = np.minimum(before + 1, len(self.times) - 1)
        span = self.times[after] - self.times[before]
        share = (times - self.times[before]) / np.where(span > 0, span, np.inf)
        return self.values[before] + (share * (self.values[after] - self.values[before]).T).T

    def between(self, start: float, end: float) -> "Series":
        """Return the part that these times need."""
        first = max(int(np.searchsorted(self.times, start)) - 1, 0)
        last = int(np.searchsorted(self.times, end, "right")) + 1
        return replace(self, times=self.times[first:last], values=self.values[first:last])


def _attribute(file: BlockFile, keyword: str, count: int | None = None) -> tuple[Line, list[int]]:
    """Return the line of an attribute, and for each series the place of its word there."""
    if line := file.find(f"{keyword}S", "ATTRIBUTES"):
        return line, list(range(1, len(line.words) if count is None else count + 1))
    if line := file.find(keyword, "ATTRIBUTES"):
        return line, list(range(1, len(line.words))) if count is None else [1] * count
    if keyword == "SFAC":
        return Line(file.name, 0, ["SFAC", "1"]), [1] * (count or 0)
    raise InputError(f"{file.name}: the block ATTRIBUTES must give {keyword}.")


def _series(file: BlockFile, times: Floats, columns: Any, count: int | None) -> list[Series]:
    """`columns(i)` returns the values of series i, by time."""
    names, places = _attribute(file, "NAME", count)
    methods, method_places = _attribute(file, "METHOD", len(places))
    factors, factor_places = _attribute(file, "SFAC", len(places))
    if (np.diff(times) < 0).any():
        raise InputError(f"{file.name}: the times must ascend.")
    found = []
    for i, place in enumerate(places):
        method = methods.word(method_places[i], "a method").upper()
        if method not in _METHODS:
            raise methods.error(f"the method '{method}' is none of {', '.join(_METHODS)}.")
        values = np.array(columns(i))
        given = values != _NO_DATA if values.ndim == 1 else np.ones(len(times), bool)
        scaled = values[given] * factors.number(factor_places[i], "SFAC")
        found.append(Series(names.word(place, "the name"), names, method, times[given], scaled))
    return found


def _files(package: BlockFile, keyword: str, files: InputFiles) -> list[BlockFile]:
    lines = [line for line in package.lines("OPTIONS") if line.keyword == keyword]
    return [files.parse(files.named_by(line, 2)) for line in lines]


def read_time_series(package: BlockFile, files: InputFiles) -> dict[str, Series]:
    """Return the series that a package's options bring in, by their names in upper case."""

    def read(file: BlockFile) -> list[Series]:
        rows = file.lines("TIMESERIES")
        times = np.array([row.number(0, "the time") for row in rows])
        return _series(
            file, times, lambda i: [row.number(i + 1, f"value {i + 1}") for row in rows], None
        )

    return {s.name.upper(): s for file in _files(package, "TS6", files) for s in read(file)}


def read_array_series(
    package: BlockFile, files: InputFiles, reader: FlopyReader
) -> dict[str, Series]:
    def read(file: BlockFile) -> Series:
        blocks = file.named("TIME")
        times = np.array([block.header.number(2, "the time") for block in blocks])
        arrays = reader.planes([records_of(block.lines, block.header)[0] for block in blocks])
        return _series(file, times, lambda _: arrays, 1)[0]

    return {s.name.upper(): s for s in map(read, _files(package, "TAS6", files))}


def format_time_series(series: list[Series]) -> str:
    """Return the file for series that have the same times."""
    attributes = [
        f"NAMES {' '.join(each.name for each in series)}",
        f"METHODS {' '.join(each.method for each in series)}",
    ]
    rows = np.column_stack([series[0].times, *(each.values for each in series)]).tolist()
    return format_block("ATTRIBUTES", attributes) + format_block(
        "TIMESERIES", (" ".join(map(repr, row)) for row in rows)
    )


def format_array_series(series: Series, row_length: int) -> str:
    attributes = [f"NAME {series.name}", f"METHOD {series.method}"]
    return format_block("ATTRIBUTES", attributes) + "".join(
        format_block(f"TIME {time!r}", format_values(values, row_length))
        for time, values in zip(series.times.tolist(), series.values, strict=True)
    )
