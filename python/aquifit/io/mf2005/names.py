"""The name file: which package is in which file, and under which unit number."""

import re
from collections.abc import Iterator

from ...errors import InputError, UnsupportedError
from ..files import InputFiles, Reference, references, unquoted
from ..lines import File, Line
from .cursor import Cursor

_ENTRY = re.compile(r"""(?m)^[ \t]*([^#\s]\S*)[ \t,]+\d+[ \t,]+('[^'\n]+'|[^\s,]+)(.*)""")
_ALIASES = {"BAS": "BAS6", "BCF": "BCF6", "HFB": "HFB6"}


def mf2005_references(file: File) -> Iterator[Reference]:
    """Yield the files that a name file refers to.

    Binary data is mostly output, and large, so it is gathered only when a package reads it.
    """
    if file.role != "names":
        yield from references(file)
        return
    for match in _ENTRY.finditer(file.text):
        output = (
            match[1].upper() in ("LIST", "GLOBAL", "DATA(BINARY)") or "REPLACE" in match[3].upper()
        )
        yield Reference(unquoted(match[2]), "output" if output else "text", match.span(2))


class NameFile:
    def __init__(self, files: InputFiles) -> None:
        self.files, self.file = files, files.files[files.main]
        self.entries = list(self.file.lines())
        self.free = True
        self._units = {line.integer(1, "the unit number"): line for line in self.entries}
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

    def open(self, package: Line) -> Cursor:
        def unit(number: int, control: Line) -> Cursor:
            if number not in self._units:
                raise control.error(f"the name file has no unit {number}.")
            if number not in self._cursors:
                entry = self._units[number]
                if entry.keyword == "DATA(BINARY)":
                    self.files.gather_output(entry.word(2, "the file"))
                cursor = Cursor(self.files.named_by(entry, 2), self.files, unit, self.free)
                self._cursors[number] = cursor, package
            cursor, reader = self._cursors[number]
            if reader is not package:
                raise UnsupportedError(
                    f"{reader.keyword} and {package.keyword} both read the EXTERNAL unit {number}, "
                    "which aquifit cannot follow. Give each package files of its own."
                )
            return cursor

        cursor = unit(package.integer(1, "the unit number"), package)
        cursor.skip_comments()
        return cursor
