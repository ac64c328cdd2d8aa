"""A table in a file, cell for cell as text."""

import csv
import datetime
import io
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path

import pandas as pd

from ..errors import InputError, choices
from ..text import decode, read_bytes
from .dialect import Dialect

_DELIMITERS = ",;\t| "
_TITLE_LINES = 100

Rows = Iterator[tuple[int, list[str]]]  # with their lines; the first is the header


def read_cells(path: Path, what: str, known: Collection[str], dialect: Dialect) -> pd.DataFrame:
    """Return the table under its own headings, indexed by line.

    Its header is the early line that has the most of the `known` columns, so titles do no harm.
    """
    data = read_bytes(path, what)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{what} {path} is an old or a locked workbook. Save it as xlsx or CSV.")
    if workbook := data.startswith(b"PK\x03\x04"):
        rows = _sheet_rows(path, data, known, dialect)
    else:
        rows = _text_rows(path, decode(data, f"{what} {path}", dialect.encoding), known, dialect)
    header = next(rows)[1]
    while not header[-1]:
        header.pop()
    lines, table, width = [], [], len(header)
    for line, cells in rows:
        if len(cells) != width:
            if any(cells[width:]) and not workbook and not cells[0].startswith("#"):
                raise InputError(
                    f"{path}, line {line}: the row has {len(cells)} values, but the header {width}."
                )
            cells = (cells + [""] * width)[:width]
        if any(cells) and cells != header and not (cells[0][:1] == "#" and not any(cells[1:])):
            lines.append(line)
            table.append(cells)
    found = pd.DataFrame(table, lines, header, dtype=object)
    found.attrs["workbook"] = workbook
    return found


def _score(cells: Iterable[str], known: Collection[str], dialect: Dialect) -> tuple[int, bool]:
    """How much a row looks like the header."""
    names = [dialect.column(cell) for cell in cells if cell.strip()]
    return len(set(names) & set(known)), len(names) > 1


def _no_header(path: Path, known: Collection[str]) -> InputError:
    return InputError(
        f"{path} has no header. One of its first lines must name the columns, out of: "
        f"{', '.join(known)}. The setting rename says what other headings stand for."
    )


def _text_rows(path: Path, text: str, known: Collection[str], dialect: Dialect) -> Rows:
    lines = text.split("\n")
    best, first, delimiter = (0, True), -1, ""
    for number, line in enumerate(lines[:_TITLE_LINES]):
        for each in _DELIMITERS * (not line.startswith("#")):
            score = _score((cell.strip('" ') for cell in line.split(each)), known, dialect)
            # A title is words with spaces between them, too.
            if each == " " and (score[0] < 2 or any(d in line for d in _DELIMITERS[:-1])):
                continue
            if score > best:
                best, first, delimiter = score, number, each
    if first < 0:
        raise _no_header(path, known)
    if delimiter == " ":
        lines = [" ".join(line.split()) for line in lines]
    body = io.StringIO("\n".join(lines[first:]))
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=delimiter != " ", strict=False)
    try:
        ended = first
        for row in reader:
            if first + reader.line_num - ended > 1 and max(c.count(delimiter) for c in row) >= len(
                row
            ):
                raise InputError(f"{path}, line {ended + 1}: a quotation mark is not closed.")
            ended = first + reader.line_num
            yield ended, [cell.strip() for cell in row] or [""]
    except csv.Error as error:
        raise InputError(f"{path}, line {first + reader.line_num}: {error}.") from None


def _sheet_rows(path: Path, data: bytes, known: Collection[str], dialect: Dialect) -> Rows:
    found = {}
    for name, rows in _sheets(path, data, dialect.sheet).items():
        scores = [_score(row, known, dialect) for row in rows[:_TITLE_LINES]]
        if max(scores, default=(0, False))[0]:
            found[name] = list(enumerate(rows, 1))[scores.index(max(scores)) :]
    if not found:
        raise _no_header(path, known)
    if len(found) > 1:
        raise InputError(
            f"{path} has tables on the sheets {', '.join(found)}. The setting sheet chooses one."
        )
    return iter(found.popitem()[1])


def _sheets(path: Path, data: bytes, only: str | None) -> dict[str, list[list[str]]]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # on styles and the like
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {}
            for sheet in (sheet for sheet in book.worksheets if only in (None, sheet.title)):
                sheet.reset_dimensions()  # some programs state them wrongly
                sheets[sheet.title] = [_as_text(row) for row in sheet.iter_rows(values_only=True)]
    except Exception as error:  # openpyxl passes on those of zipfile, of XML and its own
        raise InputError(f"{path} cannot be read as an xlsx workbook: {error}.") from None
    if only is not None and not sheets:
        raise InputError(f"{path} has no sheet '{only}'. {choices(only, book.sheetnames)}")
    return sheets


def _as_text(row: Sequence[object]) -> list[str]:
    def text(cell: object) -> str:
        if isinstance(cell, datetime.date | datetime.time):
            return cell.isoformat()
        return "" if cell is None else str(cell).strip()

    return [text(cell) for cell in row] or [""]
