"""A fit as one HTML page that needs no network and no scripts, and as a notebook's output."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from html import escape

from ...errors import AquifitError
from ..calibrated import model_of
from ..estimate import Estimate
from ..plots import charts, svg
from ..warnings import about_parameters
from . import markup
from .sections import Sections

_QUICK_SECONDS, _QUICK_ENTRIES = 5, 10**6  # of a fit whose Jacobian a notebook can wait for
_IN_A_NOTEBOOK = 12  # rows of a table


def _verdict(fit: Estimate, warnings: list[str]) -> str:
    first, *others = map(escape, fit.verdict())
    kind = "verdict" if fit.converged else "verdict failed"
    return f'<div class="{kind}"><b>{first}</b>{" ".join(others)}</div>' + "".join(
        markup.paragraph(warning, "warning") for warning in warnings
    )


def _facts(fit: Estimate) -> str:
    fitted = int((fit.residuals["weight"] > 0).sum())
    items = {"parameters": len(fit.parameters), "fitted observations": fitted}
    return markup.facts(items | {"phi": fit.phi, "phi per observation": fit.phi / fitted})


def _section(write: Callable[[], Iterator[str]]) -> str:
    """Return a section of the report.

    What cannot be had ends its section with the reason, and never costs the user the report.
    """
    parts: list[str] = []
    try:
        parts.extend(write())
    except AquifitError as error:
        parts.append(markup.paragraph(f"Left out. {error}"))
    return "\n".join(parts)


def render_report(fit: Estimate) -> str:
    model, verdict = model_of(fit), _verdict(fit, fit.warnings)
    sections = {title: _section(write) for title, write in Sections(fit).by_title().items()}
    anchors = {title: title.lower().replace(" ", "-") for title in sections}
    about = model and (
        f"Model {model.name}: {model.grid.describe_size()}, {len(model.timing.end):,} time "
        f"step{'s' * (len(model.timing.end) > 1)}. Values are in the model's units."
    )
    return "\n".join(
        [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>Calibration report{f': {escape(model.name)}' if model else ''}</title>",
            f'{markup.style()}</head><body class="aquifit"><h1>Calibration report</h1>',
            markup.paragraph(about or ""),
            verdict,
            _facts(fit),
            "<nav>",
            *(f'<a href="#{anchor}">{title}</a>' for title, anchor in anchors.items()),
            "</nav>",
            *(f'<h2 id="{anchors[title]}">{title}</h2>{body}' for title, body in sections.items()),
            "</body></html>\n",
        ]
    )


def render_overview(fit: Estimate) -> str:
    """Return what a notebook shows of a fit, which must not start a long computation."""
    seconds, table = fit.history["seconds"].iloc[-1], fit.parameter_table
    quick = seconds <= _QUICK_SECONDS and len(fit.residuals) * len(table) <= _QUICK_ENTRIES
    complete = quick or "warnings" in vars(fit)
    groups = fit.groups.head(_IN_A_NOTEBOOK)
    plots = [charts.convergence(fit)]
    plots += [charts.observed_simulated(fit.residuals, group) for group in groups.index[:2]]
    if complete:
        table = fit.estimates.drop(columns=["lower", "upper"]).dropna(axis=1, how="all")
    shown = table[table.index.isin(table["sensitivity"].nlargest(_IN_A_NOTEBOOK).index)]
    notes = [f"These are the {len(shown)} most sensitive of {len(table):,} parameters."] * (
        len(shown) < len(table)
    ) + ["fit.warnings has the other warnings, some of which take a Jacobian."] * (not complete)
    return "".join(
        [
            f'<div class="aquifit">{markup.style()}',
            _verdict(fit, fit.warnings if complete else list(about_parameters(table))),
            markup.figures(map(svg.figure, plots)),
            markup.table(groups),
            markup.table(shown),
            *map(markup.paragraph, notes),
            "</div>",
        ]
    )
