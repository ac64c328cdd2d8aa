"""A table in a file, cell for cell."""

import csv
import logging
import re
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from ..._util.collector import ErrorCollector
from ..._util.resources import require_memory, require_within
from ...errors import InputError
from ..text import decode, read_bytes
from .columns import cell_text, objects
from .dialect import Dialect
from .exports import is_no_reading, is_setting, logger_columns
from .headless import COMMENT, Layout, other_width, recognised, with_header
from .workbook import is_workbook, read_sheets

log = logging.getLogger("aquifit")

_DELIMITERS = ",;\t|"
_TITLE_LINES = 200
_MOST_ERRORS = 20
_BYTES_A_CELL = 100  # at the peak of reading and locating
_UNIT = re.compile(
    r"[(\[].*[)\]]|-?|([ckm]?m|ft|feet|met(er|re)s?|d|days?|h|s|min|l)[23²³]?( ?/ ?\w+)?"
    r"( ?(a\.?s\.?l\.?|a?msl|aod|ahd|nap|nhn))?|[dmy]{2,4}([-/. :][dmyhs]{2,4})+",
    re.IGNORECASE,
)

Rows = Iterator[tuple[int, list[Any]]]  # with their lines; the first is the header
Suits = Callable[[set[str]], bool]


def read_cells(
    path: Path,
    what: str,
    known: Collection[str],
    dialect: Dialect,
    errors: ErrorCollector,
    suits: Suits = bool,
    layouts: Sequence[Layout] = (),
) -> pd.DataFrame:
    """Return the table under its own headings, indexed by line.

    Its header is the early line that has the most of the `known` columns, so titles do no harm.
    Among several tables or sheets, `suits` tells by these columns which may be the one. Text
    without a header may be in one of the `layouts`.
    """
    data = read_bytes(path, what, "bytes of table")
    if is_workbook(data, path):
        rows = _sheet_rows(path, read_sheets(data, path, dialect.sheet), known, dialect, suits)
    else:
        text = decode(data, f"{what} {path}", dialect.encoding)
        rows = _text_rows(path, *_headed(path, text, known, dialect, suits, layouts), errors)
        del text
    del data
    header = next(rows)[1]
    lines, cells, width = list[int](), list[Any](), len(header)
    for line, row in rows:
        if len(row) != width:
            row = (row + [""] * width)[:width]
        if row.count("") < width and row != header:  # files that were joined repeat it
            if str(row[0])[-1:].isalpha() and is_no_reading(row):
                continue
            if row[0] == header[0] != "" and _repeats(path, line, row, header, known, dialect):
                continue
            if lines or not all(_UNIT.fullmatch(str(cell)) for cell in row):
                lines.append(line)
                cells += row
            else:
                log.warning("%s, line %d: units are skipped, and not converted.", path, line)
    headings = pd.Index(list(map(cell_text, header)), object)
    return pd.DataFrame(objects(cells).reshape(-1, width), lines, headings, object)


def _repeats(
    path: Path,
    line: int,
    row: list[Any],
    header: list[Any],
    known: Collection[str],
    dialect: Dialect,
) -> bool:
    """Return whether a row is the header in other words, as NWIS writes one for each site."""
    own, first = ([n * (n in known) for n in dialect.names(each)] for each in (row, header))
    if own != first and len(set(own) - {""}) > 1:
        raise InputError(
            f"{path}, line {line}: another table starts, with the columns "
            f"{', '.join(map(str, row))}. Give it a file of its own, or let the setting rename "
            "make its headings the same as the first's."
        )
    return own == first


def _names(cells: Iterable[Any], known: Collection[str], dialect: Dialect) -> set[str]:
    return set(dialect.names(cells)) & set(known)


def _score(cells: list[Any], known: Collection[str], dialect: Dialect) -> tuple[int, int]:
    """Return how much a row looks like the header."""
    cells = [cell for cell in cells if cell != ""]
    return len(_names(cells, known, dialect)), len(cells)


def _no_header(path: Path, known: Collection[str]) -> InputError:
    return InputError(
        f"{path} has no header. One of its first lines must name the columns, out of: "
        f"{', '.join(known)}. The setting rename says what other headings stand for, and the "
        "setting columns gives the headings of a table that has none."
    )


def _headers(
    lines: list[str], known: Collection[str], dialect: Dialect
) -> Iterator[tuple[int, str, set[str], int]]:
    """Yield the place, the delimiter, the known columns and the width of what may be a header."""
    plain = (i for i, line in enumerate(lines) if line[:1] != "#")  # NWIS has comments by the site
    for number, line in enumerate(lines[: max(islice(plain, _TITLE_LINES + 1))]):
        if is_setting(line):
            continue
        for delimiter in [each for each in _DELIMITERS if each in line] or " ":
            cells = [cell.strip('" \t') for cell in line.removeprefix("#").split(delimiter)]
            names, width = _names(cells, known, dialect), len(cells) - cells.count("")
            # A title is words with spaces between them, too.
            if len(names) >= 1 + (delimiter == " " and 2 < width != len(lines[number + 1].split())):
                yield number, delimiter, names, width


