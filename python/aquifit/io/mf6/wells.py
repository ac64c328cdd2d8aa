"""MAW: multi-aquifer wells, their screens, and their settings by period."""

import math
from collections.abc import Iterator

import numpy as np

from ..._util.arrays import Ints
from ...errors import InputError, choices
from ...model.boundaries import Package, Table
from ...model.packages.maw import Wells
from ..lines import Line, join
from .blocks import PackageFile
from .editor import Editor
from .package import ColumnChanges, Context, auxiliary_names, core_options, tables_by_step
from .series import Series, read_time_series
from .settings import Values, number_or_series, numbered_rows, read_status, resolve

# The core's columns, with their defaults.
_COLUMNS = {
    "rate": 0.0,
    "status": 1.0,
    "well_head": 0.0,
    "pump_elevation": 0.0,
    "scaling_length": -1.0,
    "has_limit": 0.0,
    "head_limit": 0.0,
    "rim": 0.0,
    "rim_conductance": 0.0,
    "rim_length": 0.0,
}
_NUMBERS = {
    "rate_scaling": ("pump_elevation", "scaling_length"),
    "flowing_well": ("rim", "rim_conductance", "rim_length"),
}
_SETTINGS = ("rate", "well_head", "status", "head_limit", *_NUMBERS, "shut_off", "auxiliary")
_EQUATIONS = ("specified", "thiem", "skin", "cumulative", "mean")


