"""Writing changed values into a package's input, in the layout that the user gave it."""

import posixpath
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ... import _core
from ..._util.arrays import Floats
from ...model.registry import package_types
from ...model.timing import Timing
from ..files import InputFiles, unused_name
from ..lines import File, Line, Passage, join
from .arrays import BINARY_HEADER, Piece, Record, factor_place
from .blocks import Block, PackageFile, format_block
from .changed_series import ChangedSeries
from .series import Series

_LONGEST_LINE = 2000  # values, in a file of its own


class Editor:
    """Replaces whole blocks of a package's file. The rest of it stays as the user wrote it.

    What was in a file of its own is again. That keeps its name if nothing else reads it.
    """

    def __init__(
        self, files: InputFiles, timing: Timing, package: PackageFile, series: Iterable[str] = ()
    ) -> None:
        """Start on a package.

        `series` has the names, in upper case, of those that it has already.
        """
        self._files, self._package, self._series = files, package, set(series)
        self._replaced: dict[str, str] = {}
        self._options: list[str] = []
        self._new: dict[str, File] = {}
        self._kept: set[str] = set()  # the files that are still read as they were
        self._taken = {name.lower() for name in files.files}
        self._changed = ChangedSeries(timing, self.series_name)
        self._series_count = 0

    def replace(self, name: str, blocks: Iterable[str]) -> None:
        self._replaced[name] = "\n".join(blocks)

    def block(self, title: str, lines: Iterable[str], like: Block | None) -> str:
        """Return the text of a block, whose lines go to a file if those of `like` came from one."""
        lines = list(lines)
        if not (like and like.opening and lines):
            return format_block(title, lines)
        text = "".join(f"{line}\n" for line in lines)
        file = self._files.named_by(like.opening, 1).with_text(text)
        return self.block_in_file(title, file.data, like.opening)

    def block_in_file(self, title: str, data: bytes, opening: Line) -> str:
        """Return the text of a block whose content is a file, like the one that `opening` names."""
        return format_block(title, [join(self._redirected(opening, data))])

    def piece(
        self, values: Floats, row_length: int, like: Piece | None, same: bool = False
    ) -> list[str]:
        """Return the lines of an array or a layer. With `same`, its values are those of `like`."""
        control = like.control if like else None
        is_file = control and control.keyword == "OPEN/CLOSE"
        if like and same and not (is_file and like.control.words[1] in self._new):
            self._kept.update(like.control.words[1:2])
            return _verbatim(like.whole)
        if not (control and is_file):
            return list(format_values(values, row_length))
        if control.has("(BINARY)"):
            header = self._files.named_by(control, 1).data[:BINARY_HEADER]
            data = header + values.astype("<f8").tobytes()
        else:
            data = _core.format_array(np.ravel(values), row_length, _LONGEST_LINE)
        words = self._redirected(control, data)
        if at := factor_place(control):
            words[at] = "1.0"
        return [f"  {join(words)}"]

    def keep(self, record: Record) -> None:
        """Note that an array stays as it is, so that no other takes the names of its files."""
        self._kept.update(name for piece in record.pieces for name in piece.control.words[1:2])

    def _redirected(self, opening: Line, data: bytes) -> list[str]:
        """Store the content of a file, and return the words of the line that opens it."""
        name = given = opening.words[1]
        if self._files.uses[name] > 1 or name in self._new or name in self._kept:
            stem, suffix = posixpath.splitext(name)
            owner = re.sub(r"\W", "_", self._package.name)
            name = self._unused(f"{stem}.{owner}{len(self._new) + 1}{suffix}")
        self._new[name] = replace(self._files.files[given], data=data)
        return [opening.words[0], name, *opening.words[2:]]

    def _unused(self, name: str) -> str:
        self._taken.add((name := unused_name(name, self._taken)).lower())
        return name

    def series_name(self) -> str:
        """Return a name for a new series, unlike any in the input or made before."""
        self._series_count += 1
        name = f"calibrated_{self._series_count}"
        return self.series_name() if name.upper() in self._series else name

    def add_array_series(self, series: Series, row_length: int) -> None:
        attributes = [f"NAME {series.name}", f"METHOD {series.method}"]
        arrays = "".join(
            format_block(f"TIME {time!r}", format_values(values, row_length))
            for time, values in zip(series.times.tolist(), series.values, strict=True)
        )
        self._add_file("TAS6", format_block("ATTRIBUTES", attributes) + arrays)

    def _add_time_series(self, series: list[Series]) -> None:
        """Add a file for series that have the same times."""
        attributes = [
            f"NAMES {' '.join(each.name for each in series)}",
            f"METHODS {' '.join(each.method for each in series)}",
        ]
        rows = np.column_stack([series[0].times, *(each.values for each in series)]).tolist()
        table = format_block("TIMESERIES", (" ".join(map(repr, row)) for row in rows))
        self._add_file("TS6", format_block("ATTRIBUTES", attributes) + table)

    def _add_file(self, keyword: str, text: str) -> None:
        suffix = keyword.lower().removesuffix("6")
        name = self._unused(f"{self._package.path}.fit{len(self._options) + 1}.{suffix}")
        self._new[name] = File(text.encode(), name, "text")
        self._options.append(join([keyword, "FILEIN", name]))

    def changed_word(
        self, value: float | Series, column: str, change: float, periods: range
    ) -> str:
        """Return what to write in some periods for a changed number, or a changed time series."""
        declared = package_types()[self._package.kind].input(column)
        if isinstance(value, Series):
            return self._changed.word(value, declared, change, periods)
        return repr(float(declared.changed(value, change)))

    def finish(self) -> dict[str, File]:
        """Return the package's file and the others that have changed, by name."""
        for alike in self._changed.files():
            self._add_time_series(alike)
        blocks, file = self._package.blocks, self._files.files[self._package.path]
        if self._options:
            options = [*(join(line.words) for line in blocks.lines("OPTIONS")), *self._options]
            self.replace("OPTIONS", [self.block("OPTIONS", options, blocks.first("OPTIONS"))])

        lines = [f"{line}\n" for line in file.text.replace("\r\n", "\n").split("\n")]
        for name, text in self._replaced.items():
            old = blocks.named(name)
            for block in old:
                first = block.header.position - 1
                lines[first : block.end] = [""] * (block.end - first)
            lines[old[0].header.position - 1 if old else -1] += text
        return {self._package.path: file.with_text("".join(lines).rstrip() + "\n"), **self._new}


def _verbatim(passage: Passage | None) -> list[str]:
    """Return the lines without the indent that format_block adds."""
    lines = passage.text.rstrip("\x1a\r\n").split("\n") if passage else []
    return [line.removeprefix("  ").removesuffix("\r") for line in lines]


def unchanged(record: Record) -> list[str]:
    """Return the lines of an array as the user wrote them."""
    passages = record.opening, *(piece.whole for piece in record.pieces)
    return [line for passage in passages for line in _verbatim(passage)]


def format_values(values: Floats, row_length: int) -> Iterator[str]:
    """Yield the lines of one piece, with every digit of its values."""
    if (values == values.flat[0]).all():
        yield f"  CONSTANT {float(values.flat[0])!r}"
        return
    yield "  INTERNAL FACTOR 1.0"
    text = _core.format_array(np.ravel(values), row_length, 10).decode()
    yield from (f"    {line}" for line in text.splitlines())
