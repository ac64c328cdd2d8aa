"""Writing results without harm: to the user's files, or in the user's spreadsheet."""

import csv
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from .._util.arrays import Floats
from ..errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def protect(inputs: Iterable[Path], outputs: Iterable[Path]) -> None:
    """Refuse to write over input, under whatever name it is reached."""

    def identity(path: Path) -> tuple[int, int] | None:
        try:
            status = path.stat()
        except (OSError, ValueError):
            return None
        return status.st_dev, status.st_ino

    read = set(map(identity, inputs)) - {None}
    for path in outputs:
        if identity(path) in read:
            raise InputError(f"Writing here would replace the input {path}. Choose another folder.")
        if identity(path) and path.is_dir():
            raise InputError(f"Cannot write the file {path}, as a folder has that name.")


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Make the folder, and report a failure to write in it as bad input."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(f"Cannot write to {error.filename or folder}: {error.strerror}.") from None


def _as_text(cell: object) -> object:
    formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if formula else cell


def write_table(table: "pd.DataFrame", path: Path) -> None:
    """Write CSV. Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    from pandas.api.types import is_numeric_dtype

    text = [name for name in table if not is_numeric_dtype(table[name])]
    table = table.assign(**{name: table[name].map(_as_text) for name in text})
    table.rename(columns=_as_text).to_csv(path, index=False, errors="backslashreplace")


def write_numbers(columns: Mapping[str, Floats], path: Path) -> None:
    """Write finite numbers as `write_table` does, without the time that importing pandas takes."""
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file, lineterminator=os.linesep)
        writer.writerow(map(_as_text, columns))
        writer.writerows(zip(*(column.tolist() for column in columns.values()), strict=True))
