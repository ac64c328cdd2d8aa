"""MODFLOW's input files as lines of words. cpp/io/words.hpp reads them by the same rules."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from .. import _core
from ..errors import InputError
from .text import encoding_of

_WORD = re.compile(r"""'([^']*)'?|"([^"]*)"?|([^\s,]+)""")
_NOT_PLAIN = re.compile(r"""['",#!]|//""")
_WHOLE = re.compile(r"[-+]?[0-9]{1,10}")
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
    words = list(words)
    if not _NOT_PLAIN.search(plain := " ".join(words)) and plain.split() == words:
        return plain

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
        if not _WHOLE.fullmatch(word):
            raise self.error(f"{what} must be a whole number, not '{word}'.")
        if not lowest <= (value := int(word)) <= highest:
            limits = f"at least {lowest}" if highest == 2**31 else f"from {lowest} to {highest}"
            raise self.error(f"{what} is {word}, but must be {limits}.")
        return value

    def has(self, keyword: str) -> bool:
        return keyword in map(str.upper, self.words)


@dataclass(frozen=True, eq=False)
class File:
    data: bytes
    origin: str  # as messages name it
    role: str  # "names" for a name file, "text" or "binary"

    @cached_property
    def is_ascii(self) -> bool:
        return self.data.isascii() and b"\0" not in self.data

    @cached_property
    def encoding(self) -> str:
        if self.is_ascii:
            return "utf-8"
        return encoding_of(self.data) or "latin-1"  # which keeps every byte as it is

    @property
    def text(self) -> str:
        return self.data.decode(self.encoding)

    def with_text(self, text: str) -> "File":
        # MODFLOW itself reads neither a byte-order mark nor UTF-16.
        return replace(self, data=text.encode("latin-1" if self.encoding == "latin-1" else "utf-8"))

    def lines(self) -> Iterator[Line]:
        """Yield the lines that are no comments."""
        return self.whole.lines()

    @property
    def whole(self) -> "Passage":
        return Passage(self, 0, len(self.data), 1)


@dataclass(frozen=True, eq=False, slots=True)
class Passage:
    """Whole lines of a file. As objects they take many times their bytes, so none are kept."""

    file: File
    start: int
    stop: int
    position: int  # of its first line

    @property
    def text(self) -> str:
        return self.file.data[self.start : self.stop].decode(self.file.encoding)

    def lines(self) -> Iterator[Line]:
        """Yield the lines that are no comments."""
        for number, raw in enumerate(self.text.rstrip("\x1a\n\r").split("\n"), self.position):
            if words := split(raw):
                yield Line(self.file.origin, number, words)

    def part(self, start: int, stop: int, line: int) -> "Passage":
        """Return a part, by its bytes and the number of lines before it within this passage."""
        return Passage(self.file, self.start + start, self.start + stop, self.position + line)

    def keywords(self) -> Iterator["Passage"]:
        """Yield each line whose first word does not start like a number."""
        for place in _core.find_keywords(self.file.data, self.start, self.stop).tolist():
            yield self.part(*place)

    def after(self, line: "Passage") -> "Passage":
        """Return what follows one of its lines."""
        return Passage(self.file, min(line.stop + 1, self.stop), self.stop, line.position + 1)

    def before(self, line: "Passage") -> "Passage":
        """Return what precedes one of its lines."""
        return Passage(self.file, self.start, line.start, self.position)
