"""Tables without a header: those whose columns the user names, and PEST's."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ...errors import InputError
from .numbers import parse_number

log = logging.getLogger("aquifit")

_NUMBER = r"[-+]?[\d.]+(?:[ed][-+]?\d+)?"
# But #12 is the name of a well, and #N/A or #REF! a spreadsheet's cell.
COMMENT = re.compile(r"#(?!\d|N/A|[A-Z/0]+[!?])")
_WHOLE = r"\d+(?:\.0*)?"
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
    (r"\S+", r"\d+[-/]\d+[-/]\d+", r"\d+:\d+(?::\d+)?", rf"{_NUMBER}(?:\s+x)?"),
)
BORE_COORDINATES = Layout(("name", "x", "y", "layer"), (r"\S+", _NUMBER, _NUMBER, _WHOLE))
PILOT_POINTS = Layout(
    ("name", "x", "y", "zone", "value"), (r"\S+", _NUMBER, _NUMBER, _WHOLE, _NUMBER)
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
    sample = list(
        islice((i for i, line in enumerate(lines) if line and not COMMENT.match(line)), _SAMPLE)
    )

    def rows(delimiter: str) -> list[int]:
        return [i for i in sample if _is_row(lines[i], delimiter, len(columns))]

    delimiter = max(";\t|, ", key=lambda each: len(rows(each)))
    if not (found := rows(delimiter)):
        raise other_width(path, columns)
    # A first row with a cell too many or too few, or without a number, is no title.
    start = found[0]
    while start and _may_be_row(lines[start - 1], delimiter):
        start -= 1
    if titles := [i for i, line in enumerate(lines[:start]) if line.strip() and line[0] != "#"]:
        log.warning(
            "%s: skipped %d lines before the table, which starts at line %d.",
            path,
            len(titles),
            start + 1,
        )
    header = delimiter.join('"{}"'.format(name.replace('"', '""') or "_") for name in columns)
    return [header, *lines[start:]], start - 1, delimiter


def other_width(path: Path, columns: Sequence[str]) -> InputError:
    return InputError(
        f"{path}: its rows do not have the {len(columns)} values that the setting columns names. "
        'Name every column, with "" for one that is not needed.'
    )


def _may_be_row(line: str, delimiter: str) -> bool:
    cells = [cell.strip('" ') for cell in line.split(None if delimiter == " " else delimiter)]
    is_title = not any(cells[1:]) or line.startswith("#") or cells[0].endswith(":")
    numbers = sum(bool(re.match(r"[-+.]?\d", cell)) for cell in cells)
    return not is_title and numbers >= (len(cells) / 2 if delimiter == " " else 1)


def _is_row(line: str, delimiter: str, width: int) -> bool:
    bare = re.sub(r'"[^"]*"', lambda match: match[0][1:-1].replace(delimiter, "_"), line)
    cells = bare.split(None if delimiter == " " else delimiter)
    has_number = any(
        parse_number(cell.strip(), mark) is not None for cell in cells for mark in ".,"
    )
    fits = len(cells) >= width and not "".join(cells[width:]).strip()
    return fits and has_number
