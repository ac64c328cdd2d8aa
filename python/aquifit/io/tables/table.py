"""From cells to columns of text, numbers and dates."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..._util.arrays import Bools, Floats
from ..._util.collector import ErrorCollector, collecting
from ...errors import InputError, nearest
from .cells import Suits, read_cells
from .clock import with_time_sorted_out
from .columns import as_text, distinct
from .dates import read_dates
from .dialect import Dialect, without_unit
from .exports import puts_day_first, warn_of_mixtures
from .headless import Layout
from .numbers import parse_number, read_numbers
from .row_errors import describe, flag
from .time_zones import in_utc, with_zones_apart

log = logging.getLogger("aquifit")
_WORD = re.compile(r"[^\W\d]")
_TOTAL = "this row sums up the others. Remove it."
_NINES = (999.9, 999.99, 9999, 9999.9, 9999.99, 9999.999, 99999, 999999)
_USUAL_MARKS = (*_NINES, *(-mark for mark in _NINES), -999, -999.25, -999.999, -8888, -32768)


@dataclass(frozen=True)
class Columns:
    """The columns that a kind of table may have. One named `date` holds dates."""

    text: tuple[str, ...] = ()
    whole: tuple[str, ...] = ()
    real: tuple[str, ...] = ()
    dates: tuple[str, ...] = ()
    required: tuple[str, ...] = ()
    quiet: tuple[str, ...] = ()  # those that no other heading is taken for a misspelling of
    worded: tuple[str, ...] = ()  # the real ones that may hold a word, which is read as infinite

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.text, *self.whole, *self.real, *self.dates)


def read_table(
    path: Path,
    what: str,
    columns: Columns,
    dialect: Dialect | None = None,
    complete: bool = False,
    suits: Suits = bool,
    layouts: Sequence[Layout] = (),
) -> pd.DataFrame:
    """Return the known columns, and `file` and `line`. If `complete`, no number may be missing."""
    dialect = dialect or Dialect()
    with collecting() as errors:
        cells = read_cells(path, what, columns.names, dialect, errors, suits, layouts)
        table = typed(cells, str(path), columns, dialect, errors, complete)
    return table


def frame_table(
    frame: pd.DataFrame, what: str, columns: Columns, complete: bool = False
) -> pd.DataFrame:
    """Return a user's DataFrame as a typed table, with its `file` and `line` if it has them."""
    with collecting() as errors:
        table = typed_frame(frame, what, columns, errors, complete)
    return table


def typed_frame(
    frame: pd.DataFrame, what: str, columns: Columns, errors: ErrorCollector, complete: bool = False
) -> pd.DataFrame:
    """Do what `typed` does, for a user's DataFrame. A named index counts as that column."""
    dialect = Dialect()
    absent = set(columns.names) - set(map(dialect.column, frame.columns))
    if levels := [name for name in frame.index.names if dialect.column(name) in absent]:
        frame = frame.reset_index(levels)
    if [list(frame.columns).count(name) for name in ("file", "line")] == [1, 1]:
        file, lines = frame["file"].to_numpy(object), frame["line"].to_numpy()
        frame = frame.drop(columns=["file", "line"])
    else:
        file, lines = None, np.arange(len(frame)) + 1
    return _typed(frame.set_axis(lines), what, file, columns, dialect, errors, complete)


def typed(
    cells: pd.DataFrame,
    file: str,
    columns: Columns,
    dialect: Dialect,
    errors: ErrorCollector,
    complete: bool = False,
) -> pd.DataFrame:
    """Return the valid rows of what `read_cells` returns, and record the errors of the others."""
    return _typed(cells, file, file, columns, dialect, errors, complete)


def _typed(
    cells: pd.DataFrame,
    what: str,
    file: object,
    columns: Columns,
    dialect: Dialect,
    errors: ErrorCollector,
    complete: bool,
) -> pd.DataFrame:
    table = _known_columns(cells, what, columns, dialect).reset_index(drop=True)
    table = table.assign(file=pd.Series(file, table.index, object), line=cells.index)
    if not len(table):
        errors.stop_if_any()  # which may have taken all of them
        raise InputError(f"{what} has no rows.")
    for name in (name for name in columns.text if name in table):
        table[name] = as_text(table[name])
    for name in (name for name in columns.worded if name in table):
        codes, each = distinct(table[name])
        words = [
            _WORD.match(t := str(c).strip()) and t.casefold() not in dialect.no_value for c in each
        ]
        table[name] = table[name].astype(object).mask(np.array(words, bool)[codes], np.inf)
    if dialect.day_first is None and puts_day_first(cells.columns):
        dialect = replace(dialect, day_first=True)
    clock = None
    if columns.dates and "time" in table and table["time"].dtype.kind not in "iuf":
        table, clock = with_time_sorted_out(table, dialect)

    numeric = [name for name in (*columns.whole, *columns.real) if name in table]
    found, unread = read_numbers(table, numeric, dialect, errors)
    invalid = unread.copy()
    for name, numbers in found.items():
        numbers = np.where(np.isin(numbers, _marks(dialect, name)), np.nan, numbers)
        invalid |= _check(errors, table, name, numbers, columns, complete & ~unread)
        table[name] = numbers
    if "date" in table:
        table = table if dialect.date_format else with_zones_apart(table)
        dates, wrong = read_dates(table, dialect, errors)
        if clock is not None:
            dates = np.where(np.isnat(clock), dates, dates.astype("datetime64[D]") + clock)
        if "time_zone" in table:
            dates, unknown = in_utc(dates, table, errors)
            table, wrong = table.drop(columns="time_zone"), wrong | unknown
        table["date"], invalid = dates, invalid | wrong
    elif "time_zone" in table and (table["time_zone"] != "").any():
        log.warning("%s: the time zone is not used, as there are no dates.", what)
    if _ends_in_a_total(table, [name for name in columns.real if name in table]):
        invalid |= flag(errors, table, table.index == len(table) - 1, lambda row: _TOTAL)
    if not isinstance(file, np.ndarray):  # else it has been read before, and warned of
        _warn_of_marks(table)
    table.attrs = {}
    return table[~invalid].reset_index(drop=True) if invalid.any() else table


