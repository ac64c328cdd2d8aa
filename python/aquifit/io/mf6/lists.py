"""The packages whose periods are lists of cells. Their columns come from the registry."""

import logging
from dataclasses import dataclass

import numpy as np

from ..._util.arrays import Floats, Ints
from ..._util.resources import require_within
from ...errors import choices
from ...model.boundaries import Package, Table
from ...model.registry import package_types
from ..lines import join
from .arrays import warn_of_commas
from .blocks import Block, PackageFile
from .editor import Editor
from .package import (
    ColumnChanges,
    Context,
    auxiliary_for,
    auxiliary_names,
    core_options,
    stretches,
    tables_by_step,
)
from .rows import BinaryRows, Rows, binary_row, is_whole
from .series import Series, read_time_series

log = logging.getLogger("aquifit")


@dataclass(frozen=True, eq=False)
class _Span:
    """A list, and the periods that it holds for."""

    periods: range
    block: Block | None
    links: dict[tuple[int, int], Series]  # by row and column, where a series stands for a number
    kept: Ints | slice  # the rows that count


class ListInput:
    def __init__(self, file: PackageFile, context: Context) -> None:
        self.file, self._context = file, context
        blocks = file.blocks
        self.series = read_time_series(blocks, context.files)
        self._type = package_types()[file.kind]
        self._ids = self._type.cells
        self._first = self._ids * len(context.grid.shape)  # the word of the first column
        self._segments = 1
        if any(each.segmented for each in self._type.inputs) and blocks.find("NSEG", "DIMENSIONS"):
            self._segments = blocks.dimension("NSEG")
            require_within(self._segments, "segments", blocks.name)
        self._names = self._column_names()
        self._width = self._first + len(self._names)

        self._spans: list[_Span] = []
        tables: list[Table] = []
        for block, periods in context.spans(blocks.periods(len(context.timing.periods))):
            for passage in block.passages if block else ():
                warn_of_commas(passage)
            rows = self._rows(block)
            numbers = self._numbers(rows)
            kept = (
                _between_active(numbers[:, : self._first], rows, context)
                if self._ids == 2
                else slice(None)
            )
            self._spans.append(span := _Span(periods, block, self._links(rows, numbers), kept))
            tables += self._tables(span, rows, numbers, context)
        self.package = Package(file.name, file.kind, tables, core_options(file))

    def _column_names(self) -> list[str]:
        names = []
        for each in self._type.inputs:
            if each.segmented:
                names += [f"{each.name}{i}" for i in range(1, self._segments)]
            elif not each.auxiliary and (not each.option or self.file.blocks.find(each.option)):
                names.append(each.name)
        return [*names, *(f"auxiliary {name}" for name in auxiliary_names(self.file.blocks))]

    def _rows(self, block: Block | None) -> Rows:
        if block and block.opening and block.is_binary:
            file = self._context.files.named_by(block.opening, 1)
            return BinaryRows(block.opening, file, self._first, len(self._names))
        return Rows(block, self._width, self.file.blocks.find("BOUNDNAMES") is not None)

    def _numbers(self, rows: Rows) -> Floats:
        """Return the values by row and column, with NaN for a word that is no number."""
        if len(rows.values) < len(rows) * self._width:
            row = rows[(np.diff(rows.starts) < self._width).argmax()]
            raise row.error(
                f"a row needs {self._first} numbers for its cell, and then "
                f"{', '.join(self._names)}; this one has {len(row.words)} values."
            )
        numbers = rows.values.reshape(-1, self._width)
        if not (whole := is_whole(numbers[:, : self._first])).all():
            i, c = np.argwhere(~whole)[0]
            raise rows[i].error(f"'{rows[i].word(c, 'the cell')}' is not a whole number.")
        return numbers

    def _links(self, rows: Rows, numbers: Floats) -> dict[tuple[int, int], Series]:
        links = {}
        places = np.argwhere(np.isnan(numbers)).tolist() if rows.words else []
        for (i, c), word in zip(places, rows.words, strict=True):
            if not self.series:
                raise rows[i].error(f"'{word}' is not a number.")
            if word.upper() not in self.series:
                known = choices(word, map(str.lower, self.series))
                raise rows[i].error(f"'{word}' is neither a number nor a time series. {known}")
            links[i, c - self._first] = self.series[word.upper()]
        return links

    def _tables(self, span: _Span, rows: Rows, numbers: Floats, context: Context) -> list[Table]:
        if self._ids == 2:
            cell, faces = _faces(numbers[:, : self._first][span.kept], rows, span.kept, context)
        else:
            cell, faces = context.cells(numbers[:, : self._first], rows), None
        given = dict(zip(self._names, numbers[span.kept, self._first :].T.copy(), strict=True))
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
        table = Table(cell, columns.pop("scale"), columns, self._boundnames(rows), faces)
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

    def _boundnames(self, rows: Rows) -> np.ndarray | None:
        if not self.file.blocks.find("BOUNDNAMES"):
            return None
        return np.array([name.strip().lower() for name in rows.names], str)

    def edit(self, editor: Editor, changes: ColumnChanges) -> None:
        blocks: list[str] = []
        for span in self._spans:
            for stretch in stretches(span.periods, changes):
                rows = self._changed_rows(span, stretch, editor, changes)
                if rows or blocks:
                    blocks.append(self._block(f"PERIOD {stretch[0] + 1}", rows, span.block, editor))
        editor.replace("PERIOD", blocks)

    def _block(self, title: str, rows: list[list[str]], like: Block | None, editor: Editor) -> str:
        if not (rows and like and like.opening and like.is_binary):
            return editor.block(title, map(join, rows), like)
        numbers = np.array(rows, float)
        table = np.empty(len(rows), binary_row(self._first, len(self._names)))
        table["cell"], table["values"] = np.hsplit(numbers, [self._first])
        return editor.block_in_file(title, table.tobytes(), like.opening)

    def _changed_rows(
        self, span: _Span, stretch: range, editor: Editor, changes: ColumnChanges
    ) -> list[list[str]]:
        lines = list(self._rows(span.block))
        rows = [list(line.words) for line in lines]
        for name, periods in changes.items():
            c = self._names.index(name)
            if (by_entry := periods[stretch[0]]) is None:
                continue
            for i, change in zip(np.arange(len(rows))[span.kept].tolist(), by_entry, strict=True):
                value = span.links.get((i, c)) or lines[i].number(self._first + c, name)
                rows[i][self._first + c] = editor.changed_word(value, name, float(change), stretch)
        return rows


