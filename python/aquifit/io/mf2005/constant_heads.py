"""The constant heads of BAS and of CHD, as one package.

A cell with a negative IBOUND keeps its initial head. CHD takes a cell's head from the first value
to the second through a period, and adds up several rows for it. A cell that it no longer names
stays constant, at its last head.
"""

import numpy as np

from ..._util.arrays import Bools, Floats
from ...model.boundaries import Package, Table
from ..mf6.package import ColumnChanges
from .records import format_lists
from .source import Attach
from .stresses import ListStress, StressContext


class ConstantHeads:
    def __init__(
        self,
        fixed: Bools,
        initial: Floats,
        chd: ListStress | None,
        setting: StressContext,
        free: bool,
    ) -> None:
        """Take the arrays of BAS, which are by cell, and the CHD package."""
        self._free, self._grid, self._timing = free, setting.grid, setting.timing
        self.parameters = chd.parameters if chd else []
        held, self._periods = np.where(fixed, initial, np.nan), []
        for period in range(len(setting.timing.periods)):
            ends = np.array([held, held])
            if chd:
                cells = chd.cells(period)
                ends[:, cells[cells >= 0]] = 0
                np.add.at(ends.T, cells[cells >= 0], chd.lists[period][cells >= 0, 3:])
            cell = np.flatnonzero(~np.isnan(held := ends[1])).astype(np.int32)
            self._periods.append((cell, ends[:, cell]))

    def package(self) -> Package:
        timing, tables = self._timing, []
        for period, (cell, (first, last)) in enumerate(self._periods):
            steps, length = timing.steps_of(period), timing.periods[period].length
            table = Table(cell, np.ones(len(cell)), {"head": last})
            for step in steps:
                share = (timing.end[step] - timing.start[steps[0]]) / length if length else 1
                heads = {"head": first + share * (last - first)}
                tables.append(table if (first == last).all() else Table(cell, table.scale, heads))
        return Package("chd", "chd", tables)

    def edited(self, changes: ColumnChanges, attach: Attach) -> str:
        """Return a CHD file that names all constant heads in every period."""
        lists = []
        for (cell, ends), offsets in zip(self._periods, changes["head"], strict=True):
            places = np.add(np.unravel_index(self._grid.nodes[cell], self._grid.shape), 1)
            lists.append(np.vstack([places, ends + (0 if offsets is None else offsets)]).T)
        return format_lists(lists, [], [], self._free)