def _with_one_name(table: pd.DataFrame, dialect: Dialect) -> pd.DataFrame:
    """Join the columns that the setting rename makes the name, in its order."""
    order = [Dialect().column(old) for old in dialect.rename if dialect.column(old) == "name"]
    own = [Dialect().column(heading) for heading in table.columns]
    places = [own.index(name) for name in dict.fromkeys(order) if own.count(name) == 1]
    if len(places) < 2:
        return table
    name, *others = (as_text(table.iloc[:, i]) for i in places)
    for part in others:
        name = name + np.where((name != "") & (part != ""), "_", "") + part
    return table.iloc[:, [i for i in range(len(own)) if i not in places]].assign(name=name)


def _known_columns(
    table: pd.DataFrame, what: str, columns: Columns, dialect: Dialect
) -> pd.DataFrame:
    table = _with_one_name(table, dialect)
    names, known = dialect.names(table.columns), columns.names
    warn_of_mixtures(table, names, what)
    scaled = ("value", "sigma") if "scale" in names else ()
    absent, hints = [name for name in known if name not in names], {}
    for name, heading in zip(names, map(str, table.columns), strict=True):
        if name in known and names.count(name) > 1:
            raise InputError(f"{what}: two columns are named '{name}'. Remove or rename one.")
        if (
            name not in known
            and (near := nearest(name, absent, 0.78))
            and near not in columns.quiet
        ):
            hints[near] = f"the column '{heading}' is ignored. Did you mean '{near}'?"
        if name in columns.real and name not in scaled and without_unit(heading) != heading.strip():
            log.warning("%s: '%s' is taken to be in the model's units.", what, heading)
    found = ", ".join(map(str, table.columns[:12]))
    other = f"the header has {found}. The setting rename says what such headings stand for."
    if missing := [name for name in columns.required if name in absent]:
        raise InputError(
            *(f"{what}: the column '{n}' is missing; {hints.get(n, other)}" for n in missing)
        )
    for hint in hints.values():
        log.warning("%s: %s", what, hint)
    if ignored := [
        str(h) for h, n in zip(table.columns, names, strict=True) if n and n not in known
    ]:
        log.info("%s: ignored the columns %s.", what, ", ".join(ignored))
    return table.set_axis(names, axis=1).loc[:, [name in known for name in names]]


def _marks(dialect: Dialect, name: str) -> list[float]:
    """Return the numbers that stand for a missing value in a column.

    A mark such as 0 or 9999 is for the value alone: as a weight or a time it is meant.
    """
    numbers = (parse_number(str(mark).strip(), ".") for mark in dialect.marks)
    return [mark for mark in numbers if mark is not None and (name == "value" or mark <= -999)]


def _check(
    errors: ErrorCollector,
    table: pd.DataFrame,
    name: str,
    numbers: Floats,
    columns: Columns,
    needed: Bools,
) -> Bools:
    good = np.isfinite(numbers) | ((numbers == np.inf) & (name in ("sigma", *columns.worded)))
    if whole := name in columns.whole:
        good &= (numbers == numbers.round()) & (np.abs(numbers) < 2**31)
    kind = "a whole number" if whole else "a number"
    wrong = ~good & (~np.isnan(numbers) | needed)
    return flag(errors, table, wrong, lambda row: f"{name} must be {kind}, not '{row[name]}'.")


def _ends_in_a_total(table: pd.DataFrame, real: list[str]) -> bool:
    """Return whether the last row sums up the others.

    A spreadsheet's sums or means would pass for a well. A flux may be a true total.
    """
    last = table.iloc[-1]
    if str(last.get("name")).lower().strip(":") not in ("total", "sum", "mean", "average"):
        return False
    above = table[real].iloc[:-1]
    summed = np.isclose([above.sum(), above.mean()], last[real].to_numpy(float), rtol=1e-3)
    return len(above) > 1 and last.get("kind", "") in ("", "head") and bool(summed.any())


def _warn_of_marks(table: pd.DataFrame) -> None:
    if "value" not in table or table["value"].dtype == object:
        return
    values = table["value"]
    marked = values.isin(_USUAL_MARKS) | values.abs().between(1e29, 1e308)
    for mark in values[marked].unique()[:5]:
        rows = np.flatnonzero(values == mark)
        log.warning(
            "%s: the value %.12g is taken as measured (rows with it: %d). If it stands for no "
            "value, give the setting no_data = %.12g.",
            *(describe(table.iloc[rows[0]]), mark, len(rows), mark),
        )
