"""The packages whose periods are lists of cells: CHD, WEL, RCH, EVT, RIV, DRN, GHB and HFB."""

from dataclasses import dataclass, replace

import numpy as np

from ..._util.arrays import Floats, Ints
from ...errors import choices
from ...model.boundaries import Package, Table
from ...model.registry import package_types
from .blocks import Block, Line, format_block, join, to_number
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
from .series import Series, read_time_series


@dataclass(frozen=True, eq=False)
class _Span:
    """A list, and the periods that it holds for."""

    periods: range
    block: Block | None
    links: dict[tuple[int, int], Series]  # by row and column, where a series stands for a number


class ListInput:
    def __init__(self, file: PackageFile, context: Context) -> None:
        self.file, self._files = file, context.files
        blocks = file.blocks
        self.series = read_time_series(blocks, context.files)
        self._type = package_types()[file.kind]
        self._ids = self._type.cells
        self._first = self._ids * len(context.grid.shape)  # the word of the first column
        self._segments = 1
        if any(each.segmented for each in self._type.inputs) and blocks.find("NSEG", "DIMENSIONS"):
            self._segments = blocks.dimension("NSEG")
        self._names = self._column_names()

        spans = context.spans(blocks.periods(len(context.timing.periods)))
        lists = [self._rows(block) for block, _ in spans]
        self._spans = [
            _Span(periods, block, self._links(rows))
            for (block, periods), rows in zip(spans, lists, strict=True)
        ]
        given = list(zip(self._spans, lists, strict=True))
        plain = [self._without_series(span, rows) for span, rows in given if rows]
        numbers = iter(context.reader.lists(plain, self._ids, len(self._names)))
        empty = np.empty((0, self._first + len(self._names)))
        tables = [
            table
            for span, rows in given
            for table in self._tables(span, rows, next(numbers) if rows else empty, context)
        ]

        self.package = Package(file.name, file.kind, tables, core_options(file))

    def _column_names(self) -> list[str]:
        names = []
        for each in self._type.inputs:
            if each.segmented:
                names += [f"{each.name}{i}" for i in range(1, self._segments)]
            elif not each.auxiliary and (not each.option or self.file.blocks.find(each.option)):
                names.append(each.name)
        return [*names, *(f"auxiliary {name}" for name in auxiliary_names(self.file.blocks))]

    def _rows(self, block: Block | None) -> list[Line]:
        rows = block.lines if block else []
        return self._binary_rows(rows[0]) if rows and rows[0].keyword == "OPEN/CLOSE" else rows

    def _links(self, rows: list[Line]) -> dict[tuple[int, int], Series]:
        links = {}
        for i, row in enumerate(rows):
            if len(row.words) < self._first + len(self._names):
                raise row.error(
                    f"a row needs {self._first} numbers for its cell, and then "
                    f"{', '.join(self._names)}; this one has {len(row.words)} values."
                )
            for c in range(len(self._names) if self.series else 0):
                word = row.words[self._first + c]
                if to_number(word) is not None:
                    continue
                if word.upper() not in self.series:
                    known = choices(word, map(str.lower, self.series))
                    raise row.error(f"'{word}' is neither a number nor a time series. {known}")
                links[i, c] = self.series[word.upper()]
        return links

    def _binary_rows(self, line: Line) -> list[Line]:
        file = self._files.named_by(line, 1)
        row = np.dtype([("cell", "<i4", (self._first,)), ("values", "<f8", (len(self._names),))])
        if len(file.data) % row.itemsize:
            raise line.error(f"{file.origin} does not hold whole rows of {row.itemsize} bytes.")
        return [
            Line(file.origin, i + 1, [*map(repr, cell.tolist()), *map(repr, values.tolist())])
            for i, (cell, values) in enumerate(np.frombuffer(file.data, row))
        ]

    def _without_series(self, span: _Span, rows: list[Line]) -> list[Line]:
        rows = list(rows)
        for i, c in span.links:
            words = list(rows[i].words)
            words[self._first + c] = "0"
            rows[i] = replace(rows[i], words=words)
        return rows

    def _tables(
        self, span: _Span, rows: list[Line], numbers: Floats, context: Context
    ) -> list[Table]:
        per_cell = len(context.grid.shape)
        cell = context.cells(numbers[:, :per_cell], rows)
        given = dict(zip(self._names, numbers[:, self._first :].T.copy(), strict=True))
        by_step = {s: context.values(s, span.periods) for s in dict.fromkeys(span.links.values())}
        for (i, c), series in span.links.items():
            name = self._names[c]
            if given[name].ndim == 1:
                given[name] = np.tile(given[name], (len(by_step[series]), 1))
            given[name][:, i] = by_step[series]

        columns = self._term_columns(given, len(cell))
        columns["scale"] = self._auxiliary(given, "AUXMULTNAME", np.ones(len(cell)))
        if self._type.areal:
            columns["scale"] = columns["scale"] * context.grid.area[cell]
        varying = {name: values for name, values in columns.items() if values.ndim == 2}
        table = Table(cell, columns.pop("scale"), columns, self._boundnames(rows))
        if self._ids == 2:
            other = context.cells(numbers[:, per_cell : self._first], rows)
            table = replace(table, connection=_faces(cell, other, rows, context))
        return tables_by_step(table, varying, context.steps(span.periods))

    def _auxiliary(self, given: dict[str, Floats], option: str, default: Floats) -> Floats:
        name = auxiliary_for(self.file.blocks, option)
        return default if name is None else given[f"auxiliary {name}"]

    def _term_columns(self, given: dict[str, Floats], size: int) -> dict[str, Floats]:
        columns = {}
        for each in self._type.inputs:
            if each.auxiliary:
                default = np.full(size, each.default)
                columns[each.name] = self._auxiliary(given, each.auxiliary, default)
            elif not each.segmented:
                columns[each.name] = (
                    given[each.name] if each.name in given else np.full(size, each.default)
                )
        for i in range(1, self._segments):
            numbered = [f"{each.name}{i}" for each in self._type.inputs if each.segmented]
            columns |= {name: given[name] for name in numbered}
        return columns

    def _boundnames(self, rows: list[Line]) -> np.ndarray | None:
        if not self.file.blocks.find("BOUNDNAMES"):
            return None
        at = self._first + len(self._names)
        return np.array(["".join(row.words[at : at + 1]).strip().lower() for row in rows], str)

    def edit(self, editor: Editor, changes: ColumnChanges) -> None:
        blocks: list[str] = []
        for span in self._spans:
            for period in span.periods:
                if period == span.periods[0] or not same_changes(changes, period, period - 1):
                    rows = self._changed_rows(span, period, editor, changes)
                    if rows or blocks:
                        blocks.append(format_block(f"PERIOD {period + 1}", map(join, rows)))
        editor.replace("PERIOD", blocks)

    def _changed_rows(
        self, span: _Span, period: int, editor: Editor, changes: ColumnChanges
    ) -> list[list[str]]:
        lines = self._rows(span.block)
        rows = [list(line.words) for line in lines]
        for name, periods in changes.items():
            c = self._names.index(name)
            for i, change in enumerate([] if (by_row := periods[period]) is None else by_row):
                value = span.links.get((i, c)) or lines[i].number(self._first + c, name)
                rows[i][self._first + c] = editor.changed_word(value, name, float(change))
        return rows


def _faces(first: Ints, second: Ints, rows: list[Line], context: Context) -> Ints:
    found = context.grid.connection_between(first, second)
    wrong = np.r_[context.grid.connections.vertical, True][found]
    if wrong.any():
        raise rows[wrong.argmax()].error(
            "a barrier needs two cells that are neighbours in a layer."
        )
    return found.astype(np.int32)
