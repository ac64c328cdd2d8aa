"""The structure of a MODFLOW 6 input file: blocks of lines of words."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from ...errors import InputError
from ..text import encoding_of

_WORD = re.compile(r"""'([^']*)'?|"([^"]*)"?|([^\s,]+)""")
_NOT_PLAIN = re.compile(r"""['",#!]|//""")
_COMMENT = ("#", "!", "//")
_BOUNDARY = re.compile(rb"\n[ \t,]*+(?:begin|end)(?![^\s,])[^\n]*", re.I)
_OPENING = re.compile(rb"(?:[\s,]*+(?:#|!|//)[^\n]*+)*+[\s,]*+open/close[ \t,][^\n]*", re.I)
# Fortran also writes 1.5D-3, and 1.5-100 where the exponent has three digits.
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])(?:[dD](?=[-+]?\d)|(?=[-+]\d))")


def split(text: str) -> list[str]:
    """Return the words of a line, up to a comment. Blanks and commas part them; quotes join."""
    if not _NOT_PLAIN.search(text):
        return text.split()
    words = []
    for single, double, bare in _WORD.findall(text):
        if bare.startswith(_COMMENT):
            break
        words.append(single or double or bare)
    return words


def join(words: Iterable[str]) -> str:
    def quoted(word: str) -> str:
        if word and not re.search(r"[\s,]", word) and not word.startswith((*_COMMENT, "'", '"')):
            return word
        return f'"{word}"' if "'" in word else f"'{word}'"

    return " ".join(map(quoted, words))


def to_number(word: str) -> float | None:
    try:
        value = float(word)
    except ValueError:
        try:
            value = float(_FORTRAN_EXPONENT.sub("e", word))
        except ValueError:
            return None
    return value if math.isfinite(value) and "_" not in word else None


@dataclass(frozen=True, slots=True)
class Line:
    file: str  # as messages name it
    position: int  # counted from 1
    words: list[str]

    @property
    def keyword(self) -> str:
        return self.words[0].upper()

    def error(self, message: str) -> InputError:
        return InputError(f"{self.file}, line {self.position}: {message}")

    def word(self, index: int, what: str) -> str:
        if index >= len(self.words):
            raise self.error(f"{what} is missing.")
        return self.words[index]

    def number(self, index: int, what: str) -> float:
        value = to_number(self.word(index, what))
        if value is None:
            raise self.error(f"{what} must be a number, not '{self.words[index]}'.")
        return value

    def integer(self, index: int, what: str, lowest: int = -(2**31), highest: int = 2**31) -> int:
        word = self.word(index, what)
        if not re.fullmatch(r"[-+]?[0-9]{1,10}", word):
            raise self.error(f"{what} must be a whole number, not '{word}'.")
        if not lowest <= int(word) <= highest:
            limits = f"at least {lowest}" if highest == 2**31 else f"from {lowest} to {highest}"
            raise self.error(f"{what} is {word}, but must be {limits}.")
        return int(word)

    def has(self, keyword: str) -> bool:
        return keyword in map(str.upper, self.words)


@dataclass(frozen=True, eq=False)
class File:
    data: bytes
    origin: str  # as messages name it
    role: str  # "names" for a name file, "text" or "binary"

    @cached_property
    def encoding(self) -> str:
        return encoding_of(self.data) or "latin-1"  # which keeps every byte as it is

    @property
    def text(self) -> str:
        return self.data.decode(self.encoding)

    def with_text(self, text: str) -> "File":
        # MODFLOW itself reads neither a byte-order mark nor UTF-16.
        return replace(self, data=text.encode("latin-1" if self.encoding == "latin-1" else "utf-8"))

    def lines(self, start: int = 0, stop: int | None = None, position: int = 1) -> Iterator[Line]:
        """Yield the lines between two bytes that are no comments. The first has this position."""
        text = self.data[start:stop].decode(self.encoding).rstrip("\x1a\n\r")
        for number, raw in enumerate(text.split("\n"), position):
            if words := split(raw):
                yield Line(self.origin, number, words)


@dataclass(frozen=True, eq=False)
class Block:
    """Its lines take many times the memory of its text, so they are made when asked for."""

    header: Line  # BEGIN, the name, and any number
    end: int  # the position of its END
    file: File
    span: tuple[int, int]  # the bytes between the two
    included: File | None  # by a first line OPEN/CLOSE

    @property
    def name(self) -> str:
        return self.header.words[1].upper()

    @property
    def lines(self) -> list[Line]:
        own = list(self.file.lines(*self.span, self.header.position + 1))
        return [*self.included.lines(), *own[1:]] if self.included else own


def _blocks(file: File, named_by: Callable[[Line, int], File]) -> Iterator[Block]:
    data, position, counted = file.data, 1, 0
    header, start = None, 0
    for match in _BOUNDARY.finditer(b"\n" + data):
        first, stop = match.start(), match.end() - 1
        position, counted = position + data.count(b"\n", counted, first), first
        line = next(file.lines(first, stop, position))
        if line.keyword == "BEGIN":
            if header:
                break
            line.word(1, "the name of the block")
            header, start = line, stop + 1
        elif header:
            included = None
            # In a time-array series, the same words begin an array.
            if (opening := _OPENING.match(data, start)) and not header.has("TIME"):
                control = next(file.lines(start, opening.end(), header.position + 1))
                included = None if control.has("(BINARY)") else named_by(control, 1)
            yield Block(header, position, file, (start, first), included)
            header = None
    if header:
        raise header.error(f"the block {header.words[1].upper()} has no END.")


class BlockFile:
    def __init__(self, file: File, named_by: Callable[[Line, int], File]) -> None:
        """`named_by` returns the file that a word of a line names."""
        self._file, self.blocks = file, list(_blocks(file, named_by))

    @property
    def name(self) -> str:
        return self._file.origin

    def named(self, name: str) -> list[Block]:
        return [block for block in self.blocks if block.name == name]

    def lines(self, block: str) -> list[Line]:
        """Of a block that is given twice, MODFLOW reads the first."""
        found = self.named(block)
        return [line for each in found[: None if block == "PERIOD" else 1] for line in each.lines]

    def find(self, keyword: str, block: str = "OPTIONS") -> Line | None:
        return next((line for line in self.lines(block)[::-1] if line.keyword == keyword), None)

    def dimension(self, keyword: str) -> int:
        line = self.find(keyword, "DIMENSIONS")
        if line is None:
            raise InputError(f"{self.name}: the block DIMENSIONS must give {keyword}.")
        return line.integer(1, keyword, lowest=1)

    def option(self, keyword: str, default: float) -> float:
        line = self.find(keyword)
        return default if line is None else line.number(1, keyword)

    def periods(self, count: int) -> dict[int, Block]:
        """Return the PERIOD blocks of the first `count` periods, which count from 0."""
        found, last = {}, 0
        for block in self.named("PERIOD"):
            number = block.header.integer(2, "the period", lowest=1)
            if number <= last:
                raise block.header.error(f"period {number} follows {last}. They must ascend.")
            last = number
            if number <= count:
                found[number - 1] = block
            if number >= count:  # MODFLOW reads no further
                break
        return found


def format_block(title: str, lines: Iterable[str]) -> str:
    body = "".join(f"  {line}\n" for line in lines)
    return f"BEGIN {title}\n{body}END {title.split()[0]}\n"
