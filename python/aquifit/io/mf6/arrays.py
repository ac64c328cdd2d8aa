"""Arrays in MODFLOW 6 input: finding their lines, and reading their values."""

import logging
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ... import _core
from ..._util.arrays import Floats
from ...errors import choices
from ..files import InputFiles
from ..lines import Line, Passage
from .blocks import Block

log = logging.getLogger("aquifit")

BINARY_HEADER = 52  # bytes
NO_NETCDF = (
    "neither engine reads NETCDF input. Write these arrays as text or binary, with INTERNAL or "
    "OPEN/CLOSE."
)
_CONTROLS = ("CONSTANT", "INTERNAL", "OPEN/CLOSE")
_COMMA_AMONG_BLANKS = re.compile(rb"""(?m)^[^#!/'"\n]*?\d[ \t]+([-+]?[\d.]+,\d[\d.,]*)""")
_WHOLE = ("idomain", "icelltype", "iconvert", "irch", "ievt", "izone", "iac", "ja", "ihc")


@dataclass(frozen=True, eq=False, slots=True)
class Piece:
    """A whole array, or one layer: the line that says where its values are, and any that follow."""

    control: Line
    values: Passage
    whole: Passage


@dataclass(frozen=True, eq=False, slots=True)
class Record:
    """An array under its name."""

    header: Line
    pieces: list[Piece]
    opening: Passage | None  # the header, with any comments after it

    @property
    def name(self) -> str:
        return self.header.words[0].lower()


def _sections(passage: Passage) -> Iterator[tuple[Line | None, Passage, Passage]]:
    """Yield each line that starts with a keyword, what follows it up to the next, and both."""
    line, rest, whole = None, passage, passage
    for found in passage.keywords():
        new = next(found.lines(), None)
        if new and new.keyword not in ("NAN", "INF", "INFINITY"):
            yield line, rest.before(found), whole.before(found)
            line, rest = new, passage.after(found)
            whole = Passage(passage.file, found.start, passage.stop, found.position)
    yield line, rest, whole


def records_of(block: Block | None, named: bool = True) -> list[Record]:
    """Return the arrays of a block. Without `named`, it holds one that has no line with a name."""
    if block is None:
        return []
    records = [] if named else [Record(block.header, [], None)]
    for line, rest, whole in (each for passage in block.passages for each in _sections(passage)):
        is_control = bool(line and records and line.keyword in _CONTROLS)
        if line and is_control:
            records[-1].pieces.append(Piece(line, rest, whole))
        elif line:
            records.append(Record(line, [], whole))
        if not (line and is_control and line.has("INTERNAL")) and rest.start < rest.stop:
            for stray in rest.lines():
                raise stray.error("values must follow an array's name and a line INTERNAL.")
    return records


def first_of_each(records: Sequence[Record], warn: bool = True) -> list[Record]:
    """Return the arrays that count: outside PERIOD blocks, the first of each name."""
    first: dict[str, Record] = {}
    for record in records:
        if first.setdefault(record.name, record) is not record and warn:
            note = f"{record.header.keyword} is given twice. As in MODFLOW, the first counts."
            log.warning("%s", record.header.error(note))
    return list(first.values())


def require_known(records: Sequence[Record], known: Sequence[str]) -> None:
    for record in records:
        if record.name not in known:
            raise record.header.error(
                f"unknown array '{record.name}'. {choices(record.name, known)}"
            )


def read_grid_array(record: Record, shape: tuple[int, ...], files: InputFiles) -> Floats:
    """Return an array of GRIDDATA, flat. The `shape` has three numbers for DIS, two for DISV."""
    per_layer = math.prod(shape[1:] or shape)
    sizes = {"delr": shape[-1], "delc": shape[-2:][0], "top": per_layer}
    layered = record.header.has("LAYERED") and record.name not in sizes and len(shape) > 1
    size = per_layer if layered else sizes.get(record.name, math.prod(shape))
    # MODFLOW starts a new line for each row of a piece that it holds in two dimensions.
    if len(shape) == 3:
        by_rows = layered or record.name == "top"
    else:
        by_rows = record.name in ("botm", "idomain")
    return read_array(
        record, size, files, shape[0] if layered else 1, shape[-1] if by_rows else size
    )


