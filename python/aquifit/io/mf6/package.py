"""What the readers of all packages share, and the way they write a changed package."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..._util.arrays import Floats, Ints
from ...errors import choices
from ...model.adjustments import changed
from ...model.boundaries import Package, Table
from ...model.grid import Grid
from ...model.registry import package_types
from ...model.timing import Timing
from .blocks import Block, BlockFile, File, Line, format_block, join
from .files import InputFiles
from .flopy_reader import FlopyReader
from .series import Series, format_time_series

# By column, and then by period: the factor or offset of each entry, or None for no change.
ColumnChanges = dict[str, list[Floats | None]]


@dataclass(frozen=True, eq=False)
class PackageFile:
    kind: str  # "wel"
    name: str  # in lower case
    path: str  # its key in InputFiles
    blocks: BlockFile


@dataclass(frozen=True, eq=False)
class Context:
    files: InputFiles
    reader: FlopyReader
    grid: Grid
    timing: Timing

    def cells(self, indices: ArrayLike, rows: list[Line]) -> Ints:
        """Return the cell that each row of a list names."""
        nodes = self.grid.nodes_at(indices)
        cells = np.where(nodes < 0, -1, self.grid.cell_of_node[nodes])
        if (cells < 0).any():
            i = int(cells.argmin())
            place = self.grid.describe(np.asarray(indices, dtype=np.int64)[i])
            if nodes[i] < 0:
                raise rows[i].error(f"{place} lies outside the grid ({self.grid.describe_size()}).")
            raise rows[i].error(f"{place} is inactive (IDOMAIN), and can hold no boundary.")
        return cells.astype(np.int32)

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


class Editor:
    """Replaces whole blocks of a package's file. The rest of it stays as the user wrote it."""

    def __init__(self, files: InputFiles, package: PackageFile, series: Iterable[str] = ()) -> None:
        """`series` has the names, in upper case, of those that the package has already."""
        self._files, self._package, self._series = files, package, set(series)
        self._replaced: dict[str, str] = {}
        self._options: list[str] = []
        self._new: dict[str, File] = {}
        self._derived: dict[Series, dict[tuple[str, float], Series]] = {}
        self._series_count = 0

    def replace(self, name: str, blocks: Iterable[str]) -> None:
        self._replaced[name] = "\n".join(blocks)

    def series_name(self) -> str:
        """Return a name for a new series, unlike any in the input or made before."""
        self._series_count += 1
        name = f"calibrated_{self._series_count}"
        return self.series_name() if name.upper() in self._series else name

    def add_file(self, keyword: str, text: str) -> None:
        suffix = keyword.lower().removesuffix("6")
        name = self._files.unused_name(f"{self._package.path}.fit{len(self._new) + 1}.{suffix}")
        self._new[name] = File(text.encode(), name, "text")
        self._options.append(join([keyword, "FILEIN", name]))

    def changed_word(self, value: float | Series, column: str, change: float) -> str:
        """Return what to write for a changed number, or the name of a changed time series."""
        if not isinstance(value, Series):
            return repr(float(changed(value, column, change)))
        derived = self._derived.setdefault(value, {})
        if (column, change) not in derived:
            values = changed(value.values, column, change)
            derived[column, change] = replace(value, name=self.series_name(), values=values)
        return derived[column, change].name

    def finish(self) -> dict[str, File]:
        """Return the package's file and the new ones that it needs, by name."""
        for derived in self._derived.values():
            self.add_file("TS6", format_time_series(list(derived.values())))
        blocks, file = self._package.blocks, self._files.files[self._package.path]
        if self._options:
            kept = [join(line.words) for line in blocks.lines("OPTIONS")]
            self.replace("OPTIONS", [format_block("OPTIONS", kept + self._options)])

        lines = [f"{line}\n" for line in file.text.replace("\r\n", "\n").split("\n")]
        for name, text in self._replaced.items():
            old = blocks.named(name)
            for block in old:
                first = block.header.position - 1
                lines[first : block.end] = [""] * (block.end - first)
            lines[old[0].header.position - 1 if old else -1] += text
        return {self._package.path: file.with_text("".join(lines).rstrip() + "\n"), **self._new}


class PackageInput(Protocol):
    """A boundary package as it was read, which can write itself with changed values."""

    file: PackageFile
    package: Package
    series: dict[str, Series]

    def edit(self, editor: Editor, changes: ColumnChanges) -> None: ...


def same_changes(changes: ColumnChanges, a: int, b: int) -> bool:
    """Whether two periods are changed alike."""
    return all(np.array_equal(np.asarray(c[a]), np.asarray(c[b])) for c in changes.values())
