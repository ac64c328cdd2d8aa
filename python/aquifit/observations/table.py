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
from ..io.mf2005.head_observations import is_hob, read_hob
from ..io.tables import (
    BORE_SAMPLES,
    Columns,
    Dialect,
    describe,
    flag,
    read_cells,
    typed,
    typed_frame,
)
from ..io.text import folded
from .locations import OF_A_READING, Locations
from .usable import (
    ENTRY_COLUMNS,
    FLOW_KINDS,
    LEVEL_KINDS,
    OF_HOB,
    SCREEN,
    SOIL_KINDS,
    is_given,
    normal_kinds,
    without_labels,
)

log = logging.getLogger("aquifit")

KINDS = (*FLOW_KINDS, *SOIL_KINDS)
# These act as the table is read, and are not kept.
_APPLIED = ("scale", "default_layer", "time_zone")
_COLUMNS = Columns(
    text=(
        *("name", "kind", "group", "package", "boundname", "boundary", "experiment", "objective"),
        *("zone", "layer_shares", "time_zone", "unusable"),
    ),
    whole=(
        "layer",
        "row",
        "col",
        "cell",
        "node",
        *ENTRY_COLUMNS,
        "time_from_period",
        "default_layer",
    ),
    real=(
        *("x", "y", "z", "depth", *SCREEN, "time", "value", "sigma", "weight"),
        *("row_offset", "col_offset", "scale", "datum"),
    ),
    dates=("date",),
    required=("name", "value"),
    quiet=("datum", "zone", "scale", "unusable", "time_from_period", *OF_HOB),
    worded=("datum",),
)
COLUMNS = _COLUMNS.names
SETTINGS = ("locations", "locations_sheet", *(field.name for field in fields(Dialect)))


def read_observations(
    path: str | os.PathLike[str],
    locations: Any = None,
    locations_sheet: str | None = None,
    **keywords: Any,
) -> pd.DataFrame:
    """Read measurements from a table with a row for each or a column for each well, or from HOB.

    >>> table = aquifit.read_observations("heads.csv", sigma=0.05, no_data=-9999)
    >>> len(table)
    91

    Args:
        path: the table. Values and sigmas are in the model's units.
        locations: a file or a DataFrame with a row for each well.
        locations_sheet: the sheet that holds the locations, if they are in a workbook.
        keywords: a column's value for all rows, or one of the settings encoding, decimal,
            day_first, date_format, no_data, sheet, rename, columns, time_zone, scale,
            default_layer and unusable. docs/observations.md explains them.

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
        of_wells = replace(dialect, sheet=locations_sheet, columns=None)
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
    if not dialect.columns and is_hob(Path(path)):
        cells = read_hob(Path(path))
    else:
        what, layouts = "The observation table", [BORE_SAMPLES]
        cells = read_cells(Path(path), what, COLUMNS, dialect, errors, _holds_readings, layouts)
    names = dialect.names(cells.columns)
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
    kind = normal_kinds(table).to_numpy()
    codes, groups = pd.factorize(table.get("group", blank))
    # North and north are one group, spelt as in most rows.
    spelling = {folded(groups[i]): groups[i] for i in np.argsort(np.bincount(codes), kind="stable")}
    group = np.array([spelling[folded(g)] for g in groups], object)[codes]
    table = table.assign(kind=kind, group=np.where(group == "", kind, group))
    table = _weighted(_with_settings(without_labels(table, errors), errors), errors)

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
    order = [name for name in (*COLUMNS, "file", "line") if name in table and name not in _APPLIED]
    return table.loc[~invalid, order].reset_index(drop=True)


def _with_settings(table: pd.DataFrame, errors: ErrorCollector) -> pd.DataFrame:
    """Apply `scale` and `default_layer`, and check `unusable`."""
    if "scale" in table:
        invalid = flag(errors, table, table["scale"] == 0, lambda row: "scale must not be 0.")
        scale = table["scale"].fillna(1).mask(invalid, 1)
        factors = {"value": scale, "sigma": scale.abs(), "weight": 1 / scale.abs()}
        table = table.assign(**{key: table[key] * f for key, f in factors.items() if key in table})
    if "default_layer" in table:
        layer = table.get("layer", pd.Series(np.nan, table.index))
        lacking = table["kind"].isin(LEVEL_KINDS) & layer.isna()
        for name in (name for name in ("node", "layer_shares") if name in table):
            lacking &= ~is_given(table[name])
        lacking &= table.reindex(columns=list(SCREEN)).isna().all(axis=1)
        table = table.assign(layer=layer.mask(lacking, table["default_layer"]))
    if "unusable" in table:
        table = table.assign(unusable=table["unusable"].str.lower())
        flag(
            errors,
            table,
            ~table["unusable"].isin(("", "skip", "error")),
            lambda row: f"""unusable must be "skip" or "error", not '{row["unusable"]}'.""",
        )
    return table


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
