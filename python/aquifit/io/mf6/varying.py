"""TVK and TVS: properties of cells that change with time. A value holds until it is given again."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from ..._util.arrays import Floats
from ...errors import InputError, UnsupportedError, choices
from ...model.aquifer import Aquifer
from ...model.boundaries import Package, Table
from ...model.model import Model
from ...model.registry import package_types
from .blocks import Block, PackageFile, format_block
from .editor import Editor
from .package import ColumnChanges, Context, PackageInput, core_options, tables_by_step
from .series import Series, read_time_series
from .settings import number_or_series, resolve

log = logging.getLogger("aquifit")

# By cell, in the order of the table, and then by the name of the property.
_Values = dict[int, dict[str, float | Series]]


class VaryingInput:
    def __init__(
        self, file: PackageFile, parent: PackageFile, aquifer: Aquifer, context: Context
    ) -> None:
        """Read a file that the options of `parent`, an NPF or STO package, name."""
        self.file, self.parent, self._grid = file, parent, context.grid
        self.series = read_time_series(file.blocks, context.files)
        self._aquifer, self._timing = aquifer, context.timing
        self._names = [each.name for each in package_types()[file.kind].inputs]
        self.ratios = [name for name in self._names if parent.blocks.find(f"{name.upper()}OVERK")]
        self._in_force: list[_Values] = []  # by period
        tables: list[Table] = []
        for values, periods in self._spans(context):
            self._in_force += [values] * len(periods)
            tables += self._tables(values, periods, context)
        self.package = Package(file.name, file.kind, tables, core_options(file))

    def _spans(self, context: Context) -> Iterator[tuple[_Values, range]]:
        """Yield the values in force, with the periods that they hold for.

        MODFLOW notes the cells of a TVS block only in a period that STO has a block for too. It
        passes on the latest values of all noted cells then or, with time series, in every step.
        """
        count = len(context.timing.periods)
        blocks = self.file.blocks.periods(count)
        noticed = self.parent.blocks.periods(count) if self.file.kind == "tvs" else blocks
        given: _Values = {}
        noted: dict[int, None] = {}
        values: _Values = {}
        for block, periods in context.spans(blocks):
            cells = self._read(block, given, context) if block else []
            if block and periods.start in noticed:
                noted |= dict.fromkeys(cells)
            elif block and cells:
                note = (
                    "STO has no block for this period, so MODFLOW skips or delays these changes, "
                    "and so does aquifit. From 6.8.2 on it does not: give STO a block."
                )
                log.warning("%s", block.header.error(note))
            if self.series or periods.start in noticed:
                values = {cell: dict(given[cell]) for cell in noted}
            yield values, periods

    def _read(self, block: Block, given: _Values, context: Context) -> list[int]:
        """Enter a block's values in `given`, and return its cells."""
        lines, ids = block.lines, len(context.grid.shape)
        places = [[line.integer(i, "the cell") for i in range(ids)] for line in lines]
        cells = context.cells(places, lines).tolist()
        for cell, line in zip(cells, lines, strict=True):
            name = line.word(ids, "the property").lower()
            if name not in self._names:
                raise line.error(f"unknown property '{name}'. {choices(name, self._names)}")
            if name == "sy" and not self._aquifer.convertible.any():
                raise line.error("SY cannot change, as no cell is convertible (ICONVERT).")
            value = number_or_series(self.series, line, ids + 1, name.upper())
            given.setdefault(cell, {})
            if name != "k22" or name in self._aquifer.arrays:
                given[cell][name] = value
        return cells

    def _tables(self, values: _Values, periods: range, context: Context) -> list[Table]:
        cell = np.array(list(values), np.int32)
        columns: dict[str, Floats] = {}
        flags: dict[str, Floats] = {}
        for name in self._names:
            has = flags[f"has_{name}"] = np.array([name in each for each in values.values()], float)
            column = resolve([each.get(name, 0.0) for each in values.values()], periods, context)
            stores = self.file.kind == "tvs"
            wrong = np.atleast_2d((column < 0 if stores else column <= 0) & (has > 0)).any(axis=0)
            if wrong.any():
                raise InputError(
                    f"{self.file.blocks.name}: from period {periods.start + 1}, {name.upper()} in "
                    f"{context.grid.describe_cell(cell[wrong.argmax()])} must be "
                    f"{'at least' if stores else 'above'} 0."
                )
            if name in self.ratios:
                k = np.where(flags["has_k"], columns["k"], self._aquifer.arrays["k"][cell])
                column = column * k
            columns[name] = column
        varying = {name: column for name, column in columns.items() if column.ndim == 2}
        table = Table(cell, np.ones(len(cell)), columns | flags)
        return tables_by_step(table, varying, context.steps(periods))

    def edit(self, editor: Editor, changes: ColumnChanges) -> None:
        """Write each value in the period in which it takes effect."""
        self.edit_with(editor, changes, None)

    def edit_with(self, editor: Editor, changes: ColumnChanges, of_k: Floats | None) -> list[int]:
        """Do as `edit`, where NPF's K has these factors. Return the periods that have a block."""
        written: dict[tuple[int, str], str] = {}
        blocks, given_blocks = {}, self.file.blocks.periods(len(self._in_force))
        for period, values in enumerate(self._in_force):
            lines = []
            factors = {n: c for n in changes if (c := changes[n][period]) is not None}
            for row, (cell, given) in enumerate(values.items()):
                for name, value in given.items():
                    factor = factors[name][row] if name in factors else 1.0
                    if name in self.ratios and "k" in given:
                        factor /= factors["k"][row] if "k" in factors else 1.0
                    elif name in self.ratios and of_k is not None:
                        factor /= of_k[cell]
                    word = editor.changed_word(
                        value, name, float(factor), range(period, period + 1)
                    )
                    if written.get((cell, name)) != word:
                        written[cell, name] = word
                        place = np.unravel_index(self._grid.nodes[cell], self._grid.shape)
                        lines.append(f"{' '.join(str(i + 1) for i in place)} {name} {word}")
            if lines:
                blocks[period] = editor.block(
                    f"PERIOD {period + 1}", lines, given_blocks.get(period)
                )
        editor.replace("PERIOD", blocks.values())
        return list(blocks)

    def announce(self, editor: Editor, periods: list[int]) -> None:
        """Give STO a block for each of these periods, without which MODFLOW skips those of TVS."""
        states = self._timing.periods
        starts = sorted({*self.parent.blocks.periods(len(states)), *periods})
        words = (["TRANSIENT" if states[p].transient else "STEADY-STATE"] for p in starts)
        editor.replace("PERIOD", map(format_block, (f"PERIOD {p + 1}" for p in starts), words))


