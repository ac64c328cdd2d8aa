"""Errors that name the row of a table."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError


def describe(row: pd.Series) -> str:
    place = f"{row['file']}, line" if isinstance(row["file"], str) else "Row"
    name = row.get("name")
    return f"{place} {row['line']}" + (f" ('{name}')" if isinstance(name, str) and name else "")


def fault(row: pd.Series, message: str) -> InputError:
    return InputError(f"{describe(row)}: {message}")


def refuse(table: pd.DataFrame, wrong: Any, message: Callable[[pd.Series], str]) -> None:
    """Raise for the first row that is wrong, if any is."""
    wrong = np.asarray(wrong)
    if wrong.any():
        row, others = table.iloc[wrong.argmax()], wrong.sum() - 1
        alike = {0: "", 1: " One more row is alike."}.get(others, f" {others} more rows are alike.")
        raise fault(row, message(row) + alike)
