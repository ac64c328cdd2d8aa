"""RCH and EVT in their array form, READASARRAYS.

An array that a PERIOD block leaves out keeps its values, but one that followed a time-array series
becomes 0. Of two with one name in a block the last counts, unless an auxiliary one has a series.
"""

import logging
from dataclasses import dataclass

import numpy as np

from ..._util.arrays import Floats, Ints
from ...errors import choices
from ...model.boundaries import Package, Table
from ...model.registry import package_types
from .arrays import Record, read_array, records_of, require_known
from .blocks import Block, PackageFile
from .changed_series import ChangedSeries
from .editor import Editor, unchanged
from .package import (
    ColumnChanges,
    Context,
    auxiliary_for,
    auxiliary_names,
    core_options,
    stretches,
    tables_by_step,
)
from .series import Series, read_array_series

log = logging.getLogger("aquifit")


@dataclass(frozen=True, eq=False)
class _Span:
    periods: range
    block: Block | None
    values: dict[str, Floats | Series]  # over the whole plan
    kept: Ints  # the places of the plan whose cell is active


class ArealInput:
    def __init__(self, file: PackageFile, context: Context) -> None:
        self.file, self._context, self._row_length = file, context, context.grid.shape[-1]
        self._size = context.grid.per_layer
        self.series = read_array_series(file.blocks, context.files, self._size, self._row_length)
        self._layer_name = f"i{file.kind}"
        self._multiplier = auxiliary_for(file.blocks, "AUXMULTNAME")
        inputs = package_types()[file.kind].inputs
        columns = [each.name for each in inputs if each.default is None and not each.segmented]
        self._defaults = {each.name: each.default for each in inputs if each.default is not None}
        self._names = columns + ([self._multiplier] if self._multiplier else [])
        known = [self._layer_name, *columns, *auxiliary_names(file.blocks)]

        zeros = np.zeros(context.grid.per_layer)
        held: dict[str, Floats] = dict.fromkeys(self._names, zeros)
        cells = self._cells(zeros + 1, None, context)
        self._spans: list[_Span] = []
        self.keeps_multiplier = False  # from one PERIOD block to the next
        tables: list[Table] = []
        for block, periods in context.spans(file.blocks.periods(len(context.timing.periods))):
            values: dict[str, Floats | Series] = dict(held)
            require_known(given := records_of(block), known)
            for record in given:
                if record.name == self._layer_name:
                    cells = self._cells(
                        read_array(record, len(zeros), context.files), record, context
                    )
                elif record.name in self._names and record.header.has("TIMEARRAYSERIES"):
                    values[record.name] = self._link(record)
                elif record.name in self._names:
                    array = read_array(record, len(zeros), context.files)
                    if record.name in columns or not isinstance(values[record.name], Series):
                        values[record.name] = array
            self._warn_of_ended_series(block, given)
            if not tables or any(record.name == self._layer_name for record in given):
                kept = np.flatnonzero(cells >= 0)
                layout = Table(
                    cells[kept],
                    context.grid.area[cells[kept]],
                    {n: np.full(len(kept), v) for n, v in self._defaults.items()},
                )
            self._spans.append(_Span(periods, block, values, kept))
            tables += self._tables(self._spans[-1], layout, context)
            held = {name: zeros if isinstance(v, Series) else v for name, v in values.items()}
            lacks = self._multiplier and all(record.name != self._multiplier for record in given)
            self.keeps_multiplier |= bool(lacks and held[self._multiplier or ""].any())
        self.package = Package(file.name, file.kind, tables, core_options(file))

    def _warn_of_ended_series(self, block: Block | None, given: list[Record]) -> None:
        before = self._spans[-1].values if self._spans else {}
        for name in (name for name, source in before.items() if isinstance(source, Series)):
            if block and all(record.name != name for record in given):
                note = (
                    f"{name.upper()} has followed a series, and is 0 from here on, as in MODFLOW."
                )
                log.warning("%s", block.header.error(note))

    def _link(self, record: Record) -> Series:
        name = record.header.word(2, "the name of the series")
        if name.upper() not in self.series:
            known = choices(name, map(str.lower, self.series))
            raise record.header.error(f"there is no time-array series '{name}'. {known}")
        return self.series[name.upper()]

    @staticmethod
    def _cells(layers: Floats, record: Record | None, context: Context) -> Ints:
        grid = context.grid
        if record and not ((layers >= 1) & (layers <= grid.layers)).all():
            raise record.header.error(f"the layers must be from 1 to {grid.layers}.")
        nodes = (layers.astype(np.int64) - 1) * grid.per_layer + np.arange(grid.per_layer)
        return grid.cell_of_node[nodes]

    def _tables(self, span: _Span, layout: Table, context: Context) -> list[Table]:
        columns = {}
        for name, source in span.values.items():
            values = context.values(source, span.periods) if isinstance(source, Series) else source
            columns[name] = values if len(span.kept) == values.shape[-1] else values[..., span.kept]
        cell, scale = layout.cell, layout.scale
        columns["scale"] = scale * columns.pop(self._multiplier) if self._multiplier else scale
        columns |= layout.columns
        varying = {name: values for name, values in columns.items() if values.ndim == 2}
        table = Table(cell, columns.pop("scale"), columns)
        return tables_by_step(table, varying, context.steps(span.periods))

    def edit(self, editor: Editor, changes: ColumnChanges) -> None:
        blocks: list[str] = []
        series = ChangedSeries(self._context.timing, editor.series_name)
        # The last array of each name, and its values.
        latest: dict[str, tuple[Record, Floats | Series]] = {}
        for span in self._spans if self.file.blocks.named("PERIOD") else []:
            records = records_of(span.block)
            latest |= {r.name: (r, span.values[r.name]) for r in records if r.name in changes}
            kept = [line for r in records if r.name not in changes for line in unchanged(r)]
            for stretch in stretches(span.periods, changes):
                start = stretch[0]
                lines = list(kept)
                for name, periods in changes.items():
                    source, factor = span.values[name], np.ones(self._size)
                    factor[span.kept] = 1 if periods[start] is None else periods[start]
                    if isinstance(source, Series):
                        if series.can_tell(stretch):
                            of = package_types()[self.file.kind].input(name)
                            new = series.name(source, of, factor, stretch)
                            lines.append(f"{name} TIMEARRAYSERIES {new}")
                            continue
                        source = self._context.values(source, stretch)[0]
                    record, given = latest.get(name, (None, None))
                    like = record.pieces[0] if record and given is source else None
                    same = np.array_equal(values := source * factor, source)
                    lines += [name, *editor.piece(values, self._row_length, like, same)]
                blocks.append(editor.block(f"PERIOD {start + 1}", lines, span.block))
        editor.replace("PERIOD", blocks)
        for each in series.all():
            editor.add_array_series(each, self._row_length)
