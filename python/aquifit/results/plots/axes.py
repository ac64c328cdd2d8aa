"""A chart on matplotlib's axes."""

from typing import Any

import numpy as np

from .chart import (
    BAND_OPACITY,
    GREY,
    INFINITE,
    INK,
    Band,
    CellColours,
    Chart,
    Dots,
    Line,
    Mark,
    Scale,
    keeps_shape,
)


def draw(chart: Chart, ax: Any = None) -> Any:
    """Draw on the axes, or on a new figure, and return the axes."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    if chart.field:
        _field(ax, chart.field)
    handles = [_mark(ax, mark, chart.scale) for mark in chart.marks]
    if chart.guide == "zero":
        ax.axhline(0, color=GREY, linewidth=0.8, zorder=0)
    elif chart.guide == "diagonal":
        limits = min(*ax.get_xlim(), *ax.get_ylim()), max(*ax.get_xlim(), *ax.get_ylim())
        ax.plot(limits, limits, color=GREY, linewidth=0.8, zorder=0)
        ax.set(xlim=limits, ylim=limits)
    _frame(ax, chart)

    named = [(each, m.label) for each, m in zip(handles, chart.marks, strict=True) if m.label]
    if named:
        place = {"loc": "center left", "bbox_to_anchor": (1, 0.5)} if len(named) > 4 else {}
        for text in ax.legend(*zip(*named, strict=True), fontsize="small", **place).get_texts():
            text.set_parse_math(False)
    if chart.scale:
        from matplotlib.cm import ScalarMappable

        beside = ax.inset_axes((1.04, 0, 0.04, 1))
        bar = ax.figure.colorbar(ScalarMappable(**_colours(chart.scale)), cax=beside)
        bar.set_label(chart.scale.label, parse_math=False)
        if chart.scale.log:  # where matplotlib would write 2 x 10^1
            labels = [label for _, label in chart.scale.ruler().ticks(6)]
            bar.set_ticks([*map(float, labels)], labels=labels)
            bar.minorticks_off()
    return ax


def _colours(scale: Scale) -> dict[str, Any]:
    from matplotlib.colors import LogNorm, Normalize

    norm = (LogNorm if scale.log else Normalize)(scale.low, scale.high)
    return {"cmap": scale.colour_map(), "norm": norm}


def _field(ax: Any, field: CellColours) -> None:
    infinite = np.isinf(field.values)
    field.outlines.draw(ax, np.where(infinite, np.nan, field.values), **_colours(field.scale))
    if infinite.any():
        field.outlines.draw(ax, np.where(infinite, 0, np.nan), **_colours(Scale(0, 1, (INFINITE,))))


def _mark(ax: Any, mark: Mark, scale: Scale | None) -> Any:
    x, y, colour = mark.x, mark.y, mark.colour
    if isinstance(mark, Line):
        return ax.plot(x, y, color=colour, linewidth=1.5)[0]
    if isinstance(mark, Band):
        return ax.fill_between(x, y, mark.upper, color=colour, alpha=BAND_OPACITY, linewidth=0)
    if not isinstance(mark, Dots):
        return ax.bar(x, y, width=0.5, color=colour)
    if mark.values is not None and scale:
        return ax.scatter(x, y, c=mark.values, edgecolors=INK, linewidths=0.6, **_colours(scale))
    return ax.plot(x, y, "o", color=colour, markersize=3.5, markeredgewidth=0)[0]


def _frame(ax: Any, chart: Chart) -> None:
    ax.set_title(chart.title + f" ({chart.note})" * bool(chart.note), parse_math=False)
    ax.set_xlabel(chart.x_label, parse_math=False)
    ax.set_ylabel(chart.y_label, parse_math=False)
    if chart.log_y:
        ax.set_yscale("log")
    if chart.x_names:
        ax.set_xticks(range(len(chart.x_names)), chart.x_names, parse_math=False)
    elif chart.x_kind == "log":
        ax.set_xscale("log")
    elif chart.x_kind == "whole":
        ax.locator_params(axis="x", integer=True)
    elif chart.x_kind == "date":
        from matplotlib.dates import ConciseDateFormatter

        ax.xaxis_date()
        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))
    elif chart.x_kind == "world":
        ax.ticklabel_format(style="plain", useOffset=False)
        ax.locator_params(nbins=4)
        if keeps_shape(np.ptp(ax.get_xlim()), np.ptp(ax.get_ylim())):
            ax.set_aspect("equal")
