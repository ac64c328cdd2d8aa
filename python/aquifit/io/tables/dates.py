"""Dates as people write them.

A cell is cut into its day and its time of day, of which even a long record has few.
"""

import datetime
import logging
import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._util.arrays import Bools
from ..._util.collector import ErrorCollector
from ...errors import InputError
from ..text import folded
from .columns import cell_text, distinct, objects
from .dialect import Dialect
from .row_errors import flag, refuse
from .time_zones import OFFSETS, TWO_ZONES

log = logging.getLogger("aquifit")

Dates = NDArray[np.datetime64]

_UNIT = "datetime64[us]"
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
_DAY, _MONTH, _NAME = r"(?P<d>\d\d?)(?:st|nd|rd|th)?", r"(?P<m>\d\d?)", r"(?P<m>[a-z]{3,9})\.?"
_YEAR, _ANY_YEAR = r"(?P<y>\d{4})", r"(?P<y>\d{4}|\d\d)"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_CLEAR = (
    rf"{_YEAR}[-/.]{_MONTH}[-/.]{_DAY}",
    rf"{_YEAR}(?P<m>\d\d)(?P<d>\d\d)",
    rf"{_YEAR}[- /]{_NAME}[- /]{_DAY}",
    rf"{_WEEKDAY}{_DAY}\.?[- /]?{_NAME}[- /,]*{_ANY_YEAR}",
    rf"{_WEEKDAY}{_NAME}[- /]{_DAY}[- /,]+{_ANY_YEAR}",
)
_MONTHLY = (
    rf"{_YEAR}[-/]{_MONTH}",
    rf"{_MONTH}[-/.]{_YEAR}",
    rf"{_NAME}[- /,]+{_YEAR}",
    rf"{_YEAR}[- /]{_NAME}",
)
_MARK = r"(?:[-/]|\. ?)"
# With points between them, the day comes first unless the user says otherwise.
_ORDERS = {
    "day": rf"{_DAY}{_MARK}{_MONTH}{_MARK}{_ANY_YEAR}",
    "month": rf"{_MONTH}[-/]{_DAY}[-/]{_ANY_YEAR}",
    "year": r"(?P<y>\d\d)[-/](?P<m>\d\d)[-/](?P<d>\d\d)",
}
_CUT = re.compile(r"(?:(?<=\d)[Tt]|,? +)(?=\d\d?:)|(?<=\d)[Tt](?=\d)")
_ZONED = re.compile(
    rf":\d\d(?:[.,]\d+)? ?(?:[ap]m ?)?(?:{'|'.join(OFFSETS)}|[-+]\d)", re.IGNORECASE
)
_CLOCK = re.compile(
    r"(\d\d?)(?::|(?=\d\d(?:\d\d)?(?:\D|$)))(\d\d)(?::?(\d\d(?:[.,]\d+)?))? ?([ap]m)?"
    rf" ?({'|'.join(OFFSETS)})? ?(?:([-+])(\d\d?):?(\d\d)?)?",
    re.ASCII,
)


def read_dates(
    table: pd.DataFrame, dialect: Dialect, errors: ErrorCollector
) -> tuple[Dates, Bools]:
    """Return the column `date`, and the rows with an error. A time zone is brought to UTC."""
    if table["date"].dtype.kind == "M":
        if table["date"].dt.tz is not None and "time_zone" in table:
            refuse(table, table["time_zone"] != "", lambda row: TWO_ZONES)
        return _naive(table["date"]), np.zeros(len(table), bool)
    codes, cells = distinct(table["date"])
    texts = [cell_text(cell) for cell in cells]
    given = np.array([text.casefold() not in dialect.no_value for text in texts])
    if "time_zone" in table:
        zoned = has_zone(texts)
        refuse(table, zoned[codes] & (table["time_zone"] != ""), lambda row: TWO_ZONES)
    if dialect.date_format:
        dates = _by_format(texts, dialect.date_format)
        # A workbook's own dates are in no format of the user's.
        own = np.isnat(dates) & [bool(re.match(r"\d{4}-\d\d-\d\dT", text)) for text in texts]
        dates[own] = parse_dates(objects(texts)[own])[0]
    else:
        texts = _with_years_filled_in(texts)
        dates, unclear = parse_dates(texts, dialect.day_first)
        refuse(table, unclear[codes] & (unclear[codes].cumsum() == 1), _open_order)
        if monthly := [text for text in texts if len(text) < 15 and _day(folded(text), *_MONTHLY)]:
            log.warning(
                "Dates without a day, such as %s, are taken as the first of the month.", monthly[0]
            )
    dates[~given] = np.datetime64("NaT", "us")
    return dates[codes], flag(errors, table, (given & np.isnat(dates))[codes], _no_date)


def has_zone(texts: Any) -> Bools:
    return np.array([bool(_ZONED.search(text)) for text in texts])


