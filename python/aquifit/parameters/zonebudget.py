"""The zone files of ZONEBUDGET: those of its version 6, and the older ones."""

import logging
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from .._util.arrays import Floats
from ..errors import InputError
from ..io.files import InputFiles
from ..io.lines import Line, split
from ..io.mf6.arrays import read_grid_array, records_of
from ..io.mf6.blocks import parse
from ..io.mf2005.formats import FormatError, is_readable, read_field, read_formatted
from ..io.text import find_path, read_text
from ..model.grid import Grid

log = logging.getLogger("aquifit")

_BLOCKS = re.compile(r"(?im)^[ \t]*begin[ \t]+griddata")
_NO_NUMBERS = re.compile(r"(?im)^[ \t]*(?:constant[ \t,]+[-+]?\d|external[ \t,]+'?\(|open/close\b)")
# As in MODFLOW's arrays. Neither 0 nor 1 changes anything.
_FACTOR = re.compile(
    r"(?im)^[ \t]*(?:internal|open/close[ \t]+\S+)[ \t,]+(?:factor[ \t]+|(?=\d+[ \t,]+'?\())"
    r"([2-9]|[1-9]\d+)\b"
)
_COUNTS = re.compile(r"\s*\d+[ \t,]+\d+[ \t,]+\d+[ \t,]*(?:[^\d\s,.;].*)?")
_CONTROL = re.compile(
    r"(?i)\s*(?:internal|external|constant|open/close)\b|[ \d]{20}\s*\(|( {9}0) *\d+ *$"
)


def read_zonebudget(path: Path, text: str, grid: Grid) -> Floats | None:
    """Return the zones, flat; or None if the text is in neither form."""
    if _BLOCKS.search(text):
        return _of_version_6(path, grid)
    opening = list(islice((line for line in text.split("\n") if split(line)), 2))
    has_counts = len(opening) == 2 and _COUNTS.fullmatch(opening[0]) and _CONTROL.match(opening[1])
    if has_counts or _NO_NUMBERS.search(text) or _FACTOR.search(text):
        return _Layers(path, text, grid).read(bool(has_counts))
    return None


def _of_version_6(path: Path, grid: Grid) -> Floats:
    files = InputFiles(path)
    blocks = parse(files.files[files.main], files)
    line = blocks.find("NCELLS", "DIMENSIONS")
    if line and line.integer(1, "NCELLS") != len(grid.cell_of_node):
        raise line.error(f"NCELLS is {line.words[1]}, but the grid has {grid.describe_size()}.")
    for record in records_of(blocks.first("GRIDDATA")):
        if record.name == "izone":
            # ZONEBUDGET knows no rows, so a line may hold any number of values.
            return read_grid_array(record, (grid.layers, grid.per_layer), files)
    raise InputError(f"{path}: the block GRIDDATA must give IZONE.")


class _Layers:
    """The older form: for each layer a line that says where its zones are, and in what format."""

    def __init__(self, path: Path, text: str, grid: Grid) -> None:
        self._path, self._grid, self._position = path, grid, 0
        self._texts = text.rstrip().split("\n")
        # The last EXTERNAL file, which the next layer may go on in.
        self._open: _Layers | None = None

    def _text(self) -> str:
        if self._position == len(self._texts):
            raise InputError(f"{self._path} ends before the last row of a layer.")
        self._position += 1
        return self._texts[self._position - 1]

    def _lines(self) -> Iterator[Line]:
        while self._position < len(self._texts):
            if words := split(self._text()):
                yield Line(str(self._path), self._position, words)

    def read(self, has_counts: bool) -> Floats:
        shape, layers = self._grid.shape, list[Floats]()
        if has_counts:
            first = next(self._lines())
            sizes = [first.integer(i, "the size") for i in range(3)]
            if sizes != list(shape) and (len(shape) == 3 or np.prod(sizes) != np.prod(shape)):
                raise first.error(
                    "the file has {} layers, {} rows and {} columns".format(*sizes)
                    + f", but the grid has {self._grid.describe_size()}."
                )
            shape = tuple(sizes)
        for line in self._lines():
            if has_counts and len(layers) == shape[0]:
                log.warning("%s", line.error("composite zones and all that follows are ignored."))
                break
            if _CONTROL.match(self._texts[self._position - 1]):
                layers.append(self._layer(line, shape[1:] or shape))
            elif re.match(r"[-+\d]", line.keyword):
                raise line.error("a layer must start with CONSTANT, INTERNAL or EXTERNAL.")
        if not layers or (has_counts and len(layers) < shape[0]):
            raise InputError(f"{self._path} has {len(layers)} of its {shape[0]} layers.")
        return np.concatenate(layers)

    def _layer(self, control: Line, shape: tuple[int, ...]) -> Floats:
        text, size, source = self._texts[self._position - 1], int(np.prod(shape)), self
        if control.keyword in ("CONSTANT", "0"):
            return np.full(size, control.number(1, "the zone"))
        if control.keyword in ("EXTERNAL", "OPEN/CLOSE"):
            source = self._other_file(control)
        form = "".join(re.findall(r"\(.*\)", re.split("[#!]", text)[0])).upper()
        rows = [source._row(shape[-1], form, control) for _ in range(size // shape[-1])]
        factor = _FACTOR.match(text)
        return np.concatenate(rows) * (int(factor[1]) if factor else 1)

    def _other_file(self, control: Line) -> "_Layers":
        """ZONEBUDGET has the name on the next line, and MODFLOW's OPEN/CLOSE on the same."""
        is_kept = control.keyword == "EXTERNAL"
        words = split(re.sub(r"'?\(.*\)'?", "", self._texts[self._position - 1]))[1:]
        name = next((word for word in words if not word.lstrip("-").isdigit()), "")
        if not (name := name or (self._text().strip().strip("'\"") if is_kept else "")):
            raise control.error("the name of the file is missing.")
        path = find_path(self._path.parent, name)
        if not (is_kept and self._open and self._open._path == path):
            self._open = _Layers(
                path, read_text(path, "The zone file", "bytes of table"), self._grid
            )
        return self._open

    def _row(self, size: int, form: str, control: Line) -> list[float]:
        values: list[float] = []
        try:
            if form.strip("() ") not in ("", "FREE"):
                if not is_readable(form, size):
                    raise control.error(f"{form} is no Fortran format for numbers.")
                return read_formatted(form, size, True, self._text)
            while len(values) < size:
                for times, _, word in (each.rpartition("*") for each in split(self._text())):
                    values += [read_field(word)] * min(int(read_field(times or "1")), size + 1)
        except FormatError as error:
            raise Line(str(self._path), self._position, []).error(str(error)) from None
        if len(values) > size:
            problem = f"a row ends with {len(values)} values, but the grid has {size} columns."
            raise Line(str(self._path), self._position, []).error(problem)
        return values
