"""TDIS, DIS, DISV and DISU."""

import math
from collections.abc import Sequence

import numpy as np

from ..._util.arrays import Bools, Floats, Ints
from ..._util.resources import require_memory, require_within
from ...errors import InputError, choices
from ...model.grid import Connections, Grid, UnstructuredGrid
from ...model.plan import Plan, Polygons, RowsAndColumns
from ...model.timing import Period, Timing
from ..files import InputFiles
from ..stated_place import read_place
from .arrays import first_of_each, read_array, read_grid_array, records_of, require_known
from .blocks import BlockFile, PackageFile
from .rows import Rows, is_whole, whole_column

_BYTES_A_NODE, _BYTES_A_CONNECTION = 300, 100  # at least, while a model is read


def require_grid_size(shape: Sequence[int], file: str) -> None:
    """Refuse a grid that is too large, before any array is made of its shape."""
    require_within(nodes := math.prod(shape), "cells", f"{file}: the grid")
    require_memory(_BYTES_A_NODE * nodes, None, f"{file}: a grid of {nodes:,} cells")


def require_step_count(periods: Sequence[Period], file: str) -> None:
    require_within(sum(period.steps for period in periods), "time steps", file)


def read_timing(tdis: BlockFile, storage: BlockFile | None) -> Timing:
    count, rows = tdis.dimension("NPER"), tdis.lines("PERIODDATA")
    if len(rows) < count:
        raise InputError(f"{tdis.name}: NPER is {count}, but PERIODDATA has {len(rows)} rows.")
    states = storage.periods(count) if storage else {}
    transient, periods = storage is not None, []
    for period, row in enumerate(rows[:count]):
        for line in states[period].lines if period in states else []:
            if line.keyword not in ("TRANSIENT", "STEADY-STATE"):
                known = choices(line.keyword, ["transient", "steady-state"])
                raise line.error(f"unknown keyword '{line.words[0]}'. {known}")
            transient = line.keyword == "TRANSIENT"
        length, multiplier = row.number(0, "PERLEN"), row.number(2, "TSMULT")
        if length < 0 or (length == 0 and transient):
            raise row.error(f"PERLEN must be {'above' if transient else 'at least'} 0.")
        if multiplier <= 0:
            raise row.error("TSMULT must be above 0.")
        periods.append(Period(length, row.integer(1, "NSTP", 1), multiplier, transient))

    require_step_count(periods, tdis.name)
    units, start = tdis.find("TIME_UNITS"), tdis.find("START_DATE_TIME")
    return Timing(
        periods,
        units.word(1, "the unit").lower() if units else "unknown",
        " ".join(start.words[1:]) if start else None,
    )


def grid_shape(dis: PackageFile) -> tuple[int, ...]:
    names = {"dis": ("NLAY", "NROW", "NCOL"), "disv": ("NLAY", "NCPL"), "disu": ("NODES",)}
    shape = tuple(map(dis.blocks.dimension, names[dis.kind]))
    require_grid_size(shape, dis.blocks.name)
    return shape


def read_arrays(
    file: PackageFile,
    shape: tuple[int, ...],
    files: InputFiles,
    required: list[str],
    optional: list[str],
) -> dict[str, Floats]:
    records = first_of_each(records_of(file.blocks.first("GRIDDATA")))
    require_known(records, required + optional)
    arrays = {record.name: read_grid_array(record, shape, files) for record in records}
    for name in required:
        if name not in arrays:
            raise InputError(f"{file.blocks.name}: the block GRIDDATA must give {name.upper()}.")
    return arrays


def require_everywhere(good: Bools, file: str, grid: Grid, rule: str) -> None:
    if not good.all():
        raise InputError(
            f"{file}: {rule}. That fails in {np.count_nonzero(~good)} of the active cells, "
            f"first in {grid.describe_cell(int(good.argmin()))}."
        )


def read_grid(dis: PackageFile, files: InputFiles) -> Grid:
    grid = (_unstructured if dis.kind == "disu" else _layered)(dis, grid_shape(dis), files)
    if grid.size == 0:
        raise InputError(f"{dis.blocks.name}: IDOMAIN leaves no cell active.")
    rule = "a cell's top must be over its bottom"
    require_everywhere(grid.top > grid.bottom, dis.blocks.name, grid, rule)
    require_everywhere(grid.area > 0, dis.blocks.name, grid, "a cell must have an area")
    return grid


def _flat_arrays(
    blocks: BlockFile,
    block: str,
    files: InputFiles,
    size: int,
    names: list[str],
    skipped: list[str],
) -> dict[str, Floats]:
    """Return arrays of one size. The last of several names is optional."""
    records = first_of_each([r for r in records_of(blocks.first(block)) if r.name not in skipped])
    require_known(records, names)
    arrays = {record.name: read_array(record, size, files) for record in records}
    for name in names[: max(len(names) - 1, 1)]:
        if name not in arrays:
            raise InputError(f"{blocks.name}: the block {block} must give {name.upper()}.")
    return arrays


