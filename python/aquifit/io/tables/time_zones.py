"""Time zones by name."""

import re
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._util.arrays import Bools
from ..._util.collector import ErrorCollector
from ..dates import OFFSETS
from .columns import distinct, objects
from .row_errors import flag, refuse

_FIXED = re.compile(r"(?:utc|gmt)? ?([-+])(0?\d|1[0-4]):?([0-5]\d)?")
_NAMED = re.compile(
    rf"(.*\d(?: ?[ap]m)?) +[(\[]?([a-z]+(?:/[a-z][\w+-]*)+|{'|'.join(OFFSETS)})[)\]]?",
    re.IGNORECASE,
)
TWO_ZONES = "the date has a time zone of its own, and a time_zone too. Give one of them."


def with_zones_apart(table: pd.DataFrame) -> pd.DataFrame:
    """Move a zone's name from the end of a date to the column `time_zone`."""
    if table["date"].dtype.kind == "M":
        return table
    codes, cells = distinct(table["date"])
    ends = [isinstance(cell, str) and not cell[-2:].isdigit() for cell in cells]
    found = [end and _NAMED.fullmatch(cell) for end, cell in zip(ends, cells, strict=True)]
    if not any(found):
        return table
    dates = objects(m[1] if m else cell for m, cell in zip(found, cells, strict=True))[codes]
    zones = objects(m[2] if m else "" for m in found)[codes]
    others = table["time_zone"].to_numpy(object) if "time_zone" in table else zones
    refuse(table, (zones != "") & (others != "") & (zones != others), lambda row: TWO_ZONES)
    return table.assign(date=dates, time_zone=np.where(zones == "", others, zones))


def in_utc(
    dates: NDArray[np.datetime64], table: pd.DataFrame, errors: ErrorCollector
) -> tuple[NDArray[np.datetime64], Bools]:
    """Apply the column `time_zone`. Return the dates, and the rows with an error."""
    dates, messages = dates.copy(), np.full(len(dates), "", object)
    for name, rows in table.groupby("time_zone").indices.items():
        if (key := str(name).lower()) in OFFSETS:
            dates[rows] -= np.timedelta64(round(60 * OFFSETS[key]), "m")
        elif fixed := _FIXED.fullmatch(key):
            minutes = 60 * int(fixed[2]) + int(fixed[3] or 0)
            dates[rows] -= np.timedelta64(minutes if fixed[1] == "+" else -minutes, "m")
        elif key and (zone := {each.lower(): each for each in available_timezones()}.get(key)):
            moved = _from_local(pd.DatetimeIndex(dates[rows]), ZoneInfo(zone))
            messages[rows[np.isnat(moved) & ~np.isnat(dates[rows])]] = (
                f"the clocks of {zone} changed then, so the time is no one moment. Give the row a "
                "time_zone such as UTC, CET or CEST."
            )
            dates[rows] = moved
        elif key:
            messages[rows] = (
                f"the time zone '{name}' is unknown. Write it as UTC, UTC+1, EST or "
                "Europe/Amsterdam."
            )
    return dates, flag(
        errors, table.assign(message=messages), messages != "", lambda row: row["message"]
    )


def _from_local(dates: pd.DatetimeIndex, zone: ZoneInfo) -> NDArray[np.datetime64]:
    """An hour that comes twice is told apart by the order of the rows, where that can be done."""
    try:
        aware = dates.tz_localize(zone, ambiguous="infer", nonexistent="NaT")
    except Exception:  # whose class depends on the version of pandas
        aware = dates.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    return np.array(aware.tz_convert(None), "datetime64[us]")
