"""Blocks whose lines are rows of numbers, read in one pass."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import _core
from ..._util.arrays import Bools, Floats, Ints
from ..lines import File, Line
from .blocks import Block


class Rows(Sequence[Line]):
    """The first values of each line of a block. A row becomes a Line only when it is asked for.

    Attributes:
        values: those of all rows, one after another, with NaN for a word that is no number.
        starts: for each row, and one more, the index of its first value.
        words: the words that are no numbers.
        names: with `named`, the word after each row's values, or "".
    """

    def __init__(self, block: Block | None, most: int, named: bool = False) -> None:
        self._passages = block.passages if block else ()
        self._places: list[Ints] = []
        self.words: list[str] = []
        self.names: list[str] = []
        values, starts = [np.empty(0)], [np.zeros(1, np.int64)]
        for each in self._passages:
            file = each.file
            places, start, found, words, names = _core.scan_rows(
                file.data, each.start, each.stop, most, named
            )
            self._places.append(places)
            starts.append(start[1:] + sum(map(len, values)))
            values.append(found)
            self.words += [word.decode(file.encoding) for word in words]
            self.names += [name.decode(file.encoding) for name in names]
        self.values: Floats = np.concatenate(values)
        self.starts: Ints = np.concatenate(starts)

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, row: Any) -> Any:
        for passage, places in zip(self._passages, self._places, strict=True):
            if row < len(places):
                own = passage.part(*places[row].tolist())
                return next(own.lines(), Line(own.file.origin, own.position, []))
            row -= len(places)
        raise IndexError(row)

    def numbers(self, names: Sequence[str], count: int | None = None) -> Floats:
        """Return the first values of the first rows. An error names the one that is no number."""
        starts = self.starts[: None if count is None else count + 1]
        places = starts[:-1, None] + np.arange(len(names))
        table = np.append(self.values, np.nan)[np.where(places < starts[1:, None], places, -1)]
        for row, column in np.argwhere(np.isnan(table))[:1].tolist():
            word = self[row].word(column, names[column])
            raise self[row].error(f"{names[column]} must be a number, not '{word}'.")
        return table


class BinaryRows(Rows):
    """A binary list, whose rows are so many whole numbers, and then so many real ones."""

    def __init__(self, opening: Line, file: File, whole: int, real: int) -> None:
        super().__init__(None, 0)
        kind = binary_row(whole, real)
        if len(file.data) % kind.itemsize:
            raise opening.error(f"{file.origin} does not hold whole rows of {kind.itemsize} bytes.")
        self._origin, self._rows = file.origin, np.frombuffer(file.data, kind)
        self.values = np.hstack([self._rows["cell"], self._rows["values"]]).ravel()
        self.starts = np.arange(len(self._rows) + 1) * (whole + real)
        self.names = [""] * len(self._rows)
        for row in np.flatnonzero(~np.isfinite(self.values))[:1] // (whole + real):
            raise self[row].error("the row has a value that is not finite.")

    def __getitem__(self, row: Any) -> Any:
        cell, values = self._rows[row]
        return Line(self._origin, row + 1, [*map(repr, cell.tolist()), *map(repr, values.tolist())])


def binary_row(whole: int, real: int) -> np.dtype[Any]:
    return np.dtype([("cell", "<i4", (whole,)), ("values", "<f8", (real,))])


def is_whole(values: Floats, lowest: float = -(2**31), highest: float = 2**31) -> Bools:
    return (values == np.trunc(values)) & (values >= lowest) & (values <= highest)


def whole_column(
    rows: Rows, values: Floats, column: int, what: str, lowest: int, highest: int = 2**31
) -> Ints:
    """Return a column's values as integers, or raise for the first row in which it is none."""
    for row in np.flatnonzero(~is_whole(values, lowest, highest))[:1]:
        rows[row].integer(column, what, lowest, highest)
    return values.astype(np.int64)