def _unstructured(dis: PackageFile, shape: tuple[int, ...], files: InputFiles) -> Grid:
    blocks, (nodes,), entries = dis.blocks, shape, dis.blocks.dimension("NJA")
    require_memory(_BYTES_A_CONNECTION * entries, None, f"{blocks.name}: an NJA of {entries:,}")
    cells = _flat_arrays(blocks, "GRIDDATA", files, nodes, ["top", "bot", "area", "idomain"], [])
    names = ["ja", "ihc", "cl12", "hwva", "angldegx"]
    counts = _flat_arrays(blocks, "CONNECTIONDATA", files, nodes, ["iac"], names)["iac"].astype(int)
    if counts.min() < 1 or counts.sum() != entries:
        raise InputError(f"{blocks.name}: IAC must be at least 1, and add up to NJA, {entries}.")
    links = _flat_arrays(blocks, "CONNECTIONDATA", files, entries, names, ["iac"])
    node = np.repeat(np.arange(nodes, dtype=np.int32), counts)
    other = np.abs(links["ja"]).astype(np.int32) - 1
    forward, backward = (np.flatnonzero(side) for side in (node < other, node > other))
    forward = forward[np.lexsort((other[forward], node[forward]))]
    backward = backward[np.lexsort((node[backward], other[backward]))]
    if not np.array_equal([node[forward], other[forward]], [other[backward], node[backward]]):
        raise InputError(f"{blocks.name}: JA must list each connection from both of its nodes.")
    for name in ("ihc", "hwva"):
        if len(differing := forward[links[name][forward] != links[name][backward]]):
            raise InputError(
                f"{blocks.name}: the nodes {node[differing[0]] + 1} and {other[differing[0]] + 1} "
                f"give their connection different values of {name.upper()}."
            )
    kind = links["ihc"][forward]
    connections = Connections(
        node[forward],
        other[forward],
        links["cl12"][forward],
        links["cl12"][backward],
        links["hwva"][forward],
        np.radians(links["angldegx"][forward])
        if "angldegx" in links
        else np.where(kind, np.nan, 0),
        kind == 0,
        kind == 2,
    )
    idomain = cells.get("idomain", np.ones(nodes)).astype(int)
    centres = None
    if len(rows := Rows(blocks.first("CELL2D"), 3)) >= nodes:
        centres = _points(rows, blocks, "CELL2D", "NODES")[0]
    top, bottom, area = (cells[name] for name in ("top", "bot", "area"))
    return UnstructuredGrid(top, bottom, area, idomain, connections, centres, *_placement(blocks))


def _placement(blocks: BlockFile) -> tuple[tuple[float, float], float]:
    origin = blocks.option("XORIGIN", 0), blocks.option("YORIGIN", 0)
    return origin, blocks.option("ANGROT", 0)


def _layered(dis: PackageFile, shape: tuple[int, ...], files: InputFiles) -> Grid:
    blocks, layers = dis.blocks, shape[0]
    spacing = ["delr", "delc"] if dis.kind == "dis" else []
    arrays = read_arrays(dis, shape, files, [*spacing, "top", "botm"], ["idomain"])
    if any((arrays[name] <= 0).any() for name in spacing):
        raise InputError(f"{blocks.name}: DELR and DELC must be above 0.")
    plan: Plan = RowsAndColumns(arrays["delr"], arrays["delc"]) if spacing else _polygons(blocks)
    bottoms = arrays["botm"].reshape(layers, -1)
    idomain = arrays.get("idomain", np.ones(bottoms.size)).astype(int).reshape(bottoms.shape)
    tops = np.vstack([arrays["top"], bottoms[:-1]])
    place = _placement(blocks)
    if isinstance(plan, RowsAndColumns) and place == ((0, 0), 0):
        place = read_place(files, files.files[dis.path], plan)
    return Grid(plan, tops, bottoms, idomain, *place)


def _points(rows: Rows, blocks: BlockFile, name: str, dimension: str) -> tuple[Floats, Ints]:
    """Return x and y of rows that start with their numbers, in that order, and the row of each."""
    count, table = blocks.dimension(dimension), rows.numbers(["the number", "x", "y"])
    numbers = whole_column(rows, table[:, 0], 0, "the number", 1, count)
    last = len(rows) - 1 - np.unique(numbers[::-1], return_index=True)[1]
    if len(last) < count:
        raise InputError(f"{blocks.name}: {dimension} is {count}, but {name} has {len(last)}.")
    return table[last, 1:], last


def _polygons(blocks: BlockFile) -> Polygons:
    points = _points(Rows(blocks.first("VERTICES"), 3), blocks, "VERTICES", "NVERT")[0]
    rows = Rows(blocks.first("CELL2D"), 2**30)
    centres, order = _points(rows, blocks, "CELL2D", "NCPL")
    counts = whole_column(
        rows, rows.numbers(["the number", "x", "y", "NCVERT"])[:, 3], 3, "NCVERT", 3
    )
    for row in np.flatnonzero(counts > np.diff(rows.starts) - 4)[:1]:
        raise rows[row].error(f"vertex {len(rows[row].words) - 3} of the cell is missing.")
    counts = counts[order]
    owner = np.repeat(np.arange(len(order)), counts)
    first = (np.cumsum(counts) - counts)[owner]
    corner = np.arange(len(owner)) - first
    vertices = rows.values[rows.starts[order][owner] + 4 + corner]
    for i in np.flatnonzero(~is_whole(vertices, 1, len(points)))[:1]:
        rows[order[owner[i]]].integer(
            4 + corner[i], f"vertex {corner[i] + 1} of the cell", 1, len(points)
        )
    start = vertices.astype(np.int64) - 1
    end = start[first + (corner + 1) % counts[owner]]
    return Polygons(points, centres, *(each[start != end] for each in (owner, start, end)))
