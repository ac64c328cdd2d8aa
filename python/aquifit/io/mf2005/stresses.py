"""WEL, DRN, RIV, GHB, CHD, HFB6, RCH and EVT.

Each is read to plain values for every period, and is written from them, without its parameters.
"""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..._util.arrays import Floats, Ints
from ...errors import InputError
from ...model.boundaries import Package, Table
from ...model.grid import Grid
from ...model.registry import package_types
from ...model.timing import Timing
from ..mf6.package import ColumnChanges, tables_by_step
from .cursor import Cursor
from .layers import format_array
from .list_head import ListHead, parameter_count, whole_or_zero
from .parameters import Definitions, Parameters
from .records import format_lists, format_record
from .source import Attach
from .tab_files import TabFiles

log = logging.getLogger("aquifit")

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
    newton: bool


class ListStress:
    def __init__(self, kind: str, cursor: Cursor, setting: StressContext) -> None:
        self.kind, self._setting, self._free = kind, setting, cursor.free or kind == "hfb"
        self._names, scaled = _LISTS[kind]
        self._tabulated: TabFiles | None = None
        auxiliary: list[str] = []

        def rows(count: int, factor: float = 1.0) -> Floats:
            table, lines = cursor.rows(count, 3 + len(self._names), scaled, self._free, auxiliary)
            if (broken := (table[:, :3] % 1 != 0).any(axis=1)).any():
                raise lines[broken.argmax()].error("a layer, row and column are whole numbers.")
            if (outside := setting.grid.nodes_at(table[:, :3]) < 0).any():
                size = setting.grid.describe_size()
                raise lines[outside.argmax()].error(f"the cell lies outside the grid ({size}).")
            table[:, scaled] *= factor
            return table

        if kind == "hfb":
            first = cursor.line("the first line")
            defined = Definitions(cursor, first.integer(0, "NPHFB"), setting.parameters, rows)
            own = rows(max(whole_or_zero(first, 2, "NHFBNP"), 0))
            used = defined.used(
                cursor, int(cursor.values(1, "NACTHFB")[0]) if defined.by_name else 0
            )
            self.lists = [np.vstack([own, *used])] * len(setting.timing.periods)
            if (self.lists[0][:, 5] < 0).any():
                log.warning(
                    "%s: a negative HYDCHR is put in series with the aquifer as it is, as this "
                    "MODFLOW does. Only MODFLOW 6 takes it for a multiplier.",
                    cursor.file.origin,
                )
        else:
            self._head = ListHead(kind, cursor, setting.newton)
            auxiliary += self._head.auxiliary
            defined = Definitions(cursor, self._head.parameters, setting.parameters, rows)
            self.lists = list(self._read_periods(cursor, defined, rows))
        self.parameters = list(defined.by_name)
        self.needs_nwt = kind != "hfb" and self._head.needs_nwt

    def _read_periods(
        self, cursor: Cursor, defined: Definitions, rows: Callable[[int], Floats]
    ) -> Iterator[Floats]:
        own = rows(0)
        for period in range(len(self._setting.timing.periods)):
            if self._head.is_off or (self._head.tab_files and period > 0):
                yield own
                continue
            line = cursor.flags(1 + bool(defined.by_name), f"period {period + 1}")
            count = line.integer(0, "ITMP")
            if self._head.tab_files and count > 0:
                self._tabulated = TabFiles(cursor, self._head.tab_files, self._setting.grid)
                yield (own := np.c_[self._tabulated.places, np.zeros(self._head.tab_files)])
                continue
            own = own if count < 0 else rows(count)
            used = defined.used(cursor, line.integer(1, "NP") if defined.by_name else 0)
            yield np.vstack([own, *used])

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
        if self._tabulated:
            rates = self._tabulated.rates(self._setting.timing)[:, self.cells(0) >= 0]
            tables = tables_by_step(tables[0], {"q": rates}, slice(0, len(rates)))
        options = {"auto_flow_reduce": self._head.ramp} if self.kind == "wel" else {}
        return Package(self.kind, self.kind, tables, options)

    def _table(self, rows: Floats, cells: Ints) -> Table:
        rows, cell = rows[cells >= 0], cells[cells >= 0]
        columns = dict(zip(self._names, rows[:, 3:].T.copy(), strict=True))
        table = Table(cell, np.ones(len(cell)), columns)
        if self.kind == "wel":
            columns["flow_reduce"] = np.zeros(len(cell))
        if self.kind == "drn":
            columns["depth"] = np.zeros(len(cell))
        if self.kind != "hfb":
            return table
        faces = self._setting.grid.connection_between(cell, self._beyond(rows)).astype(np.int32)
        return replace(table, columns={"hydchr": columns["hydchr"]}, connection=faces)

    def edited(self, changes: ColumnChanges, attach: Attach) -> str:
        if self._tabulated:
            factors = np.ones((len(self.lists), len(self.lists[0])))
            for period, change in enumerate(changes["q"]):
                factors[period, self.cells(0) >= 0] = 1 if change is None else change
            return self._tabulated.edited(factors, self._setting.timing, self._head, attach)
        lists = [rows.copy() for rows in self.lists]
        for name, periods in changes.items():
            for period, change in enumerate(periods):
                place = self.cells(period) >= 0, 3 + self._names.index(name)
                if change is not None:
                    lists[period][place] = (
                        package_types()[self.kind].input(name).changed(lists[period][place], change)
                    )
        if self.kind != "hfb":
            return format_lists(lists, self._head.budget_unit, self._head.options, self._free)
        lines = [format_record(row, 5, True) for row in lists[0].tolist()]
        return "\n".join([f"0 0 {len(lines)}", *lines, "0", ""])


class ArealStress:
    def __init__(self, kind: str, cursor: Cursor, setting: StressContext) -> None:
        self.kind, self._setting, self._free = kind, setting, cursor.free
        grid, known, count = setting.grid, setting.parameters, parameter_count(cursor)
        first = cursor.record(2, "the first line")
        self._option = first.integer(0, "the option", 1, 3)
        self._first: list[float] = [self._option, whole_or_zero(first, 1, "the budget's unit")]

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
            line = cursor.flags(len(names), f"period {period + 1}")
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

    def edited(self, changes: ColumnChanges, attach: Attach) -> str:
        lines, before = [format_record(self._first, 2, self._free)], dict[str, Floats]()
        for period, given in enumerate(self._periods):
            arrays = {name: values.copy() for name, values in given.items()}
            for name, periods in changes.items():
                if (factors := periods[period]) is not None:
                    arrays[name][self._cells(given) >= 0] *= factors
            new = [
                name for name in arrays if not np.array_equal(arrays[name], before.get(name, ()))
            ]
            lines.append(
                format_record([1 if name in new else -1 for name in arrays], 4, self._free)
            )
            for name in new:
                lines += format_array(arrays[name], self._setting.grid.shape[-1], name == "layer")
            before = arrays
        return "\n".join([*lines, ""])
