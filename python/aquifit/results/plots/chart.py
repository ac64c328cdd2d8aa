"""What a plot shows, apart from how it is drawn: on matplotlib's axes, or as SVG for the report.

matplotlib takes tens of milliseconds for each axes, and a report has hundreds.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._util.arrays import Floats
from .ruler import Ruler

if TYPE_CHECKING:
    from .outlines import Outlines

# Okabe and Ito's colours, which the colour-blind can tell apart.
BLUE, ORANGE, GREEN, INK, GREY = "#0072b2", "#d55e00", "#009e73", "#26323c", "#9aa5ae"
COLOURS = (BLUE, ORANGE, GREEN, "#cc79a7", "#e69f00", "#56b4e9", INK, GREY)
BAND_OPACITY = 0.22
INFINITE = "#e0218a"  # on a map


@dataclass(frozen=True)
class Scale:
    """A map from values to colours. `colours` is the name of a colour map, or a few colours."""

    low: float
    high: float
    colours: str | tuple[str, ...] = "viridis"
    log: bool = False
    label: str = ""

    @classmethod
    def spanning(cls, values: Floats, colours: str, log: bool, label: str = "") -> Scale:
        """Return a scale that spans the values. It is logarithmic only if all are above 0."""
        known = values[np.isfinite(values)]
        if log and (known > 0).all():
            low, high = span(np.log10(known), True)
            return cls(10**low, 10**high, colours, True, label)
        return cls(*span(known), colours, False, label)

    def ruler(self) -> Ruler:
        if self.log:
            return Ruler(np.log10(self.low), np.log10(self.high), "log")
        return Ruler(self.low, self.high)

    def colour_map(self) -> Any:
        from matplotlib import colormaps, colors

        if isinstance(self.colours, str):
            return colormaps[self.colours]
        # matplotlib 3.8 takes a tuple of two for one colour and its opacity.
        return colors.ListedColormap(list(self.colours))


def span(values: Floats, logarithms: bool = False) -> tuple[float, float]:
    """Return the range of the finite values, widened if it is lost in their rounding."""
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    size = 1 if logarithms else max(abs(low), abs(high))
    if high - low > max(1e-9 * size, 1e-290):
        return low, high
    reach = 0.1 * size if size > 1e-280 else 1
    return low - reach, high + reach


@dataclass(frozen=True, eq=False)
class Mark:
    x: Floats
    y: Floats
    _: KW_ONLY
    colour: str = BLUE
    label: str = ""


class Line(Mark):
    """A line through points whose x must not fall."""


class Stems(Mark):
    """Bars from 0 to each y."""


@dataclass(frozen=True, eq=False)
class Band(Mark):
    """A band from y up to `upper`. Its x must not fall."""

    upper: Floats


@dataclass(frozen=True, eq=False)
class Dots(Mark):
    values: Floats | None = None  # which colour them, by the chart's scale
    names: Sequence[str] = ()  # shown under the pointer


@dataclass(frozen=True, eq=False)
class CellColours:
    """A value in each cell of a map."""

    outlines: Outlines
    values: Floats
    scale: Scale


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    x_label: str
    y_label: str
    marks: Sequence[Mark] = ()
    _: KW_ONLY
    field: CellColours | None = None
    scale: Scale | None = None  # that of the colour bar
    log_y: bool = False
    x_kind: str = "real"  # "whole", "log", "date" for days since 1970, or "world" for a map
    x_names: Sequence[str] = ()  # of the positions 0, 1, ...
    guide: str = ""  # a line: "zero", or "diagonal" for y = x
    note: str = ""  # beside the title


def keeps_shape(width: float, height: float) -> bool:
    """Return whether a map is drawn true to scale.

    A strip of cells would vanish on a map that is true to scale, and so is stretched.
    """
    return max(width, height) <= 12 * min(width, height)