class WellInput:
    def __init__(self, file: PackageFile, context: Context) -> None:
        self.file = file
        self.series = read_time_series(file.blocks, context.files)
        self._count = file.blocks.dimension("NMAWWELLS")
        self._rows = list(numbered_rows(file, "PACKAGEDATA", "well", self._count).values())
        if len(self._rows) < self._count:
            raise InputError(f"{file.blocks.name}: PACKAGEDATA needs a row for each well.")
        self._blocks = file.blocks.periods(len(context.timing.periods))
        self._rates: list[Values] = []  # by period
        self._start = [number_or_series(self.series, row, 3, "STRT") for row in self._rows]
        wells = self._wells(context)
        self.package = Package(
            file.name, "maw", list(self._tables(wells, context)), core_options(file), wells
        )

    def _equation(self, row: Line) -> str:
        name = row.word(4, "CONDEQN").lower().replace("theim", "thiem")
        if name not in _EQUATIONS:
            raise row.error(f"unknown CONDEQN '{name}'. {choices(name, _EQUATIONS)}")
        return name

    def _wells(self, context: Context) -> Wells:
        blocks, grid, ids = self.file.blocks, context.grid, len(context.grid.shape)
        lines = blocks.lines("CONNECTIONDATA")
        well = np.array(
            [line.integer(0, "the well", 1, self._count) - 1 for line in lines], np.int32
        )
        for row, screens in zip(self._rows, np.bincount(well, minlength=self._count), strict=True):
            if row.integer(5, "NGWFNODES", 1) != screens:
                raise row.error(f"CONNECTIONDATA has {screens} rows for this well.")
            if row.number(1, "the radius") <= 0:
                raise row.error("the radius must be above 0.")
        places = [[line.integer(2 + i, "the cell") for i in range(ids)] for line in lines]
        cell = context.cells(places, lines)
        top, bottom, skin_k, skin_radius = (
            np.array([line.number(2 + ids + i, name) for line in lines])
            for i, name in enumerate(("SCRN_TOP", "SCRN_BOT", "HK_SKIN", "RADIUS_SKIN"))
        )
        radius = np.array([row.number(1, "the radius") for row in self._rows])
        equations = list(map(self._equation, self._rows))
        equation = np.array(equations)[well]
        slants = self._slants(well, lines)
        # Otherwise a screen is as long as its cell.
        own = (equation == "mean") | (
            (equation == "specified") & np.isin(np.arange(len(well)), list(slants))
        )
        top = np.minimum(np.where(own, top, np.inf), grid.top[cell])
        bottom = np.maximum(np.where(own, bottom, -np.inf), grid.bottom[cell])
        has_skin = ~np.isin(equation, ("specified", "thiem"))
        for wrong, rule in (
            (top <= bottom, "the screen must have a length inside its cell"),
            (has_skin & (skin_k <= 0), "HK_SKIN must be above 0"),
            ((equation == "specified") & (skin_k < 0), "HK_SKIN must be at least 0"),
            (has_skin & (skin_radius <= radius[well]), "RADIUS_SKIN must exceed the well's radius"),
        ):
            if wrong.any():
                raise lines[wrong.argmax()].error(f"{rule}.")
        start = np.array([s.at_start() if isinstance(s, Series) else s for s in self._start])
        floor = np.array([row.number(2, "BOTTOM") for row in self._rows])
        # MODFLOW deepens a well to the bottom of its cells, unless its screens count.
        np.minimum.at(floor, well, np.where(equation == "mean", np.inf, grid.bottom[cell]))
        stretch = np.ones(len(well))
        for screen, line in slants.items():
            if equation[screen] != "specified":
                stretch[screen] = _stretch(line, top[screen] - bottom[screen], radius[well[screen]])
        screens = well, cell, top, bottom, skin_k, skin_radius, stretch
        return Wells(radius, floor, start, equations, *screens)

    def _slants(self, well: Ints, screens: list[Line]) -> dict[int, Line]:
        """Return the rows of ANGLEDATA, by the row of CONNECTIONDATA that each belongs to."""
        rows = self.file.blocks.lines("ANGLEDATA")
        found: dict[int, Line] = {}
        if rows and not self.file.blocks.find("NON_VERTICAL_WELLS"):
            raise rows[0].error("ANGLEDATA needs the option NON_VERTICAL_WELLS.")
        places = {(w + 1, screens[i].integer(1, "ICON")): i for i, w in enumerate(well.tolist())}
        for row in rows:
            key = row.integer(0, "the well", 1, self._count), row.integer(1, "ICON")
            if key not in places:
                raise row.error("well {} has no connection {}.".format(*key))
            if not 0 <= row.number(2, "ANGLE") <= 90:
                raise row.error("ANGLE must be from 0 to 90.")
            if found.setdefault(places[key], row) is not row:
                raise row.error("connection {1} of well {0} is given twice.".format(*key))
        return found

    def _apply(self, line: Line, settings: dict[str, Values]) -> None:
        well = line.integer(0, "the well", 1, self._count) - 1
        name = line.word(1, "the setting").lower()
        if name not in _SETTINGS:
            raise line.error(f"unknown setting '{name}'. {choices(name, _SETTINGS)}")
        if name in ("rate", "well_head"):
            settings[name][well] = number_or_series(self.series, line, 2, name.upper())
        elif name == "status":
            settings[name][well] = read_status(line, {"active": 1, "inactive": 0, "constant": -1})
        elif name == "head_limit":
            settings["has_limit"][well] = limited = line.word(2, "the limit").upper() != "OFF"
            settings[name][well] = line.number(2, "the limit") if limited else 0.0
        elif name == "rate_scaling" or self.file.blocks.find("FLOWING_WELLS"):
            for at, column in enumerate(_NUMBERS.get(name, ()), 2):
                settings[column][well] = line.number(at, column)
                if at > 2 and line.number(at, column) < 0:
                    raise line.error(f"{column} must be at least 0.")

    def _tables(self, wells: Wells, context: Context) -> Iterator[Table]:
        names = None
        if self.file.blocks.find("BOUNDNAMES"):
            at = 6 + len(auxiliary_names(self.file.blocks))
            names = np.array(
                ["".join(row.words[at : at + 1]).strip().lower() for row in self._rows]
            )
        cell = wells.cell[np.unique(wells.well, return_index=True)[1]]
        settings: dict[str, Values] = {n: [value] * self._count for n, value in _COLUMNS.items()}
        settings["well_head"] = list(self._start)
        for block, periods in context.spans(self._blocks):
            for line in block.lines if block else []:
                self._apply(line, settings)
            self._rates += [list(settings["rate"])] * len(periods)
            columns = {name: resolve(values, periods, context) for name, values in settings.items()}
            varying = {name: values for name, values in columns.items() if values.ndim == 2}
            table = Table(cell, np.ones(self._count), columns, names)
            yield from tables_by_step(table, varying, context.steps(periods))

    def edit(self, editor: Editor, changes: ColumnChanges) -> None:
        blocks, before = [], ["0.0"] * self._count
        for period, (rates, factors) in enumerate(zip(self._rates, changes["rate"], strict=True)):
            now = [
                editor.changed_word(
                    rate,
                    "rate",
                    1.0 if factors is None else float(factors[well]),
                    range(period, period + 1),
                )
                for well, rate in enumerate(rates)
            ]
            given = self._blocks.get(period)
            lines = [
                join(line.words)
                for line in (given.lines if given else [])
                if line.words[1].upper() != "RATE"
            ]
            lines += [f"{w + 1} RATE {word}" for w, word in enumerate(now) if word != before[w]]
            blocks += [editor.block(f"PERIOD {period + 1}", lines, given)] if lines else []
            before = now
        editor.replace("PERIOD", blocks)


def _stretch(row: Line, height: float, radius: float) -> float:
    """Return the length of a slanted screen over its height."""
    angle = math.radians(row.number(2, "ANGLE"))
    length = row.number(3, "CONN_LENGTH") if row.words[3:] else 0.0
    if length <= 0 and math.cos(angle) >= 1e-6:
        length = (height - 2 * radius * math.sin(angle)) / math.cos(angle)
    if length <= 0:
        raise row.error("a screen that lies as flat as this needs a CONN_LENGTH above 0.")
    return length / height
