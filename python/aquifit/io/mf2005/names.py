"""The name file: which package is in which file, and under which unit number."""

import re
from collections.abc import Iterator

from ...errors import InputError, UnsupportedError
from ..files import InputFiles, Reference, references, unquoted
from ..lines import File, Line, split
from .cursor import Cursor

_ENTRY = re.compile(r"""(?m)^[ \t]*([^#\s]\S*)[ \t,]+\d+[ \t,]+('[^'\n]+'|[^\s,]+)(.*)""")
_BINARY = ("DATA(BINARY)", "DATAGLO(BINARY)")
# An array or a list on another unit, by keyword or, for binary data, by a negative unit.
_BY_UNIT = re.compile(r"(?im)^[ \t]*(?:EXTERNAL[ \t,]+|-)(\d{1,9})(?![\d.])")
_ALIASES = {"BAS": "BAS6", "BCF": "BCF6", "HFB": "HFB6"}


def mf2005_references(file: File) -> Iterator[Reference]:
    """Yield the files that a name file refers to.

    Binary data is mostly output, and large, so it is gathered only when a package reads it.
    """
    if file.role != "names":
        yield from references(file)
        return
    for match in _ENTRY.finditer(file.text):
        kind, status = match[1].upper(), split(match[3].upper())[:1]
        replaced = kind.startswith("DATA") and status == ["REPLACE"]
        output = kind in ("LIST", "GLOBAL", *_BINARY) or replaced
        role = "output" if output else "text"
        yield Reference(unquoted(match[2]), role, match.span(2), kind.startswith("DATA"))


class NameFile:
    def __init__(self, files: InputFiles) -> None:
        self.files, self.file = files, files.files[files.main]
        self.entries = list(self.file.lines())
        self.free = True
        self._units: dict[int, Line] = {}
        for line in self.entries:
            line.word(2, "the file")
            if self._units.setdefault(line.integer(1, "the unit number"), line) is not line:
                raise line.error(f"the unit {line.words[1]} is given twice.")
        self._cursors: dict[int, tuple[Cursor, Line]] = {}

    def find(self, *kinds: str) -> Line | None:
        found = [e for e in self.entries if _ALIASES.get(e.keyword, e.keyword) in kinds]
        if len(found) > 1:
            raise found[1].error(f"a model has only one of {', '.join(kinds)}.")
        return found[0] if found else None

    def require(self, *kinds: str) -> Line:
        entry = self.find(*kinds)
        if entry is None:
            raise InputError(f"{self.file.origin}: the model needs a package {' or '.join(kinds)}.")
        return entry

    def gather_binary_input(self, package: Line) -> None:
        """Keep the binary files that a package may read, where only MODFLOW reads the package."""
        file = self.files.files.get(package.words[2])
        for unit in dict.fromkeys(_BY_UNIT.findall(file.text)) if file else ():
            if (entry := self._units.get(int(unit))) and entry.keyword in _BINARY:
                self.files.gather_output(entry.words[2])

    def open(self, package: Line) -> Cursor:
        def unit(number: int, control: Line) -> Cursor:
            if number not in self._units:
                raise control.error(f"the name file has no unit {number}.")
            if number not in self._cursors:
                entry = self._units[number]
                if entry.keyword in _BINARY:
                    self.files.gather_output(entry.word(2, "the file"))
                cursor = Cursor(self.files.named_by(entry, 2), self.files, unit, self.free)
                self._cursors[number] = cursor, package
            cursor, reader = self._cursors[number]
            if reader.keyword in ("DIS", "BAS6", "BAS"):  # read first, and never written anew
                self._cursors[number], cursor.free = (cursor, package), self.free
            elif reader is not package:
                raise UnsupportedError(
                    f"{reader.keyword} and {package.keyword} both read the EXTERNAL unit {number}, "
                    "which aquifit cannot follow. Give each package files of its own."
                )
            return cursor

        cursor = unit(package.integer(1, "the unit number"), package)
        cursor.skip_comments()
        return cursor
