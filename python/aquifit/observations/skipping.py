"""Leaving out the rows that lie outside the model, where the user allows that."""

import logging

import numpy as np
import pandas as pd

from .._util.collector import ErrorCollector
from ..errors import InputError
from ..io.tables import describe
from ..model.model import Model
from .locate import Locator
from .times import is_outside, stated_times, why_outside

log = logging.getLogger("aquifit")


def reasons_to_skip(model: Model, table: pd.DataFrame) -> pd.Series:
    """Return why each row with `unusable` = "skip" is left out, or "". Errors are found later."""
    reasons = pd.Series("", table.index, object)
    if "unusable" not in table or not len(rows := table[table["unusable"] == "skip"]):
        return reasons
    found = Locator(model).outside(rows)
    times = stated_times(rows, model.timing, ErrorCollector())
    late = is_outside(times, model.timing) & (found == "")
    timed = rows.filter(["date"]).assign(time=times)[late].to_dict("records")
    found[late] = np.array([why_outside(row, model.timing) for row in timed], object)
    reasons[rows.index] = found
    return reasons


def split_off(table: pd.DataFrame, reasons: pd.Series) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the rows that are used, and the others with their `reason`."""
    table, out = table.drop(columns="unusable", errors="ignore"), reasons != ""
    skipped = table[out].assign(reason=reasons[out]).reset_index(drop=True)
    if len(skipped):
        first = f"The first is {describe(skipped.iloc[0])}: {skipped['reason'][0]}"
        if out.all():
            raise InputError(f"Every observation lies outside the model. {first}")
        log.warning(
            "Skipped %d rows outside the model: see problem.skipped. %s", len(skipped), first
        )
    return table[~out].reset_index(drop=True), skipped
