"""Tables in text files, cell for cell as text."""

import csv
import io
from pathlib import Path

import pandas as pd

from ..errors import InputError
from ..text import read_text


def read_delimited(path: Path, headings: set[str]) -> tuple[pd.DataFrame, str]:
    """Return the table, indexed by line, and its delimiter.

    Its header is the first line that has one of the `headings`, so titles above it do no harm.
    """
    lines = read_text(path, "The observation table").split("\n")
    first, delimiter = _find_header(path, lines, headings)
    reader = csv.reader(
        io.StringIO("\n".join(lines[first:])), delimiter=delimiter, skipinitialspace=True
    )
    rows = {}
    try:
        header = [cell.strip() for cell in next(reader)]
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells[len(header) :]):
                raise csv.Error(f"the row has {len(cells)} values, but the header {len(header)}")
            if any(cells) and not (cells[0].startswith("#") and not any(cells[1:])):
                rows[first + reader.line_num] = (cells + [""] * len(header))[: len(header)]
    except csv.Error as error:
        raise InputError(f"{path}, line {first + reader.line_num}: {error}.") from None
    return pd.DataFrame(list(rows.values()), list(rows), header, dtype=object), delimiter


def _find_header(path: Path, lines: list[str], headings: set[str]) -> tuple[int, str]:
    for number, line in enumerate(lines[:100]):
        found = {
            delimiter: len(
                {cell.strip().strip('"').lower() for cell in line.split(delimiter)} & headings
            )
            for delimiter in ",;\t|"
        }
        if max(found.values()) > 0 and not line.startswith("#"):
            return number, max(found, key=found.__getitem__)
    raise InputError(
        f"{path} has no header. Its first line must name the columns, with commas between them: "
        "name,x,y,layer,time,value, for example."
    )
