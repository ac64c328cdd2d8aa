"""Dates as people write them."""

import re

import numpy as np
import pandas as pd

from ..errors import InputError
from .dialect import Dialect
from .faults import refuse
from .numbers import as_text, is_missing

CLOCK = r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AaPp][Mm])?"
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAME = rf"(?P<month>{'|'.join(_MONTHS)})(?:uary|ruary|ch|il|e|y|ust|tember|t|ober|ember)?\.?"
_DAY, _YEAR = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<year>\d{4})"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_EITHER = rf"(?P<day>\d\d?)[-/](?P<month>\d\d?)[-/]{_YEAR}"
_FORMS = (
    rf"{_YEAR}[-/.](?P<month>\d\d?)[-/.]{_DAY}",
    rf"{_DAY}\. ?(?P<month>\d\d?)\. ?{_YEAR}",
    rf"{_WEEKDAY}{_DAY}\.?[- /]?{_NAME}[- /,]*{_YEAR}",
    rf"{_WEEKDAY}{_NAME} {_DAY},? {_YEAR}",
)
_TIME = (
    r"(?:(?:T|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?"
    r" ?(?P<half>[ap]m)?)?"
)


def read_dates(table: pd.DataFrame, dialect: Dialect) -> pd.Series:
    """Return the column `date`. A date with a time zone is brought to UTC."""
    if pd.api.types.is_datetime64_any_dtype(table["date"]):
        return _naive(table["date"])
    codes, cells = pd.factorize(table["date"], use_na_sentinel=False)
    text = as_text(pd.Series(cells, dtype=object))
    given = text[~is_missing(text, dialect)]
    dates = _by_format(given, dialect.date_format) if dialect.date_format else _by_look(given)

    if not dialect.date_format and len(rest := given[dates.isna()]):
        by_day, by_month = (_assembled(rest, _EITHER, swapped) for swapped in (False, True))
        first = dialect.day_first
        if first is None:
            first = by_day.count() >= by_month.count()
            unclear = (by_day != by_month) & by_day.notna() & (by_day.count() == by_month.count())
            refuse(
                table,
                unclear.reindex(text.index, fill_value=False).to_numpy()[codes],
                lambda row: (
                    f"the date '{row['date']}' may have the day or the month first. The "
                    "setting day_first = true or false decides it."
                ),
            )
        dates = dates.fillna(by_day if first else by_month)
    refuse(
        table,
        dates.isna().reindex(text.index, fill_value=False).to_numpy()[codes],
        lambda row: (
            f"the date '{row['date']}' cannot be read. Write it as 2020-03-31 or "
            '2020-03-31 14:30, or give the setting date_format, such as "%d/%m/%y" or "excel".'
        ),
    )
    return pd.Series(dates.reindex(text.index).to_numpy()[codes], table.index)


def _naive(dates: pd.Series) -> pd.Series:
    dates = pd.to_datetime(dates, utc=True).dt.tz_localize(None)
    return dates.astype("datetime64[us]")


def _by_format(text: pd.Series, form: str) -> pd.Series:
    if form.lower() == "excel":
        days = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
        seconds = pd.to_timedelta((days.where(days.between(61, 1e5)) * 86400).round(), unit="s")
        return _naive(pd.Timestamp("1899-12-30") + seconds)
    try:
        return _naive(pd.to_datetime(text, format=form, errors="coerce", utc=True))
    except (ValueError, re.error) as error:
        raise InputError(f"date_format '{form}' is not valid: {error}.") from None


def _by_look(text: pd.Series) -> pd.Series:
    iso = text.where(text.str.match(r"\d{4}(?:-\d\d-\d\d|\d{4}(?:$|T))"))
    dates = _naive(pd.to_datetime(iso, format="ISO8601", errors="coerce", utc=True))
    for form in _FORMS:
        if dates.isna().any():
            dates = dates.fillna(_assembled(text[dates.isna()], form))
    return dates


def _assembled(text: pd.Series, form: str, swapped: bool = False) -> pd.Series:
    parts = text.str.extract(f"^{form}{_TIME}$", flags=re.IGNORECASE).astype(object)
    half = as_text(parts.pop("half")).str.lower()
    names = {name: str(number) for number, name in enumerate(_MONTHS, 1)}
    parts["month"] = as_text(parts["month"]).str.lower().map(lambda name: names.get(name, name))
    parts = parts.apply(pd.to_numeric, errors="coerce")
    year, month, day = (parts[name] for name in ("year", "month", "day"))
    month, day = (day, month) if swapped else (month, day)
    days = (year * 10000 + month * 100 + day).fillna(0).astype(int).astype(str)
    hour, minute, second = (parts[name].fillna(0) for name in ("hour", "minute", "second"))
    valid = (hour <= np.where(half == "", 24, 12)) & (minute < 60) & (second < 61)
    hour = hour.where(half == "", hour % 12 + 12 * (half == "pm"))
    seconds = pd.to_timedelta((3600 * hour + 60 * minute + second).where(valid), unit="s")
    return _naive(pd.to_datetime(days, format="%Y%m%d", errors="coerce") + seconds)
