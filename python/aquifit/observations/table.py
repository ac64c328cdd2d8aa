"""Observation tables, checked and brought to one form. They need no model yet."""

import logging
import os
from collections.abc import Iterable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._util.collector import ErrorCollector, collecting, within
from ..errors import InputError, choices
from ..io.tables import Columns, Dialect, describe, flag, read_cells, typed, typed_frame
from ..io.text import folded
from ..model.registry import package_outputs
from .locations import OF_A_READING, Locations

log = logging.getLogger("aquifit")

SOIL_KINDS = ("pressure", "water_content", "water_table", "outflow")
FLOW_KINDS = ("head", "drawdown", "flux", *package_outputs())
KINDS = (*FLOW_KINDS, *SOIL_KINDS)
# The columns that number an entry of a package, such as a reach.
ENTRY_COLUMNS = tuple(dict.fromkeys(output.column for _, output in package_outputs().values()))
_COLUMNS = Columns(
    text=("name", "kind", "group", "package", "boundname", "boundary", "experiment", "objective"),
    whole=("layer", "row", "col", "cell", "node", *ENTRY_COLUMNS),
    real=(
        "x",
        "y",
        "z",
        "depth",
        "screen_top",
        "screen_bottom",
        "time",
        "value",
        "sigma",
        "weight",
    ),
    dates=("date",),
    required=("name", "value"),
)
COLUMNS = _COLUMNS.names
SETTINGS = ("locations", "locations_sheet", *(field.name for field in fields(Dialect)))


def read_observations(
    path: str | os.PathLike[str],
    locations: Any = None,
    locations_sheet: str | None = None,
    **keywords: Any,
) -> pd.DataFrame:
    """Read measurements from CSV, TSV or xlsx, with a row for each, or a column for each well.

    >>> table = aquifit.read_observations("heads.csv", sigma=0.05, no_data=-9999)
    >>> len(table)
    91

    Args:
        path: the table. Values and sigmas are in the model's units.
        locations: a file or a DataFrame with a row for each well.
        locations_sheet: the sheet that holds the locations, if they are in a workbook.
        keywords: a column's value for all rows, or one of the settings encoding, decimal,
            day_first, date_format, no_data, sheet and rename. docs/observations.md explains them.

    Returns:
        A DataFrame with a row for each measurement, and the `file` and `line` that it came from.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read_observations takes a file's path, not {type(path).__name__}.")
    with collecting() as errors:
        table = observations_in(path, errors, locations, locations_sheet, **keywords)
    return table


def observations_in(
    path: Any,
    errors: ErrorCollector,
    /,
    locations: Any = None,
    locations_sheet: str | None = None,
    **keywords: Any,
) -> pd.DataFrame:
    """Do as `read_observations`, but record the errors of rows and return the other rows."""
    with within(path):
        dialect = Dialect(**{key: v for key, v in keywords.items() if key in SETTINGS})
        given = _for_all_rows(keywords)
        of_wells = replace(dialect, sheet=locations_sheet)
    wells = None if locations is None else Locations(locations, _COLUMNS, of_wells)
    return _normalised(_read(path, dialect, given, wells, errors), str(path), errors)


def _for_all_rows(keywords: dict[str, Any]) -> dict[str, Any]:
    given = {key: v for key, v in keywords.items() if key not in SETTINGS and v is not None}
    for key, value in given.items():
        if key not in COLUMNS:
            hint = choices(key, (*COLUMNS, *SETTINGS))
            raise InputError(f"there is no column or setting '{key}'. {hint}")
        if not pd.api.types.is_scalar(value):
            raise InputError(f"'{key}' is given for all rows, so it must be one value.")
    return given


def _read(
    path: Any,
    dialect: Dialect,
    given: dict[str, Any],
    wells: Locations | None,
    errors: ErrorCollector,
) -> pd.DataFrame:
    cells = read_cells(
        Path(path), "The observation table", COLUMNS, dialect, errors, _holds_readings
    )
    names = [dialect.column(heading) for heading in cells.columns]
    if not {"name", "value"} & {*names, *given} and _holds_readings(set(names)):
        if wells is None:
            raise InputError(
                f"{path}: the columns 'name' and 'value' are missing; the header has "
                f"{', '.join(cells.columns[:12])}. The setting rename says what such headings "
                "stand for. With a column for each well, the setting locations gives their places."
            )
        cells = wells.lengthened(cells, names, COLUMNS, path, errors)
        dialect = replace(dialect, rename={})
        names = list(cells.columns)
    replaced = {*given, *(("sigma", "weight") if {"sigma", "weight"} & set(given) else ())}
    for key in sorted(replaced & set(names)):
        log.warning("%s: the column '%s' gives way to the value set for all rows.", path, key)
    cells = cells.loc[:, [name not in replaced for name in names]]
    table = typed(cells.assign(**given), str(path), _COLUMNS, dialect, errors)
    return table if wells is None else wells.fill_in(table, replaced, errors)


def _holds_readings(names: set[str]) -> bool:
    return bool(names & set(OF_A_READING))


def gather_observations(observations: Any, errors: ErrorCollector) -> pd.DataFrame:
    """Return one table from a DataFrame, a file's path, or several of these."""
    single = isinstance(observations, pd.DataFrame | str | os.PathLike | dict)
    several = observations if isinstance(observations, Iterable) and not single else [observations]
    if not (tables := errors.map(lambda given: _table_of(given, errors), several)):
        errors.stop_if_any()
        raise InputError("A problem needs at least one table of observations.")
    table = pd.concat(tables, ignore_index=True)
    if len(tables) > 1:  # one of which may lack a column
        table = table.fillna({name: "" for name in _COLUMNS.text if name in table})
    return table


