"""Time series and time-array series."""

import logging
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._util.arrays import Floats
from ...errors import InputError
from ..files import InputFiles
from ..lines import Line
from .arrays import Record, factor_place, read_array, records_of, warn_of_commas
from .blocks import BlockFile, parse
from .rows import Rows

log = logging.getLogger("aquifit")

NO_DATA = 3.0e30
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
        if self.method == "LINEAREND":
            return self._at(ends)
        # Between its times the series is a straight line, whose mean is its middle.
        means = self._at((starts + ends) / 2)
        first = np.searchsorted(self.times, starts, "right")
        last = np.searchsorted(self.times, ends)
        for step in np.flatnonzero(first < last):
            cuts = np.r_[starts[step], self.times[first[step] : last[step]], ends[step]]
            means[step] = (
                np.diff(cuts) / (cuts[-1] - cuts[0]) @ self._at((cuts[:-1] + cuts[1:]) / 2)
            )
        return means

    def at_start(self) -> float:
        return float(self.over(np.zeros(1), np.zeros(1))[0])

    def _at(self, times: Floats) -> Floats:
        before = np.maximum(np.searchsorted(self.times, times, "right") - 1, 0)
        if self.method == "STEPWISE":
            return self.values[before]
        after = np.minimum(before + 1, len(self.times) - 1)
        span = self.times[after] - self.times[before]
        share = (times - self.times[before]) / np.where(span > 0, span, np.inf)
        return self.values[before] + (share * (self.values[after] - self.values[before]).T).T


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
    """Return the time series. `columns(i)` returns the values of series i, by time."""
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
        given = values != NO_DATA if values.ndim == 1 else np.ones(len(times), bool)
        scaled = values[given] * factors.number(factor_places[i], "SFAC")
        found.append(Series(names.word(place, "the name"), names, method, times[given], scaled))
    return found


def _files(package: BlockFile, keyword: str, files: InputFiles) -> list[BlockFile]:
    lines = [line for line in package.lines("OPTIONS") if line.keyword == keyword]
    return [parse(files.named_by(line, 2), files) for line in lines]


def read_time_series(package: BlockFile, files: InputFiles) -> dict[str, Series]:
    """Return the series that a package's options bring in, by their names in upper case."""

    def read(file: BlockFile) -> list[Series]:
        count = len(_attribute(file, "NAME")[1])
        rows = Rows(block := file.first("TIMESERIES"), count + 1)
        for passage in block.passages if block else ():
            warn_of_commas(passage)
        table = rows.numbers(["the time", *(f"value {i + 1}" for i in range(count))])
        return _series(file, table[:, 0], lambda i: table[:, i + 1], None)

    return {s.name.upper(): s for file in _files(package, "TS6", files) for s in read(file)}


def _without_late_factor(record: Record) -> Record:
    """In a series, unlike elsewhere, MODFLOW reads FACTOR only as the first option of an array."""
    for piece in record.pieces[:1]:
        control, at = piece.control, factor_place(piece.control)
        if at and at > 2 + (control.keyword == "OPEN/CLOSE"):
            log.warning("%s", control.error("as in MODFLOW, FACTOR counts only if it comes first."))
            words = [*control.words[: at - 1], *control.words[at + 1 :]]
            first = replace(piece, control=Line(control.file, control.position, words))
            return replace(record, pieces=[first, *record.pieces[1:]])
    return record


def read_array_series(
    package: BlockFile, files: InputFiles, size: int, row_length: int
) -> dict[str, Series]:
    def read(file: BlockFile) -> Series:
        blocks = file.named("TIME")
        times = np.array([block.header.number(2, "the time") for block in blocks])
        records = (_without_late_factor(records_of(block, False)[0]) for block in blocks)
        arrays = [read_array(record, size, files, row_length=row_length) for record in records]
        return _series(file, times, lambda _: arrays, 1)[0]

    return {s.name.upper(): s for s in map(read, _files(package, "TAS6", files))}
