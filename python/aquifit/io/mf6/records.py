"""Arrays in MODFLOW 6 input: finding their lines, and writing them."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..._util.arrays import Floats
from .blocks import Line, join, to_number

CONTROLS = ("CONSTANT", "INTERNAL", "OPEN/CLOSE")
_NUMERIC = re.compile(r"[-+.\d]")


@dataclass(frozen=True, eq=False)
class Piece:
    """A whole array, or one layer: the line that says where its values are, and any that follow."""

    control: Line
    values: list[Line]


@dataclass(frozen=True, eq=False)
class Record:
    """An array under its name."""

    header: Line
    pieces: list[Piece]

    @property
    def name(self) -> str:
        return self.header.words[0].lower()

    def text(self) -> Iterator[str]:
        yield join(self.header.words)
        for piece in self.pieces:
            yield f"  {join(piece.control.words)}"
            yield from (f"    {' '.join(line.words)}" for line in piece.values)


def records_of(lines: list[Line], header: Line | None = None) -> list[Record]:
    """Group the lines of a block. With `header`, it holds one array that has no name line."""
    records = [Record(header, [])] if header else []
    for line in lines:
        if line.keyword in CONTROLS and records:
            records[-1].pieces.append(Piece(line, []))
        elif not _NUMERIC.match(line.keyword) and line.keyword not in ("NAN", "INF", "INFINITY"):
            records.append(Record(line, []))
        elif records and records[-1].pieces and records[-1].pieces[-1].control.has("INTERNAL"):
            records[-1].pieces[-1].values.append(line)
        else:
            raise line.error("values must follow an array's name and a line INTERNAL.")
    return records


def rows_of(control: Line, lines: Iterable[Line], rows: int, length: int) -> list[list[str]]:
    """Return an array's values as Fortran reads them.

    Each row starts on a new line, and what is left of its last line is skipped. `3*0.5` repeats.
    """
    found: list[list[str]] = []
    row: list[str] = []
    for line in lines:
        words = line.words
        if "*" in "".join(words):
            words = [each for word in words for each in _repeated(word, length)]
        row += words
        if len(row) >= length:
            found.append(row[:length])
            row = []
            if len(found) == rows:
                return found
    raise control.error(
        f"the array needs {rows * length} values"
        + (f", in {rows} rows that each start on a new line" if rows > 1 else "")
        + f", but has {len(found) * length + len(row)}."
    )


def _repeated(word: str, most: int) -> list[str]:
    count, star, value = word.partition("*")
    return [value] * min(int(count), most) if star and count.isdecimal() else [word]


def plain_numbers(words: list[str], where: Line, whole: bool = False) -> str:
    """Return the words as one line that Python reads, or raise if one is no number."""
    text = " ".join(words)
    if not re.search(r"[^-+\d ]" if whole else r"[^-+.\deE ]|[\d.][-+]", text):
        return text
    values = [to_number(word) for word in words]
    for word, value in zip(words, values, strict=True):
        if value is None or (whole and not value.is_integer()):
            raise where.error(f"'{word}' is not a {'whole ' * whole}number.")
    return " ".join(f"{value:.0f}" if whole else repr(value) for value in values)


def format_values(values: Floats, row_length: int) -> Iterator[str]:
    """Yield the lines of one piece, with every digit of its values."""
    if (values == values.flat[0]).all():
        yield f"  CONSTANT {float(values.flat[0])!r}"
        return
    yield "  INTERNAL FACTOR 1.0"
    for row in np.reshape(values, (-1, row_length)).tolist():
        for start in range(0, row_length, 10):
            yield "    " + " ".join(map(repr, row[start : start + 10]))
