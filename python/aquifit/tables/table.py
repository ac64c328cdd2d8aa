"""From cells to columns of text, numbers and dates."""

import difflib
import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ..arrays import is_number
from ..errors import InputError
from .cells import read_cells
from .dates import CLOCK, read_dates
from .dialect import Dialect
from .faults import describe, refuse
from .numbers import as_text, read_numbers

log = logging.getLogger("aquifit")
_USUAL_MARKS = (-9999, -999, -99999, -999.9, -999.99, -9999.9, -9999.99, 9999, 99999, 1e30, -1e30)


@dataclass(frozen=True)
class Columns:
    """Those that a kind of table may have. One named `date` holds dates."""

    text: tuple[str, ...] = ()
    whole: tuple[str, ...] = ()
    real: tuple[str, ...] = ()
    dates: tuple[str, ...] = ()
    required: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.text, *self.whole, *self.real, *self.dates)


def read_table(
    path: Path, what: str, columns: Columns, dialect: Dialect | None = None, complete: bool = False
) -> pd.DataFrame:
    """Return the known columns, and `file` and `line`. If `complete`, no number may be missing."""
    dialect = dialect or Dialect()
    return typed(
        read_cells(path, what, columns.names, dialect), str(path), columns, dialect, complete
    )


def frame_table(
    frame: pd.DataFrame, what: str, columns: Columns, complete: bool = False
) -> pd.DataFrame:
    """The same from a user's DataFrame, which keeps its `file` and `line` if it has them."""
    if {"file", "line"} <= set(frame.columns):
        file, lines = frame["file"].to_numpy(), frame["line"].to_numpy()
    else:
        file, lines = None, np.arange(len(frame)) + 1
    return _typed(frame.set_axis(lines), what, file, columns, Dialect(), complete)


def typed(
    cells: pd.DataFrame, file: str, columns: Columns, dialect: Dialect, complete: bool = False
) -> pd.DataFrame:
    """The same from what `read_cells` returns."""
    return _typed(cells, file, file, columns, dialect, complete)


def _typed(
    cells: pd.DataFrame, what: str, file: object, columns: Columns, dialect: Dialect, complete: bool
) -> pd.DataFrame:
    table = _known_columns(cells, what, columns, dialect).assign(file=file, line=cells.index)
    table = table.reset_index(drop=True)
    for name in (name for name in columns.text if name in table):
        table[name] = as_text(table[name])
    if "date" in table and "time" in table and not pd.api.types.is_numeric_dtype(table["time"]):
        clock = as_text(table["time"])
        if clock.str.fullmatch(f"{CLOCK}|").all() and (clock != "").any():  # the time of day
            day = as_text(table["date"]).str.replace("[T ]00:00:00$", "", regex=True)
            table = table.drop(columns="time").assign(date=day + " " + clock)

    numeric = [name for name in (*columns.whole, *columns.real) if name in table]
    for name, numbers in read_numbers(table, numeric, dialect).items():
        table[name] = _checked(table, name, numbers, name in columns.whole, dialect, complete)
    if "date" in table:
        table["date"] = read_dates(table, dialect)
    if not len(table):
        raise InputError(f"{what} has no rows.")
    table.attrs = {}
    return table


def _known_columns(
    table: pd.DataFrame, what: str, columns: Columns, dialect: Dialect
) -> pd.DataFrame:
    names, known = pd.Index([dialect.column(name) for name in table.columns]), columns.names
    hints = {}
    for name, heading in zip(names, table.columns, strict=True):
        if name in known and (names == name).sum() > 1:
            raise InputError(f"{what}: two columns are named '{name}'.")
        near = difflib.get_close_matches(name, set(known) - set(names), n=1, cutoff=0.78)
        if name not in known and near:
            hints[near[0]] = f"the column '{heading}' is ignored. Did you mean '{near[0]}'?"
    for name in (name for name in columns.required if name not in names):
        hint = hints.get(name, "the setting rename can give that name to another column.")
        raise InputError(f"{what}: the column '{name}' is missing; {hint}")
    for hint in hints.values():
        log.warning("%s: %s", what, hint)
    return table.set_axis(names, axis=1).loc[:, names.isin(known)]


def _checked(
    table: pd.DataFrame,
    name: str,
    numbers: pd.Series,
    whole: bool,
    dialect: Dialect,
    complete: bool,
) -> pd.Series:
    numbers = numbers.mask(numbers.isin([mark for mark in dialect.marks if is_number(mark)]))
    good = np.isfinite(numbers) | ((numbers == np.inf) & (name == "sigma"))
    if whole:
        good &= (numbers == numbers.round()) & (numbers.abs() < 2**31)
    kind = "a whole number" if whole else "a number"
    wrong = ~good & (numbers.notna() | complete)
    refuse(table, wrong, lambda row: f"{name} must be {kind}, not '{row[name]}'.")
    marked = numbers.isin(_USUAL_MARKS) & (name in ("value", "head"))
    if marked.any():
        mark = numbers[marked].iloc[0]
        log.warning(
            "%s: the value %g is taken as measured, there and in %d more rows. If it stands for no "
            "value, give the setting no_data = %g.",
            *(describe(table[marked].iloc[0]), mark, (numbers == mark).sum() - 1, mark),
        )
    return numbers
