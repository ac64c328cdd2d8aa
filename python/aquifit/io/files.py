"""A self-contained copy, in memory, of all the input files of a simulation.

Models are read from it and written from it, so a calibrated model is the one that was loaded,
whatever has become of the user's files since.
"""

import logging
import posixpath
import re
from collections import Counter
from collections.abc import Callable, Container, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from .lines import File, Line, join, split
from .text import find_path, no_such_file, read_bytes

log = logging.getLogger("aquifit")

SIMULATION = "mfsim.nam"

_PATH = r"""('[^'\n]+'|"[^"\n]+"|[^\s,]+)"""
_REFERENCE = re.compile(rf"(?:^|[\s,])'?(OPEN/CLOSE|FILEIN|FILEOUT|LIST)'?[ \t,]+{_PATH}", re.I)
_NAME_ENTRY = re.compile(rf"^[\s,]*(\w+6(?:-\w+6)?)[ \t,]+{_PATH}", re.I)
_MENTIONS = (b"open/close", b"filein", b"fileout")
_STRETCH = 1 << 16  # bytes. One of numbers alone is passed over at a glance.
_MODELS = ("GWF6", "GWT6", "GWE6", "PRT6")


@dataclass(frozen=True)
class Reference:
    name: str
    role: str  # that of the file, or "output"
    span: tuple[int, int]  # in the text that refers to it
    may_be_output: bool = False  # as it then is, if no such file exists


def _mentioning_lines(file: File) -> Iterator[tuple[int, str]]:
    """Yield each line that may name a file, with its place in the text. Most files have none."""
    if file.role == "binary":
        return
    # One byte for each character of the text.
    text = None if file.is_ascii else file.text
    data = file.data if text is None else text.encode("ascii", "replace")
    marks = (b"6", b"list", *_MENTIONS) if file.role == "names" else _MENTIONS
    stop = -1
    while (start := stop + 1) < len(data):
        stop = data.find(b"\n", start + _STRETCH) % (len(data) + 1)
        if file.role != "names" and all(data.find(byte, start, stop) < 0 for byte in b"/fF"):
            continue
        lower, lines = data[start:stop].lower(), set()
        for mark in marks:
            end = 0
            while (found := lower.find(mark, end)) >= 0:
                end = lower.find(b"\n", found) % (len(lower) + 1)
                lines.add((start + lower.rfind(b"\n", 0, found) + 1, start + end))
        for first, last in sorted(lines):
            yield first, data[first:last].decode() if text is None else text[first:last]


def unquoted(word: str) -> str:
    return word[1:].removesuffix(word[0]) if word.startswith(("'", '"')) else word