def _headed(
    path: Path,
    text: str,
    known: Collection[str],
    dialect: Dialect,
    suits: Suits,
    layouts: Sequence[Layout],
) -> tuple[list[str], int, str]:
    """Return the table's lines from its header on, how many come before, and its delimiter."""
    require_within(text.count("\n"), "rows", str(path))
    size = max(map(text.count, _DELIMITERS)) + text.count("\n")
    require_memory(_BYTES_A_CELL * size, None, f"Reading {path}")
    lines = [*text.rstrip().split("\n"), ""]
    if is_no_reading(lines[-2:-1]):
        lines[-2] = ""
    channels = logger_columns(lines)
    if dialect.columns:
        layouts = [each for each in layouts if len(each.columns) == len(dialect.columns)]
    of_layout = recognised(path, lines, layouts)
    if columns := dialect.columns or channels or of_layout:
        return with_header(path, lines, columns)

    def rank(header: tuple[int, str, set[str], int]) -> tuple[bool, bool, int, int]:
        """A comment is the header only if no other line will do."""
        number, _, names, width = header
        is_plain = not lines[number].startswith("#") and width > 1
        return is_plain, len(names) > 1 and suits(names), len(names), width

    if not (headers := list(_headers(lines, known, dialect))):
        raise _no_header(path, known)
    first, delimiter, names, _ = max(headers, key=rank)
    end = None
    if not names & {"date", "time", "value"}:  # DINO has the readings under the table of the well
        dated = _headers(lines, {*known, "date"}, dialect)
        end = next((n for n, _, its, _ in dated if n > first and {"name", "date"} <= its), None)
    return [lines[first].removeprefix("#"), *lines[first + 1 : end], ""], first, delimiter


def _text_rows(
    path: Path, lines: list[str], first: int, delimiter: str, errors: ErrorCollector
) -> Rows:
    _drop_comments(path, lines, first, delimiter)
    if delimiter == " ":
        lines = [" ".join(line.split()) for line in lines]
    reader = csv.reader(
        (line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=delimiter != " "
    )
    ended, width, named, misfits = first, 0, 0, 0
    try:
        for written in reader:
            line, ended = ended + 1, first + reader.line_num
            row = list(map(sys.intern, map(str.strip, written)))
            if not width:
                width, named = len(row), max((i for i, c in enumerate(row, 1) if c), default=0)
            # A note may have line breaks, but not whole rows in it.
            if ended > line and (
                reader.line_num == len(lines) or _swallows_rows(row, delimiter, named)
            ):
                raise InputError(f"{path}, line {line}: a quotation mark is not closed.")
            if len(row) == named or not (cause := _misfit(row, named, width, delimiter)):
                yield line, row
            elif (misfits := misfits + 1) <= _MOST_ERRORS:
                counts = f"the row has {len(row)} values, but the header {named}"
                errors.add(InputError(f"{path}, line {line}: {counts}. {cause}"))
    except csv.Error as error:
        raise InputError(
            f"{path}, line {ended + 1}: a quotation mark is not closed ({error})."
        ) from None


def _swallows_rows(row: list[str], delimiter: str, width: int) -> bool:
    later = (line for cell in row for line in cell.split("\n")[1:])
    return any(line.count(delimiter) >= max(width - 1, 1) for line in later)


def _misfit(row: list[str], named: int, width: int, delimiter: str) -> str:
    """Say why a row's cells may not stand under their headings. `named` of those are not empty."""
    if delimiter == " ":
        return "Between spaces, write NA for an empty cell, and put names in quotes." * bool(row)
    if any(row[width:]) or (delimiter == "," and any(map(str.isdigit, row[named:]))):
        return f"Put a cell that holds a '{delimiter}' in quotes, or give the column a heading."
    return ""


def _drop_comments(path: Path, lines: list[str], first: int, delimiter: str) -> None:
    comments = [i for i, line in enumerate(lines) if line[:1] == "#" and COMMENT.match(line)]
    if rows := [i for i in comments if lines[i].count(delimiter) == lines[0].count(delimiter)]:
        log.warning(
            "%s: skipped %d rows that start with #, from line %d. Quote a name that does.",
            *(path, len(rows), first + rows[0] + 1),
        )
    for i in comments:
        lines[i] = ""


def _sheet_rows(
    path: Path,
    sheets: dict[str, list[list[Any]]],
    known: Collection[str],
    dialect: Dialect,
    suits: Suits,
) -> Rows:
    found = {}
    for name, rows in sheets.items():
        if dialect.columns and rows:
            if any(cell != "" for row in rows for cell in row[len(dialect.columns) :]):
                continue
            rows.insert(0, list(dialect.columns))
        scores = [_score(row, known, dialect) for row in rows[:_TITLE_LINES]]
        if max(scores, default=(0, 0))[0]:
            found[name] = scores.index(max(scores))
    if not found:
        raise other_width(path, dialect.columns) if dialect.columns else _no_header(path, known)
    suited = [n for n, first in found.items() if suits(_names(sheets[n][first], known, dialect))]
    name, *others = suited or found
    if others:
        raise InputError(
            f"{path} has tables on the sheets {', '.join([name, *others])}. The setting sheet "
            "chooses one, and locations_sheet that of the locations."
        )
    return enumerate(sheets[name][found[name] :], found[name] + (not dialect.columns))
