"""Pieces of HTML. Every function escapes the text that it is given, and none the markup."""

import math
from collections.abc import Iterable
from html import escape
from importlib.resources import files

import pandas as pd

_PRECISE = ("value", "95 % from", "to", "simulated", "time")  # columns that a datum can lengthen


def style() -> str:
    """Return the style sheet.

    Every rule is for the class `aquifit`, so a notebook keeps its look.
    """
    return f"<style>{files(__package__).joinpath('report.css').read_text('utf-8')}</style>"


def number(value: float, digits: int = 4) -> str:
    if math.isnan(value):
        return ""
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e9 else f"{value + 0:.{digits}g}"


def paragraph(text: str, kind: str = "note") -> str:
    return f'<p class="{kind}">{escape(text)}</p>'


def heading(text: str) -> str:
    return f"<h3>{escape(text)}</h3>"


def table(rows: pd.DataFrame) -> str:
    """Return a table as HTML, with its index as the first column."""
    heads, columns = [], []
    for name, column in rows.reset_index().items():
        if column.dtype.kind in "fiu":
            digits = 6 if name in _PRECISE else 4
            start, cells = "", [number(value, digits) for value in column.tolist()]
        else:
            start, cells = " class=text", [*map(escape, column.fillna("").astype(str))]
        heads.append(f"<th{start}>{escape(str(name))}")
        columns.append([f"<td{start}>{cell}" for cell in cells])
    body = "\n".join(f"<tr>{''.join(cells)}" for cells in zip(*columns, strict=True))
    return f'<div class="scroll"><table><thead><tr>{"".join(heads)}<tbody>{body}</table></div>'


def figures(each: Iterable[str], wide: bool = False) -> str:
    return f'<div class="figures{" wide" * wide}">{"".join(each)}</div>'


def folded(summary: str, markup: str) -> str:
    """Fold markup away, so that a browser lays it out only when it is opened."""
    return f"<details><summary>{escape(summary)}</summary>{markup}</details>"


def facts(items: dict[str, float]) -> str:
    each = (f"<div><b>{number(v)}</b><small>{escape(k)}</small></div>" for k, v in items.items())
    return f'<div class="facts">{"".join(each)}</div>'
