"""A chart as SVG inside an HTML figure. Its size does not grow with the number of points."""

import base64
from dataclasses import dataclass
from functools import cache
from html import escape

import numpy as np

from ..._util.arrays import Floats, Ints
from . import png
from .chart import (
    BAND_OPACITY,
    INFINITE,
    Band,
    Chart,
    Dots,
    Line,
    Mark,
    Scale,
    Stems,
    keeps_shape,
    span,
)
from .ruler import Ruler

_LETTER = 6.7  # about the width of a digit
_TOP, _BOTTOM, _RIGHT, _BAR = 8, 34, 14, 44  # margins, and the room for a colour bar
_MOST_NAMED = 1000  # dots that show their names
_SHADES = 254  # and two more entries of a palette: for infinity, and for no value


@dataclass(frozen=True)
class _Frame:
    x: Ruler
    y: Ruler
    left: float
    width: float
    height: float

    def place(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        across, up = self.x.share(x), self.y.share(y)
        return self.left + self.width * across, _TOP + self.height * (1 - up)


def figure(chart: Chart, width: int = 340, height: int = 230, legend: bool = True) -> str:
    frame = _frame(chart, width, height)
    parts = [_axes(frame, chart), _guide(frame, chart.guide)]
    if field := chart.field:
        (x0, x1), (y0, y1) = frame.place(*np.c_[field.outlines.low, field.outlines.high])
        shades = np.r_[_shades(field.scale, field.values), np.uint8(_SHADES + 1)]
        parts.append(
            _image(shades.take(field.outlines.pixels), field.scale, x0, y1, x1 - x0, y0 - y1)
        )
    parts += [_mark(frame, mark, chart.scale) for mark in chart.marks]
    bottom = _TOP + frame.height + _BOTTOM
    if chart.scale:
        parts.append(_colour_bar(chart.scale, width, bottom + 4))
    return (
        f"<figure><figcaption>{escape(chart.title)} <small>{escape(chart.note)}</small>"
        f'</figcaption><svg viewBox="0 0 {width} {bottom + _BAR * bool(chart.scale):.0f}" '
        f'role="img" aria-label="{escape(chart.title)}">{"".join(parts)}</svg>'
        f"{key(chart) if legend else ''}</figure>"
    )


def key(*charts: Chart) -> str:
    marks = {mark.label: mark for chart in charts for mark in chart.marks if mark.label}
    items = (
        f'<span><i class="{type(m).__name__.lower()}" style="background:{m.colour}"></i>'
        f"{escape(label)}</span>"
        for label, m in marks.items()
    )
    return f'<div class="key">{"".join(items)}</div>' if marks else ""


def _frame(chart: Chart, width: float, height: float) -> _Frame:
    xs, ys = [m.x for m in chart.marks], [m.y for m in chart.marks]
    ys += [m.upper for m in chart.marks if isinstance(m, Band)]
    ys += [np.zeros(1)] * (chart.guide == "zero")
    xs += [m.x + side for m in chart.marks if isinstance(m, Stems) for side in (-0.5, 0.5)]
    if chart.field:
        extent = np.c_[chart.field.outlines.low, chart.field.outlines.high]
        xs, ys = [*xs, extent[0]], [*ys, extent[1]]
    if chart.guide == "diagonal":
        xs = ys = xs + ys

    def ruler(arrays: list[Floats], kind: str) -> Ruler:
        values = np.concatenate([np.empty(0), *arrays])
        low, high = span(np.log10(values[values > 0]) if kind == "log" else values, kind == "log")
        margin = (high - low) * (0.015 if chart.field else 0.05)
        return Ruler(low - margin, high + margin, kind, chart.x_names if arrays is xs else ())

    world = chart.x_kind == "world"
    x = ruler(xs, chart.x_kind)
    y = ruler(ys, "log" if chart.log_y else "world" if world else "real")
    left = 22 + _LETTER * max([3, *(len(label) for _, label in y.ticks(6))])
    across, up = width - left - _RIGHT, height - _TOP - _BOTTOM
    east, north = x.high - x.low, y.high - y.low
    if world and keeps_shape(east, north):
        size = min(across / east, up / north)
        return _Frame(x, y, left + (across - size * east) / 2, size * east, size * north)
    return _Frame(x, y, left, across, up / 3 if world and east > north else up)


def _text(x: float, y: float, text: str, kind: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}"{kind and f" class={kind}"}>{escape(text)}</text>'


def _axes(frame: _Frame, chart: Chart) -> str:
    left, width, height, bottom = frame.left, frame.width, frame.height, _TOP + frame.height
    longest = max([4, *(len(label) for _, label in frame.x.ticks(6))])
    columns = frame.x.ticks(int(np.clip(width / (_LETTER * longest + 10), 2, 8)))
    rows = frame.y.ticks(int(np.clip(height / 26, 2, 6)))
    lines = [f"M{left + share * width:.1f} {_TOP}V{bottom:.1f}" for share, _ in columns]
    lines += [f"M{left:.1f} {bottom - share * height:.1f}h{width:.1f}" for share, _ in rows]
    beside = left - 12 - _LETTER * max([2, *(len(label) for _, label in rows)])
    return "".join(
        [
            f'<path class="grid" d="{"".join(lines)}"/>',
            f'<path class="frame" d="M{left:.1f} {_TOP}V{bottom:.1f}h{width:.1f}"/>',
            *(_text(left + share * width, bottom + 14, label) for share, label in columns),
            *(_text(left - 5, bottom - share * height + 3.5, text, "end") for share, text in rows),
            _text(left + width / 2, bottom + 29, chart.x_label),
            f'<text transform="translate({beside:.1f} {_TOP + height / 2:.1f}) rotate(-90)">',
            f"{escape(chart.y_label)}</text>",
        ]
    )


def _guide(frame: _Frame, guide: str) -> str:
    if not guide:
        return ""
    shares = frame.y.share(np.zeros(2)) if guide == "zero" else np.array([0.0, 1.0])
    path = _path(frame.left + np.array([0, frame.width]), _TOP + frame.height * (1 - shares))
    return f'<path class="frame" d="{path}"/>'


def _path(x: Floats, y: Floats, between: str = " ") -> str:
    points = map("{:.1f} {:.1f}".format, x.tolist(), y.tolist())
    return "M" + between.join(points) if len(x) else ""


def _envelope(x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each column of pixels that has points, with their least and their greatest y."""
    starts = np.flatnonzero(np.diff(np.round(x), prepend=-np.inf))
    return x[starts], np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)


def _visible(x: Floats, y: Floats, most: float) -> Ints:
    """Keep one point in each small square, so that outliers stay and only crowds are thinned."""
    kept, side = np.arange(len(x)), 1.0
    while len(kept) > most:
        square = np.floor(x[kept] / side) * 4096 + np.floor(y[kept] / side)
        kept, side = kept[np.unique(square, return_index=True)[1]], side * 1.3
    return kept


def _mark(frame: _Frame, mark: Mark, scale: Scale | None) -> str:
    x, y = frame.place(mark.x, mark.y)
    top = frame.place(mark.x, mark.upper)[1] if isinstance(mark, Band) else y
    known = np.isfinite(x + y + top)
    x, y, top, many = x[known], y[known], top[known], known.sum() > 2 * frame.width
    if isinstance(mark, Band):
        if many:
            (_, top, _), (x, _, y) = _envelope(x, top), _envelope(x, y)
        path = _path(np.r_[x, x[::-1]], np.r_[y, top[::-1]])
        return f'<path d="{path}" fill="{mark.colour}" opacity="{BAND_OPACITY}"/>'
    if isinstance(mark, Line):
        if many:
            x, least, greatest = _envelope(x, y)
            x, y = np.repeat(x, 2), np.c_[least, greatest].ravel()
        return f'<path class="line" d="{_path(x, y)}" stroke="{mark.colour}"/>'
    if not isinstance(mark, Dots):
        zero = frame.place(np.zeros(1), np.zeros(1))[1][0]
        path = _path(x, y, f"V{zero:.1f}M") + f"V{zero:.1f}" * bool(len(x))
        width = 0.5 * frame.width / (frame.x.high - frame.x.low)
        return f'<path d="{path}" stroke="{mark.colour}" stroke-width="{width:.1f}"/>'
    if mark.values is not None and scale:
        names = np.array(mark.names, object)[known]
        return _named_dots(frame, x, y, mark.values[known], names.tolist(), scale)
    kept = _visible(x, y, frame.width * frame.height / 30)
    path = _path(x[kept], y[kept], "h0M") + "h0" * bool(len(x))
    kind = "dots crowd" if len(kept) > 300 else "dots"
    return f'<path class="{kind}" d="{path}" stroke="{mark.colour}"/>' + _thinned(frame, kept, x)


def _thinned(frame: _Frame, kept: Ints, points: Floats) -> str:
    note = _text(frame.left + frame.width, _TOP + frame.height + 29, "thinned", "end")
    return note * (len(kept) < len(points))


def _named_dots(
    frame: _Frame, x: Floats, y: Floats, values: Floats, names: list[str], scale: Scale
) -> str:
    """Draw dots with their names. Where they crowd, the largest values are kept, and drawn last."""
    order = np.argsort(-np.abs(values), kind="stable")
    kept = order[np.sort(_visible(x[order], y[order], _MOST_NAMED))][::-1]
    colours = np.frombuffer(_palette(scale.colours), np.uint8).reshape(-1, 3)[
        _shades(scale, values)
    ]
    return _thinned(frame, kept, x) + "".join(
        f'<circle cx="{x[i]:.1f}" cy="{y[i]:.1f}" r="{5 if len(kept) < 200 else 3}" '
        f'fill="#{colours[i].tobytes().hex()}"><title>{escape(names[i])}: {values[i]:.3g}</title>'
        "</circle>"
        for i in kept
    )


def _shades(scale: Scale, values: Floats) -> Ints:
    shades = np.clip(scale.ruler().share(values) * _SHADES, 0, _SHADES - 1)
    shades = np.where(np.isinf(values), _SHADES, np.where(np.isnan(shades), _SHADES + 1, shades))
    return shades.astype(np.uint8)


@cache
def _palette(colours: str | tuple[str, ...]) -> bytes:
    shades = Scale(0, 1, colours).colour_map()((np.arange(_SHADES) + 0.5) / _SHADES, bytes=True)
    return shades[:, :3].tobytes() + bytes.fromhex(f"{INFINITE[1:]}ffffff")


def _image(shades: Ints, scale: Scale, x: float, y: float, width: float, height: float) -> str:
    image = base64.b64encode(png.encode(shades, _palette(scale.colours))).decode()
    return (
        f'<image x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" '
        'preserveAspectRatio="none" '
        f'href="data:image/png;base64,{image}"/>'
    )


def _colour_bar(scale: Scale, width: float, top: float) -> str:
    left, length, ruler = 0.2 * width, 0.68 * width, scale.ruler()
    longest = max([4, *(len(label) for _, label in ruler.ticks(6))])
    ticks = ruler.ticks(int(np.clip(length / (_LETTER * longest + 10), 2, 7)))
    # Round numbers crowd at the upper end of a logarithmic scale.
    for i in range(len(ticks) - 1, 0, -1):
        if (ticks[i][0] - ticks[i - 1][0]) * length < _LETTER * longest + 4:
            del ticks[i - 1]
    marks = "".join(f"M{left + share * length:.1f} {top + 8:.1f}v3" for share, _ in ticks)
    return "".join(
        [
            _image(np.arange(_SHADES, dtype=np.uint8)[None], scale, left, top, length, 8),
            f'<path class="frame" d="{marks}"/>',
            *(_text(left + share * length, top + 21, label) for share, label in ticks),
            _text(left + length / 2, top + 35, scale.label),
        ]
    )