def _between_active(places: Floats, rows: Rows, context: Context) -> Ints:
    """Return the barriers that have two active cells. MODFLOW passes over the others."""
    nodes = np.reshape([context.nodes(each, rows) for each in np.hsplit(places, 2)], (2, -1))
    active = (context.grid.cell_of_node[nodes] >= 0).all(axis=0)
    if not active.all():
        note = (
            f"{np.count_nonzero(~active)} barriers, from this one on, touch an inactive cell and "
            "are left out. MODFLOW before 6.7 stops at them."
        )
        log.warning("%s", rows[active.argmin()].error(note))
    return np.flatnonzero(active)


def _faces(places: Floats, rows: Rows, kept: Ints | slice, context: Context) -> tuple[Ints, Ints]:
    """Return the first cell of each barrier, and its connection."""
    first, second = (context.cells(each, rows) for each in np.hsplit(places, 2))
    found = context.grid.connection_between(first, second)
    for row in np.arange(len(rows))[kept][found < 0][:1]:
        raise rows[row].error("a barrier needs two cells that are neighbours.")
    repeats = np.delete(np.arange(len(rows))[kept], np.unique(found, return_index=True)[1])
    for row in repeats[:1]:
        note = (
            "these cells have a barrier already. The two act in series here. MODFLOW 6.8.1 keeps "
            "the first after its list has ended, and 6.8.2 refuses them: join them into one."
        )
        log.warning("%s", rows[row].error(note))
    return first, found.astype(np.int32)