def _with_years_filled_in(texts: list[str]) -> list[str]:
    """NWIS gives old readings a year alone. It is sure to be one among dates like 2020-03."""
    years = {text for text in texts if len(text) == 4 and re.fullmatch(r"(18|19|20)\d\d", text)}
    if not years or not any(re.match(r"\d{4}-\d\d", text) for text in texts):
        return texts
    log.warning("Years without a month, such as %s, are taken as the first of January.", min(years))
    return [f"{text}-01-01" if text in years else text for text in texts]


def _open_order(row: pd.Series) -> str:
    return (
        f"the date '{row['date']}' can be read in more than one order of day, month and year. "
        "The setting day_first = true or false decides it, or else date_format."
    )


def _no_date(row: pd.Series) -> str:
    return (
        f"the date '{row['date']}' cannot be read like the others. Write it as 2020-03-31 or "
        '2020-03-31 14:30, or give the setting date_format, such as "%d/%m/%y" or "excel".'
    )


def parse_dates(texts: Any, day_first: bool | None = None) -> tuple[Dates, Bools]:
    """Return the dates, or NaT, and those that another order would serve as well.

    All are read in one order: that which makes dates of the most.
    """
    days, clocks = [], []
    for text in texts:
        cut = _CUT.search(text)
        days.append(text[: cut.start()] if cut else text)
        clocks.append(text[cut.end() :] if cut else "")
    codes, cells = pd.factorize(objects(days))
    cells = [folded(cell) for cell in cells]
    orders = list(_ORDERS.values())
    if day_first is not None:
        orders = [_ORDERS["day"] if day_first else _ORDERS["month"].replace("[-/]", _MARK)]
    clear = [_day(cell, *_MONTHLY, *_CLEAR) for cell in cells]
    readings = [
        np.array([day or _day(cell, order) for day, cell in zip(clear, cells, strict=True)], _UNIT)
        for order in orders
    ]
    missed = [np.isnat(reading).sum() for reading in readings]
    best, *rivals = (r for r, count in zip(readings, missed, strict=True) if count == min(missed))
    unclear = np.zeros(len(cells), bool)
    for rival in rivals:
        unclear |= (rival != best) & ~np.isnat(best)
    return best[codes] + times_of_day(objects(clocks)), unclear[codes]


def _day(text: str, *forms: str) -> datetime.date | None:
    for form in forms:
        if match := re.fullmatch(form, text, re.ASCII):
            year, month = int(match["y"]), match["m"]
            if len(match["y"]) == 2:
                year += 1900 if year >= 69 else 2000  # as POSIX has it
            named = (i for i, name in enumerate(_MONTHS, 1) if name.startswith(month))
            with suppress(ValueError):
                number = int(month) if month.isdigit() else next(named, 0)
                return datetime.date(year, number, int(match.groupdict().get("d", 1)))
    return None


def times_of_day(texts: NDArray[np.object_]) -> NDArray[np.timedelta64]:
    """Return the time from midnight in UTC: 0 for "", and NaT for what is no time."""
    codes, cells = pd.factorize(texts)
    return np.array([_microseconds(folded(cell)) for cell in cells], "timedelta64[us]")[codes]


def _microseconds(text: str) -> int | None:
    if not (match := _CLOCK.fullmatch(text)):
        return None if text else 0
    hour, minute, half = int(match[1]), int(match[2]), match[4]
    second = float((match[3] or "0").replace(",", "."))
    if minute > 59 or second >= 61 or (hour > 12 if half else (hour, minute, second) > (24, 0, 0)):
        return None
    if half:
        hour = hour % 12 + 12 * (half == "pm")
    zone = (60 * int(match[7] or 0) + int(match[8] or 0)) * (-1 if match[6] == "-" else 1)
    if not match[6]:
        zone = round(60 * OFFSETS[match[5] or "utc"])
    return round(1e6 * (3600 * hour + 60 * (minute - zone) + second))


def _naive(dates: pd.Series) -> Dates:
    return np.array(pd.to_datetime(dates, utc=True).dt.tz_localize(None), _UNIT)


def _by_format(texts: list[str], form: str) -> Dates:
    text = pd.Series(texts, dtype=object)
    if form.lower() == "excel":
        days = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
        seconds = pd.to_timedelta((days.where(days.between(61, 1e5)) * 86400).round(), unit="s")
        return _naive(pd.Timestamp("1899-12-30") + seconds)
    if "%" not in form:
        raise InputError(f'date_format must be like "%d/%m/%Y", or be "excel", not \'{form}\'.')
    try:
        return _naive(pd.to_datetime(text, format=form, errors="coerce", utc=True))
    except (ValueError, re.error) as error:
        raise InputError(f"date_format '{form}' is not valid: {error}.") from None
