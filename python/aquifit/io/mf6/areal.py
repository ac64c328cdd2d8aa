"""RCH and EVT in their array form, READASARRAYS.

An array that a PERIOD block leaves out keeps its values, and that of a time-array series keeps
the last it had. Only auxiliary arrays return to zero.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._util.arrays import Floats, Ints
from ...errors import choices
from ...model.boundaries import Package, Table
from .blocks import Block, format_block
from .package import (
    ColumnChanges,
    Context,
    Editor,
    PackageFile,
    auxiliary_for,
    auxiliary_names,
    core_options,
    same_changes,
    tables_by_step,
)
from .records import Record, format_values, records_of
from .series import Series, format_array_series, read_array_series

_COLUMNS = {"rch": ["recharge"], "evt": ["surface", "rate", "depth"]}


@dataclass(frozen=True, eq=False)
class _Span:
    periods: range
    block: Block | None
    values: dict[str, Floats | Series]  # over the whole plan
    kept: Ints  # the places of the plan whose cell is active


class ArealInput:
    def __init__(self, file: PackageFile, context: Context) -> None:
        self.file, self._timing, self._row_length = file, context.timing, context.grid.shape[-1]
        self.series = read_array_series(file.blocks, context.files, context.reader)
        self._layer_name = f"i{file.kind}"
        self._multiplier = auxiliary_for(file.blocks, "AUXMULTNAME")
        self._names = _COLUMNS[file.kind] + ([self._multiplier] if self._multiplier else [])

        spans = context.spans(file.blocks.periods(len(context.timing.periods)))
        records = [self._records(block) for block, _ in spans]
        plain = [
            record
            for each in records
            for record in each
            if record.name in (self._layer_name, *self._names)
            and not record.header.has("TIMEARRAYSERIES")
        ]
        arrays = dict(zip(plain, context.reader.planes(plain), strict=True))

        zeros = np.zeros(context.grid.per_layer)
        held: dict[str, Floats] = dict.fromkeys(self._names, zeros)
        cells = self._cells(zeros + 1, None, context)
        self._spans: list[_Span] = []
        tables: list[Table] = []
        for (block, periods), given in zip(spans, records, strict=True):
            values: dict[str, Floats | Series] = dict(held)
            for record in given:
                if record.name == self._layer_name and record in arrays:
                    cells = self._cells(arrays[record], record, context)
                elif record.name in (self._layer_name, *self._names):
                    values[record.name] = arrays[record] if record in arrays else self._link(record)
            if not tables or any(record.name == self._layer_name for record in given):
                kept = np.flatnonzero(cells >= 0)
                layout = Table(cells[kept], context.grid.area[cells[kept]], {})
            self._spans.append(_Span(periods, block, values, kept))
            tables += self._tables(self._spans[-1], layout, held, context)
            if self._multiplier:
                held[self._multiplier] = zeros
        self.package = Package(file.name, file.kind, tables, core_options(file))

    def _records(self, block: Block | None) -> list[Record]:
        records = records_of(block.lines) if block else []
        known = [self._layer_name, *_COLUMNS[self.file.kind], *auxiliary_names(self.file.blocks)]
        for record in records:
            if record.name not in known:
                raise record.header.error(
                    f"unknown array '{record.name}'. {choices(record.name, known)}"
                )
        return records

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

    def _tables(
        self, span: _Span, layout: Table, held: dict[str, Floats], context: Context
    ) -> list[Table]:
        """Also leaves in `held` the values that the span ends with."""
        columns = {}
        for name, source in span.values.items():
            values = context.values(source, span.periods) if isinstance(source, Series) else source
            held[name] = np.atleast_2d(values)[-1]
            columns[name] = values if len(span.kept) == values.shape[-1] else values[..., span.kept]
        cell, scale = layout.cell, layout.scale
        columns["scale"] = scale * columns.pop(self._multiplier) if self._multiplier else scale
        if self.file.kind == "evt":
            columns["petm0"] = np.ones(len(cell))
        varying = {name: values for name, values in columns.items() if values.ndim == 2}
        table = Table(cell, columns.pop("scale"), columns)
        return tables_by_step(table, varying, context.steps(span.periods))

    def edit(self, editor: Editor, changes: ColumnChanges) -> None:
        blocks = []
        for span in self._spans if self.file.blocks.named("PERIOD") else []:
            starts = [
                period
                for period in span.periods
                if period == span.periods[0] or not same_changes(changes, period, period - 1)
            ]
            kept = [record for record in self._records(span.block) if record.name not in changes]
            for start, stop in zip(starts, [*starts[1:], span.periods.stop], strict=True):
                lines = [line for record in kept for line in record.text()]
                for name, periods in changes.items():
                    lines += self._changed(span, name, range(start, stop), periods[start], editor)
                blocks.append(format_block(f"PERIOD {start + 1}", lines))
        editor.replace("PERIOD", blocks)

    def _changed(
        self, span: _Span, name: str, periods: range, change: Floats | None, editor: Editor
    ) -> list[str]:
        source = span.values[name]
        factor = np.ones((source.values if isinstance(source, Series) else source).shape[-1])
        if change is not None:
            factor[span.kept] = change
        if not isinstance(source, Series):
            return [name, *format_values(source * factor, self._row_length)]
        first, end = self._timing.first_step[[periods.start, periods.stop]]
        part = source.between(self._timing.start[first], self._timing.end[end - 1])
        series = replace(part, name=editor.series_name(), values=part.values * factor)
        editor.add_file("TAS6", format_array_series(series, self._row_length))
        return [f"{name} TIMEARRAYSERIES {series.name}"]
