"""Zone files, as editors, spreadsheets and GIS programs save them."""

import logging
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from .. import _core
from .._util.arrays import Floats
from ..errors import InputError
from ..io.text import decode, read_bytes
from ..model.grid import Grid
from .zone_tables import by_layer, names_its_cells, read_zone_table
from .zonebudget import read_zonebudget

log = logging.getLogger("aquifit")

_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]).*")  # but not a spreadsheet's #N/A or #REF!
_LAYER = re.compile(r"(?i)\blayer ?\d+\b(?= *(?:layer|$))")
_WORDS = re.compile(r"[^\W\d]{3}")


def read_zones(path: Path, grid: Grid) -> Floats:
    """Return the values in their order: flat, unless the rows are as long as the grid's columns."""
    data = read_bytes(path, "the zone file", "bytes of table")
    if data.startswith((b"PK", b"\xd0\xcf")):
        rows, table = dict[int, Floats](), _sheet(data, path)
    else:
        text = decode(data, f"the zone file {path}")
        if (found := read_zonebudget(path, text, grid)) is not None:
            return found
        rows = _plain_rows(text)
        table = [] if rows else [_cells(line) for line in text.split("\n")]
    titles, no_data, header = {}, np.nan, list[str]()
    lines = list(_lines(table))
    for number, cells in lines:
        try:
            rows[number] = np.array(cells, float)
        except ValueError:
            if cells[0].lower() == "nodata_value" and len(cells) == 2:  # of an Esri ASCII grid
                no_data = float(cells[1]) if _is_number(cells[1]) else no_data
            elif not rows and names_its_cells(cells, len(lines[-1][1])):
                return read_zone_table(path, grid)
            elif _is_title(cells) or (not rows and not any(map(_is_number, cells)) and all(cells)):
                titles[number] = cells
                header = header if rows else cells
            else:
                column, cell = next((i, c) for i, c in enumerate(cells, 1) if not _is_number(c))
                what = f"'{cell}'" if cell else "empty"
                raise InputError(
                    f"{path}, line {number}: value {column} is {what}. Zones are whole numbers, "
                    "and 0 leaves a cell alone."
                ) from None
    if not rows:
        raise InputError(f"the zone file {path} has no rows of numbers.")
    if titles:
        log.info("%s: skipped %d lines of text, from line %d.", path, len(titles), min(titles))
    values = np.concatenate(list(rows.values()))
    values[values == no_data] = 0
    is_one_table = not any(min(rows) < n < max(rows) and t != header for n, t in titles.items())
    if is_one_table and len(widths := {len(row) for row in rows.values()}) == 1:
        if (width := widths.pop()) < len(_LAYER.findall(" ".join(header))) and width == 1:
            raise InputError(f"{path} has headings for several layers, but one column of zones.")
        header = _headings(header, width)
        if (found := by_layer(path, values.reshape(len(rows), -1), header, grid)) is not None:
            return found
    if len(grid.shape) < 3:
        return values
    _require_whole_rows(path, {number: len(row) for number, row in rows.items()}, grid.shape[2])
    # Long rows may be wrapped, but a table with rows and columns swapped must not pass for that.
    swapped = {len(row) for row in rows.values()} == {grid.shape[1]} and grid.shape[1] > 1
    return values.reshape(-1, grid.shape[1]) if swapped else values


def _plain_rows(text: str) -> dict[int, Floats]:
    """Return the rows by their lines' numbers, if the text holds only digits and blanks."""
    data = text.encode("ascii", "replace")
    if data.translate(None, b"0123456789 \r\n"):
        return {}
    places, starts, values, *_ = _core.scan_rows(data, 0, len(data), len(data) // 2 + 1, False)
    pieces = zip(places[:, 2].tolist(), pairwise(starts.tolist()), strict=True)
    return {before + 1: values[start:stop] for before, (start, stop) in pieces}


def _headings(words: list[str], width: int) -> list[str]:
    """Return the words of a title, if they head so many columns. "Layer 1" may be one heading."""
    if width > 1 and len(words) == 2 * width and all(map(_is_number, words[1::2])):
        return [word + number for word, number in zip(words[::2], words[1::2], strict=True)]
    return words if len(words) == width and not any(map(_is_number, words)) else []


def _require_whole_rows(path: Path, lengths: dict[int, int], columns: int) -> None:
    """Refuse rows of unequal length.

    A value too many in one row, and one too few in another, would shift all between them.
    """
    if list(lengths.values()).count(columns) * 2 >= len(lengths):
        for number, length in lengths.items():
            if length != columns:
                raise InputError(
                    f"{path}, line {number}: {length} values, but the grid has {columns} columns."
                )


def _is_title(cells: list[str]) -> bool:
    """Return whether a row is a title such as "Layer 2", and not numbers with a slip in them."""
    numbers = sum(map(_is_number, cells))
    worded = bool(_WORDS.search(" ".join(cells))) and not _is_number(cells[0])
    return worded and 2 * numbers <= len(cells)


def _is_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return True


def _lines(rows: list[list[str]]) -> Iterator[tuple[int, list[str]]]:
    """Yield the cells of the lines that have any, without the empty ones at their ends."""
    margin = min((next(i for i, c in enumerate(row) if c) for row in rows if any(row)), default=0)
    for number, row in enumerate(rows, 1):
        if any(row):
            while not row[-1]:
                row.pop()
            yield number, row[margin:]


def _cells(line: str) -> list[str]:
    line = _COMMENT.sub("", line).replace('"', "")
    if ";" in line or ("\t" in line.strip() and ",\t" not in line):  # then a comma is decimal
        line = line.replace(",", ".").replace(";", ",")
    return [word for cell in line.split(",") for word in cell.split() or [""]]


def _sheet(data: bytes, path: Path) -> list[list[str]]:
    from ..io.tables.workbook import is_workbook, read_sheets

    sheets = read_sheets(data, path) if is_workbook(data, path) else {}
    numeric = [n for n, rows in sheets.items() if any(_is_number(str(c)) for r in rows for c in r)]
    if len(numeric) != 1:
        raise InputError(f"{path} must have numbers on one sheet, but has them on {len(numeric)}.")
    return [list(map(str, row)) for row in sheets[numeric[0]]]
