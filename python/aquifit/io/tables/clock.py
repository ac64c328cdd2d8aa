"""The column `time`: model time, dates, or beside a date the time of day."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..dates import has_zone, parse_dates, times_of_day
from .columns import cell_text, distinct, objects
from .dialect import Dialect
from .numbers import parse_number
from .row_errors import refuse
from .time_zones import TWO_ZONES

_DIGITS = re.compile(r"\d{4}(\d\d)?")  # as in 0930
_OWN_CLOCK = re.compile(r"(?:[Tt ]\d\d?:|\d[Tt]\d).*")
_MIDNIGHT = re.compile(r"\d?[Tt ][0:.]+|[Tt ]12[0:.]+ ?[Aa][Mm]")


def with_time_sorted_out(
    table: pd.DataFrame, dialect: Dialect
) -> tuple[pd.DataFrame, NDArray[np.timedelta64] | None]:
    """Return the table with dates under `date`, and any times of day."""
    codes, cells = distinct(table["time"])
    if "date" not in table:
        early = map(cell_text, cells[:1000])
        first = next((text for text in early if text.casefold() not in dialect.no_value), "0")
        is_number = any(parse_number(first, mark) is not None for mark in ".,")
        are_dates = dialect.date_format or not (is_number or np.isnat(parse_dates([first])[0][0]))
        return table.rename(columns={"time": "date"} if are_dates else {}), None
    texts = objects(map(cell_text, cells))
    given = np.array([text.casefold() not in dialect.no_value for text in texts])
    days, dates = distinct(table["date"])
    dates = list(map(cell_text, dates))
    dated = np.array([each.casefold() not in dialect.no_value for each in dates])[days]
    beside = given[codes] & dated
    # Other numbers stay, and must then be the model time of their date.
    used = texts[np.unique(codes[beside])]
    has_colon = any(":" in text for text in used)
    if not (has_colon or (len(used) and all(map(_DIGITS.fullmatch, used)))):
        return table, None
    clock = np.where(beside, times_of_day(texts)[codes], np.timedelta64("NaT", "us"))
    if (wrong := beside & np.isnat(clock)).any() and not has_colon:
        return table, None
    refuse(table, wrong, lambda row: f"'{row['time']}' is no time of day, such as 14:30.")
    if "time_zone" in table:
        twice = beside & has_zone(texts)[codes] & (table["time_zone"] != "")
        refuse(table, twice, lambda row: TWO_ZONES)

    own = objects(map(_own_clock, dates))
    is_timed = beside & (own != "")[days]
    refuse(
        table,
        is_timed & (times_of_day(own)[days] != clock),
        lambda row: (
            f"the date '{row['date']}' has another time of day than '{row['time']}'. Give one."
        ),
    )
    clock[is_timed] = np.timedelta64("NaT", "us")
    if (given[codes] & ~dated).any():
        return table.assign(time=table["time"].where(~dated, "")), clock
    return table.drop(columns="time"), clock


def _own_clock(date: str) -> str:
    """Return the time of day in a date. A spreadsheet gives every day that of midnight."""
    match = _OWN_CLOCK.search(date)
    return (
        ""
        if not match or _MIDNIGHT.fullmatch(match[0])
        else re.split("[Tt ]", match[0], maxsplit=1)[1]
    )
