"""CHD, WEL, DRN, RIV and GHB as arrays over the whole grid, READARRAYGRID.

The first array of a PERIOD block that has any value but 3e30 has a boundary at each. An array that
a block leaves out keeps its values, in the order of the boundaries and not by cell.
"""

import logging
from dataclasses import dataclass

import numpy as np

from ..._util.arrays import Floats, Ints
from ...model.boundaries import Package, Table
from ...model.registry import package_types
from .arrays import Record, read_grid_array, records_of, require_known
from .blocks import Block, PackageFile
from .editor import Editor, unchanged
from .package import (
    ColumnChanges,
    Context,
    auxiliary_for,
    auxiliary_names,
    core_options,
    stretches,
)
from .series import NO_DATA, Series

log = logging.getLogger("aquifit")


@dataclass(frozen=True, eq=False)
class _Span:
    periods: range
    block: Block | None
    nodes: Ints  # inactive ones too
    values: dict[str, Floats]  # by the name of an array, at those nodes


class GriddedInput:
    def __init__(self, file: PackageFile, context: Context) -> None:
        self.file, self._context = file, context
        self.series: dict[str, Series] = {}
        self._type = package_types()[file.kind]
        # The array that holds each column, if one does.
        self._arrays = {
            each.name: auxiliary_for(file.blocks, each.auxiliary) if each.auxiliary else each.name
            for each in self._type.inputs
        } | {"scale": auxiliary_for(file.blocks, "AUXMULTNAME")}
        self._held = {name: np.empty(0) for name in self._arrays.values() if name}
        self._given_at: dict[str, Ints] = {}
        self._has_inactive = False
        self._spans: list[_Span] = []
        tables: list[Table] = []
        for block, periods in context.spans(file.blocks.periods(len(context.timing.periods))):
            self._spans.append(span := _Span(periods, block, *self._read(records_of(block))))
            steps = context.steps(periods)
            tables += [self._table(span)] * (steps.stop - steps.start)
        self.package = Package(file.name, file.kind, tables, core_options(file))

    def _grid_values(self, record: Record) -> Floats:
        return read_grid_array(record, self._context.grid.shape, self._context.files)

    def _read(self, records: list[Record]) -> tuple[Ints, dict[str, Floats]]:
        require_known(records, [*self._held, *auxiliary_names(self.file.blocks)])
        grid, nodes = self._context.grid, np.empty(0, int)
        for record in records:
            values = self._grid_values(record)
            if not len(nodes):
                nodes = np.flatnonzero(values != NO_DATA)
                self._warn_of_inactive(record, nodes)
            if record.name not in self._held:
                continue
            lacking = (np.abs(values[nodes]) >= 1e30) & (grid.cell_of_node[nodes] >= 0)
            for node in nodes[lacking][:1].tolist():
                raise record.header.error(
                    f"{grid.describe_node(node)} has a boundary, but the value {values[node]:g}. "
                    "Only exactly 3e30 in a block's first array says that a cell has none."
                )
            self._held[record.name] = np.r_[values[nodes], self._held[record.name][len(nodes) :]]
            self._given_at[record.name] = nodes
        for name, held in self._held.items():
            self._held[name] = np.pad(held, (0, max(len(nodes) - len(held), 0)))
            if len(nodes) and not np.array_equal(self._given_at.get(name, ()), nodes):
                note = (
                    f"{name.upper()} has not been given for the cells of this block. As in "
                    "MODFLOW, they take its last values in their order, or else 0."
                )
                log.warning("%s", records[0].header.error(note))
        return nodes, {name: held[: len(nodes)] for name, held in self._held.items()}

    def _warn_of_inactive(self, record: Record, nodes: Ints) -> None:
        grid = self._context.grid
        for node in nodes[grid.cell_of_node[nodes] < 0][: not self._has_inactive].tolist():
            self._has_inactive = True
            note = (
                f"{grid.describe_node(node)} is inactive, so its boundary is left out. MODFLOW "
                "6.8.1 then loses or moves other boundaries too: give inactive cells 3e30."
            )
            log.warning("%s", record.header.error(note))

    def _table(self, span: _Span) -> Table:
        cells = self._context.grid.cell_of_node[span.nodes]
        defaults = {each.name: each.default for each in self._type.inputs} | {"scale": 1.0}
        columns = {
            column: (span.values[name] if name else np.full(len(cells), defaults[column]))[
                cells >= 0
            ]
            for column, name in self._arrays.items()
        }
        return Table(cells[cells >= 0], columns.pop("scale"), columns)

    def edit(self, editor: Editor, changes: ColumnChanges) -> None:
        blocks = []
        for span in (span for span in self._spans if span.block):
            records = records_of(span.block)
            given = {record.name for record in records}
            for stretch in stretches(span.periods, changes):
                lines = []
                for record in records:
                    if record.name in changes:
                        lines += self._array(editor, span, record.name, changes, stretch[0], record)
                    else:
                        editor.keep(record)
                        lines += unchanged(record)
                for name in (name for name in changes if records and name not in given):
                    lines += self._array(editor, span, name, changes, stretch[0], None)
                blocks.append(editor.block(f"PERIOD {stretch[0] + 1}", lines, span.block))
        editor.replace("PERIOD", blocks)

    def _array(
        self,
        editor: Editor,
        span: _Span,
        name: str,
        changes: ColumnChanges,
        period: int,
        like: Record | None,
    ) -> list[str]:
        grid = self._context.grid
        values = np.full(len(grid.cell_of_node), NO_DATA)
        values[span.nodes] = span.values[name]
        if (change := changes[name][period]) is not None:
            active = span.nodes[grid.cell_of_node[span.nodes] >= 0]
            values[active] = self._type.input(name).changed(values[active], change)
        pieces = like.pieces if like else [None]
        lines = [f"{name} LAYERED" if like and like.header.has("LAYERED") else name]
        for piece, part in zip(pieces, values.reshape(len(pieces), -1), strict=True):
            lines += editor.piece(part, grid.shape[-1], piece)
        return lines