def without_lost_barriers(barriers: PackageInput, tvk: Package, model: Model) -> Package:
    """Return an HFB package in which the barriers that MODFLOW loses have the scale 0.

    Between confined cells, and in the Newton formulation, MODFLOW folds a barrier into the
    saturated conductance. It computes that anew, without the barrier, once TVK names either cell.
    """
    links, timing, convertible = model.grid.connections, model.timing, model.aquifer.cell_type != 0
    folded = model.newton | ~(convertible[links.first] | convertible[links.second])
    blocks = barriers.file.blocks.periods(len(timing.periods))

    @cache
    def thinned(table: Table, changed: int) -> Table:
        cells, faces = tvk.tables[-1].cell[:changed], table.connection
        touched = np.isin(links.first[faces], cells) | np.isin(links.second[faces], cells)
        return replace(table, scale=1.0 * ~(folded[faces] & touched))

    tables: list[Table] = []
    for step, table in enumerate(barriers.package.tables):
        period = int(timing.period[step])
        if (
            step
            and not tables[-1].scale.all()
            and period in blocks
            and step == timing.first_step[period]
        ):
            problem = (
                "aquifit cannot simulate a new list of barriers after TVK has changed a cell "
                "beside one: MODFLOW then goes back to a conductance from before the change."
            )
            raise UnsupportedError(str(blocks[period].header.error(problem)))
        tables.append(thinned(table, len(tvk.tables[step].cell)))
    if not all(table.scale.all() for table in tables):
        log.warning(
            "%s: MODFLOW drops the barriers beside cells that TVK changes, and so does aquifit.",
            barriers.file.blocks.name,
        )
    return replace(barriers.package, tables=tables)
