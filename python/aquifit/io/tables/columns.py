"""Columns by their distinct cells. A logger's million rows have few, so each is read once."""

import datetime
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._util.arrays import Ints


def distinct(column: Any) -> tuple[Ints, list[Any]]:
    """Return each row's place in a list of cells, and that list. No value is ""."""
    values = np.asarray(column.astype(object))
    try:
        codes, cells = pd.factorize(values)
    except TypeError:  # a cell holds a list
        codes, cells = pd.factorize(objects(map(str, values)))
    return np.where(codes < 0, len(cells), codes), [*cells.tolist(), ""]


def objects(cells: Iterable[Any]) -> NDArray[np.object_]:
    return np.fromiter(cells, object)


def cell_text(cell: object) -> str:
    """Return a cell as text. A number that is used as a name, such as 101.0, is '101'."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime.date | datetime.time):
        return cell.isoformat()
    text = str(cell).strip()
    return text if text.isascii() else unicodedata.normalize("NFC", text).replace("\u00a0", " ")


def as_text(column: pd.Series) -> pd.Series:
    codes, cells = distinct(column)
    return pd.Series(objects(map(cell_text, cells))[codes], column.index, object)
