"""Time zones by name."""

from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._util.arrays import Bools
from ..._util.collector import ErrorCollector
from .row_errors import flag

# Hours ahead of UTC. Of several meanings, an abbreviation has North America's or Europe's.
OFFSETS = {
    **{"utc": 0, "gmt": 0, "z": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2},
    **{"mez": 1, "mesz": 2, "eet": 2, "eest": 3, "sast": 2, "jst": 9, "awst": 8, "acst": 9.5},
    **{"acdt": 10.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "nst": -3.5, "ndt": -2.5},
    **{"ast": -4, "adt": -3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6},
    **{"pst": -8, "pdt": -7, "akst": -9, "akdt": -8, "hst": -10, "hdt": -9},
}


def in_utc(
    dates: NDArray[np.datetime64], table: pd.DataFrame, errors: ErrorCollector
) -> tuple[NDArray[np.datetime64], Bools]:
    """Apply the column `time_zone`. Return the dates, and the rows with an error."""
    dates, messages = dates.copy(), np.full(len(dates), "", object)
    for name, rows in table.groupby("time_zone").indices.items():
        if (key := str(name).lower()) in OFFSETS:
            dates[rows] -= np.timedelta64(round(60 * OFFSETS[key]), "m")
        elif key and (zone := {each.lower(): each for each in available_timezones()}.get(key)):
            moved = _from_local(pd.DatetimeIndex(dates[rows]), ZoneInfo(zone))
            messages[rows[np.isnat(moved) & ~np.isnat(dates[rows])]] = (
                f"the clocks of {zone} changed then, so the time is no one moment. Give the row a "
                "time_zone such as UTC, CET or CEST."
            )
            dates[rows] = moved
        elif key:
            messages[rows] = (
                f"the time zone '{name}' is unknown. Write it as UTC, EST, CET or Europe/Amsterdam."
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
