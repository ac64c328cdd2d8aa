"""Errors that name the row of a table."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..._util.arrays import Bools
from ..._util.collector import ErrorCollector, collecting
from ...errors import InputError

_MOST_ROWS = 50  # that one rule names; a million logger rows may break it

Message = Callable[[pd.Series], str]


def _label(row: pd.Series) -> str:
    name = row.get("name")
    return f"{row['line']}" + (f" ('{name}')" if isinstance(name, str) and name else "")


def describe(row: pd.Series) -> str:
    return (f"{row['file']}, line " if isinstance(row["file"], str) else "Row ") + _label(row)


def row_error(row: pd.Series, message: str) -> InputError:
    return InputError(f"{describe(row)}: {message}")


def flag(errors: ErrorCollector, table: pd.DataFrame, wrong: Any, message: Message) -> Bools:
    """Record an error for the rows that are wrong, and return which those are.

    Rows of one file with the same message make one error.
    """
    wrong = np.asarray(wrong, bool)
    rows = np.flatnonzero(wrong)
    alike: dict[tuple[str, str], list[pd.Series]] = {}
    for row in (table.iloc[i] for i in rows[:_MOST_ROWS]):
        alike.setdefault((str(row["file"]), message(row)), []).append(row)
    lines = []
    for (_, text), (first, *others) in alike.items():
        unit = ("line" if isinstance(first["file"], str) else "row") + "s" * (len(others) > 1)
        named = ", ".join(map(_label, others[:5])) + f" and {len(others) - 5} more" * (
            len(others) > 5
        )
        lines.append(f"{describe(first)}: {text}" + f" Likewise {unit} {named}." * bool(others))
    if len(rows) > _MOST_ROWS:
        lines[-1] += f" In all, {len(rows):,} rows have an error of this kind."
    if lines:
        errors.add(InputError(*lines))
    return wrong


def refuse(table: pd.DataFrame, wrong: Any, message: Message) -> None:
    """Raise for the rows that are wrong, if any are."""
    with collecting() as errors:
        flag(errors, table, wrong, message)