def references(file: File) -> Iterator[Reference]:
    for offset, raw in _mentioning_lines(file):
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
                yield Reference(unquoted(match[2]), role, span)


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
        self._home = name_file.parent
        self._claims: dict[str, str] = {}  # by a name in lower case: the path that it stands for
        self.companions: dict[str, File] = {}  # which MODFLOW does not read, but which are written
        self._outputs: dict[str, str] = {}  # as the user named them, by their name in the copy
        self.files: dict[str, File] = {}
        self.paths: dict[Path, str] = {}  # the user's files
        self.uses = Counter[str]()  # how many lines name each file
        self._gather(name_file, main, "names")

    def _gather(self, path: Path, name: str, role: str) -> None:
        data = read_bytes(path, "The file")
        if role != "binary" and b"\n" not in data:  # the line ends of old Macs
            data = data.replace(b"\r", b"\n")
        file = self.files[name] = File(data, str(path), role)
        self.paths[path.resolve()] = name
        if name == self.main != SIMULATION:
            inputs = [each.name for each in self._references(file) if each.role != "output"]
            self._folder = _run_folder(self._home, inputs)
        renamed = [
            (reference.span, new)
            for reference in self._references(file)
            if (new := self._follow(reference)) != reference.name
        ]
        if renamed or (role != "binary" and file.encoding not in ("utf-8", "latin-1")):
            text, parts, done = file.text, [], 0
            for (start, end), new in renamed:
                parts += [text[done:start], join([new]) if "'" in new else f"'{new}'"]
                done = end
            self.files[name] = file.with_text("".join([*parts, text[done:]]))

    def _follow(self, reference: Reference) -> str:
        """Gather the file that is referred to, and return its name in the copy."""
        given = reference.name.replace("\\", "/")
        name = posixpath.normpath(given)
        outside = name.startswith(("/", "../")) or ":" in name
        if reference.role == "output" or (
            reference.may_be_output and not _find(self._folder, given)
        ):
            name = self._claim(posixpath.basename(name) if outside else name, name)
            self._outputs[name] = given
            return name
        path = _find(self._folder, given)
        if path is None:  # an error only if it is needed
            return reference.name if self._claim(name, name) == name else f"missing/{name}"
        if (real := path.resolve()) not in self.paths:
            wanted = f"external/{path.name}".replace("'", "_") if outside else name
            self._gather(path, self._claim(wanted, name), reference.role)
        self.uses[self.paths[real]] += 1
        return self.paths[real]

    def _claim(self, wanted: str, path: str) -> str:
        """Return a name for the file at a path: this one, unless it stands for another file."""
        others = (
            {name for name, owner in self._claims.items() if owner != path}
            if (self._claims.get(wanted.lower(), path) != path)
            else set()
        )
        self._claims[(name := unused_name(wanted, others)).lower()] = path
        return name

    def gather_companion(self, name: str) -> File | None:
        """Return a file that lies beside the name file, or where MODFLOW is run, if one does."""
        path = _find(self._home, name) or _find(self._folder, name)
        if path and name not in self.companions:
            self.companions[name] = File(read_bytes(path, "The file"), str(path), "text")
            self.paths[path.resolve()] = name
        return self.companions.get(name)

    def gather_output(self, name: str) -> None:
        """Add a file that was taken for output, but is read."""
        if name not in self.files and (path := _find(self._folder, self._outputs.get(name, name))):
            self._gather(path, name, "binary")

    def write(self, folder: Path, edited: dict[str, File]) -> None:
        """Write the files that the edited ones still need."""
        files = self.files | edited
        needed, outputs, pending = {self.main: files[self.main]}, [], [self.main]
        while pending:
            for reference in self._references(needed[pending.pop()]):
                if reference.name in files and reference.name not in needed:
                    needed[reference.name] = files[reference.name]
                    pending.append(reference.name)
                elif reference.role == "output" or reference.may_be_output:
                    outputs.append(reference.name)
        needed |= self.companions
        for name in (*needed, *outputs):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for name, file in needed.items():
            (folder / name).unlink(missing_ok=True)  # it may be a link to the user's own file
            (folder / name).write_bytes(file.data)

    def named_by(self, line: Line, index: int) -> File:
        name = line.word(index, "the name of the file")
        if name not in self.files:
            raise line.error(
                str(no_such_file(self._folder / self._outputs.get(name, name), "the file"))
            )
        return self.files[name]


def unused_name(name: str, taken: Container[str]) -> str:
    """Return the name, with a number if it is among those taken, which are in lower case."""
    stem, suffix = posixpath.splitext(name)
    names = (f"{stem}_{i}{suffix}" if i > 1 else name for i in count(1))
    return next(each for each in names if each.lower() not in taken)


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


def _run_folder(home: Path, names: list[str]) -> Path:
    """Return the folder that an older MODFLOW is run in, which a name file's paths start from.

    That is the name file's own, unless more of its files are found from one above it or beside it.
    """
    paths = [name.replace("\\", "/") for name in names]

    def found(folder: Path) -> int:
        return sum(find_path(folder, path).is_file() for path in paths)

    with suppress(OSError, ValueError):
        if found(home) == len(paths):
            return home
        folders = [home, *home.resolve().parents[:3]]
        if all(path.startswith("../") for path in paths):
            folders += [each for folder in folders for each in sorted(folder.glob("*/"))[:50]]
        if (best := max(folders, key=found)) != home:
            log.info(
                "The paths of the name file are taken from %s, where they lead to files.", best
            )
        return best
    return home
