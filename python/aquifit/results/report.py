"""A fit as one HTML page that needs no network."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..arrays import Floats

if TYPE_CHECKING:
    from .fit import Fit

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 62em; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse } th, td { padding: .1em .8em; text-align: right; border: 0 }
thead { border-bottom: 1px solid #888 } tbody tr:nth-child(even) { background: #f3f5f7 }
.warning { border-left: 4px solid #d97706; padding-left: .7em }
svg { width: 300px; font-size: 11px } svg text { text-anchor: middle }
"""
_MOST_POINTS = 5000  # in one plot


def _table(table: pd.DataFrame) -> str:
    return table.reset_index().to_html(index=False, border=0, float_format="{:.5g}".format)


def _plot(title: str, x: Floats, y: Floats, labels: tuple[str, str], one_to_one: bool) -> str:
    limits = [(np.min(v), np.max(v)) for v in ((np.r_[x, y],) * 2 if one_to_one else (x, y))]
    (x0, x1), (y0, y1) = limits
    stride = 1 + len(x) // _MOST_POINTS
    across = 65 + 220 * (x[::stride] - x0) / (x1 - x0 or 1)
    down = 250 - 220 * (y[::stride] - y0) / (y1 - y0 or 1)
    dots = "".join(f"M{a:.1f} {b:.1f}h0" for a, b in zip(across, down, strict=True))
    if stride > 1:
        title += f" (one point in {stride})"
    texts = [
        (175, 15, title),
        (175, 290, labels[0]),
        (70, 270, f"{x0:.4g}"),
        (275, 270, f"{x1:.4g}"),
    ]
    texts += [(33, 253, f"{y0:.4g}"), (33, 35, f"{y1:.4g}")]
    return (
        '<svg viewBox="0 0 300 300" role="img">'
        f'<path d="M60 25H290V255H60Z{"M60 255L290 25" * one_to_one}" fill="none" stroke="#999"/>'
        f'<path d="{dots}" stroke="#1d6fa5" stroke-width="5" stroke-linecap="round"/>'
        + "".join(f'<text x="{a}" y="{b}">{escape(text)}</text>' for a, b, text in texts)
        + f'<text transform="translate(45 140) rotate(-90)">{labels[1]}</text></svg>'
    )


def render_report(fit: Fit) -> str:
    total = (fit.history["phi"] + fit.history["phi_prior"]).to_numpy()
    plots = [
        _plot(
            "Convergence",
            fit.history["iteration"].to_numpy(),
            np.log10(np.maximum(total, 1e-30)),
            ("iteration", "log10(phi + phi_prior)"),
            one_to_one=False,
        )
    ]
    for group, rows in fit.residuals[fit.residuals["weight"] > 0].groupby("group", sort=False):
        observed, simulated = rows["observed"].to_numpy(), rows["simulated"].to_numpy()
        plots.append(_plot(group, observed, simulated, ("observed", "simulated"), one_to_one=True))
    return "\n".join(
        [
            '<!doctype html><html lang="en"><meta charset="utf-8">',
            f"<title>Calibration report</title><style>{_STYLE}</style><h1>Calibration report</h1>",
            f"<p>{'<br>'.join(map(escape, fit.verdict()))}</p>",
            *(f'<p class="warning">{escape(warning)}</p>' for warning in fit.warnings),
            *plots,
            f"<h2>Misfit</h2>{_table(fit.groups)}",
            f"<h2>Parameters</h2>{_table(fit.parameter_table)}</html>\n",
        ]
    )
