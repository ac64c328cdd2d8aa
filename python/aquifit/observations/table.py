"""Observation tables, checked and brought to one form. They need no model yet."""

import difflib
import logging
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, choices
from ..models.engine import STREAM_UNKNOWNS
from .delimited import read_delimited

log = logging.getLogger("aquifit")

KINDS = ("head", "drawdown", "flux", "well_head", *STREAM_UNKNOWNS)
_TEXT = ("name", "kind", "group", "package", "boundname")
_WHOLE = ("layer", "row", "col", "cell", "node", "reach", "maw")
_REAL = ("x", "y", "time", "value", "sigma", "weight")
COLUMNS = (*_TEXT, *_WHOLE, *_REAL, "date")
_NO_VALUE = ("", "na", "n/a", "#n/a", "nan", "null")


def read_observations(path: str | os.PathLike[str], **columns: Any) -> pd.DataFrame:
    """Read a table of measurements from a CSV file. A keyword gives a column for all its rows.

    >>> aquifit.read_observations("heads.csv", sigma=0.05)

    docs/observations.md lists the columns. The result also has `file` and `line`.
    """
    for key, value in columns.items():
        if key not in COLUMNS:
            raise InputError(f"{path}: there is no column '{key}' to give. {choices(key, COLUMNS)}")
        if not pd.api.types.is_scalar(value):
            raise InputError(f"{path}: '{key}' is given for all rows, so it must be one value.")
    table, delimiter = read_delimited(Path(path), set(COLUMNS))
    table = _known_columns(table, str(path))
    if delimiter != ",":
        table = _with_decimal_points(table, path)
    replaced = {*columns, *(("sigma", "weight") if {"sigma", "weight"} & set(columns) else ())}
    for key in sorted(replaced & set(table)):
        log.warning("%s: the column '%s' gives way to the value set for all rows.", path, key)
        del table[key]
    return _normalised(table.assign(file=str(path), line=table.index, **columns), str(path))


def gather_observations(observations: Any) -> pd.DataFrame:
    """Return one table from a DataFrame, a file's path, or several of these."""
    single = isinstance(observations, pd.DataFrame | str | os.PathLike | dict)
    tables = []
    for each in (
        observations if isinstance(observations, Iterable) and not single else [observations]
    ):
        if isinstance(each, str | os.PathLike):
            tables.append(read_observations(each))
        elif isinstance(each, pd.DataFrame):
            table = _known_columns(each, "The observations").reset_index(drop=True)
            origin = {key: each[key].to_numpy() for key in ("file", "line") if key in each}
            if len(origin) < 2:
                origin = {"file": None, "line": np.arange(len(each)) + 1}
            tables.append(_normalised(table.assign(**origin), "The observations"))
        else:
            raise InputError(f"Observations are DataFrames or files, not {type(each).__name__}.")
    if not tables:
        raise InputError("A problem needs at least one table of observations.")
    return pd.concat(tables, ignore_index=True)


def fault(row: pd.Series, message: str) -> InputError:
    return InputError(f"{describe(row)}: {message}")


def describe(row: pd.Series) -> str:
    place = f"{row['file']}, line" if isinstance(row["file"], str) else "Observation"
    return f"{place} {row['line']}" + (f" ('{row['name']}')" if row.get("name") else "")


def refuse(table: pd.DataFrame, wrong: Any, message: Callable[[pd.Series], str]) -> None:
    """Raise for the first row that is wrong, if any is."""
    wrong = np.asarray(wrong)
    if wrong.any():
        row, others = table.iloc[wrong.argmax()], wrong.sum() - 1
        raise fault(row, message(row) + (f" {others} more rows are alike." if others else ""))


def _known_columns(table: pd.DataFrame, what: str) -> pd.DataFrame:
    names = pd.Index([str(name).strip().lower() for name in table.columns])
    names = names.where(names != "column", "col")
    for name in names:
        if name in COLUMNS and (names == name).sum() > 1:
            raise InputError(f"{what}: two columns are named '{name}'.")
        near = difflib.get_close_matches(name, set(COLUMNS) - set(names), n=1, cutoff=0.78)
        if name not in COLUMNS and near:
            log.warning("%s: the column '%s' is ignored. Did you mean '%s'?", what, name, near[0])
    return table.set_axis(names, axis=1).loc[:, names.isin(COLUMNS)]


