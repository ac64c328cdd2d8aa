"""The structure of a MODFLOW 6 input file: blocks of lines of words."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from ...errors import InputError
from ..files import InputFiles
from ..lines import File, Line, Passage

_BOUNDARY = re.compile(rb"[ \t,]*+(?:begin|end)(?![^\s,])", re.I)
_OPENING = re.compile(rb"((?:[\s,]*+(?:#|!|//)[^\n]*+)*+[\s,]*+)open/close[ \t,][^\n]*", re.I)
NamedBy = Callable[[Line, int], File]  # returns the file that a word of a line names


@dataclass(frozen=True, eq=False, slots=True)
class Block:
    header: Line  # BEGIN, the name, and any number
    end: int  # the position of its END
    opening: Line | None  # a first line OPEN/CLOSE
    passages: tuple[Passage, ...]  # the file that this names, unless it is binary; and the rest

    @property
    def name(self) -> str:
        return self.header.words[1].upper()

    @property
    def is_binary(self) -> bool:
        return self.opening is not None and self.opening.has("(BINARY)")

    @property
    def lines(self) -> list[Line]:
        return [line for passage in self.passages for line in passage.lines()]


def _block(header: Line, body: Passage, end: int, named_by: NamedBy) -> Block:
    match = _OPENING.match(body.file.data, body.start, body.stop)
    if not match or header.has("TIME"):  # in a time-array series, the same words begin an array
        return Block(header, end, None, (body,))
    own = Passage(body.file, match.end(1), match.end(), body.position + match[1].count(b"\n"))
    opening = next(own.lines())
    if opening.has("(BINARY)"):
        return Block(header, end, opening, (body,))
    return Block(header, end, opening, (named_by(opening, 1).whole, body.after(own)))


def _blocks(file: File, named_by: NamedBy) -> Iterator[Block]:
    header, rest = None, file.whole
    for found in file.whole.keywords():
        if not _BOUNDARY.match(file.data, found.start):
            continue
        line = next(found.lines())
        if line.keyword == "BEGIN":
            if header:
                break
            line.word(1, "the name of the block")
            header, rest = line, rest.after(found)
        elif header:
            yield _block(header, rest.before(found), line.position, named_by)
            header = None
    if header:
        raise header.error(f"the block {header.words[1].upper()} has no END.")


class BlockFile:
    def __init__(self, file: File, named_by: NamedBy) -> None:
        self._file, self.blocks = file, list(_blocks(file, named_by))
        self._by_name: dict[str, list[Block]] = {}
        for block in self.blocks:
            self._by_name.setdefault(block.name, []).append(block)
        self._by_keyword: dict[str, dict[str, Line]] = {}  # by block

    @property
    def name(self) -> str:
        return self._file.origin

    def named(self, name: str) -> list[Block]:
        return self._by_name.get(name, [])

    def first(self, name: str) -> Block | None:
        """Return the block that counts: of one that is given twice, MODFLOW reads the first."""
        return next(iter(self.named(name)), None)

    def lines(self, block: str) -> list[Line]:
        found = self.named(block)
        return [line for each in found[: None if block == "PERIOD" else 1] for line in each.lines]

    def find(self, keyword: str, block: str = "OPTIONS") -> Line | None:
        """Return the block's last line that starts with a keyword."""
        if block not in self._by_keyword:
            self._by_keyword[block] = {line.keyword: line for line in self.lines(block)}
        return self._by_keyword[block].get(keyword)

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


@dataclass(frozen=True, eq=False)
class PackageFile:
    kind: str  # "wel"
    name: str  # in lower case
    path: str  # its key in InputFiles
    blocks: BlockFile


def parse(file: File, files: InputFiles) -> BlockFile:
    parsed = BlockFile(file, files.named_by)
    if not parsed.blocks:
        raise InputError(f"{file.origin} is no MODFLOW 6 input: it has no BEGIN and END.")
    return parsed


def format_block(title: str, lines: Iterable[str]) -> str:
    body = "".join(f"  {line}\n" for line in lines)
    return f"BEGIN {title}\n{body}END {title.split()[0]}\n"
