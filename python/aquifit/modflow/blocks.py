"""The structure of a MODFLOW 6 input file: blocks of lines of words."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from ..errors import InputError

_WORD = re.compile(r"""'([^']*)'?|"([^"]*)"?|([^\s,]+)""")
_NOT_PLAIN = re.compile(r"""['",#!]|//""")
_COMMENT = ("#", "!", "//")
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
class Block:
    header: Line  # BEGIN, the name, and any number
    lines: list[Line]  # without comments; what OPEN/CLOSE includes stands in its place
    end: int  # the position of its END

    @property
    def name(self) -> str:
        return self.header.words[1].upper()


def lines_of(text: str, file: str) -> Iterator[Line]:
    for position, raw in enumerate(text.rstrip("\x1a\n\r").split("\n"), 1):
        if words := split(raw):
            yield Line(file, position, words)


class BlockFile:
    def __init__(self, name: str, lines: Iterable[Line], include: Callable[[Line], list[Line]]):
        """`include` returns the lines of the file that an OPEN/CLOSE line names."""
        self.name = name
        self.blocks: list[Block] = []
        header, body = None, list[Line]()
        for line in lines:
            keyword = line.keyword
            if header is None:
                if keyword == "BEGIN":
                    line.word(1, "the name of the block")
                    header, body = line, []
            elif keyword == "END":
                # In a time-array series, the same words begin an array.
                included = body and body[0].keyword == "OPEN/CLOSE" and not header.has("TIME")
                if included and not body[0].has("(BINARY)"):
                    body[:1] = include(body[0])
                self.blocks.append(Block(header, body, line.position))
                header = None
            elif keyword == "BEGIN":
                break
            else:
                body.append(line)
        if header is not None:
            raise header.error(f"the block {header.words[1].upper()} has no END.")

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
