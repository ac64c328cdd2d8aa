"""Numbers as people write them."""

import numpy as np
import pandas as pd

from .dialect import Dialect
from .faults import refuse

_NO_VALUE = ("", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "-", "--", "<na>", "nat")
_OTHER = {".": ",", ",": "."}


def as_text(column: pd.Series) -> pd.Series:
    return column.astype(object).where(column.notna(), "").astype(str).str.strip()


def is_missing(text: pd.Series, dialect: Dialect) -> pd.Series:
    words = [mark.strip().lower() for mark in dialect.marks if isinstance(mark, str)]
    return text.str.lower().isin([*_NO_VALUE, *words])


def _grouped(mark: str) -> str:
    return rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+"


def read_numbers(table: pd.DataFrame, names: list[str], dialect: Dialect) -> dict[str, pd.Series]:
    """Return these columns as floats. NaN is an empty cell or a word for no data."""
    found, written = {}, {}
    for name in names:
        column = table[name]
        if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column):
            found[name] = column.astype(float)
            continue
        codes, cells = pd.factorize(column, use_na_sentinel=False)
        text = as_text(pd.Series(cells, dtype=object))
        written[name] = codes, text.where(~is_missing(text, dialect), "").str.replace("\u2212", "-")

    decimal = dialect.decimal or _decimal_mark(table, written)
    for name, (codes, text) in written.items():
        grouped = text.str.fullmatch(
            rf"{_grouped(_OTHER[decimal] + ' ' + _SPACES)}(?:[{decimal}]\d*)?"
        )
        plain = text.where(
            ~grouped, text.str.replace(rf"[{_OTHER[decimal]} {_SPACES}]", "", regex=True)
        )
        plain = plain.where(~plain.str.contains(_OTHER[decimal], regex=False), "?")
        plain = plain.str.replace(",", ".").astype(object)
        readable = pd.to_numeric(plain, errors="coerce").notna()
        wrong = (~readable & (text != "")).to_numpy()[codes]
        refuse(table, wrong, lambda row, name=name: _not_a_number(name, row[name]))  # type: ignore[misc]
        values = plain.where(readable).astype(float).to_numpy()  # to the last digit
        found[name] = pd.Series(values[codes], table.index)
    return found


_SPACES = "\u00a0\u202f\u2009'\u2019"  # which group thousands too


def _not_a_number(name: str, cell: object) -> str:
    hint = " If that stands for no value, say so with the setting no_data."
    return f"{name} must be a number, not '{cell}'." + hint * (name == "value")


def _decimal_mark(table: pd.DataFrame, written: dict[str, tuple[np.ndarray, pd.Series]]) -> str:
    """Judge by the cells that can mean one thing only, such as 1,5 and 1,234.5."""

    def shows(text: pd.Series, mark: str) -> pd.Series:
        last = text.str.fullmatch(
            rf"[-+]?[\d{_OTHER[mark]} {_SPACES}]*[{mark}]\d+(?:[eE][-+]?\d+)?"
        )
        return last & ~text.str.fullmatch(_grouped(mark))

    commas = any(shows(text, ",").any() for _, text in written.values())
    decimal = "," if commas and not table.attrs.get("workbook") else "."
    if commas and not any(t.str.contains(".", regex=False).any() for _, t in written.values()):
        decimal = ","
    for name, (codes, text) in written.items():
        other = text.str.contains(_OTHER[decimal], regex=False) & text.str.fullmatch(r"[-+\d.,eE]+")
        if (other & shows(text, decimal)).any():  # the column shows that it groups its thousands
            continue
        refuse(
            table,
            other.to_numpy()[codes],
            lambda row, name=name: (  # type: ignore[misc]
                f"the '{_OTHER[decimal]}' in '{row[name]}' may mark decimals or thousands. The "
                'setting decimal = "." or "," decides it.'
            ),
        )
    return decimal
