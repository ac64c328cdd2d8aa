"""Observation tables, checked and brought to one form. They need no model yet."""

import logging
import os
from collections.abc import Iterable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, choices
from ..models.engine import STREAM_UNKNOWNS
from ..tables import Columns, Dialect, describe, frame_table, read_cells, read_table, refuse, typed

log = logging.getLogger("aquifit")

SOIL_KINDS = ("pressure", "water_content", "water_table", "outflow")
KINDS = ("head", "drawdown", "flux", "well_head", *STREAM_UNKNOWNS, *SOIL_KINDS)
_COLUMNS = Columns(
    text=("name", "kind", "group", "package", "boundname", "boundary", "experiment", "objective"),
    whole=("layer", "row", "col", "cell", "node", "reach", "maw"),
    real=("x", "y", "z", "screen_top", "screen_bottom", "time", "value", "sigma", "weight"),
    dates=("date",),
    required=("name", "value"),
)
COLUMNS = _COLUMNS.names
SETTINGS = ("locations", *(field.name for field in fields(Dialect)))
_OF_A_READING = ("time", "date", "value")


def read_observations(
    path: str | os.PathLike[str], locations: Any = None, **keywords: Any
) -> pd.DataFrame:
    """Read measurements from CSV, TSV or xlsx, with a row for each, or a column for each well.

    >>> aquifit.read_observations("heads.csv", sigma=0.05)
    >>> aquifit.read_observations("levels.xlsx", locations="wells.csv", no_data=-9999)

    `locations` is a file or a DataFrame with a row for each well. A keyword gives a column for all
    rows, or one of the settings encoding, decimal, day_first, date_format, no_data, sheet and
    rename. docs/observations.md explains them. The result also has `file` and `line`.
    """
    given = {key: value for key, value in keywords.items() if key not in SETTINGS}
    for key, value in given.items():
        if key not in COLUMNS:
            hint = choices(key, (*COLUMNS, *SETTINGS))
            raise InputError(f"{path}: there is no column or setting '{key}'. {hint}")
        if not pd.api.types.is_scalar(value):
            raise InputError(f"{path}: '{key}' is given for all rows, so it must be one value.")
    dialect = Dialect(**{key: value for key, value in keywords.items() if key in SETTINGS})
    wells = None if locations is None else _read_locations(locations, dialect)

    cells = read_cells(Path(path), "The observation table", COLUMNS, dialect)
    names = [dialect.column(heading) for heading in cells.columns]
    if not {"name", "value"} & {*names, *given} and {"time", "date"} & set(names):
        cells, dialect = _lengthened(cells, names, wells, path), replace(dialect, rename={})
        names = list(cells.columns)
    replaced = {*given, *(("sigma", "weight") if {"sigma", "weight"} & set(given) else ())}
    for key in sorted(replaced & set(names)):
        log.warning("%s: the column '%s' gives way to the value set for all rows.", path, key)
    cells = cells.loc[:, [name not in replaced for name in names]]
    table = typed(cells.assign(**given), str(path), _COLUMNS, dialect)
    if wells is not None:
        table = _located(table, wells.drop(columns=list(replaced), errors="ignore"))
    return _normalised(table, str(path))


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
            what = "The table of observations"
            tables.append(_normalised(frame_table(each, what, _COLUMNS), what))
        else:
            raise InputError(f"Observations are DataFrames or files, not {type(each).__name__}.")
    if not tables:
        raise InputError("A problem needs at least one table of observations.")
    return pd.concat(tables, ignore_index=True)


def _read_locations(locations: Any, dialect: Dialect) -> pd.DataFrame:
    """Return the columns that describe each well, indexed by its name."""
    what, real = "The table of locations", tuple(n for n in _COLUMNS.real if n not in _OF_A_READING)
    columns = replace(_COLUMNS, real=real, dates=(), required=("name",))
    if isinstance(locations, pd.DataFrame):
        wells = frame_table(locations, what, columns)
    elif isinstance(locations, str | os.PathLike):
        wells = read_table(Path(locations), what, columns, replace(dialect, sheet=None))
    else:
        raise InputError(f"locations must be a file or a DataFrame, not {locations!r}.")
    wells = wells.drop_duplicates([name for name in wells if name != "line"])
    refuse(wells, wells["name"].duplicated(), lambda row: "an earlier row has this name too.")
    return wells.drop(columns=["file", "line"]).set_index("name")


def _lengthened(
    cells: pd.DataFrame, names: list[str], wells: pd.DataFrame | None, path: Any
) -> pd.DataFrame:
    """Turn a column for each well into a row for each measurement."""
    if wells is None:
        raise InputError(
            f"{path}: the columns 'name' and 'value' are missing. If it has a column for each "
            "well, the setting locations must give a table of their places."
        )
    series = []
    for i, heading in enumerate(cells.columns):
        if names[i] in _OF_A_READING:
            continue
        if heading in wells.index or cells.iloc[:, i].str.fullmatch(r"[-+]?[\d.,]+").any():
            series.append(i)
        elif cells.iloc[:, i].any():
            log.warning("%s: the column '%s' is no well, and is ignored.", path, heading)
    when = [i for i, name in enumerate(names) if name in _OF_A_READING]
    rows = cells.iloc[np.repeat(np.arange(len(cells)), len(series)), when]
    return rows.set_axis([names[i] for i in when], axis=1).assign(
        name=np.tile(cells.columns[series], len(cells)), value=cells.to_numpy()[:, series].ravel()
    )


def _located(table: pd.DataFrame, wells: pd.DataFrame) -> pd.DataFrame:
    """Fill in, from each row's well, what the row does not say itself."""
    refuse(
        table,
        ~table["name"].isin(wells.index),
        lambda row: f"the locations have no such name. {choices(row['name'], wells.index)}",
    )
    for name, column in wells.reindex(table["name"]).set_axis(table.index).items():
        own = table.get(name, column)
        table[name] = own.where(own.notna() & (own != ""), column)
    return table


def _normalised(table: pd.DataFrame, what: str) -> pd.DataFrame:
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