def _with_decimal_points(table: pd.DataFrame, path: Any) -> pd.DataFrame:
    """Take 1,5 for 1.5, unless the commas may as well group thousands."""
    numeric = [name for name in table if name in (*_REAL, *_WHOLE)]
    cells = pd.Series(table[numeric].to_numpy().ravel(), dtype=object).astype(str)
    commas = cells[cells.str.contains(",", regex=False)]
    if commas.empty:
        return table
    grouping = commas.str.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+").all()
    if grouping or cells.str.contains(".", regex=False).any():
        raise InputError(
            f"{path}, line {table.index[commas.index[0] // len(numeric)]}: the comma in "
            f"'{commas.iloc[0]}' may mark decimals or thousands. Write numbers with a decimal "
            "point, and without grouping."
        )
    return table.assign(**{name: table[name].str.replace(",", ".") for name in numeric})


def _text(column: pd.Series) -> pd.Series:
    return column.astype(object).where(column.notna(), "").astype(str).str.strip()


def _numbers(table: pd.DataFrame, name: str) -> pd.Series:
    column = table[name]
    if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column):
        given, numbers = column.notna(), column.astype(float)
    else:
        text = _text(column)
        given = ~text.str.lower().isin(_NO_VALUE)
        readable = pd.to_numeric(text.where(given), errors="coerce").notna()
        numbers = text.astype(object).where(readable).astype(float)  # to the last digit
    good = np.isfinite(numbers) | ((numbers == np.inf) & (name == "sigma"))
    if name in _WHOLE:
        good &= (numbers == numbers.round()) & (numbers.abs() < 2**31)
    kind = "a whole number" if name in _WHOLE else "a number"
    refuse(table, given & ~good, lambda row: f"{name} must be {kind}, not '{row[name]}'.")
    return numbers


def _dates(table: pd.DataFrame) -> pd.Series:
    text = _text(table["date"])
    dates = pd.to_datetime(text.where(text != ""), format="ISO8601", errors="coerce", utc=True)
    refuse(
        table,
        (text != "") & (dates.isna() | ~text.str.match(r"\d{4}\D?\d\d?\D?\d")),
        lambda row: f"the date '{row['date']}' must be written as 2020-03-31 or 2020-03-31 14:30.",
    )
    return dates.dt.tz_localize(None)


def _normalised(table: pd.DataFrame, what: str) -> pd.DataFrame:
    for name in ("name", "value"):
        if name not in table:
            raise InputError(f"{what}: the column '{name}' is missing.")
    table = table.reset_index(drop=True)
    for name in (name for name in _TEXT if name in table):
        table[name] = _text(table[name])
    for name in (name for name in (*_WHOLE, *_REAL) if name in table):
        table[name] = _numbers(table, name)
    if "date" in table:
        table["date"] = _dates(table)

    blank = pd.Series("", table.index)
    refuse(table, table["name"] == "", lambda row: "the name is missing.")
    table["kind"] = table.get("kind", blank).str.lower().replace("", "head")
    refuse(
        table,
        ~table["kind"].isin(KINDS),
        lambda row: f"unknown kind '{row['kind']}'. {choices(row['kind'], KINDS)}",
    )
    table["group"] = table.get("group", blank).where(lambda group: group != "", table["kind"])
    _set_weights(table)

    skipped = table["value"].isna() & (table["weight"] > 0)
    if skipped.any():
        first = describe(table[skipped].iloc[0])
        log.warning("Skipped %d rows without a value. The first is %s.", skipped.sum(), first)
    if skipped.all():
        raise InputError(f"{what}: no row has a value.")
    order = [name for name in (*COLUMNS, "file", "line") if name in table]
    return table.loc[~skipped, order].reset_index(drop=True)


def _set_weights(table: pd.DataFrame) -> None:
    absent = pd.Series(np.nan, table.index)
    sigma, weight = table.get("sigma", absent), table.get("weight", absent)
    refuse(table, sigma <= 0, lambda row: f"sigma must be above 0, not {row['sigma']:g}.")
    refuse(table, weight < 0, lambda row: f"weight must be at least 0, not {row['weight']:g}.")
    refuse(
        table,
        sigma.notna() & weight.notna() & ~np.isclose(weight, 1 / sigma, rtol=1e-6, atol=0),
        lambda row: "sigma and weight disagree. Give one of them, or a weight of 1 / sigma.",
    )
    table["weight"] = weight.fillna(1 / sigma).fillna(1.0)
    table["sigma"] = sigma.fillna(1 / table["weight"])
