"""The table that says where each well is, and the wide tables that need one."""

import logging
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._util.arrays import Bools
from .._util.collector import ErrorCollector
from ..errors import InputError, choices, nearest
from ..io.tables import BORE_COORDINATES, Columns, Dialect, flag, frame_table, read_table, refuse
from ..io.tables.dialect import without_unit
from ..io.text import folded
from .usable import FLOW_KINDS, PLACES, SOIL_KINDS, cannot_use, is_given, normal_kinds

log = logging.getLogger("aquifit")

OF_A_READING = ("time", "date", "value")
_OWN_PLACE = ("x", "z", "row", "cell", "node", "reach", "maw", "package", "boundary")


class Locations:
    """The columns that describe each well. Its name is found in any letter case."""

    def __init__(self, given: Any, columns: Columns, dialect: Dialect) -> None:
        what, real = "The table of locations", [n for n in columns.real if n not in OF_A_READING]
        text = tuple(name for name in columns.text if name != "time_zone")
        columns = replace(columns, text=text, real=tuple(real), dates=(), required=("name",))
        if isinstance(given, pd.DataFrame):
            wells = frame_table(given, what, columns)
        elif isinstance(given, str | os.PathLike):
            wells = read_table(
                Path(given),
                what,
                columns,
                dialect,
                suits=_describes_wells,
                layouts=[BORE_COORDINATES],
            )
        else:
            raise InputError(f"locations must be a file or a DataFrame, not {given!r}.")
        wells = wells[wells["name"] != ""].drop_duplicates([n for n in wells if n != "line"])
        if not len(wells):
            source = given if isinstance(given, str | os.PathLike) else what
            raise InputError(f"{source}: no row has a name.")
        refuse(wells, wells["name"].duplicated(), lambda row: "an earlier row has this name too.")
        self._wells, self._names = wells.drop(columns=["file", "line"]), wells["name"].tolist()
        alike = pd.Series(list(map(folded, self._names)), dtype=object).drop_duplicates(keep=False)
        self._folded: dict[str, int] = dict(zip(alike, alike.index, strict=True))
        self._exact = {name: i for i, name in enumerate(self._names)}

    def _find(self, name: str) -> int:
        return self._exact.get(name, self._folded.get(folded(name), -1))

    def lengthened(
        self,
        cells: pd.DataFrame,
        names: list[str],
        known: tuple[str, ...],
        path: Any,
        errors: ErrorCollector,
    ) -> pd.DataFrame:
        """Turn a column for each well into a row for each measurement. `names` are our own."""
        series: dict[int, int] = {}  # from well to column
        common, others = [], []
        for i, heading in enumerate(cells.columns):
            if (well := self._find(heading)) < 0:
                well = self._find(without_unit(heading))
            if well in series:
                raise InputError(
                    f"{path}: two columns are named '{heading}'. Remove or rename one."
                )
            if well >= 0 and names[i] not in OF_A_READING:
                series[well] = i
            elif names[i] in known:
                common.append(i)
            elif (cells.iloc[:, i] != "").any():
                others.append(heading)
        unused = [name for well, name in enumerate(self._names) if well not in series]
        for heading in others:
            message = f"{path}: the column '{heading}' is not among the locations"
            if near := nearest(heading, unused, 0.75):
                errors.add(InputError(f"{message}. Did you mean '{near}'?"))
            else:
                log.warning("%s, and is ignored.", message)
        if not series:
            hint = choices("", self._names)
            raise InputError(f"{path}: no column has the name of one of the locations. {hint}")
        rows = cells.iloc[np.repeat(np.arange(len(cells)), len(series)), common]
        wells = np.array([self._names[well] for well in series], object)
        values = cells.iloc[:, list(series.values())].to_numpy(object).ravel()
        return rows.set_axis([names[i] for i in common], axis=1).assign(
            name=pd.Series(np.tile(wells, len(cells)), rows.index, object),
            value=pd.Series(values, rows.index, object),
        )

    def _unused(self, column: str, kinds: pd.Series) -> Bools:
        """Return the rows that have no use for a column. In soil, a head has other columns."""
        in_plan = {"y", "cell", "node", "layer", "screen_top"} & set(self._wells)
        may_be_soil = not kinds.isin(set(FLOW_KINDS) - {"head"}).any()
        if kinds.isin(SOIL_KINDS).any():
            return cannot_use(kinds, column, in_soil=True)
        unused = cannot_use(kinds, column, in_soil=False)
        return unused if in_plan or not may_be_soil else unused & cannot_use(kinds, column, True)

    def fill_in(
        self, table: pd.DataFrame, omitted: set[str], errors: ErrorCollector
    ) -> pd.DataFrame:
        """Add, from each row's well, what the row does not say itself."""
        codes, names = pd.factorize(table["name"])
        well = np.array([self._find(name) for name in names], int)[codes]
        needy = table["value"].notna() & (table["name"] != "") & (well < 0)
        for name in (name for name in _OWN_PLACE if name in table):
            needy &= ~is_given(table[name])
        flag(
            errors,
            table,
            needy & ~table["name"].where(needy).duplicated(),
            lambda row: f"the locations have no such name. {choices(row['name'], self._names)}",
        )
        table = table.assign(name=np.where(well < 0, table["name"], self._wells["name"].iloc[well]))
        # The kind comes first, for it decides which of the rest a row takes.
        for name in sorted(set(self._wells) - {"name", *omitted}, key=lambda n: (n != "kind", n)):
            column = self._wells[name].to_numpy()
            nothing: Any = "" if column.dtype == object else np.nan
            column = np.append(column, nothing)[well]
            if name in (*PLACES, "zone"):
                given = is_given(pd.Series(column)).to_numpy()
                if (unused := given & self._unused(name, normal_kinds(table))).any():
                    log.info("The column '%s' of the locations is not for every kind.", name)
                    if (unused == given).all():
                        continue
                    column[unused] = nothing
            table[name] = (
                np.where(is_given(table[name]), table[name], column) if name in table else column
            )
        return table[~needy]


def _describes_wells(names: set[str]) -> bool:
    return "name" in names and bool(names & {*_OWN_PLACE, "layer", "screen_top"})
