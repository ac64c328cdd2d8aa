"""WEL, DRN, RIV, GHB, CHD, HFB6, RCH and EVT.

Each is read to plain values for every period, and is written from them, without its parameters.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._util.arrays import Floats, Ints
from ...errors import InputError
from ...model.boundaries import Package, Table
from ...model.grid import Grid
from ...model.registry import package_types
from ...model.timing import Timing
from ..lines import Line
from ..mf6.package import ColumnChanges
from ..mf6.support import Audit
from .cursor import Cursor
from .layers import format_array
from .parameters import Definitions, Parameters

# The columns after the cell, and those of them that SFAC and a parameter multiply.
_LISTS = {
    "wel": (("q",), slice(3, 4)),
    "drn": (("elev", "cond"), slice(4, 5)),
    "riv": (("stage", "cond", "rbot"), slice(4, 5)),
    "ghb": (("bhead", "cond"), slice(4, 5)),
    "chd": (("head", "head"), slice(3, 5)),
    "hfb": (("row", "column", "hydchr"), slice(5, 6)),
}
_AREAL = {"rch": ("recharge",), "evt": ("surface", "rate", "depth")}


@dataclass(frozen=True, eq=False)
class StressContext:
    grid: Grid
    timing: Timing
    parameters: Parameters
    audit: Audit
    newton: bool


def _parameter_count(cursor: Cursor) -> int:
    return cursor.line("").integer(1, "the parameters") if cursor.peek()[:1] == ["PARAMETER"] else 0


def _record(values: list[float], whole: int, free: bool) -> str:
    """Return a line of numbers.

    Without the option FREE a number has ten columns, which leaves it at least five digits.
    """

    def fitted(value: float) -> str:
        texts = (
            f"{value:.{digits}g}".replace("e-0", "e-").replace("e+", "e")
            for digits in range(10, 0, -1)
        )
        return next(text for text in texts if len(text) <= 10)

    words = [
        f"{v:.0f}" if i < whole else repr(v) if free else fitted(v) for i, v in enumerate(values)
    ]
    return (" " if free else "").join(word.rjust(10) for word in words)


def format_lists(lists: list[Floats], unit: list[float], options: list[str], free: bool) -> str:
    lines = [_record([max(*map(len, lists), 1), *unit], 2, free), *options]
    for period, rows in enumerate(lists):
        same = period > 0 and np.array_equal(rows, lists[period - 1])
        lines.append(_record([-1 if same else len(rows), 0], 2, free))
        lines += [] if same else [_record(row, 3, free) for row in rows.tolist()]
    return "\n".join([*lines, ""])


class ListStress:
    def __init__(self, kind: str, cursor: Cursor, setting: StressContext) -> None:
        self.kind, self._setting, self._free = kind, setting, cursor.free or kind == "hfb"
        self._names, scaled = _LISTS[kind]
        self._preamble: list[str] = []
        self._ramp = 1e-5 * (setting.newton and kind == "wel")

        def rows(count: int, factor: float = 1.0) -> Floats:
            table, lines = cursor.rows(count, 3 + len(self._names), scaled, self._free)
            if (outside := setting.grid.nodes_at(table[:, :3]) < 0).any():
                size = setting.grid.describe_size()
                raise lines[outside.argmax()].error(f"the cell lies outside the grid ({size}).")
            table[:, scaled] *= factor
            return table

        if kind == "hfb":
            first = cursor.line("the first line")
            defined = Definitions(cursor, first.integer(0, "NPHFB"), setting.parameters, rows)
            own = rows(first.integer(2, "NHFBNP", 0))
            used = defined.used(
                cursor, int(cursor.values(1, "NACTHFB")[0]) if defined.by_name else 0
            )
            self.lists = [np.vstack([own, *used])] * len(setting.timing.periods)
        else:
            defined = Definitions(cursor, self._read_head(cursor), setting.parameters, rows)
            own, self.lists = rows(0), []
            for period in range(len(setting.timing.periods)):
                line = cursor.record(1 + bool(defined.by_name), f"period {period + 1}")
                own = own if line.integer(0, "ITMP") < 0 else rows(line.integer(0, "ITMP"))
                used = defined.used(cursor, line.integer(1, "NP") if defined.by_name else 0)
                self.lists.append(np.vstack([own, *used]))
        self.parameters = list(defined.by_name)

    def _read_head(self, cursor: Cursor) -> int:
        """Read up to the parameters, and return their number."""
        count = _parameter_count(cursor)
        if cursor.peek()[:1] == ["OPTIONS"]:
            while (line := cursor.line("END")).keyword != "END":
                self._read_option(line)
        first = cursor.record(1 if self.kind == "chd" else 2, "the first line")
        self._budget_unit = [] if self.kind == "chd" else [first.number(1, "the budget's unit")]
        if first.has("AUXSFAC"):
            self._setting.audit.refuse("AUXSFAC", first)
        if cursor.peek()[:1] in (["SPECIFY"], ["TABFILES"]):
            self._read_option(cursor.line(""))
        return count

    def _read_option(self, line: Line) -> None:
        if line.keyword in ("SPECIFY", "PHIRAMP"):
            self._ramp = max(line.number(1, "PHIRAMP"), 1e-5) * self._setting.newton
            self._preamble = [f"SPECIFY {line.words[1]} {line.words[2] if line.words[2:] else 0}"]
        elif line.keyword != "OPTIONS":
            self._setting.audit.refuse(line.keyword, line)

    def cells(self, period: int) -> Ints:
        """Return the cell of each row; -1 where it is inactive, which MODFLOW passes over."""
        grid, rows = self._setting.grid, self.lists[period]
        cells = grid.cell_of_node[grid.nodes_at(rows[:, :3])]
        if self.kind != "hfb":
            return cells
        return np.where(self._beyond(rows) < 0, -1, cells)

    def _beyond(self, rows: Floats) -> Ints:
        grid = self._setting.grid
        nodes = grid.nodes_at(rows[:, [0, 3, 4]])
        if not ((nodes >= 0) & (np.abs(rows[:, 1:3] - rows[:, 3:5]).sum(axis=1) == 1)).all():
            raise InputError("HFB6: a barrier needs two cells that are neighbours.")
        return grid.cell_of_node[nodes]

    def package(self) -> Package:
        tables: list[Table] = []
        for period, rows in enumerate(self.lists):
            if period == 0 or not np.array_equal(rows, self.lists[period - 1]):
                table = self._table(rows, self.cells(period))
            tables += [table] * self._setting.timing.periods[period].steps
        options = {"auto_flow_reduce": self._ramp} if self.kind == "wel" else {}
        return Package(self.kind, self.kind, tables, options)

    def _table(self, rows: Floats, cells: Ints) -> Table:
        rows, cell = rows[cells >= 0], cells[cells >= 0]
        columns = dict(zip(self._names, rows[:, 3:].T.copy(), strict=True))
        table = Table(cell, np.ones(len(cell)), columns)
        if self.kind == "drn":
            columns["depth"] = np.zeros(len(cell))
        if self.kind != "hfb":
            return table
        faces = self._setting.grid.connection_between(cell, self._beyond(rows)).astype(np.int32)
        return replace(table, columns={"hydchr": columns["hydchr"]}, connection=faces)

    def edited(self, changes: ColumnChanges) -> str:
        lists = [rows.copy() for rows in self.lists]
        for name, periods in changes.items():
            for period, change in enumerate(periods):
                place = self.cells(period) >= 0, 3 + self._names.index(name)
                if change is not None:
                    lists[period][place] = (
                        package_types()[self.kind].input(name).changed(lists[period][place], change)
                    )
        if self.kind != "hfb":
            return format_lists(lists, self._budget_unit, self._preamble, self._free)
        lines = [_record(row, 5, True) for row in lists[0].tolist()]
        return "\n".join([f"0 0 {len(lines)}", *lines, "0", ""])


class ArealStress:
    def __init__(self, kind: str, cursor: Cursor, setting: StressContext) -> None:
        self.kind, self._setting, self._free = kind, setting, cursor.free
        grid, known, count = setting.grid, setting.parameters, _parameter_count(cursor)
        first = cursor.record(2, "the first line")
        self._option = first.integer(0, "the option", 1, 3)
        self._first = [self._option, first.number(1, "the budget's unit")]

        def clusters(size: int, value: float) -> Floats:
            return value * np.sum(
                [known.cluster(cursor.line("a cluster"), 0) for _ in range(size)], 0
            )

        defined = Definitions(cursor, count, known, clusters)
        self.parameters = list(defined.by_name)
        names = [*_AREAL[kind], *["layer"] * (self._option == 2)]
        held = {name: np.full(grid.per_layer, float(name == "layer")) for name in names}
        self._periods: list[dict[str, Floats]] = []
        for period in range(len(setting.timing.periods)):
            line = cursor.record(len(names), f"period {period + 1}")
            for i, name in enumerate(names):
                if (flag := line.integer(i, f"the flag of {name}")) < 0:
                    continue
                if count and name in ("recharge", "rate"):
                    held[name] = sum(defined.used(cursor, flag), 0 * held[name])
                else:
                    held[name] = cursor.array(grid.shape[1:], name, whole=name == "layer")
            if "layer" in held and not np.isin(held["layer"], 1 + np.arange(grid.layers)).all():
                raise line.error(f"the layers must be from 1 to {grid.layers}.")
            self._periods.append(dict(held))

    def _cells(self, arrays: dict[str, Floats]) -> Ints:
        grid = self._setting.grid
        cells = grid.cell_of_node.reshape(grid.layers, -1)
        highest = (cells >= 0).argmax(axis=0) * (self._option == 3)
        layer = arrays["layer"].astype(int) - 1 if "layer" in arrays else highest
        return cells[layer, np.arange(grid.per_layer)]

    def package(self) -> Package:
        tables: list[Table] = []
        for arrays, period in zip(self._periods, self._setting.timing.periods, strict=True):
            kept = (cells := self._cells(arrays)) >= 0
            columns = {name: arrays[name][kept] for name in _AREAL[self.kind]}
            columns |= {"petm0": np.ones(kept.sum())} if self.kind == "evt" else {}
            tables += [
                Table(cells[kept], self._setting.grid.area[cells[kept]], columns)
            ] * period.steps
        return Package(self.kind, self.kind, tables, {"fixed_cell": self._option != 3})

    def edited(self, changes: ColumnChanges) -> str:
        lines, before = [_record(self._first, 2, self._free)], dict[str, Floats]()
        for period, given in enumerate(self._periods):
            arrays = {name: values.copy() for name, values in given.items()}
            for name, periods in changes.items():
                if (factors := periods[period]) is not None:
                    arrays[name][self._cells(given) >= 0] *= factors
            new = [
                name for name in arrays if not np.array_equal(arrays[name], before.get(name, ()))
            ]
            lines.append(_record([1 if name in new else -1 for name in arrays], 4, self._free))
            for name in new:
                lines += format_array(arrays[name], self._setting.grid.shape[-1], name == "layer")
            before = arrays
        return "\n".join([*lines, ""])
