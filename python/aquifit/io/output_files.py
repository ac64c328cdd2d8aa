"""Writing results without harm: to the user's files, or in the user's spreadsheet."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from ..errors import InputError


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


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write CSV. Text that a spreadsheet would run as a formula gets an apostrophe before it."""

    def as_text(cell: object) -> object:
        formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{cell}" if formula else cell

    text = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    table = table.assign(**{name: table[name].map(as_text) for name in text})
    table.rename(columns=as_text).to_csv(path, index=False, errors="backslashreplace")