def _table_of(given: Any, errors: ErrorCollector) -> pd.DataFrame:
    if isinstance(given, str | os.PathLike):
        return observations_in(given, errors)
    if not isinstance(given, pd.DataFrame):
        raise InputError(f"Observations are DataFrames or files, not {type(given).__name__}.")
    what = "The table of observations"
    return _normalised(typed_frame(given, what, _COLUMNS, errors), what, errors)


def _normalised(table: pd.DataFrame, what: str, errors: ErrorCollector) -> pd.DataFrame:
    blank = pd.Series("", table.index, object)
    codes, kinds = pd.factorize(table.get("kind", blank))
    kind = np.array(["_".join(folded(k).split()) or "head" for k in kinds], object)[codes]
    codes, groups = pd.factorize(table.get("group", blank))
    # North and north are one group, spelt as in most rows.
    spelling = {folded(groups[i]): groups[i] for i in np.argsort(np.bincount(codes), kind="stable")}
    group = np.array([spelling[folded(g)] for g in groups], object)[codes]
    table = _weighted(table.assign(kind=kind, group=np.where(group == "", kind, group)), errors)

    # A row of weight 0 asks for a prediction.
    skipped = table["value"].isna() & ((table["weight"] > 0) | (table["name"] == ""))
    if skipped.any():
        first = describe(table.iloc[skipped.argmax()])
        log.warning("Skipped %d rows without a value. The first is %s.", skipped.sum(), first)
        table = table[~skipped]
    invalid = flag(errors, table, table["name"] == "", lambda row: "the name is missing.")
    invalid = invalid | flag(
        errors,
        table,
        ~table["kind"].isin(KINDS),
        lambda row: f"unknown kind '{row['kind']}'. {choices(row['kind'], KINDS)}",
    )
    if invalid.all():
        errors.stop_if_any()
        raise InputError(f"{what}: no row has a value.")
    order = [name for name in (*COLUMNS, "file", "line") if name in table]
    return table.loc[~invalid, order].reset_index(drop=True)


def _weighted(table: pd.DataFrame, errors: ErrorCollector) -> pd.DataFrame:
    absent = pd.Series(np.nan, table.index)
    sigma, weight = table.get("sigma", absent), table.get("weight", absent)
    # Beyond 1e100, squares of weighted residuals overflow.
    flag(errors, table, sigma < 1e-100, lambda row: f"sigma must be above 0, not {row['sigma']:g}.")
    flag(
        errors, table, weight < 0, lambda row: f"weight must be at least 0, not {row['weight']:g}."
    )
    flag(errors, table, weight > 1e100, lambda row: f"the weight {row['weight']:g} is too large.")
    flag(
        errors,
        table,
        (sigma > 0) & (weight >= 0) & ~np.isclose(weight, 1 / sigma, rtol=1e-6, atol=0),
        lambda row: "sigma and weight disagree. Give one of them, or a weight of 1 / sigma.",
    )
    weight = weight.fillna(1 / sigma)
    if weight.notna().any() and (lacking := weight.isna() & table["value"].notna()).any():
        first = describe(table.iloc[lacking.argmax()])
        log.warning("%d rows have no sigma, and get 1. The first is %s.", lacking.sum(), first)
    # An error is on record; the row's place and time can be checked all the same.
    weight = weight.where(weight.between(0, 1e100), 1.0)
    return table.assign(weight=weight, sigma=sigma.where(sigma >= 1e-100, 1 / weight))
