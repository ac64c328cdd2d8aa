"""Which columns a kind of observation can use. One that it cannot must be empty."""

import numpy as np
import pandas as pd

from .._util.arrays import Bools
from .._util.collector import ErrorCollector
from ..io.tables import Dialect, flag
from ..io.tables.numbers import read_numbers
from ..io.text import folded
from ..model.registry import package_outputs

LEVEL_KINDS = ("head", "drawdown", "depth")
SOIL_KINDS = ("pressure", "water_content", "water_table", "outflow")
FLOW_KINDS = (*LEVEL_KINDS, "flux", *package_outputs())
# The columns that number an entry of a package, such as a reach.
ENTRY_COLUMNS = tuple(dict.fromkeys(output.column for _, output in package_outputs().values()))
CELL = ("x", "y", "layer", "row", "col", "cell", "node")
SCREEN = ("screen_top", "screen_bottom")
OF_HOB = ("row_offset", "col_offset", "layer_shares")
OF_SOIL = ("z", "depth", "boundary")

_LEVEL = {*CELL, *SCREEN, *OF_HOB}
_USED = {
    "head": _LEVEL,
    "drawdown": _LEVEL,
    "depth": {*_LEVEL, "datum"},
    "flux": {*CELL, *ENTRY_COLUMNS, "package", "boundname"},
    **{kind: {*CELL, output.column, "package"} for kind, (_, output) in package_outputs().items()},
}
PLACES = (*CELL, *SCREEN, *OF_HOB, *ENTRY_COLUMNS, "package", "boundname", "datum", *OF_SOIL)


def normal_kinds(table: pd.DataFrame) -> pd.Series:
    """Return each row's kind as we spell it."""
    codes, kinds = pd.factorize(table.get("kind", pd.Series("", table.index, object)))
    spelt = np.array(["_".join(folded(kind).split()) or "head" for kind in kinds], object)
    return pd.Series(spelt[codes], table.index, object)


def is_given(column: pd.Series) -> pd.Series:
    return column.notna() & (column != "")


def cannot_use(kinds: pd.Series, column: str) -> Bools:
    """Return the rows whose kind has no use for a column, in a model of MODFLOW."""
    return kinds.isin([kind for kind, used in _USED.items() if column not in used]).to_numpy()


def flag_unused(table: pd.DataFrame, errors: ErrorCollector) -> None:
    for column in (name for name in PLACES if name in table):
        users = [kind for kind, used in _USED.items() if column in used]
        hint = f"It is for {', '.join(users)}." if users else "It is for a section of soil."
        wrong = is_given(table[column]).to_numpy() & cannot_use(table["kind"], column)
        flag(
            errors,
            table.assign(message=f"has no use for the column '{column}'. {hint}")
            if wrong.any()
            else table,
            wrong,
            lambda row: f"the kind {row['kind']} {row['message']} Empty or rename the column.",
        )


def without_labels(table: pd.DataFrame, errors: ErrorCollector) -> pd.DataFrame:
    """Drop `zone` and `datum` where they only describe a well, and read `datum` where it is used."""
    if "zone" in table:
        message = "a flux takes a boundname, a cell or a reach, but no zone. Rename that."
        flag(
            errors, table, is_given(table["zone"]) & (table["kind"] == "flux"), lambda row: message
        )
        table = table.drop(columns="zone")
    if "datum" not in table:
        return table
    numbers, unread = read_numbers(table, ["datum"], Dialect(), ErrorCollector())
    wrong = (unread | np.isinf(numbers["datum"])) & (table["kind"] == "depth")
    flag(errors, table, wrong, lambda row: f"datum must be an elevation, not '{row['datum']}'.")
    if np.isnan(numbers["datum"]).all():
        return table.drop(columns="datum")
    return table.assign(datum=numbers["datum"])
