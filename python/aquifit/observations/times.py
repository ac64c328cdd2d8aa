"""When in a simulation each observation was made."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._util.arrays import Bools, Floats, Ints
from .._util.collector import ErrorCollector
from ..io.dates import parse_dates
from ..io.tables import flag
from ..model.timing import SECONDS, Timing

_NEGLIGIBLE = 1e-9  # the share that rounding leaves of a time at a step's end
_SINGLE_PRECISION = 1e-7


def stated_times(table: pd.DataFrame, timing: Timing, errors: ErrorCollector) -> Floats:
    """Return each row's time, which may be given as a date, or be the one steady period's."""
    times, end = table.get("time", pd.Series(np.nan, table.index)).to_numpy(float), timing.end[-1]
    if "time_from_period" in table:
        times = _from_periods(times, table["time_from_period"].to_numpy(float), timing)
    if "date" in table and table["date"].notna().any():
        times = _with_dates(times, table, timing, errors)
    if len(timing.periods) == 1 and not timing.periods[0].transient:
        times = np.where(np.isnan(times), end, times)
    missing = flag(errors, table, np.isnan(times), lambda row: "the time or the date is missing.")
    return np.where(missing, end, times)


def _from_periods(times: Floats, period: Floats, timing: Timing) -> Floats:
    """Count each time from the start of a stress period. A steady one's start is its own."""
    count = len(timing.periods)
    step = timing.first_step[np.clip(np.nan_to_num(period, nan=1), 1, count).astype(int) - 1]
    opens_steady = (times == 0) & ~timing.transient[step] & (period > 1)
    times = np.where(opens_steady, timing.end[step], timing.start[step] + times)
    return np.select([period < 1, period > count], [-np.inf, np.inf], times)


def _with_dates(
    times: Floats, table: pd.DataFrame, timing: Timing, errors: ErrorCollector
) -> Floats:
    dated = table["date"].notna().to_numpy()
    (start,), (unclear,) = parse_dates([timing.start_date or ""])
    if np.isnat(start) or unclear or timing.units not in SECONDS:
        message = (
            "a date needs the model's start, written as 2020-03-31, and its unit of time, but it "
            f"has {timing.start_date or 'no start'} and {timing.units} units. Give START_DATE_TIME "
            "and TIME_UNITS in TDIS, or the settings start_date and time_units. Or give a time "
            "and no date."
        )
        flag(errors, table, dated & (dated.cumsum() == 1), lambda row: message)
        return np.where(dated, timing.end[-1], times)
    seconds = (table["date"].to_numpy("datetime64[us]") - start) / np.timedelta64(1, "s")
    # A problem's own table has both.
    flag(
        errors,
        table,
        np.abs(times * SECONDS[timing.units] - seconds) > 1,
        lambda row: (
            f"beside a date, the time {row['time']:.9g} must be a time of day, written as 09:30 "
            "or 0930. For model time, leave the date out."
        ),
    )
    return np.where(dated & np.isnan(times), seconds / SECONDS[timing.units], times)


def is_outside(times: Floats, timing: Timing) -> Bools:
    return (times < 0) | (times > timing.end[-1] * (1 + _SINGLE_PRECISION))


def why_outside(row: Any, timing: Timing) -> str:
    when = f"the time {row['time']:.9g}"
    if pd.notna(row.get("date")):
        when = f"the date {row['date']}, time {row['time']:.9g} from {timing.start_date},"
    if np.isinf(row["time"]):
        return f"its stress period is not among the model's {len(timing.periods)}."
    if row["time"] < 0:
        return f"{when} is before the simulation."
    return f"{when} is after the simulation, which ends at {timing.end[-1]:.9g}."


def model_times(table: pd.DataFrame, timing: Timing, errors: ErrorCollector) -> Floats:
    """Return each row's time, and record an error where it lies outside the simulation."""
    times = stated_times(table, timing, errors)
    remedy = 'Correct or remove the row, or give the setting unusable = "skip".'
    timed, outside = table.assign(time=times), is_outside(times, timing)
    for wrong in (outside & (times < 0), outside & (times > 0)):
        flag(errors, timed, wrong, lambda row: f"{why_outside(row, timing)} {remedy}")
    return np.where(outside, timing.end[-1], times)


@dataclass(frozen=True, eq=False)
class TimeBrackets:
    """The two rows of a run's results around each time. Row 0 is the start."""

    earlier: Ints
    later: Ints
    share: Floats  # of the later one


def bracket(times: Floats, has_start: np.ndarray, timing: Timing) -> TimeBrackets:
    """Find the ends of steps on either side of each time.

    A steady step has one value throughout. Before the first step ends, so does all that has no
    starting value.
    """
    step = np.minimum(np.searchsorted(timing.end, times), len(timing.end) - 1)
    length = timing.end[step] - timing.start[step]
    share = np.divide(times - timing.start[step], length, np.ones(len(step)), where=length > 0)
    # A steady period starts with a jump, which the rounding of a printed time must not cross.
    is_rounded = (share < 1e-3) & (times < timing.start[step] * (1 + _SINGLE_PRECISION))
    share[(share < _NEGLIGIBLE) | (is_rounded & ~timing.transient[step])] = 0
    share[(share > 1 - _NEGLIGIBLE) | ((share > 0) & ~timing.transient[step])] = 1
    share[(step == 0) & ~(has_start & timing.transient[0])] = 1
    return TimeBrackets(step + (share == 1), step + (share > 0), share)
