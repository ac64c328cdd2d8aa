"""A self-contained copy, in memory, of all the input files of a simulation.

Models are read from it and written from it, so a calibrated model is the one that was loaded,
whatever has become of the user's files since.
"""

import logging
import posixpath
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError
from ..text import find_path, no_such_file, read_bytes
from .blocks import BlockFile, File, Line, split

log = logging.getLogger("aquifit")

SIMULATION = "mfsim.nam"

_PATH = r"""('[^'\n]+'|"[^"\n]+"|[^\s,]+)"""
_REFERENCE = re.compile(rf"(?:^|[\s,])(OPEN/CLOSE|FILEIN|FILEOUT|LIST)[ \t,]+{_PATH}", re.I)
_NAME_ENTRY = re.compile(rf"^[\s,]*(\w+6(?:-\w+6)?)[ \t,]+{_PATH}", re.I)
_MENTIONS = ("open/close", "filein", "fileout")
_MODELS = ("GWF6", "GWT6", "GWE6", "PRT6")


@dataclass(frozen=True)
class Reference:
    name: str
    role: str  # that of the file, or "output"
    span: tuple[int, int]  # in the text that refers to it


def references(file: File) -> Iterator[Reference]:
    if file.role == "binary":
        return
    text, offset = file.text, 0
    if file.role != "names" and not any(map(text.lower().__contains__, _MENTIONS)):
        return
    for raw in text.split("\n"):
        entry = _NAME_ENTRY.match(raw) if file.role == "names" else None
        match = entry or _REFERENCE.search(raw)
        if match and (words := [word.upper() for word in split(raw)]):
            keyword = match[1].upper()
            if keyword in ("FILEOUT", "LIST"):
                role = "output"
            elif keyword in _MODELS:
                role = "names"
            else:
                role = "binary" if "(BINARY)" in words else "text"
            is_listing = keyword != "LIST" or file.role == "names"
            if keyword in words and is_listing and match[2].upper() != "FILEIN":
                span = (offset + match.start(2), offset + match.end(2))
                yield Reference(match[2].strip("'\""), role, span)
        offset += len(raw) + 1


class InputFiles:
    """The files, by the path that the others use for them.

    A path that leaves the simulation's folder, or that works on Windows alone, is replaced.
    """

    def __init__(
        self,
        name_file: Path,
        main: str = SIMULATION,
        find_references: Callable[[File], Iterator[Reference]] = references,
    ) -> None:
        self._folder, self.main, self._references = name_file.parent, main, find_references
        self._outputs: dict[str, str] = {}  # as the user named them, by their name in the copy
        self.files: dict[str, File] = {}
        self.paths: dict[Path, str] = {}  # the user's files
        self._gather(name_file, main, "names")

    def _gather(self, path: Path, name: str, role: str) -> None:
        data = read_bytes(path, "The file")
        if role != "binary" and b"\n" not in data:  # the line ends of old Macs
            data = data.replace(b"\r", b"\n")
        file = self.files[name] = File(data, str(path), role)
        self.paths[path.resolve()] = name
        renamed = [
            (reference.span, new)
            for reference in self._references(file)
            if (new := self._follow(reference)) != reference.name
        ]
        if renamed or (role != "binary" and file.encoding not in ("utf-8", "latin-1")):
            text = file.text
            for (start, end), new in reversed(renamed):
                text = f"{text[:start]}'{new}'{text[end:]}"
            self.files[name] = file.with_text(text)

    def _follow(self, reference: Reference) -> str:
        """Gather the file that is referred to, and return its name in the copy."""
        given = reference.name.replace("\\", "/")
        name = posixpath.normpath(given)
        outside = name.startswith(("/", "../")) or ":" in name
        if reference.role == "output":
            name = posixpath.basename(name) if outside else name
            self._outputs[name] = given
            return name
        path = _find(self._folder, given)
        if path is None:
            return reference.name  # an error only if it is needed
        if path.resolve() not in self.paths:
            name = self.unused_name(f"external/{path.name}") if outside else name
            self._gather(path, name, reference.role)
        return self.paths[path.resolve()]

    def gather_output(self, name: str) -> None:
        """Add a file that was taken for output, but is read."""
        if name not in self.files and (path := _find(self._folder, self._outputs.get(name, name))):
            self._gather(path, name, "binary")

    def write(self, folder: Path, edited: dict[str, File]) -> None:
        """Arrays and lists that an edit has moved into their package's file are left behind."""
        files = self.files | edited
        needed, outputs, pending = {self.main: files[self.main]}, [], [self.main]
        while pending:
            for reference in self._references(needed[pending.pop()]):
                if reference.name in files and reference.name not in needed:
                    needed[reference.name] = files[reference.name]
                    pending.append(reference.name)
                elif reference.role == "output":
                    outputs.append(reference.name)
        for name in (*needed, *outputs):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for name, file in needed.items():
            (folder / name).unlink(missing_ok=True)  # it may be a link to the user's own file
            (folder / name).write_bytes(file.data)

    def unused_name(self, name: str) -> str:
        taken = {known.lower() for known in self.files}
        stem, suffix = posixpath.splitext(name)
        numbered = (f"{stem}_{i}{suffix}" for i in range(2, len(taken) + 3))
        return (
            name
            if name.lower() not in taken
            else next(each for each in numbered if each.lower() not in taken)
        )

    def named_by(self, line: Line, index: int) -> File:
        name = line.word(index, "the name of the file")
        if name not in self.files:
            raise line.error(str(no_such_file(self._folder / name, "the file")))
        return self.files[name]

    def included(self, line: Line) -> list[Line]:
        return list(self.named_by(line, 1).lines())

    def parse(self, file: File) -> BlockFile:
        parsed = BlockFile(file, self.named_by)
        if not parsed.blocks:
            raise InputError(f"{file.origin} is no MODFLOW 6 input: it has no BEGIN and END.")
        return parsed


def _find(folder: Path, name: str) -> Path | None:
    """Find a file as Windows would. A path on one of its drives is sought in the model's folder."""
    parts = name.split("/")
    on_a_drive = bool(re.fullmatch("[A-Za-z]:", parts[0]))
    for first in range(len(parts) if on_a_drive else 1):
        with suppress(OSError, ValueError):
            if (path := find_path(folder, "/".join(parts[first:]))).is_file():
                if first:
                    log.warning("%s does not exist, so %s is read in its place.", name, path)
                return path
    return None
