"""Dates as people write them.

A text is cut into its day and its time of day, of which even a long record has few.
"""

import datetime
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._util.arrays import Bools, Ints
from .text import folded

Dates = NDArray[np.datetime64]

UNIT = "datetime64[us]"
# Hours ahead of UTC. Of several meanings, an abbreviation has North America's or Europe's.
OFFSETS = {
    **{"utc": 0, "gmt": 0, "z": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2},
    **{"mez": 1, "mesz": 2, "eet": 2, "eest": 3, "sast": 2, "jst": 9, "awst": 8, "acst": 9.5},
    **{"acdt": 10.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "nst": -3.5, "ndt": -2.5},
    **{"ast": -4, "adt": -3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6},
    **{"pst": -8, "pdt": -7, "akst": -9, "akdt": -8, "hst": -10, "hdt": -9},
}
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


def has_zone(texts: Any) -> Bools:
    return np.array([bool(_ZONED.search(text)) for text in texts])


def lacks_day(text: str) -> bool:
    return len(text) < 15 and bool(_day(folded(text), *_MONTHLY))


def _distinct(texts: Iterable[str]) -> tuple[Ints, list[str]]:
    """Return each text's place in a list of the different ones, and that list, folded."""
    places: dict[str, int] = {}
    codes = np.array([places.setdefault(text, len(places)) for text in texts], int)
    return codes, list(map(folded, places))


def parse_dates(texts: Any, day_first: bool | None = None) -> tuple[Dates, Bools]:
    """Return the dates, or NaT, and those that another order would serve as well.

    All are read in one order: that which makes dates of the most.
    """
    days, clocks = [], []
    for text in texts:
        cut = _CUT.search(text)
        days.append(text[: cut.start()] if cut else text)
        clocks.append(text[cut.end() :] if cut else "")
    codes, cells = _distinct(days)
    orders = list(_ORDERS.values())
    if day_first is not None:
        orders = [_ORDERS["day"] if day_first else _ORDERS["month"].replace("[-/]", _MARK)]
    clear = [_day(cell, *_MONTHLY, *_CLEAR) for cell in cells]
    readings = [
        np.array([day or _day(cell, order) for day, cell in zip(clear, cells, strict=True)], UNIT)
        for order in orders
    ]
    missed = [np.isnat(reading).sum() for reading in readings]
    best, *rivals = (r for r, count in zip(readings, missed, strict=True) if count == min(missed))
    unclear = np.zeros(len(cells), bool)
    for rival in rivals:
        unclear |= (rival != best) & ~np.isnat(best)
    return best[codes] + times_of_day(clocks), unclear[codes]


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


def times_of_day(texts: Iterable[str]) -> NDArray[np.timedelta64]:
    """Return the time from midnight in UTC: 0 for "", and NaT for what is no time."""
    codes, cells = _distinct(texts)
    return np.array([_microseconds(cell) for cell in cells], "timedelta64[us]")[codes]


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
