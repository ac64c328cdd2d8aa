"""A table's column of dates."""

import logging
import re

import numpy as np
import pandas as pd

from ..._util.arrays import Bools
from ..._util.collector import ErrorCollector
from ...errors import InputError
from ..dates import UNIT, Dates, has_zone, lacks_day, parse_dates
from .columns import cell_text, distinct, objects
from .dialect import Dialect
from .row_errors import flag, refuse
from .time_zones import TWO_ZONES

log = logging.getLogger("aquifit")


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
        if monthly := [text for text in texts if lacks_day(text)]:
            log.warning(
                "Dates without a day, such as %s, are taken as the first of the month.", monthly[0]
            )
    dates[~given] = np.datetime64("NaT", "us")
    return dates[codes], flag(errors, table, (given & np.isnat(dates))[codes], _no_date)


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


def _naive(dates: pd.Series) -> Dates:
    return np.array(pd.to_datetime(dates, utc=True).dt.tz_localize(None), UNIT)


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
