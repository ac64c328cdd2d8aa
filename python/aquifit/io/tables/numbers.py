"""Numbers as people write them."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from ..._util.arrays import Bools, Floats, Ints
from ..._util.collector import ErrorCollector
from ..text import folded
from .columns import distinct
from .dialect import Dialect
from .row_errors import flag, refuse

_OTHER = {".": ",", ",": "."}
_SPACES = " '\u2019"  # which group thousands too


def _pattern(decimal: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{_OTHER[decimal]}{_SPACES}]\d{{3}})+(?:[{decimal}]\d*)?"
    plain = rf"(?:\d+(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[ed][-+]?\d+)?"
    return re.compile(rf"[-+]?(?:{plain}|{grouped}|inf)", re.ASCII)


_NUMBER = {mark: _pattern(mark) for mark in _OTHER}
_TO_PYTHON = {
    mark: str.maketrans(mark + "d", ".e", other + _SPACES) for mark, other in _OTHER.items()
}


def parse_number(text: str, decimal: str) -> float | None:
    text = text.lower() if text.isascii() else folded(text).replace("\u2212", "-")
    return float(text.translate(_TO_PYTHON[decimal])) if _NUMBER[decimal].fullmatch(text) else None


def read_numbers(
    table: pd.DataFrame, names: Sequence[str], dialect: Dialect, errors: ErrorCollector
) -> tuple[dict[str, Floats], Bools]:
    """Return these columns, with NaN where a cell has no value, and the rows with an error."""
    found, written, invalid = {}, {}, np.zeros(len(table), bool)
    for name in names:
        if table[name].dtype.kind in "iuf":
            found[name] = table[name].to_numpy(float, na_value=np.nan)
        else:
            codes, cells = distinct(table[name])
            written[name] = codes, [_cleaned(cell, dialect) for cell in cells]

    decimal = dialect.decimal or _decimal_mark(table, written)
    for name, (codes, cells) in written.items():
        values = _parsed(cells, decimal)
        wrong = np.array([value is None for value in values])[codes]
        found[name] = np.array(values, float)[codes]

        def message(row: pd.Series, name: str = name) -> str:
            hint = " If that stands for no value, say so with the setting no_data."
            if parse_number(str(row[name]), _OTHER[decimal]) is not None:
                hint = f" The table's decimal mark is '{decimal}'."
            elif name != "value":
                hint = ""
            return f"{name} must be a number, not '{row[name]}'.{hint}"

        invalid |= flag(errors, table, wrong, message)
    return found, invalid


def _cleaned(cell: Any, dialect: Dialect) -> str | float:
    """Return a cell ready to be converted.

    A number that a workbook or a DataFrame holds as such has no decimal mark to judge.
    """
    if not isinstance(cell, (str, bool)) and isinstance(cell, Number):
        with suppress(TypeError, OverflowError):
            return float(cell)  # type: ignore[arg-type]
    text = str(cell).strip()
    return math.nan if text.casefold() in dialect.no_value else text


def _parsed(cells: list[str | float], decimal: str) -> list[float | None]:
    if decimal == "." and not any("_" in cell for cell in cells if isinstance(cell, str)):
        with suppress(ValueError):  # the usual case, at several times the speed
            return list(map(float, cells))
    return [parse_number(cell, decimal) if isinstance(cell, str) else cell for cell in cells]


def _decimal_mark(table: pd.DataFrame, written: dict[str, tuple[Ints, list[Any]]]) -> str:
    """Find the decimal mark from the cells that can mean one thing only, as 1,5 and 1,234.5 do."""
    texts = {n: [c for c in cells if isinstance(c, str)] for n, (_, cells) in written.items()}
    if not any("," in cell for cells in texts.values() for cell in cells):
        return "."

    def shows(cell: str, mark: str) -> bool:
        return (
            ("," in cell or "." in cell)
            and parse_number(cell, _OTHER[mark]) is None
            and parse_number(cell, mark) is not None
        )

    def shown(name: str, mark: str) -> int:
        """Look at the first cells only, which are evidence enough in a long column."""
        return sum(shows(cell, mark) for cell in texts[name][:10000])

    votes = {mark: {name: shown(name, mark) for name in texts} for mark in _OTHER}
    decimal = max(_OTHER, key=lambda mark: sum(votes[mark].values()))
    other = _OTHER[decimal]
    # A column that has the other mark must itself show that this groups its thousands.
    for name, (codes, cells) in written.items():
        marked = [c for c in texts[name] if other in c]
        if any(shows(cell, decimal) for cell in marked):
            continue
        unclear = {cell for cell in marked if parse_number(cell, decimal) is not None}
        wrong = np.array([cell in unclear for cell in cells])[codes]
        refuse(
            table,
            wrong & (wrong.cumsum() == 1),
            lambda row, name=name: (  # type: ignore[misc]
                f"the '{other}' in '{row[name]}' may mark decimals or thousands. The "
                'setting decimal = "." or "," decides it.'
            ),
        )
    return decimal
