"""Tables without a header: those whose columns the user names, and PEST's."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError
from .numbers import parse_number

log = logging.getLogger("aquifit")

_NUMBER = r"[-+]?[\d.]+(?:[ed][-+]?\d+)?"
_SAMPLE = 300  # lines, from which a file's form is told


@dataclass(frozen=True)
class Layout:
    """A kind of file that has fixed columns, parted by blanks."""

    columns: tuple[str, ...]
    cells: tuple[str, ...]  # a pattern for each

    def fits(self, line: str) -> bool:
        return bool(re.fullmatch(r"\s+".join(self.cells), line.strip(), re.IGNORECASE))


BORE_SAMPLES = Layout(
    ("name", "date", "time", "value"),
    (r"\S+", r"\d+/\d+/\d+", r"\d+:\d+:\d+", rf"{_NUMBER}(?:\s+x)?"),
)
BORE_COORDINATES = Layout(("name", "x", "y", "layer"), (r"\S+", _NUMBER, _NUMBER, r"\d+"))
PILOT_POINTS = Layout(
    ("name", "x", "y", "zone", "value"), (r"\S+", _NUMBER, _NUMBER, r"\d+", _NUMBER)
)


def recognised(path: Path, lines: list[str], layouts: Sequence[Layout]) -> Sequence[str] | None:
    """Return the columns of the layout that a file starts in. Empty the lines that it rejects."""
    first = next((line for line in lines if line.strip() and not line.startswith("#")), "")
    layout = next((each for each in layouts if each.fits(first)), None)
    if layout is None or (lines[0].startswith("#") and "name" in lines[0].lower().split()):
        return None
    marked = [i for i, line in enumerate(lines) if line.rstrip()[-2:].lower() in (" x", "\tx")]
    if marked:
        log.warning(
            "%s: skipped %d rows that are marked x, from line %d.", path, len(marked), marked[0] + 1
        )
    for i in marked:
        lines[i] = ""
    lines[:] = (" ".join(line.split()) for line in lines)
    return layout.columns


def with_header(path: Path, lines: list[str], columns: Sequence[str]) -> tuple[list[str], int, str]:
    """Return the rows under a header, how many lines precede that, and the delimiter."""

    def rows(delimiter: str) -> list[int]:
        return [
            i for i, line in enumerate(lines[:_SAMPLE]) if _is_row(line, delimiter, len(columns))
        ]

    delimiter = max(";\t|, ", key=lambda each: len(rows(each)))
    if not (found := rows(delimiter)):
        raise InputError(
            f"{path}: no line has the {len(columns)} values that the setting columns names. Name "
            'every column, with "" for one that is not needed.'
        )
    if titles := [i for i, line in enumerate(lines[: found[0]]) if line.strip() and line[0] != "#"]:
        log.warning(
            "%s: skipped %d lines before the table, which starts at line %d.",
            path,
            len(titles),
            found[0] + 1,
        )
    header = delimiter.join('"{}"'.format(name.replace('"', '""') or "_") for name in columns)
    return [header, *lines[found[0] :]], found[0] - 1, delimiter


def _is_row(line: str, delimiter: str, width: int) -> bool:
    bare = re.sub(r'"[^"]*"', lambda match: match[0][1:-1].replace(delimiter, "_"), line)
    cells = bare.split(None if delimiter == " " else delimiter)
    has_number = any(
        parse_number(cell.strip(), mark) is not None for cell in cells for mark in ".,"
    )
    fits = len(cells) >= width and not "".join(cells[width:]).strip()
    return fits and has_number and not re.match(r"#(?!\d)", line)