def read_array(
    record: Record, size: int, files: InputFiles, pieces: int = 1, row_length: int = 0
) -> Floats:
    """Return an array of so many pieces of this size, flat. By default a piece is one row."""
    if record.header.has("NETCDF"):
        raise record.header.error(NO_NETCDF)
    if len(record.pieces) != pieces:
        raise record.header.error(
            f"the array needs {pieces} of CONSTANT, INTERNAL or OPEN/CLOSE, "
            f"but has {len(record.pieces)}."
        )
    values = np.empty((pieces, size))
    for piece, out in zip(record.pieces, values, strict=True):
        _read_piece(piece, out, row_length or size, record.name in _WHOLE, files)
    if not np.isfinite(values).all():
        raise record.header.error("the array has values that are not finite.")
    return values.ravel()


def factor_place(control: Line) -> int | None:
    """Return the index of the word after FACTOR, if there is one."""
    first = 2 if control.keyword == "OPEN/CLOSE" else 1
    words = [word.upper() for word in control.words[first:]]
    return first + words.index("FACTOR") + 1 if "FACTOR" in words else None


def _read_piece(piece: Piece, out: Floats, row_length: int, whole: bool, files: InputFiles) -> None:
    control = piece.control

    def number(at: int, what: str) -> float:
        value = control.number(at, what)
        if whole and not (value.is_integer() and abs(value) < 2**31):
            raise control.error(f"'{control.words[at]}' is not a whole number.")
        return value

    if control.keyword == "CONSTANT":
        out[:] = number(1, "the constant")
        return
    factor = number(at, "FACTOR") if (at := factor_place(control)) else 1
    if control.has("(BINARY)"):
        out[:] = _binary(control, len(out), whole, files)
    else:
        text = piece.values if control.keyword == "INTERNAL" else files.named_by(control, 1).whole
        _scan(control, text, out, row_length, whole)
    if factor not in (0, 1):  # MODFLOW reads 0 as no factor
        with np.errstate(over="ignore"):
            out *= factor


def _scan(control: Line, text: Passage, out: Floats, row_length: int, whole: bool) -> None:
    file, rows = text.file, len(out) // row_length
    warn_of_commas(text)
    found, wrong, line = _core.scan_array(file.data, text.start, text.stop, row_length, whole, out)
    if wrong is not None:
        problem = f"'{wrong.decode(file.encoding)}' is not a {'whole ' * whole}number."
        raise Line(file.origin, text.position + line, []).error(problem)
    if found < len(out):
        raise control.error(
            f"the array needs {len(out)} values"
            + (f", in {rows} rows that each start on a new line" if rows > 1 else "")
            + f", but has {found}."
        )


def warn_of_commas(text: Passage) -> None:
    """Warn where the first commas stand inside numbers that blanks separate."""
    data = text.file.data
    if (comma := data.find(b",", text.start, text.stop)) < 0:
        return
    start = max(text.start, data.rfind(b"\n", text.start, comma) + 1)
    if found := _COMMA_AMONG_BLANKS.search(data[start : min(comma + 2000, text.stop)]):
        position = text.position + data.count(b"\n", text.start, start + found.start())
        note = (
            f"'{found[1].decode()}' is read as several numbers, as in MODFLOW. If it is one, write "
            "it with a decimal point and no comma."
        )
        log.warning("%s", Line(text.file.origin, position, []).error(note))


def _binary(control: Line, size: int, whole: bool, files: InputFiles) -> Floats:
    data, kind = files.named_by(control, 1).data, np.dtype("<i4" if whole else "<f8")
    if len(data) != (expected := BINARY_HEADER + size * kind.itemsize):
        raise control.error(
            f"{control.words[1]} has {len(data)} bytes, but a header and {size} values "
            f"{'' if whole else 'in double precision '}take {expected}."
        )
    return np.frombuffer(data, kind, offset=BINARY_HEADER)
