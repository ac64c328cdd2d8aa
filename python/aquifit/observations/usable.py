"""Which columns a kind of observation can use. One that it cannot must be empty."""

import logging

import numpy as np
import pandas as pd

from .._util.arrays import Bools
from .._util.collector import ErrorCollector
from ..io.tables import flag
from ..io.text import folded
from ..model.registry import package_outputs

log = logging.getLogger("aquifit")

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
_IN_SECTION = {"x", "col", "z", "depth", "row"}
_USED_IN_SOIL = {
    **dict.fromkeys(("head", "pressure", "water_content", "water_table"), _IN_SECTION),
    "outflow": {"boundary"},
}
PLACES = (*CELL, *SCREEN, *OF_HOB, *ENTRY_COLUMNS, "package", "boundname", "datum", *OF_SOIL)


def normal_kinds(table: pd.DataFrame) -> pd.Series:
    """Return each row's kind as we spell it."""
    codes, kinds = pd.factorize(table.get("kind", pd.Series("", table.index, object)))
    spelt = np.array(["_".join(folded(kind).split()) or "head" for kind in kinds], object)
    return pd.Series(spelt[codes], table.index, object)


def is_given(column: pd.Series) -> pd.Series:
    return column.notna() & (column != "")


def cannot_use(kinds: pd.Series, column: str, in_soil: bool) -> Bools:
    """Return the rows whose kind has no use for a column."""
    table = _USED_IN_SOIL if in_soil else _USED
    return kinds.isin([kind for kind, used in table.items() if column not in used]).to_numpy()


def flag_unused(table: pd.DataFrame, errors: ErrorCollector, in_soil: bool = False) -> None:
    for column in (name for name in PLACES if name in table):
        wrong = is_given(table[column]).to_numpy() & cannot_use(table["kind"], column, in_soil)
        users = [k for k, used in (_USED_IN_SOIL if in_soil else _USED).items() if column in used]
        others = ", ".join(users) or ("MODFLOW models" if in_soil else "a section of soil")

        def message(row: pd.Series, column: str = column, others: str = others) -> str:
            return (
                f"the kind {row['kind']} has no use for the column '{column}'. It is for {others}. "
                "Empty or rename the column."
            )

        flag(errors, table, wrong, message)
    # A piezometer has a depth, though the water table in its column does not depend on that.
    for column in (name for name in ("z", "depth", "row") if in_soil and name in table):
        if (is_given(table[column]) & (table["kind"] == "water_table")).any():
            log.warning("The column '%s' is not used for the kind water_table.", column)


def without_labels(table: pd.DataFrame, errors: ErrorCollector) -> pd.DataFrame:
    """Drop what only describes a well: its `zone`, and a `datum` such as NAVD88."""
    if "zone" in table:
        message = "a flux takes a boundname, a cell or a reach, but no zone. Rename that."
        flag(
            errors, table, is_given(table["zone"]) & (table["kind"] == "flux"), lambda row: message
        )
        if is_given(table["zone"]).any():
            log.warning("The column 'zone' is not used. To sum up by it, name it 'group'.")
        table = table.drop(columns="zone")
    if "datum" not in table:
        return table
    is_name = np.isinf(table["datum"])
    message = "the datum of a depth must be an elevation, and not a name."
    flag(errors, table, is_name & (table["kind"] == "depth"), lambda row: message)
    table = table.assign(datum=table["datum"].mask(is_name))
    return table if table["datum"].notna().any() else table.drop(columns="datum")
