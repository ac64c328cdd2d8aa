"""What the exports of NWIS, DINO and Diver loggers have beyond a plain table."""

import logging
import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from .columns import as_text
from .dialect import Dialect

log = logging.getLogger("aquifit")

_RDB_TYPE = re.compile(r"\d*[sdn]")
_LAST_LINE = re.compile(r"END OF DATA\b", re.IGNORECASE)
_DATA = re.compile(r"\W*\[data\]\W*", re.IGNORECASE)
_CHANNEL = re.compile(r"\s*\[channel \d+\]\s*", re.IGNORECASE)
_IDENTIFICATION = re.compile(r"\s*identification\s*=(.*)", re.IGNORECASE)
_READING = re.compile(r"\s*\d+[-/.]\d+[-/.]\d+\s+\d+:\d+\S*\s+[^;]*")
_SETTING = re.compile(r"[^,;|\t=]+ [=:]")
_PREAMBLE = 300  # lines


def is_no_reading(row: Sequence[Any]) -> bool:
    """Return whether a row gives the types of an RDB file's columns, or closes a Diver's export."""
    cells = [str(cell) for cell in row if cell != ""]
    return bool(cells) and (
        bool(_LAST_LINE.match(cells[0]))
        or (len(cells) > 1 and all(map(_RDB_TYPE.fullmatch, cells)))
    )


def is_setting(line: str) -> bool:
    """Return whether a line is one of a logger's settings, such as "Start date / time  =..."."""
    return bool(_SETTING.match(line))


def logger_columns(lines: list[str]) -> list[str] | None:
    """Return the headings of a Diver's MON file, and empty the lines before its readings."""
    data = next((i for i, line in enumerate(lines[:_PREAMBLE]) if _DATA.fullmatch(line)), None)
    if data is None:
        return None
    rest = (i for i in range(data + 1, len(lines)) if not re.fullmatch(r"\s*\d*\s*", lines[i]))
    if (first := next(rest, None)) is None or not _READING.fullmatch(lines[first]):
        return None
    channels, is_open = [], False
    for line in lines[:data]:
        if is_open and (name := _IDENTIFICATION.match(line)):
            channels.append(name[1].strip())
        elif line.lstrip().startswith("["):
            is_open = bool(_CHANNEL.fullmatch(line))
    lines[:first] = [""] * first
    return ["date", "time", *channels]


def puts_day_first(headings: Sequence[Any]) -> bool:
    """Return whether the dates are DINO's."""
    return "peildatum" in map(Dialect().column, headings)


def warn_of_mixtures(cells: pd.DataFrame, names: Sequence[str], what: str) -> None:
    """Name the columns that are not read, but show that a series holds different things."""
    if "name" not in names or "value" not in names:
        return
    for column, problem in (
        (
            "filternummer",
            "several filters share their well's name. To tell them apart, give "
            'rename = {Locatie = "name", Filternummer = "name"}.',
        ),
        (
            "sl_datum_cd",
            "a site has levels above several datums. Keep the rows of one sl_datum_cd.",
        ),
    ):
        if column in names:
            name, value, other = (
                as_text(cells.iloc[:, names.index(each)]).to_numpy()
                for each in ("name", "value", column)
            )
            given = (value != "") & (other != "")
            if (pd.Series(other[given]).groupby(name[given]).nunique() > 1).any():
                log.warning("%s: %s", what, problem)
