"""What the readers of all packages share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..._util.arrays import Floats, Ints
from ...errors import choices
from ...model.boundaries import Package, Table
from ...model.grid import Grid
from ...model.registry import package_types
from ...model.timing import Timing
from ..files import InputFiles
from ..lines import Line
from .blocks import Block, BlockFile, PackageFile
from .editor import Editor
from .series import Series

# By column, and then by period: the factor or offset of each entry, or None for no change.
ColumnChanges = dict[str, list[Floats | None]]


@dataclass(frozen=True, eq=False)
class Context:
    files: InputFiles
    grid: Grid
    timing: Timing

    def nodes(self, indices: ArrayLike, rows: Sequence[Line]) -> Ints:
        """Return the node that each row of a list names."""
        nodes = self.grid.nodes_at(indices)
        for i in np.flatnonzero(nodes < 0)[:1].tolist():
            place = self.grid.describe(np.asarray(indices, dtype=np.int64)[i])
            raise rows[i].error(f"{place} lies outside the grid ({self.grid.describe_size()}).")
        return nodes

    def cells(self, indices: ArrayLike, rows: Sequence[Line]) -> Ints:
        """Return the cell that each row of a list names."""
        cells = self.grid.cell_of_node[nodes := self.nodes(indices, rows)]
        for i in np.flatnonzero(cells < 0)[:1].tolist():
            place = self.grid.describe_node(nodes[i])
            raise rows[i].error(f"{place} is inactive (IDOMAIN), and can hold no boundary.")
        return cells

    def spans(self, blocks: dict[int, Block]) -> list[tuple[Block | None, range]]:
        """Return each PERIOD block with the periods it holds for; None before the first."""
        starts = sorted({0, *blocks})
        ends = [*starts[1:], len(self.timing.periods)]
        return [(blocks.get(a), range(a, b)) for a, b in zip(starts, ends, strict=True)]

    def steps(self, periods: range) -> slice:
        first = self.timing.first_step
        return slice(int(first[periods.start]), int(first[periods.stop]))

    def values(self, series: Series, periods: range) -> Floats:
        steps = self.steps(periods)
        return series.over(self.timing.start[steps], self.timing.end[steps])


def auxiliary_names(blocks: BlockFile) -> list[str]:
    lines = [line for line in blocks.lines("OPTIONS") if line.keyword in ("AUXILIARY", "AUX")]
    return [word.lower() for line in lines for word in line.words[1:]]


def auxiliary_for(blocks: BlockFile, option: str) -> str | None:
    """Return the auxiliary variable that an option such as AUXMULTNAME names."""
    line = blocks.find(option)
    if line is None:
        return None
    name, known = line.word(1, "the name").lower(), auxiliary_names(blocks)
    if name not in known:
        raise line.error(f"'{name}' is no AUXILIARY variable. {choices(name, known)}")
    return name


def core_options(file: PackageFile) -> dict[str, float]:
    """Return those options of a package's file that its type passes on to the core."""
    return {
        each.keyword.lower(): each.convert(line.number(1, each.keyword)) if each.convert else 1.0
        for each in package_types()[file.kind].options
        if (line := file.blocks.find(each.keyword))
    }


def tables_by_step(table: Table, varying: dict[str, Floats], steps: slice) -> list[Table]:
    """Repeat a table. `varying` has columns, or the "scale", as arrays of steps by entries."""
    if not varying:
        return [table] * (steps.stop - steps.start)
    return [
        replace(
            table,
            scale=varying["scale"][i] if "scale" in varying else table.scale,
            columns={
                name: varying[name][i] if name in varying else values
                for name, values in table.columns.items()
            },
        )
        for i in range(steps.stop - steps.start)
    ]


class PackageInput(Protocol):
    """A boundary package as it was read, which can write itself with changed values."""

    file: PackageFile
    package: Package
    series: dict[str, Series]

    def edit(self, editor: Editor, changes: ColumnChanges) -> None: ...


def same_changes(changes: ColumnChanges, a: int, b: int) -> bool:
    """Return whether two periods are changed alike."""
    return all(np.array_equal(np.asarray(c[a]), np.asarray(c[b])) for c in changes.values())


def stretches(periods: range, changes: ColumnChanges) -> list[range]:
    """Cut some periods into runs that are changed alike."""
    starts = [p for p in periods if p == periods[0] or not same_changes(changes, p, p - 1)]
    return [range(a, b) for a, b in zip(starts, [*starts[1:], periods.stop], strict=True)]
